"""Grip runs in the HDF5 structure of the HYGRIP data set (Ortega, Zhao and Faisal 2020).

- The root's attributes are `KEY_sfreq` and `KEY_units` for each measure; `nirs_DPF`, `nirs_SD`,
  `nirs_wl` and `nirs_exc`; `scalp_chan_name`; `format_version`; and `labels`, such as `simulated`.
  One that differs between runs reads `varies`, and each dataset then has its own.
- Each participant has a group, named by id. The session and run are added if there are several.
- Its datasets are channels × time, with NaN in gaps: `eeg`, `emg` and `eog` at 1000 Hz; force `frc`
  and breathing `brt` at 50 Hz; light `oi1` and `oi2` and haemoglobin `oxy` and `dxy` at 12.5 Hz.
- A dataset's attributes are `channels` and `events`. An event is a time in seconds and a label: 0 for
  a left `go`, 1 for a right one, and −1 for the start, the last relaxation and the end.
- `frc` also has `MVC` and `zero`, left then right. With a sensor for each hand, it has two rows.

Signals are only resampled, and keep the device's units. The published file's electrode grid and
positions are left out, because streams do not carry them.
"""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hemoloop.analysis.choice import choose
from hemoloop.analysis.protocols.grip.behaviour import Record, calibrations, trials
from hemoloop.analysis.protocols.grip.signals import find_columns, mean, resample
from hemoloop.decoders.grip import HANDS
from hemoloop.decoders.optics import HBO, HBR, Haemoglobin, absorption, optical_columns
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array

FORMAT_VERSION = 1
_NIRS_HZ, _FORCE_HZ = 12.5, 50.0
_PLAIN_MEASURES = {
    "eeg": ("eeg", 1000.0),
    "emg": ("emg", 1000.0),
    "eog": ("eog", 1000.0),
    "brt": ("breathing", 50.0),
}
_RELAX = -1


class _Measure(NamedTuple):
    """`values` are channels × time. `shared` are attributes that belong at the file's root."""

    key: str
    rate: float
    unit: str
    labels: Sequence[str]
    values: Array
    own: dict[str, Any] = {}
    shared: dict[str, Any] = {}


def export_hdf5(runs: Sequence[Run], path: Path) -> list[str]:
    """Writes a new file with a group for each grip run, and returns notes on what was left out."""
    path = Path(path)
    # A Run keeps the samples it has read, so new ones are made: a study would not fit in memory.
    runs = [run for run in runs if "hdf5" in choose(run.meta).built_in.exports]
    done = {run: list(trials(Run(run.folder))) for run in runs}
    notes = [
        f"{run.folder} has no finished trial, so it is left out." for run in done if not done[run]
    ]
    if not (usable := [run for run in done if done[run]]):
        raise UserError("There is no grip run with a finished trial. Choose a folder that has one.")
    if path.exists():
        raise UserError(f"{path} exists already. Choose another name, or delete it first.")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with h5py.File(draft, "w") as file:
                file.attrs["format_version"] = FORMAT_VERSION
                file.attrs["labels"] = ", ".join(sorted({n for run in usable for n in run.labels}))
                for run, name in zip(usable, _group_names(usable), strict=True):
                    _write_run(file, name, Run(run.folder), done[run], notes)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {why(error)}. Choose another.") from error
    return notes


def _group_names(runs: Sequence[Run]) -> list[str]:
    counts = Counter(run.meta["participant"] for run in runs)
    names = [
        name if counts[name] == 1 else f"{name}_ses-{run.meta['session']}_{run.name}"
        for run in runs
        for name in [run.meta["participant"]]
    ]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise UserError(f"Two runs would both be called {twice[0]}. Export one study at a time.")
    return names


def _write_run(file: Any, name: str, run: Run, done: list[Record], notes: list[str]) -> None:
    start, end = _extent(run)
    # The published file has three marks of −1: the start, the last relaxation and the end.
    marks = [(start, _RELAX), *((trial["go"], HANDS.index(trial["hand"])) for trial in done)]
    marks += [(done[-1]["go"] + done[-1]["duration_s"], _RELAX), (end, _RELAX)]
    events = np.array(marks) - (start, 0)
    group, grid = file.create_group(name), _Grid(run)
    for measure in _measures(run, grid, notes):
        data = group.create_dataset(measure.key, data=measure.values)
        described: dict[str, Any] = {"sfreq": measure.rate, "units": measure.unit or "1"}
        data.attrs.update(
            events=events, channels=list(measure.labels), labels=", ".join(run.labels)
        )
        data.attrs.update(described | measure.own | measure.shared)
        shared = {
            f"{measure.key}_{key}": value for key, value in described.items()
        } | measure.shared
        for key, value in shared.items():
            agrees = np.array_equal(file.attrs.get(key, value), value)
            file.attrs[key] = value if agrees else "varies"


