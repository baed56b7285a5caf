"""The signals and events to decode, from files and run folders."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hemoloop.analysis.corrected import correction_banners
from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.listing import refuse_left_out
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.readers.bids import DATATYPES, datatype, recordings_in
from hemoloop.recordings.readers.checks import marker, rank
from hemoloop.recordings.readers.triggers import STREAM, is_trigger
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Event, Stream

# As MNE and BrainVision name them. Our export's BAD_channel is about one channel, not the trial.
_BAD_STRETCH = re.compile("BAD(?!_channel$)|bad_|Bad Interval")


@dataclass(frozen=True)
class Source:
    """An unbroken recording. `file` counts the files and runs, from 0."""

    name: str
    file: int
    stream: Stream
    events: list[Event]

    @cached_property
    def rate(self) -> float:
        return self.stream.rate


def load_sources(
    paths: Sequence[Path], stream: str | None, column: str | None, warnings: list[str]
) -> list[Source]:
    """All with the same columns. Classes are read from the events' `column`, if one is named."""
    sources: list[Source] = []
    for file, path in enumerate(_expanded(paths, stream, warnings)):
        load = _run if (path / layout.SESSION).is_file() else _file
        stretches, events, notes = load(path, stream)
        warnings += [f"{path.name}: {note}" for note in notes]
        if column:
            events = _relabelled(events, column, path)
        for stretch in stretches:
            for other in sources:
                if _is_same(other.stream, stretch):
                    raise UserError(
                        f"{path} holds the same samples as {other.name}, which would put a trial "
                        "in both training and test. Give each recording once."
                    )
            sources.append(Source(str(path), file, stretch, events))
    return _with_shared_columns(sources, warnings)


def _expanded(paths: Sequence[Path], stream: str | None, warnings: list[str]) -> list[Path]:
    """A BIDS folder stands for its recordings of one type: fNIRS, or that which `stream` names."""
    files = []
    for path in paths:
        if (path / layout.SESSION).is_file() and (run := Run(path)).left_out:
            if len(paths) == 1:
                refuse_left_out(run, "decoded")
            warnings.append(f"{path} is not decoded: it is left out, by {run.left_out.cited}.")
            continue
        if not (found := recordings_in(path)):
            files.append(path)
            continue
        types = [kind for kind in DATATYPES if kind in map(datatype, found)]
        kind = next((kind for kind in types if kind == (stream or "").lower()), types[0])
        own = [file for file in found if datatype(file) == kind]
        if len(types) > 1:
            warnings.append(f"{path} holds {' and '.join(types)} recordings; {kind} is decoded.")
        if (people := len({file.name.split("_")[0] for file in own})) > 1:
            warnings.append(
                f"The trials of {people} participants are pooled. To decode one, give their folder."
            )
        files += own
    if paths and not files:
        raise UserError("\n".join(["Every run is left out of its study.", *warnings]))
    return files


def _file(path: Path, name: str | None) -> tuple[list[Stream], list[Event], list[str]]:
    recording = read_recording(path)
    stream, notes = _chosen(recording.streams, name, path), list(recording.warnings)
    events = _trials(recording.events, notes)
    labels = [channel.label for channel in stream.info.channels]
    if bad := [label for label in labels if label in recording.bad]:
        notes.append(f"Columns marked as bad are left out ({len(bad)}).")
    # A trigger column would give the classes away.
    unused = {*bad, *filter(is_trigger, labels), *(e.details.get(STREAM) for e in events)}
    if columns := [place for place, label in enumerate(labels) if label in unused]:
        stream = replace(stream, values=stream.values.astype(float))
        stream.values[:, columns] = np.nan
    return [stream], events, notes


def _trials(events: list[Event], notes: list[str]) -> list[Event]:
    """Without an export's practice and unfinished epochs, and those in stretches marked as bad."""
    kept = [e for e in events if e.details.get("practice") != 1 and e.details.get("complete") != 0]
    if len(kept) < len(events):
        notes.append(f"Practice and unfinished events are left out ({len(events) - len(kept)}).")
    spans = [e for e in kept if _BAD_STRETCH.match(e.label) and e.duration > 0]
    first, last = (np.array([e.onset + end * e.duration for e in spans]) for end in (0, 1))
    clean = [
        e
        for e in kept
        if _BAD_STRETCH.match(e.label)
        or not ((first <= e.onset + e.duration) & (e.onset < last)).any()
    ]
    if len(clean) < len(kept):
        notes.append(f"Events in stretches marked as bad are left out ({len(kept) - len(clean)}).")
    return clean


def _run(path: Path, name: str | None) -> tuple[list[Stream], list[Event], list[str]]:
    run = Run(path)
    stream = _chosen(sorted(map(run.stream, run.stream_names), key=rank), name, path)
    rows = run.events[run.events["complete"] & (run.events["practice"] == 0)]
    events = [
        Event(row["onset"], row["trial_type"], row["duration"], row["code"], row)
        for row in rows.astype(object).where(rows.notna(), None).to_dict("records")
    ]
    stretches = [stretch for stretch in run.stretches(stream.info.name) if len(stretch.times) > 1]
    return (
        stretches,
        events,
        [*(f"This run is {label}." for label in run.labels), *correction_banners(run)],
    )


def _chosen(streams: list[Stream], name: str | None, path: Path) -> Stream:
    found = next((stream for stream in streams if name in (None, stream.info.name)), None)
    if found is None:
        held = ", ".join(f"'{stream.info.name}'" for stream in streams) or "none"
        raise UserError(f"{path} has no signal{f' called {name}' * bool(name)}. It has: {held}.")
    if not found.rate or len(found.times) < 2:
        raise UserError(f"{path} has too few samples to decode. Choose a whole recording.")
    return found


def _relabelled(events: list[Event], column: str, path: Path) -> list[Event]:
    columns = {name for event in events for name in event.details}
    if column not in columns:
        raise UserError(
            f"The events of {path} have no column '{column}'. "
            f"They have: {', '.join(sorted(columns)) or 'only labels'}."
        )
    values = ((event, event.details.get(column)) for event in events)
    return [
        marker(e.onset, f"{value:.15g}" if isinstance(value, float) else str(value), e.duration)
        for e, value in values
        if value is not None
    ]


def _is_same(a: Stream, b: Stream) -> bool:
    """A copy that was cut short counts too."""
    rows = min(len(a.times), len(b.times))
    return np.array_equal(a.values[:rows], b.values[:rows], equal_nan=True)


def _with_shared_columns(sources: list[Source], warnings: list[str]) -> list[Source]:
    if not sources:
        raise UserError("There are no samples to decode. Choose a run that recorded a signal.")
    places = [{(c.label, c.kind): i for i, c in enumerate(s.stream.info.channels)} for s in sources]
    if all(own == places[0] for own in places):
        return sources
    shared = [key for key in places[0] if all(key in own for own in places)]
    if len(shared) < max(map(len, places)) / 2:
        other = next(s for s, own in zip(sources, places, strict=True) if own != places[0])
        raise UserError(
            f"{sources[0].name} and {other.name} do not have the same channels. Decode recordings "
            "of one montage together."
        )
    warnings.append(f"The files' columns differ; the {len(shared)} that all have are used.")
    montage, same = sources[0].stream.info.montage, []
    for source, own in zip(sources, places, strict=True):
        stream, columns = source.stream, [own[key] for key in shared]
        channels = tuple(stream.info.channels[index] for index in columns)
        info = replace(stream.info, channels=channels, montage=montage)
        same.append(replace(source, stream=Stream(info, stream.times, stream.values[:, columns])))
    return same
