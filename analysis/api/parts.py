"""One sitting of a run: its events, and its streams on even grids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from hemoloop.analysis.api.columns import Column
from hemoloop.analysis.api.grid import Grid, fit_grid
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.markers import marker_table
from hemoloop.recordings.run import PART_GAP_S, Run
from hemoloop.recordings.streams import Array, StreamInfo

MARKS = {
    "BAD_gap": "No samples were recorded. The values are filled in, and are not measurements",
    "BAD_timestamps": "The device's clock stepped back, so these samples' times are in doubt",
    "BAD_channel": "A channel not marked as bad was briefly missing, saturated or excluded",
    "abandoned": "An attempt at a block that was later begun again. Its events are left out",
}
# A channel that is unusable for longer, or more often, is bad. Marks would cost too many epochs.
_MOST_UNUSABLE, _MOST_SPELLS = 0.05, 10


class Mark(NamedTuple):
    """Seconds from the grid's first point."""

    onset: float
    duration: float
    label: str


@dataclass(frozen=True)
class EvenSignal:
    """`values` are columns × points. `bad` gives the reason for each bad column, by name."""

    grid: Grid
    columns: Sequence[Column]
    values: Array
    bad: dict[str, str]
    marks: list[Mark]


class Part:
    """Times are on the run's joined clock, as in `Run.events`."""

    def __init__(self, run: Run, index: int) -> None:
        self.run, self.index = run, index
        self.stored = run.parts[index]
        self.start = self.stored.meta["clock_start"] + run.shifts[index]

    def own(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows whose `onset` falls in this part."""
        starts = [
            part.meta["clock_start"] + shift - PART_GAP_S / 2
            for part, shift in zip(self.run.parts, self.run.shifts, strict=True)
        ]
        return table[np.searchsorted(starts[1:], table["onset"].to_numpy(float)) == self.index]

    @cached_property
    def events(self) -> pd.DataFrame:
        return self.own(self.run.events)

    @cached_property
    def markers(self) -> pd.DataFrame:
        """Those of other programs."""
        return marker_table(self.run, self.index)

    @cached_property
    def annotations(self) -> pd.DataFrame:
        """When each event and marker began, how long it lasted, and its name."""
        tables = [t[["onset", "duration", "trial_type"]] for t in (self.events, self.markers)]
        return pd.concat([table for table in tables if len(table)] or tables[:1])

    @cached_property
    def log(self) -> list[dict]:
        return [entry for entry in self.run.log if entry["part"] == self.index]

    @cached_property
    def infos(self) -> dict[str, StreamInfo]:
        """Its streams, with a device's own file in place of a live one."""
        read = TypeAdapter(StreamInfo).validate_python
        live = {name: read(info) for name, info in self.stored.meta["streams"].items()}
        own = {n: p[self.index].record.info for n, p in self.run.aligned.items() if self.index in p}
        return live | own

    def is_aligned(self, name: str) -> bool:
        return self.index in self.run.aligned.get(name, {})

    def _samples(self, name: str) -> tuple[Array, Array, Array]:
        """Timestamps, the values that the device sent, and those less excluded channels."""
        if self.is_aligned(name):
            aligned = self.run.aligned[name][self.index]
            stream = aligned.stream
        else:
            stream = self.stored.stream(name)
        sent = stream.values
        if any(entry.get("stream") == name for entry in self.stored.entries("action")):
            if self.is_aligned(name):
                with np.load(aligned.path.with_suffix(".npz")) as arrays:
                    sent = arrays["values"]
            else:
                sent = np.asarray(self.stored.xdf_stream(name)[1])
        times = stream.times + self.run.shifts[self.index]
        rows = slice(None) if np.isfinite(times).all() else np.isfinite(times)
        return times[rows], sent.reshape(stream.values.shape)[rows], stream.values[rows]

    def grid(self, name: str, rate: float = 0.0, covers_events: bool = True) -> Grid | None:
        """None if the stream has hardly any samples."""
        onsets, cover = self.annotations["onset"], None
        if covers_events and len(onsets):
            cover = onsets.min(), (onsets + self.annotations["duration"]).max()
        try:
            return fit_grid(self._samples(name)[0], self.infos[name].rate, cover, rate)
        except UserError as error:
            raise UserError(f"Cannot use '{name}' of {self.stored.folder}: {error}") from error

    def signal(
        self,
        name: str,
        grid: Grid,
        columns: Sequence[Column],
        dtype: type = float,
        fill: bool = True,
    ) -> EvenSignal:
        """What is missing is bridged by straight lines, so that filters run, or else left NaN."""
        _, sent, seen = self._samples(name)
        montage = self.infos[name].montage
        saturation = (montage and montage.saturation) or math.inf
        values: Array = np.empty((len(columns), grid.size), dtype)
        faults: dict[str, str] = {}
        brief: dict[str, Array] = {}
        for row, column in zip(values, columns, strict=True):
            samples = column.read(sent)
            missing = ~np.isfinite(samples)
            causes = {"missing": missing}
            if seen is not sent:
                excluded = np.isnan(seen[:, column.sources]) & ~np.isnan(sent[:, column.sources])
                causes["excluded"] = np.asarray(excluded.any(axis=1))
            if column.kind == "light":
                causes |= {"saturated": samples >= saturation, "dark": samples <= 0}
            # Cubic splines keep EEG's high frequencies, but could make light negative.
            order, level = (1, float(column.kind == "light")) if column.pair else (3, 0.0)
            taken = grid.take(_bridged(samples, level), order)
            if not fill and missing.any():
                taken[grid.take(missing) > 0] = np.nan
            row[:] = _bridged(taken, level) if fill else taken
            if (unusable := np.logical_or.reduce(list(causes.values()))).any():
                if unusable.mean() > _MOST_UNUSABLE or len(_spells(unusable)) > _MOST_SPELLS:
                    found = (f"{k} {v.mean():.0%}" for k, v in causes.items() if v.any())
                    faults[_group(column)] = f"Share of samples: {', '.join(found)}"
                elif column.kind != "misc":
                    brief[_group(column)] = brief.get(_group(column), unusable) | unusable
        bad = {c.name: faults[_group(c)] for c in columns if _group(c) in faults}
        doubtful = [unusable for group, unusable in brief.items() if group not in faults]
        return EvenSignal(grid, columns, values, bad, self._marks(grid, doubtful))

    def _marks(self, grid: Grid, doubtful: list[Array]) -> list[Mark]:
        coverage = grid.coverage()
        masks = {"BAD_gap": coverage == 0, "BAD_timestamps": coverage > 1}
        if doubtful:
            masks["BAD_channel"] = grid.take(np.logical_or.reduce(doubtful)) > 0
        marks = [
            Mark(first / grid.rate, (stop - first) / grid.rate, label)
            for label, mask in masks.items()
            for first, stop in _spells(mask).tolist()
        ]
        for span in self._abandoned():
            onset, end = np.clip(np.array(span) - grid.start, 0, grid.size / grid.rate).tolist()
            marks.append(Mark(onset, end - onset, "abandoned"))
        return marks

    def _abandoned(self) -> list[tuple[float, float]]:
        counted = {(e["part"], e["attempt"]) for e in self.run.entries("block_start")}
        ends = {e["number"]: e["time"] for e in self.log if e["kind"] == "event_end"}
        spans: dict[int, list[float]] = {}
        for entry in self.log:
            attempt = entry.get("attempt")
            if entry["kind"] == "event" and attempt and (self.index, attempt) not in counted:
                unended = entry["time"] if entry.get("instant") else self.log[-1]["time"]
                spans.setdefault(attempt, []).extend(
                    (entry["time"], ends.get(entry["number"], unended))
                )
        return [(min(times), max(times)) for times in spans.values()]


def parts_of(run: Run) -> list[Part]:
    return [Part(run, index) for index in range(len(run.parts))]


def _group(column: Column) -> str:
    """MNE wants a pair's columns to be good or bad together."""
    return column.pair.name if column.pair else column.name


def _spells(mask: Array) -> Array:
    """The first index and the stop of each stretch that is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _bridged(samples: Array, level: float) -> Array:
    known = np.isfinite(samples)
    if known.all() or not known.any():
        return samples if known.all() else np.full(len(samples), level)
    bridged = samples.copy()
    bridged[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), samples[known])
    return bridged
