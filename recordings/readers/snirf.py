"""SNIRF, the fNIRS community's HDF5 format. Tags that could name a person are never read."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import snirf_channels
from hemoloop.recordings.readers.bids_optodes import corrected_probe
from hemoloop.recordings.readers.checks import CUT_SHORT, listed
from hemoloop.recordings.readers.haemoglobin_units import settle_units
from hemoloop.recordings.readers.hdf5 import (
    DAMAGE,
    leading_rows,
    numbered,
    numbers,
    open_hdf5,
    text,
    texts,
)
from hemoloop.recordings.readers.optode_names import named_montage
from hemoloop.recordings.readers.probe import Probe
from hemoloop.recordings.readers.snirf_events import read_events
from hemoloop.recordings.streams import (
    Array,
    Channel,
    Recording,
    Stream,
    StreamInfo,
    measured_rate,
)

T = TypeVar("T")
_SECONDS_PER_UNIT = {
    "s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3,
    "milliseconds": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60.0,
}  # fmt: skip


def read(path: Path) -> Recording:
    found = Recording([], [], [])
    with open_hdf5(path, found.warnings) as file:
        names = numbered(file, "nirs")
        if not names and found.warnings:
            raise UserError("it is cut short before its samples. Copy it again.")
        if not names:
            raise UserError("it is an HDF5 file, but has no 'nirs' group. Export it as SNIRF.")
        for name in names:
            _read_run(path, file[name], f"{name} " if len(names) > 1 else "", found)
    # The same event in two groups is one event, stored twice.
    events = {(e.onset, e.label, e.duration, e.details.get("run")): e for e in found.events}
    if doubled := len(found.events) - len(events):
        found.warnings.append(f"Events were stored twice; the copies were left out ({doubled}).")
    return replace(found, events=list(events.values()))


def _read_run(path: Path, run: h5py.Group, prefix: str, found: Recording) -> None:
    blocks = numbered(run, "data")
    if not blocks:
        return
    unit = _time_unit(run, run[blocks[0]], found.warnings)
    start, end = np.inf, 0.0
    for block in blocks:
        name = f"{prefix}fNIRS {block}" if len(blocks) > 1 else f"{prefix}fNIRS"
        stream = _optical(path, run, run[block], name, unit, found.warnings)
        found.streams.append(stream)
        times = stream.times[np.isfinite(stream.times)]
        start, end = times.min(initial=start), times.max(initial=end)
    for name in numbered(run, "aux"):
        try:
            found.streams.append(_auxiliary(run[name], prefix, name, unit, found.warnings))
        except DAMAGE:
            found.warnings.append(f"The auxiliary signal '{name}' is damaged and was left out.")
    for event in read_events(run, unit, (min(start, end), end), found.warnings):
        details = event.details | ({"run": prefix.strip()} if prefix else {})
        found.events.append(replace(event, details=details))


def _unless_lost(read_part: Callable[[], T], otherwise: T) -> T:
    try:
        return read_part()
    except DAMAGE:
        return otherwise


def _time_unit(run: h5py.Group, block: h5py.Group, warnings: list[str]) -> float:
    stated = _SECONDS_PER_UNIT.get(
        _unless_lost(lambda: text(run, "metaDataTags/TimeUnit"), "").lower()
    )
    times = _unless_lost(lambda: leading_rows(block, "time").ravel(), np.empty(0))
    if not times.size and CUT_SHORT in warnings:
        raise UserError("it is cut short before the times of its samples. Copy it again.")
    steps = times[1:] if len(times) == 2 else np.diff(times[np.isfinite(times)])
    slow = steps.size > 0 and np.median(steps) >= 5
    # No fNIRS device samples every five seconds, nor faster than 1 kHz.
    fast = steps.size > 0 and stated == 1e-3 and 0 < np.median(steps) < 1
    if stated and not (stated == 1 and slow) and not fast:
        return stated
    claim = f"is given as {'milli' * bool(fast)}seconds" if stated else "is not given"
    guess = "milliseconds" if slow else "seconds"
    warnings.append(f"The time unit {claim}; from the samples' spacing it is read as {guess}.")
    return _SECONDS_PER_UNIT[guess]


def _series(group: h5py.Group, unit: float, width: int, warnings: list[str]) -> tuple[Array, Array]:
    """Times in seconds, and samples × columns. `width` is 0 if it is not known."""
    times = leading_rows(group, "time").ravel() * unit
    values = leading_rows(group, "dataTimeSeries")
    if not values.size:
        return np.empty(0), np.empty((0, width))
    values = values.reshape(len(values), -1)
    rows, columns = values.shape
    if (rows == width != columns) if width else (rows != len(times) == columns or rows == 1):
        values = values.T
    if len(times) == 2 != len(values) and group["time"].size == 2:
        times = times[0] + times[1] * np.arange(len(values))
    count = min(len(times), len(values))
    if len(times) != len(values):
        warnings.append(
            f"{group.name} has {len(times)} times for {len(values)} samples; {count} were kept."
        )
    return times[:count], values[:count]


def _optical(
    path: Path, run: h5py.Group, block: h5py.Group, name: str, unit: float, warnings: list[str]
) -> Stream:
    none: list[snirf_channels.Measurement] = []
    entries = _unless_lost(lambda: snirf_channels.measurements(block), none)
    times, values = _series(block, unit, len(entries), warnings)
    if not len(times):
        return Stream(StreamInfo(name, "nirs", 0.0, ()), times, values)
    if len(entries) < values.shape[1] and CUT_SHORT in warnings:
        warnings.append("The list of what each column measures is lost, so they are only numbered.")
        unnamed = tuple(Channel(f"column {index + 1}") for index in range(values.shape[1]))
        return Stream(StreamInfo(name, "nirs", measured_rate(times), unnamed), times, values)
    if len(entries) != values.shape[1]:
        raise UserError(
            f"it describes {len(entries)} columns but holds {values.shape[1]}. Export it again."
        )
    if (
        offset := _unless_lost(lambda: numbers(block, "dataOffset").ravel(), np.empty(0))
    ).size == len(entries):
        values = values + offset
    entries = snirf_channels.counted_from_one(entries, warnings)
    wavelengths = _unless_lost(lambda: numbers(run, "probe/wavelengths").ravel(), np.empty(0))
    names: dict[str, str] = {}
    entries, names = _unless_lost(
        lambda: snirf_channels.optode_names(run, entries), (entries, names)
    )
    channels = snirf_channels.channels_of(entries, wavelengths, names)
    channels = settle_units(channels, values, warnings)
    if other := [channel.label for channel in channels if channel.kind == "misc"]:
        warnings.append(f"These are not used as light or haemoglobin: {listed(other)}.")
    links = [(e.source, e.detector) for e, c in zip(entries, channels, strict=True) if c.pair]
    probe = _unless_lost(lambda: _probe(run), Probe(np.empty((0, 3)), np.empty((0, 3))))
    montage = None
    if links:
        probe = corrected_probe(path, probe, links, names, warnings)
        montage = named_montage(probe, links, names, warnings)
    info = StreamInfo(name, "nirs", measured_rate(times), tuple(channels), montage)
    return Stream(info, times, values)


def _probe(run: h5py.Group) -> Probe:
    for form, width in (("3D", 3), ("2D", 2), ("", 3)):
        sources, detectors, marks = (
            _positions(numbers(run, f"probe/{role}Pos{form}"), width)
            for role in ("source", "detector", "landmark")
        )
        if sources.size and detectors.size and (sources.any() or detectors.any()):
            break
    labels = texts(run, "probe/landmarkLabels")
    if marks.shape[1] == 4:  # The last column points to a label.
        by_number = dict(enumerate(labels, start=1))
        labels = [by_number.get(number, "") for number in marks[:, 3].tolist()]
    return Probe(
        sources,
        detectors,
        text(run, "metaDataTags/LengthUnit"),
        text(run, "probe/coordinateSystem"),
        dict(zip(labels, marks, strict=False)),
    )


def _positions(table: Array, width: int) -> Array:
    table = np.atleast_2d(table)
    return table.T if len(table) == width and table.shape[1] not in (0, 2, 3, 4) else table


def _auxiliary(
    group: h5py.Group, prefix: str, fallback: str, unit: float, warnings: list[str]
) -> Stream:
    name = text(group, "name") or fallback
    times, values = _series(group, unit, 0, warnings)
    times = times + np.nansum(numbers(group, "timeOffset").ravel()[:1]) * unit
    width = values.shape[1]
    labels = [name] if width == 1 else [f"{name} {index + 1}" for index in range(width)]
    channels = tuple(Channel(label, unit=text(group, "dataUnit")) for label in labels)
    return Stream(StreamInfo(prefix + name, "misc", measured_rate(times), channels), times, values)
