"""EDF, EDF+ and BDF, read by MNE.

MNE resamples slower signals, takes unknown units for volts and closes the pauses of EDF+D, so
the header is consulted for those three.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import mne
import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.checks import marker
from hemoloop.recordings.readers.column_names import electrode
from hemoloop.recordings.readers.formats import BDF_MARK, check_shape
from hemoloop.recordings.readers.mne_raw import annotated, mne_warnings, named_info
from hemoloop.recordings.readers.triggers import Markers, is_trigger, line_markers, pooled
from hemoloop.recordings.streams import Array, Channel, Event, Recording, Stream

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# What MNE has multiplied by, for the units that it knows.
_MNE_SCALES = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_TIMED_TEXT = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


class _Signal(NamedTuple):
    label: str
    unit: str
    samples: int
    """In each record."""


def read(path: Path) -> Recording:
    warnings: list[str] = []
    head, signals = _header(path)
    is_bdf = head.startswith(BDF_MARK)
    groups: dict[int, list[_Signal]] = {}
    for signal in signals:
        if signal.label not in _ANNOTATIONS:
            groups.setdefault(signal.samples, []).append(signal)
    streams: list[Stream] = []
    sources: list[Markers] = []
    starts, events = _pauses(path, signals, is_bdf) if head[195:197] == b"+D" else (None, [])
    with _named(path, ".bdf" if is_bdf else ".edf") as file, mne_warnings(warnings):
        for samples, own in sorted(groups.items(), reverse=True):
            raw = _raw(file, own, len(groups) > 1, is_bdf)
            times = np.asarray(raw.times)
            if starts is not None:
                times = (starts[:, None] + times[:samples]).ravel()[: len(times)]
            elif not streams:
                events = annotated(raw.annotations)
            stream = _stream(raw, own, times)
            if streams:
                name = f"{stream.info.name} {stream.info.rate:g} Hz"
                stream = replace(stream, info=replace(stream.info, name=name))
            streams.append(stream)
            sources += [
                line_markers(channel.label, times, column, warnings)
                for channel, column in zip(stream.info.channels, stream.values.T, strict=True)
                if is_trigger(channel.label)
            ]
    if starts is not None:  # MNE's complaint is about its own, unbroken clock.
        warnings = [warning for warning in warnings if "lie outside" not in warning]
    streams.sort(key=lambda stream: stream.info.kind != "eeg")
    return Recording(
        streams, pooled([Markers("annotations", events), *sources], warnings), warnings
    )


def _header(path: Path) -> tuple[bytes, list[_Signal]]:
    with path.open("rb") as file:
        head = file.read(256)
        count = int(head[252:].strip(b"\0"))
        rest = file.read(256 * max(count, 0)).decode("latin-1")
    if count < 1 or len(rest) < 256 * count:
        raise UserError("it is cut short or damaged within its header. Copy it again.")

    def field(before: int, size: int) -> list[str]:
        start = before * count
        return [rest[start + i * size : start + (i + 1) * size].strip() for i in range(count)]

    samples = [int(text.strip("\0")) for text in field(216, 8)]
    if min(samples) < 1 or 256 * (count + 1) + 2 * sum(samples) > path.stat().st_size:
        raise UserError("it is cut short or damaged, and holds no whole record. Copy it again.")
    return head, list(map(_Signal, field(0, 16), field(96, 8), samples))


@contextmanager
def _named(path: Path, suffix: str) -> Iterator[Path]:
    """MNE goes by the suffix, and EDF files are also called .rec."""
    if path.suffix.lower() == suffix:
        yield path
        return
    with TemporaryDirectory() as folder:
        yield Path(shutil.copyfile(path, Path(folder) / f"copy{suffix}"))


def _raw(path: Path, signals: list[_Signal], is_part: bool, is_bdf: bool) -> Any:
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    options = {
        "include": [signal.label for signal in signals] if is_part else None,
        "stim_channel": "auto" if is_bdf else None,
    }
    try:
        raw = reader(path, **options)
    except Exception as error:  # MNE raises a bare Exception for text that is not UTF-8.
        if "latin1" not in str(error):
            raise
        raw = reader(path, encoding="latin1", **options)
    if len(raw.ch_names) != len(signals):
        raise UserError(
            "signals of different rates have the same name. Export it with other names."
        )
    check_shape((len(signals), int(raw.n_times)))
    return raw


def _stream(raw: Any, signals: list[_Signal], times: Array) -> Stream:
    values, channels = raw.get_data().T, []
    for place, (signal, kind) in enumerate(zip(signals, raw.get_channel_types(), strict=True)):
        channel, scale = electrode(signal.label or f"column {place + 1}", signal.unit)
        if kind == "stim":
            # BioSemi keeps the amplifier's own state above the 16 trigger inputs.
            values[:, place] = values[:, place].astype(np.int64) & 0xFFFF
        else:
            scale = 1.0 if is_trigger(channel.label) else scale
            values[:, place] *= scale / _MNE_SCALES.get(signal.unit, 1.0)
        channels.append(Channel(channel.label) if is_trigger(channel.label) else channel)
    return Stream(named_info(channels, raw.info["sfreq"]), times, values)


def _pauses(path: Path, signals: list[_Signal], is_bdf: bool) -> tuple[Array | None, list[Event]]:
    """When each record of an interrupted recording begins, and the events on that clock."""
    edges = np.cumsum([0, *(signal.samples for signal in signals)]) * (3 if is_bdf else 2)
    spans = [edges[i : i + 2] for i, signal in enumerate(signals) if signal.label in _ANNOTATIONS]
    if not spans:
        return None, []
    data = np.fromfile(path, np.uint8, offset=256 * (len(signals) + 1))
    starts, events = [], []
    for record in data[: len(data) // edges[-1] * edges[-1]].reshape(-1, edges[-1]):
        found = _TIMED_TEXT.findall(b"\0".join(record[a:b].tobytes() for a, b in spans) + b"\0")
        starts.append(float(found[0][0]) if found else np.nan)
        events += [
            marker(float(onset) - starts[0], text.strip(), float(duration or 0))
            for onset, duration, texts in found
            for text in texts.decode(errors="replace").split("\x14")
            if text.strip()
        ]
    return np.array(starts) - starts[0], events