def _extent(run: Run) -> tuple[float, float]:
    onsets = run.events["onset"]
    return onsets.min(), (onsets + run.events["duration"]).max()


class _Grid:
    """Every measure begins at the run's first event, so one table of events serves them all."""

    def __init__(self, run: Run) -> None:
        start, end = _extent(run)
        self._run, self._start, self._length_s = run, start, end - start

    def take(self, name: str, columns: Sequence[int], rate: float, dtype: type = float) -> Array:
        times = self._start + np.arange(math.floor(self._length_s * rate) + 1) / rate
        values: Array = np.full((len(columns), len(times)), np.nan, dtype)
        for stretch in self._run.stretches(name):
            if part := resample(stretch, columns, rate, times):
                np.copyto(values, part.values, "same_kind", where=~part.missing)
        return values


def _measures(run: Run, grid: _Grid, notes: list[str]) -> Iterator[_Measure]:
    yield _force(run.live, _Grid(run.live))
    for key, (kind, rate) in _PLAIN_MEASURES.items():
        if found := find_columns(run, kind):
            channels = [run.stream(found[0]).info.channels[column] for column in found[1]]
            labels = [channel.label for channel in channels]
            shared = {"scalp_chan_name": labels} if kind == "eeg" else {}
            values = grid.take(*found, rate, np.float32)
            yield _Measure(key, rate, channels[0].unit, labels, values, shared=shared)
    if "nirs" in run.stream_names:
        try:
            yield from _nirs(run, grid)
        except UserError as error:
            notes.append(f"The fNIRS of {run.folder} is left out. {error}")


def _force(run: Run, grid: _Grid) -> _Measure:
    hands = [calibrations(run)[hand] for hand in HANDS]
    sensors = list(dict.fromkeys((own["stream"], own["column"]) for own in hands))
    values = np.vstack([grid.take(name, [column], _FORCE_HZ) for name, column in sensors])
    unit = run.stream(sensors[0][0]).info.channels[sensors[0][1]].unit
    own = {"MVC": [own["mvc"] for own in hands], "zero": [own["zero"] for own in hands]}
    return _Measure("frc", _FORCE_HZ, unit, HANDS if len(sensors) == 2 else ["force"], values, own)


def _nirs(run: Run, grid: _Grid) -> Iterator[_Measure]:
    info, dpf = run.stream("nirs").info, run.settings["analysis"]["dpf"]
    convert = Haemoglobin(info, dpf)
    names = [pair.name for pair in convert.pairs]
    values = grid.take("nirs", range(len(info.channels)), _NIRS_HZ)
    molar = 1e-6 * convert(values.T)
    molar -= mean(molar, 0)
    shared = {
        "nirs_DPF": ",".join(f"DPF{number}={factor:g}" for number, factor in enumerate(dpf, 1)),
        "nirs_SD": f"SD={np.median([pair.distance_mm for pair in convert.pairs]) / 10:g}",
    }
    for key, kind in ("oxy", HBO), ("dxy", HBR):
        yield _Measure(key, _NIRS_HZ, "mol/l", names, molar[:, :, kind].T, shared=shared)
    light = [optical_columns(info, pair) for pair in convert.pairs]
    if all(len(own) == 2 and info.channels[own[0]].kind == "light" for own in light):
        wavelengths = [info.channels[column].wavelength or 0 for column in light[0]]
        # Over 1 cm, from natural to decimal logarithms, and from µM to M.
        extinction = absorption(wavelengths, 10.0, [1.0]) / math.log(10) * 1e6
        shared = {
            "nirs_wl": ",".join(f"wl{n}={nm:g}" for n, nm in enumerate(wavelengths, 1)),
            "nirs_exc": ",".join(
                f"{kind}_wl{number}={value:g}"
                for number, row in enumerate(extinction, 1)
                for kind, value in zip(("oxy", "dxy"), row, strict=True)
            ),
        }
        for number, columns in enumerate(zip(*light, strict=True), 1):
            yield _Measure(f"oi{number}", _NIRS_HZ, "", names, values[list(columns)], shared=shared)
