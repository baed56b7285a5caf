"""Which stretches of the recordings are examples of which class."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hemoloop.analysis.decode.sources import Source
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.checks import listed, whole_number
from hemoloop.recordings.readers.triggers import STREAM
from hemoloop.recordings.streams import Array, Event

REST, BEFORE = "rest", "before"
FEWEST_PER_CLASS = 4
MAX_WINDOWS = 5000
_LEAST_RECORDED = 0.8
_SAME_EVENT_S = 0.05
Window = tuple[float, float]


@dataclass(frozen=True)
class Windows:
    """One entry for each window, in order of source and onset. A trial has one window or two."""

    length: float
    source: Array
    file: Array
    start: Array
    target: Array
    """The class, counted from 0."""
    trial: Array
    is_before: Array
    duration: float = 0.0
    """The median of the events' own, whatever their class."""
    stop: Array | None = None
    """Where each ends, if not `length` after its start."""

    def __len__(self) -> int:
        return len(self.start)

    @property
    def spacing(self) -> float:
        """Seconds from one onset to the next. Nine trials in ten have this long or longer."""
        start, source = self.start[~self.is_before], self.source[~self.is_before]
        gaps = np.diff(start)[np.diff(source) == 0]
        return float(np.quantile(gaps, 0.1)) if len(gaps) else np.inf

    def moved(self, found_with: Window, parts: Sequence[Window]) -> tuple[Array, Array]:
        """Windows × parts: the starts and lengths of other windows of the same trials."""
        first, last = np.array(parts).T
        task = self.start[:, None] + first - found_with[0]
        before = self.start[:, None] + self.length - (last - first)
        starts = np.where(self.is_before[:, None], before, task)
        return starts, np.broadcast_to(last - first, starts.shape)

    def covering(self, starts: Array, lengths: Array) -> "Windows":
        """The same trials, each window spanning its row of `moved`."""
        return replace(self, start=starts.min(axis=1), stop=(starts + lengths).max(axis=1))

    def overlaps(self, margin: float = 0.0) -> Array:
        """Windows × windows: whether two of different trials share samples, or come that close."""
        stop = self.start + self.length if self.stop is None else self.stop
        begins_in_time = self.start[:, None] < stop + margin - 1e-6
        close = begins_in_time & begins_in_time.T
        return close & (self.source[:, None] == self.source) & (self.trial[:, None] != self.trial)


def find_windows(
    sources: Sequence[Source],
    classes: Sequence[str],
    window: tuple[float, float],
    warnings: list[str],
) -> Windows:
    """The class `rest`, unless the events have one, is the window that ends at each onset."""
    events = [event for source in sources for event in source.events]
    before = _before_class(events, classes, warnings)
    targets = _targets(events, classes, before)
    length, lead = window[1] - window[0], min(0.0, window[0])
    rows: list[tuple[int, int, float, int, int, bool]] = []
    lost, durations = 0, []
    for number, source in enumerate(sources):
        times, last = source.stream.times, -np.inf
        for event in source.events:
            if event.label not in targets or not times[0] - 1 <= event.onset <= times[-1]:
                continue
            starts = {event.onset + window[0]: targets[event.label]}
            if before is not None:
                starts = {event.onset + lead - length: before} | starts
            if event.onset - last < _SAME_EVENT_S:
                continue
            last = event.onset
            if not all(_is_recorded(source, start, length) for start in starts):
                lost += 1
                continue
            durations.append(event.duration)
            trial = rows[-1][4] + 1 if rows else 0
            rows += [(number, source.file, s, t, trial, t == before) for s, t in starts.items()]
    if lost:
        warnings.append(f"Trials at a recording's edge or in a gap were left out ({lost}).")
    _check_counts(Counter(row[3] for row in rows), classes, window)
    numbers, files, begins, own, trials, is_before = map(np.array, zip(*rows, strict=True))
    duration = float(np.nan_to_num(np.median(durations)))
    return Windows(length, numbers, files, begins, own, trials, is_before, duration)


def _before_class(events: list[Event], classes: Sequence[str], warnings: list[str]) -> int | None:
    labels = {event.label.casefold() for event in events}
    names = [name.casefold() for name in classes]
    if REST in names and REST in labels:
        warnings.append(
            f"The recording has events called '{REST}', and those are the class. For the window "
            f"before each onset, write '{BEFORE}'."
        )
    found = [i for i, name in enumerate(names) if name in (REST, BEFORE) and name not in labels]
    if len(found) > 1:
        raise UserError(f"'{REST}' and '{BEFORE}' are the same class. Give one of them.")
    return found[0] if found else None


def _targets(events: list[Event], classes: Sequence[str], before: int | None) -> dict[str, int]:
    """The class of each label. A class is named by a label, in any case, or by a code."""
    targets: dict[str, int] = {}
    counts = Counter(event.label for event in events)
    for target, name in enumerate(classes):
        if target == before:
            continue
        labels = _labels_called(name, events)
        if not labels:
            held = listed([f"{label} ({count})" for label, count in counts.most_common()], 20)
            remedy = f"Choose from: {held}." if held else "There are no events to decode."
            raise UserError(f"No event is called '{name}'. {remedy}")
        if labels & targets.keys():
            raise UserError(f"The class '{name}' is given twice. Name different events.")
        targets |= dict.fromkeys(labels, target)
    return targets


def _labels_called(name: str, events: list[Event]) -> set[str]:
    """A number matches however it is spelt, but not in two marker streams that use it differently."""
    plain, number = name.casefold().replace(" ", ""), whole_number(name)
    held = {event.label for event in events}
    labels = (
        {label for label in held if number is not None and whole_number(label) == number}
        or {name} & held
        or {label for label in held if label.casefold().replace(" ", "") == plain}
        or {event.label for event in events if number is not None and event.code == number}
    )
    streams = {
        e.label
        for e in events
        if e.label in labels and e.label.startswith(f"{e.details.get(STREAM)}/")
    }
    if len(streams) > 1:
        raise UserError(f"'{name}' could be {' or '.join(sorted(streams))}. Name the one you mean.")
    return labels


def _is_recorded(source: Source, start: float, length: float) -> bool:
    count = source.stream.span(start, start + length).size
    return count >= max(3, _LEAST_RECORDED * length * source.rate - 1)


def _check_counts(
    counts: Counter[int], classes: Sequence[str], window: tuple[float, float]
) -> None:
    if counts.total() > MAX_WINDOWS:
        raise UserError(
            f"There are {counts.total():,} windows, and the limit is {MAX_WINDOWS:,}. "
            "Give fewer files."
        )
    for target, name in enumerate(classes):
        if counts[target] < FEWEST_PER_CLASS:
            raise UserError(
                f"The class '{name}' has {counts[target]} whole windows of {window[0]:g} to "
                f"{window[1]:g} s, and needs {FEWEST_PER_CLASS}. Give more files, or another --window."
            )
