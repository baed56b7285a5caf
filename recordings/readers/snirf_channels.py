"""What each column of a SNIRF data block holds."""

from dataclasses import replace
from typing import Any, NamedTuple

import h5py
import numpy as np

from hemoloop.recordings.moved import moved_names
from hemoloop.recordings.readers.hdf5 import numbered, numbers, texts
from hemoloop.recordings.readers.optode_names import Names, names_by_row, renamed
from hemoloop.recordings.readers.probe import pair_name
from hemoloop.recordings.streams import Array, Channel

_STEADY, _MODULATED = _AMPLITUDES = (1, 101)
_TYPE_NAMES = {102: "phase", 201: "gate", 301: "moment"}
_PROCESSED = {
    "dod": "od", "od": "od", "hbo": "hbo", "hbo2": "hbo", "o2hb": "hbo", "hbr": "hbr",
    "hhb": "hbr", "hbt": "hbt", "thb": "hbt",
}  # fmt: skip
_INDICES = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType", "dataTypeIndex")
_TEXTS = ("dataTypeLabel", "dataUnit")


class Measurement(NamedTuple):
    source: int
    detector: int
    wavelength: int
    data_type: int
    label: str
    unit: str
    variant: int = 0
    """Which modulation frequency, gate, moment or condition."""


def measurements(block: h5py.Group) -> list[Measurement]:
    """From one group for each column, or from the single group of arrays."""
    names = numbered(block, "measurementList") or numbered(block, "measurementLists")
    found = []
    for group in (block[name] for name in names):
        indices = [np.nan_to_num(numbers(group, name)).ravel().tolist() for name in _INDICES]
        words = [texts(group, name) for name in _TEXTS]
        for row in range(max(1, len(indices[0]))):
            source, detector, wavelength, data_type, variant = (
                int(column[min(row, len(column) - 1)]) if column else 0 for column in indices
            )
            label, unit = (column[min(row, len(column) - 1)] if column else "" for column in words)
            found.append(Measurement(source, detector, wavelength, data_type, label, unit, variant))
    return found


def counted_from_one(entries: list[Measurement], warnings: list[str]) -> list[Measurement]:
    if min(entry.source for entry in entries) or min(entry.detector for entry in entries):
        return entries
    warnings.append("The file counts optodes from 0, not 1; they were renumbered.")
    shift = min(entry.wavelength for entry in entries) == 0
    return [
        e._replace(source=e.source + 1, detector=e.detector + 1, wavelength=e.wavelength + shift)
        for e in entries
    ]


def optode_names(run: h5py.Group, entries: list[Measurement]) -> tuple[list[Measurement], Names]:
    """The optodes' labels, and entries that count rows even if the file's count by label."""
    names: Names = {}
    for role in ("source", "detector"):
        key, letter = f"probe/{role}Labels", role[0].upper()
        labels = texts(run, key)
        if labels and run[key].ndim == 2 and min(run[key].shape) > 1:
            labels = labels[:: run[key].shape[1]]  # A source has a label for each wavelength.
        own, used = names_by_row(letter, labels), {getattr(entry, role) for entry in entries}
        rows = {name: int(row[1:]) for row, name in own.items()}
        if max(used) > len(own):
            if not all(f"{letter}{number}" in rows for number in used):
                continue
            changes: list[dict[str, Any]] = [
                {role: rows[f"{letter}{getattr(e, role)}"]} for e in entries
            ]
            entries = [e._replace(**change) for e, change in zip(entries, changes, strict=True)]
        # A source and a detector at one place may share its name.
        clash = set(own.values()) & set(names.values())
        names |= {row: f"{name} {role}" if name in clash else name for row, name in own.items()}
    return entries, names


def channel_of(entry: Measurement, wavelengths: Array) -> Channel:
    pair = pair_name(entry.source, entry.detector)
    kind = _PROCESSED.get(entry.label.lower(), "light" if entry.data_type in _AMPLITUDES else None)
    if kind and kind.startswith("hb"):
        return Channel(f"{pair} {kind}", kind, entry.unit, pair)
    is_listed = 1 <= entry.wavelength <= len(wavelengths)
    wavelength = float(wavelengths[entry.wavelength - 1]) if is_listed else None
    colour = f"{wavelength:g}" if is_listed else f"wavelength {entry.wavelength}"
    if kind:
        return Channel(f"{pair} {colour}", kind, entry.unit, pair, wavelength)
    measure = entry.label or _TYPE_NAMES.get(entry.data_type, f"type {entry.data_type}")
    return Channel(f"{pair} {measure}" + f" {colour}" * is_listed, "misc", entry.unit)


def channels_of(entries: list[Measurement], wavelengths: Array, names: Names) -> list[Channel]:
    """Where a frequency-domain device gives both, the steady light is used and not the modulated."""
    steady = {entry[:3] for entry in entries if entry.data_type == _STEADY}
    variants: dict[object, set[int]] = {}
    for entry in entries:
        variants.setdefault(entry[:5], set()).add(entry.variant)
    channels = []
    for entry in entries:
        tag = f" #{entry.variant}" * (len(variants[entry[:5]]) > 1)
        if entry.data_type == _MODULATED and entry[:3] in steady:
            entry = entry._replace(data_type=0, label="AC")
        channel = channel_of(entry, wavelengths)
        pair = channel.pair and renamed(channel.pair, names)
        channels.append(replace(channel, label=renamed(channel.label, names) + tag, pair=pair))
    return channels


__getattr__ = moved_names(__name__)
