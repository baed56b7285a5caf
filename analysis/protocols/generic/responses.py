"""Each signal's event-locked averages, by trial type."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hemoloop.analysis.protocols.generic.events import trials
from hemoloop.analysis.protocols.generic.measures import Measure, measures
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array, Stream

MOST_TYPES = 12
_MOST_POINTS = 400


def mean(values: Array, axis: int) -> Array:
    """Over what is not NaN, and NaN if nothing is."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmean(values, axis)


def standard_error(values: Array) -> Array:
    """Of the mean along the first axis; NaN for fewer than two."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanstd(values, 0, ddof=1) / np.sqrt(np.isfinite(values).sum(axis=0))


@dataclass(frozen=True)
class Locked:
    """One trial type's epochs, each less its baseline, as trials × times × channels."""

    times: Array
    epochs: Array
    duration_s: float
    window: tuple[float, float]

    @property
    def changes(self) -> Array:
        """Trials × channels."""
        inside = (self.times > self.window[0] - 1e-9) & (self.times < self.window[1] + 1e-9)
        return mean(self.epochs[:, inside], 1)


@dataclass(frozen=True)
class Response:
    stream: str
    measure: Measure
    montage: Montage | None
    types: dict[str, Locked]

    def results(self) -> Iterator[dict[str, Any]]:
        for name, locked in self.types.items():
            changes = mean(locked.changes, 1)
            yield {
                "stream": self.stream,
                "measure": self.measure.name,
                "unit": self.measure.unit,
                "trial_type": name,
                "trials": int(np.isfinite(changes).sum()),
                "window_s": locked.window,
                "change": float(mean(changes, 0)),
                "standard_error": float(standard_error(changes)),
                "by_channel": dict(
                    zip(self.measure.channels, mean(locked.changes, 0), strict=True)
                ),
                "times": locked.times.round(3),
                "course": mean(mean(locked.epochs, 2), 0),
            }


def responses(run: Run, warn: Callable[[str], None]) -> Iterator[Response]:
    found = trials(run)
    if len(found) > MOST_TYPES:
        commonest = sorted(found, key=lambda name: -len(found[name]))[:MOST_TYPES]
        warn(
            f"Only the {MOST_TYPES} commonest of {len(found)} trial types have their responses here."
        )
        found = {name: rows for name, rows in found.items() if name in commonest}
    for name in run.stream_names if found else ():
        stretches = [own for own in run.stretches(name) if len(own.times) > 1 and own.rate]
        try:
            own_measures = list(measures(stretches[0])) if stretches else []
        except UserError as error:
            warn(f"There are no event-locked responses of '{name}'. {error}")
            continue
        for measure in (own for own in own_measures if own.channels):
            locked = {label: _locked(stretches, measure, rows) for label, rows in found.items()}
            if usable := {k: own for k, own in locked.items() if np.isfinite(own.changes).any()}:
                yield Response(name, measure, stretches[0].info.montage, usable)


def _locked(stretches: list[Stream], measure: Measure, rows: Any) -> Locked:
    duration_s = round(float(rows["duration"].median()), 1)
    end_s = measure.after_s + duration_s * (not measure.follows_onset_only)
    step_s = measure.step_s * np.ceil(end_s / measure.step_s / _MOST_POINTS)
    before = np.arange(-round(measure.before_s / measure.step_s), 0) * measure.step_s
    times = np.concatenate([before, np.arange(int(end_s / step_s + 1e-9) + 1) * step_s])
    epochs = np.full((len(rows), len(times), len(measure.channels)), np.nan)
    for epoch, onset in zip(epochs, rows["onset"], strict=True):
        # The probe may have moved between the parts of a resumed run, so none is crossed.
        stream = next((own for own in stretches if onset <= own.times[-1]), stretches[-1])
        reach = onset + times[0] - measure.margin_s, onset + times[-1] + measure.margin_s
        stamps, values = stream.read(stream.span(*reach))
        if len(stamps) > 1:
            course = measure.course(np.maximum.accumulate(stamps) - onset, values, times)
            epoch[:] = course - mean(course[: len(before)], 0)
    return Locked(times, epochs, duration_s, measure.window(duration_s))
