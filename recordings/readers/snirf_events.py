"""SNIRF's `stim` groups, whose writers disagree on orientation and unit."""

from dataclasses import replace

import h5py
import numpy as np

from hemoloop.recordings.readers.checks import marker
from hemoloop.recordings.readers.hdf5 import DAMAGE, numbered, numbers, text, texts
from hemoloop.recordings.streams import Array, Event

# Homer's marks for a trial rejected by hand, and by its motion detector.
_REJECTED = (-1, -2)
_UNITS = {1.0: "seconds", 1e-3: "milliseconds"}


def read_events(
    run: h5py.Group, unit: float, span: tuple[float, float], warnings: list[str]
) -> list[Event]:
    """`unit` is the samples' time unit, and `span` their first and last time, all in seconds."""
    groups, rejected = [], 0
    for name in numbered(run, "stim"):
        try:
            events, dropped = _group(run[name], name, warnings)
        except DAMAGE:
            warnings.append(f"The events in '{name}' are damaged and were left out.")
        else:
            groups.append(events)
            rejected += dropped
    if rejected:
        warnings.append(f"Events that were rejected in Homer were left out ({rejected}).")
    common = _unit([event for events in groups for event in events], unit, span)
    if common != unit:
        warnings.append(
            f"Events seem to be in {_UNITS[common]}, unlike the samples, and are read so."
        )
    found = []
    for events in groups:
        # A second program may have added a condition in its own unit.
        own = _unit(events, common, span) if len(events) > 2 else common
        if own != common:
            warnings.append(
                f"The '{events[0].label}' events seem to be in {_UNITS[own]}, and are read so."
            )
        found += [replace(e, onset=e.onset * own, duration=e.duration * own) for e in events]
    return found


def _unit(events: list[Event], stated: float, span: tuple[float, float]) -> float:
    """The stated unit, unless it puts the events outside the recording or all at its very start."""
    onsets = np.array([event.onset for event in events if 0 < event.onset < np.inf])
    first, last = span

    def fit(unit: float) -> float:
        seconds = onsets * unit
        if seconds.max() < first + (last - first) / 500:
            return 0.0
        return float(((seconds >= first - 1) & (seconds <= last + 1)).mean())

    if not onsets.size or (own := fit(stated)) >= 0.5:
        return stated
    best = max(_UNITS, key=fit)
    # Onsets counted in samples would pass for milliseconds within the first few seconds.
    is_spread = best > stated or onsets.max() * best > first + (last - first) / 10
    return best if fit(best) >= 0.5 > own and is_spread else stated


def _group(group: h5py.Group, fallback: str, warnings: list[str]) -> tuple[list[Event], int]:
    """Rows of onset, duration, amplitude and the writer's own columns; and how many were rejected."""
    label, names = text(group, "name") or fallback, texts(group, "dataLabels")
    table = np.atleast_2d(numbers(group, "data"))
    if not table.size:
        return [], 0
    if _is_transposed(table, len(names)):
        table = table.T
        if len(table) > 1:
            warnings.append(f"The '{label}' events are stored one to a column, and are read so.")
    amplitudes = table[:, 2] if table.shape[1] > 2 else np.ones(len(table))
    rejected = amplitudes < 0
    if not np.isin(amplitudes[rejected], _REJECTED).all():
        warnings.append(f"Some '{label}' events have a negative amplitude. They are kept.")
        rejected[:] = False
    # Homer3 keeps the amplitude, and lists each onset's state in a table of its own.
    if (states := np.atleast_2d(numbers(group, "states"))).shape[1] == 2:
        rejected |= np.isin(table[:, 0].round(3), states[states[:, 1] < 0, 0].round(3))
    events = []
    for row in table[~rejected].tolist():
        details = dict(zip(names[3:], row[3:], strict=False))
        if len(row) > 2 and row[2] != 1:
            details["amplitude"] = row[2]
        duration = row[1] if len(row) > 1 and row[1] > 0 else 0.0
        events.append(replace(marker(row[0], label, duration), details=details))
    return events, int(rejected.sum())


def _is_transposed(table: Array, named: int) -> bool:
    rows, columns = table.shape
    if rows != columns and named in table.shape:
        return named == rows
    if min(rows, columns) == 1:
        is_onsets = table.size > 2 and (np.diff(table.ravel()) > 0).all()
        return bool(is_onsets and columns > 3) if rows == 1 else rows == 3 and not is_onsets
    return _likeness(table.T) > _likeness(table)


def _likeness(table: Array) -> int:
    """How much its columns look like onsets, durations and amplitudes."""
    onsets, durations, *rest = table.T
    return sum(
        (
            2 * bool((np.diff(onsets) > 0).all()),
            len(np.unique(onsets)) == len(onsets),
            len(np.unique(durations)) == 1,
            3 * bool(rest and np.isin(rest[0], (1, *_REJECTED)).all()),
            bool(rest and len(np.unique(rest[0])) == 1),
            2 * (len(rest) == 1),
        )
    )
