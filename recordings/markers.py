"""Other programs' markers in a run, and the stamps that senders gave their samples."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter

from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_part import RunPart
from hemoloop.recordings.streams import Array, Stream, StreamInfo, stamps_info
from hemoloop.recordings.xdf_reader import read_own_stream, read_own_text

if TYPE_CHECKING:
    import pandas as pd

MARKER_COLUMNS = ("onset", "duration", "trial_type", "stream", "value")
# Beyond these, values are data and not kinds of event.
_LONGEST_NAME, _MOST_NAMES = 64, 255


def marker_streams(part: RunPart) -> dict[str, StreamInfo]:
    read = TypeAdapter(StreamInfo).validate_python
    return {entry["stream"]: read(entry["info"]) for entry in part.entries("marker_stream")}


def marker_stretches(run: Run, name: str, only_part: int | None = None) -> list[Stream]:
    """A marker stream as it was recorded in each part, on the run's joined clock."""
    stretches = []
    for index, (part, shift) in enumerate(zip(run.parts, run.shifts, strict=True)):
        if only_part in (None, index) and (info := marker_streams(part).get(name)):
            text = read_own_text(part.folder / layout.RECORDING, name)
            times, values = text or part.xdf_stream(name)
            values = np.array(values, object) if isinstance(values, list) else values
            shape = len(times), len(info.channels)
            stretches.append(Stream(info, np.asarray(times) + shift, values.reshape(shape)))
    return stretches


def marker_names(run: Run) -> list[str]:
    return list(dict.fromkeys(name for part in run.parts for name in marker_streams(part)))


def marker_table(run: Run, only_part: int | None = None) -> pd.DataFrame:
    """A row for each marker. `value` is its first column, and any others keep their labels."""
    import pandas as pd

    rows = [
        row
        for name in marker_names(run)
        for stretch in marker_stretches(run, name, only_part)
        for row in marker_rows(stretch)
    ]
    columns = list(dict.fromkeys([*MARKER_COLUMNS, *(key for row in rows for key in row)]))
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    table = table.astype({"onset": float, "duration": float})
    return table.sort_values("onset", kind="stable", ignore_index=True)


def marker_rows(stream: Stream) -> Iterator[dict[str, Any]]:
    info, times, values = stream.info, *_changes(stream)
    if info.kind == "annotations" and values.dtype != object:
        # MNE-LSL's player has a column for each description, holding its duration or -1.
        for row, column in zip(*np.nonzero(values), strict=True):
            label, duration = info.channels[column].label, max(0.0, float(values[row, column]))
            yield _row(info.name, times[row], label, True) | {"duration": duration}
        return
    labels = _other_labels(info)
    samples = [[_plain(value) for value in sample] for sample in values.tolist()]
    are_names = len({sample[0] for sample in samples}) <= _MOST_NAMES
    for time, (first, *others) in zip(times, samples, strict=True):
        yield _row(info.name, time, first, are_names) | dict(zip(labels, others, strict=True))


def _changes(stream: Stream) -> tuple[Array, Array]:
    """A trigger line that is sampled all the time has a marker only where a code begins."""
    times, values, rate = stream.times, stream.values, stream.info.rate
    if values.dtype == object or len(times) < 2 or not rate:
        return times, values
    if len(times) < rate * np.ptp(times) / 2:
        return times, values
    codes = np.nan_to_num(values)
    begins = (np.diff(codes, axis=0, prepend=0) != 0).any(axis=1) & codes.any(axis=1)
    return times[begins], values[begins]


def _row(stream: str, onset: float, value: Any, is_name: bool) -> dict[str, Any]:
    words = [] if isinstance(value, float) else str(value).split()
    text = "".join(filter(str.isprintable, " ".join(words)))
    kind = f"{stream}/{text}" if is_name and 0 < len(text) <= _LONGEST_NAME else stream
    return dict(zip(MARKER_COLUMNS, (onset, 0.0, kind, stream, value), strict=True))


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _other_labels(info: StreamInfo) -> list[str]:
    labels: list[str] = []
    for number, channel in enumerate(info.channels[1:], 2):
        label = channel.label
        while label in (*MARKER_COLUMNS, *labels):
            label = f"{label} {number}"
        labels.append(label)
    return labels


def sender_stamps(run: Run, name: str) -> Array:
    """One for each live sample of an LSL input, exactly as sent, on the sender's own clock."""
    found = []
    for part in run.parts:
        if name in part.stream_names or name in marker_streams(part):
            own = stamps_info(name).name
            if not (stamps := read_own_stream(part.folder / layout.RECORDING, own)):
                raise UserError(
                    f"{part.folder} has no sender's stamps for '{name}'. Only LSL devices send "
                    "them, and release 0.1 did not keep them."
                )
            found.append(stamps[1][: len(part.xdf_stream(name)[0]), 0])
    if not found:
        raise UserError(f"{run.folder} has no '{name}' input.")
    return np.concatenate(found)
