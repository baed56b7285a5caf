"""A run as pandas tables, and as MNE's Raw and Epochs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd

from hemoloop.analysis.api.columns import (
    ELECTRIC,
    Column,
    Measure,
    is_optical,
    nirs_columns,
    plain_columns,
    volts_per_unit,
)
from hemoloop.analysis.api.grid import Grid
from hemoloop.analysis.api.parts import Part, parts_of
from hemoloop.analysis.blinding import condition_of, is_blind
from hemoloop.analysis.choice import script_name
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.feedback import was_shown
from hemoloop.analysis.findings import analyse
from hemoloop.decoders.optics import DEFAULT_DPF
from hemoloop.recordings.cells import plain
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.markers import marker_names, marker_stretches, marker_table, sender_stamps
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array, Stream, StreamInfo

if TYPE_CHECKING:
    import mne

_KINDS = (*ELECTRIC, "force", "breathing")


def load_run(folder: Path | str, live: bool = False, analysis: Analysis | None = None) -> LoadedRun:
    """Opens a run's folder. With `live`, files aligned by `hemoloop sync` are ignored.

    It runs no script. For a script's own results, pass the `analysis` that it declares.
    """
    run = Run(Path(folder).expanduser(), live)
    if run.left_out:
        warnings.warn(f"{folder} is left out of its study, by {run.left_out.cited}.", stacklevel=2)
    return LoadedRun(run, analysis)


class LoadedRun:
    """Times in its tables are seconds on the run's clock, and `raw_times` converts them."""

    def __init__(self, run: Run, analysis: Analysis | None = None) -> None:
        self._analysis = analysis
        self._run, self._parts = run, parts_of(run)
        self._grids: dict[str, list[tuple[Part, Grid]]] = {}
        self.folder = run.folder
        self.protocol: str = run.meta["protocol"]
        self.participant: str = run.meta["participant"]
        self.session: int = run.meta["session"]
        self.recorded_as: tuple[str, int] = run.recorded
        """The participant and session that it was started with, before any correction."""
        self.left_out: str | None = run.left_out.reason if run.left_out else None
        """The reason, if a correction leaves it out of its study."""
        self.settings = run.settings
        self.labels = run.labels
        """Which of simulated, replayed and pilot it is. A real session has none."""
        self.is_blind = is_blind(run)

    def __repr__(self) -> str:
        labels = f" ({', '.join(self.labels).upper()})" if self.labels else ""
        name = self._run.name + " LEFT OUT" * bool(self.left_out)
        return f"<{self.protocol} sub-{self.participant} ses-{self.session} {name}{labels}>"

    @property
    def condition(self) -> str | None:
        """real, sham or none. None while the run is blind, or if its protocol has no conditions."""
        return condition_of(self._run) if self._run.kept("control") else None

    @property
    def events(self) -> pd.DataFrame:
        """events.tsv, less abandoned attempts at a block, plus whether each epoch is `complete`.

        If the sound device was lost, `sound_missed` is true for every row of a trial that lacked sound.
        """
        events = self._run.events.copy()
        if (is_mark := events["trial_type"] == "sound_missed").any():
            trials = events.groupby(["block", "trial"], dropna=False).ngroup()
            events["sound_missed"] = trials.isin(trials[is_mark])
        return events

    @property
    def markers(self) -> pd.DataFrame:
        """Other programs' markers: `onset`, `duration`, `trial_type`, `stream` and `value`.

        `trial_type` reads like `tracker/blink`. A stream's further columns keep their labels.
        """
        return marker_table(self._run)

    @property
    def feedback(self) -> pd.DataFrame:
        """Each value that was computed, and whether it was `shown`."""
        if self.is_blind:
            raise UserError(
                f"{self.folder} is blinded, and its feedback would give its condition away. "
                "`hemoloop unblind` opens it."
            )
        return self._run.feedback.assign(shown=was_shown(self._run))

    @cached_property
    def results(self) -> dict[str, Any]:
        """The protocol's part of results.json, computed afresh."""
        findings = analyse(self._run, self._analysis)
        if {"findings", "results"} & set(findings.left_out):
            warnings.warn(
                f"The results of {script_name(self._run.meta)} are left out, because a script is not "
                "run unasked. If you trust it, import it and pass analysis=PROTOCOL.analysis to "
                "load_run.",
                stacklevel=3,
            )
        return plain(findings.results)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The results as tables: each list of records, and the single values as `summary`."""
        flat = pd.json_normalize(self.results).iloc[0].to_dict() if self.results else {}
        single = {name: value for name, value in flat.items() if not isinstance(value, list)}
        return {"summary": pd.DataFrame([single])} | {
            name: pd.json_normalize(rows)
            for name, rows in flat.items()
            if isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)
        }

    @property
    def signals(self) -> list[str]:
        """What `raw` takes: the streams, and kinds of column such as EMG within an EEG stream."""
        infos = [self._info(name) for name in self._run.stream_names]
        kinds = (kind for kind in _KINDS if any(info.columns(kind) for info in infos))
        return list(dict.fromkeys([*self._run.stream_names, *kinds]))

    def stream(self, signal: str = "nirs") -> Stream:
        """The stream that holds a signal, with its true timestamps and NaN where excluded."""
        if signal in marker_names(self._run):
            parts = marker_stretches(self._run, signal)
            times, values = ([getattr(p, key) for p in parts] for key in ("times", "values"))
            return Stream(parts[0].info, np.concatenate(times), np.concatenate(values))
        return self._run.stream(self._stream_of(signal))

    def sender_stamps(self, name: str = "nirs") -> Array:
        """The stamp that an LSL device gave each live sample, on its own clock and unmended."""
        return sender_stamps(self._run, name)

    def channels(self, signal: str = "nirs", measure: Measure = "recorded") -> pd.DataFrame:
        """The channels of `raw`, each with its unit, and its name in the run's settings."""
        info = self._info(self._stream_of(signal))
        return pd.DataFrame(
            {"name": c.name, "kind": c.kind, "unit": c.unit}
            | (
                {"recorded_as": c.pair.name, "distance_mm": c.pair.distance_mm}
                if c.pair
                else {"recorded_as": info.channels[c.sources[0]].label}
            )
            for c in self._columns(signal, measure, (DEFAULT_DPF,))
        )

    def raw(
        self,
        signal: str = "nirs",
        measure: Measure = "recorded",
        dpf: float | Sequence[float] = DEFAULT_DPF,
    ) -> mne.io.BaseRaw:
        """A signal, evenly sampled, with the events as annotations.

        fNIRS comes in the rawest form that was recorded, or with `measure="haemoglobin"` as HbO and
        HbR for the pathlength factors `dpf`. Gaps and the seams of a resumed run are marked BAD.
        """
        import mne

        from hemoloop.analysis.api.raw import make_raw

        name = self._stream_of(signal)
        columns, raws, bad = self._columns(signal, measure, np.ravel(dpf).tolist()), [], set[str]()
        for part, grid in self._layout(name):
            even = part.signal(name, grid, columns)
            raws.append(make_raw(even, self._info(name).montage, part.annotations))
            bad |= even.bad.keys()
        raw = mne.concatenate_raws(raws, verbose="warning") if len(raws) > 1 else raws[0]
        raw.info["bads"] = [column.name for column in columns if column.name in bad]
        raw.info["description"] = self._description(name)
        return raw

    def raw_times(self, times: Any, signal: str = "nirs") -> Array:
        """Times on the run's clock as seconds into `raw(signal)`, and NaN outside it."""
        times = np.asarray(times, dtype=float)
        found, offset = np.full(times.shape, np.nan), 0.0
        for _, grid in self._layout(self._stream_of(signal)):
            into, length = times - grid.start, grid.size / grid.rate
            found = np.where((into > -1e-6) & (into < length), offset + np.maximum(into, 0), found)
            offset += length
        return found

    def epochs(
        self,
        events: str | Sequence[str] | pd.DataFrame,
        tmin: float = 0.0,
        tmax: float | None = None,
        signal: str | mne.io.BaseRaw = "nirs",
        **options: Any,
    ) -> mne.Epochs:
        """Epochs at trial types, less practice and unfinished ones, or at rows of `events`.

        `signal` is a name, or a Raw from `raw` that may since have been processed. `tmax` defaults
        to the shortest event's duration. The rows become metadata, and `options` go to mne.Epochs.
        """
        import mne

        raw = self.raw(signal) if isinstance(signal, str) else signal
        names = {self._description(name): name for name in self._run.stream_names}
        if (name := names.get(raw.info["description"])) is None:
            raise UserError(f"That Raw is not from {self}. Pass one that its `raw` gave.")
        rows = events if isinstance(events, pd.DataFrame) else self._trials(events)
        rows = rows[np.isfinite(self.raw_times(rows["onset"], name))].sort_values("onset")
        if rows.empty:
            raise UserError(f"{self} has no such event that ran to its end outside practice.")
        if tmax is None and (tmax := float(rows["duration"].min())) <= max(tmin, 0):
            raise UserError("These events are too short to set the epochs' length. Give tmax.")
        samples = np.rint(self.raw_times(rows["onset"], name) * raw.info["sfreq"]).astype(int)
        ids = self._event_ids(rows["trial_type"])
        table = np.column_stack([samples, 0 * samples, rows["trial_type"].map(ids)])
        defaults = {"baseline": None, "preload": True, "metadata": rows.reset_index(drop=True)}
        return mne.Epochs(raw, table, ids, tmin, tmax, **defaults | options)

    def _trials(self, names: str | Sequence[str]) -> pd.DataFrame:
        events, names = self.events, [names] if isinstance(names, str) else list(names)
        markers = self.markers
        if (asked := markers["trial_type"].isin(names)).any():
            theirs = markers[asked].assign(complete=True, practice=0)
            events = pd.concat([events, theirs], ignore_index=True)
        kinds = *events["trial_type"], *self._run.meta["codes"], *markers["trial_type"]
        known = list(dict.fromkeys(kinds))
        for name in set(names) - set(known):
            raise UserError(f"{self} has no '{name}' events. {suggest(name, known)}")
        counts = events["complete"] & (events["practice"] == 0)
        return events[events["trial_type"].isin(names) & counts]

    def _event_ids(self, names: pd.Series) -> dict[str, int]:
        """Trigger codes, and numbers beyond them for events that had none."""
        codes = self._run.meta["codes"]
        return {name: codes.get(name, 256 + i) for i, name in enumerate(sorted(set(names)))}

    def _description(self, name: str) -> str:
        aligned = "aligned" if name in self._run.aligned else "live"
        return f"hemoloop {str(self)[1:-1]}, {aligned} {name}"

    def _info(self, name: str) -> StreamInfo:
        return self._parts_with(name)[-1].infos[name]

    def _parts_with(self, name: str) -> list[Part]:
        wanted = name in self._run.aligned
        return [p for p in self._parts if name in p.infos and p.is_aligned(name) == wanted]

    def _stream_of(self, signal: str) -> str:
        names = self._run.stream_names
        if signal not in self.signals:
            raise UserError(f"{self} has no '{signal}' signal. {suggest(signal, self.signals)}")
        return (
            signal if signal in names else next(n for n in names if self._info(n).columns(signal))
        )

    def _columns(self, signal: str, measure: Measure, dpf: Sequence[float]) -> list[Column]:
        if measure not in get_args(Measure):
            raise UserError(f"'{measure}' is not a measure. {suggest(measure, get_args(Measure))}")
        info = self._info(name := self._stream_of(signal))
        if measure == "haemoglobin" or (signal == name and is_optical(info)):
            return nirs_columns(info, measure, dpf)
        indices = range(len(info.channels)) if signal == name else info.columns(signal)
        electric = (info.channels[index] for index in info.columns(*ELECTRIC) if index in indices)
        if units := {channel.unit for channel in electric if not volts_per_unit(channel)}:
            warnings.warn(f"'{name}' is in {', '.join(units)}, not in volts.", stacklevel=3)
        return plain_columns(info, indices, volts="V")

    def _layout(self, name: str) -> list[tuple[Part, Grid]]:
        """Each part's grid, all at the rate of the longest."""
        if name not in self._grids:
            found = [(part, grid) for part in self._parts_with(name) if (grid := part.grid(name))]
            if not found:
                raise UserError(f"The '{name}' stream of {self.folder} has too few samples to use.")
            rate = max(found, key=lambda item: item[1].size)[1].rate
            self._grids[name] = [
                (part, grid if grid.rate == rate else part.grid(name, rate) or grid)
                for part, grid in found
            ]
            if lost := len(self._run.events) - sum(len(part.events) for part, _ in found):
                warnings.warn(
                    f"A part of {self} has no '{name}' signal, so its {lost} events are left out.",
                    stacklevel=3,
                )
        return self._grids[name]
