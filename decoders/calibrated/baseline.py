"""What is learnt of the noise before an epoch, and the signal's change measured against it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hemoloop.decoders.calibrated.drift import Drift
from hemoloop.decoders.calibrated.steady import Signal, SteadySignals
from hemoloop.decoders.calibrated.weights import TooLittleSignal, Weights
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.recordings.streams import Array, Samples, Span

HISTORY_S = 600
# After a task, for its response to fade. Where that leaves too little, the next is tried.
_TAILS_S = (10.0, 5.0, 0.0)
_ENOUGH_S = 30
_ANCHOR_S, _MEMORY_S = 3, 120
_AHEAD_S = np.concatenate([np.arange(31.0), np.geomspace(34, 3600, 40).round()])
_AHEAD_ROWS = np.arange(float(len(_AHEAD_S)))
_TYPICAL_S = 15.0
# In its first second or two a forecast is so sure that the least flaw in it would be rewarded.
_LEAST_SD = 0.2
# People grow more restless than they were, so the share that is asked for is treated as a ceiling.
_MARGIN = 1.07
_MEAN_POINTS = 32


@dataclass(frozen=True)
class Change:
    """In µM. With no response, `size` has this `sd`, and is over `limit` for the stated share."""

    size: float
    sd: float
    limit: float
    typical_sd: float
    """The SD 15 s into an epoch: a scale that does not change with the clock."""


@dataclass(frozen=True)
class _Forecast:
    origin: float
    past: Array
    """The times that it rests on, in seconds from `origin`."""
    expected: Array
    """_AHEAD_S × columns."""
    sd: Array

    def at(self, times: Array) -> Array:
        place = np.interp(times - self.origin, _AHEAD_S, _AHEAD_ROWS)
        rows = np.minimum(place.astype(int), len(_AHEAD_S) - 2)
        part = (place - rows)[:, None]
        return (1 - part) * self.expected[rows] + part * self.expected[rows + 1]


class Baseline:
    """Learns from `history`, less `tasks`. It raises TooLittleSignal if that leaves nothing."""

    def __init__(
        self,
        samples: Samples,
        convert: Haemoglobin,
        regions: Sequence[Sequence[str]],
        signal: Signal,
        history: Span,
        tasks: Sequence[Span],
        noise_share: float,
    ) -> None:
        if history.size < 2 or not all(regions):
            raise TooLittleSignal
        self._samples, self._history, self._share = samples, history, noise_share
        self._signals = SteadySignals(samples, convert, signal, history)
        self._times = times = np.maximum.accumulate(samples.read(history)[0])
        self._grid = times[-1] - np.arange(int(min(times[-1] - times[0], HISTORY_S)) + 1)[::-1]
        rows = np.minimum(np.searchsorted(times, self._grid - 1e-6), len(times) - 1)
        self._values = self._signals.at(history.first + rows)
        self._values[times[rows] - self._grid > 1] = np.nan
        self._is_noise = self._apart_from(tasks)

        members = np.array([[pair.name in own for pair in convert.pairs] for own in regions])
        noise = np.where(self._is_noise[:, None], self._values, np.nan)
        self._weights = weights = Weights(convert.pairs, members, signal, noise)
        self._values[:, ~weights.usable] = np.nan
        self._is_known = weights.covers(np.isfinite(self._values))
        self._filled = _filled(self._values)
        total = self._filled @ weights.of_all
        self._drift = Drift(np.where(self._is_noise & self._is_known, total, np.nan))
        if not (forecast := self._forecast_from(len(self._grid))):
            raise TooLittleSignal
        self._forecast = forecast
        self._limit = _MARGIN * forecast.sd * self._drift.quantile(noise_share, _AHEAD_S)
        self._typical_sd = float(np.interp(_TYPICAL_S, _AHEAD_S, forecast.sd))

    def _seconds_of(self, span: Span, tail_s: float = 0.0) -> Array:
        first, last = span.first - self._history.first, span.stop - 1 - self._history.first
        if span.size <= 0 or first >= len(self._times) or last < 0:
            return np.zeros(len(self._grid), dtype=bool)
        start, end = self._times[max(first, 0)], self._times[min(last, len(self._times) - 1)]
        return (self._grid >= start) & (self._grid <= end + tail_s)

    def _apart_from(self, tasks: Sequence[Span]) -> Array:
        # In its first second the smoothing has too few samples.
        options = np.tile(self._grid >= self._times[0] + 1, (len(_TAILS_S), 1))
        for is_noise, tail_s in zip(options, _TAILS_S, strict=True):
            for task in tasks:
                is_noise &= ~self._seconds_of(task, tail_s)
        return next(own for own in options if own.sum() >= min(_ENOUGH_S, options[-1].sum() / 2))

    def _forecast_from(self, stop: int) -> _Forecast | None:
        """From the seconds before row `stop`. The last few always count, as the level to start at."""
        rows = np.flatnonzero(self._is_known[:stop])
        if not len(rows):
            return None
        rows = rows[rows > rows[-1] - _MEMORY_S]
        anchor = rows[rows > rows[-1] - _ANCHOR_S]
        rows = np.union1d(rows[self._is_noise[rows]], anchor)
        past = (rows - rows[-1]).astype(float)
        weights, errors = self._drift.forecast(past, _AHEAD_S)
        expected = weights @ self._filled[rows]
        expected[:, np.isnan(self._values[anchor]).all(axis=0)] = np.nan
        sd = np.sqrt(np.maximum(np.diag(errors), 0)) * self._weights.optimism
        sd = np.maximum(sd, _LEAST_SD * np.interp(_TYPICAL_S, _AHEAD_S, sd))
        return _Forecast(float(self._grid[rows[-1]]), past, expected, sd)

    def _sum(self, errors: Array) -> tuple[float, float] | None:
        """Of one row, and how many times noisier it is for the columns that it lacks."""
        if not (found := self._weights.given(present := np.isfinite(errors))):
            return None
        weights, scale = found
        return float(weights[present] @ errors[present]), scale

    def change(self, span: Span) -> Change | None:
        """At a sample, or the mean over several. None if a region is missing for half of them."""
        if span.size <= 0:
            return None
        forecast, rows = self._forecast, np.zeros(1, dtype=int)
        if span.size > 1:
            count = min(span.size, _MEAN_POINTS)
            rows = ((np.arange(count) + 0.5) * span.size / count).astype(int)
        times = self._samples.read(span)[0][rows]
        found = [self._sum(row) for row in self._signals.at(span.first + rows) - forecast.at(times)]
        if len(sums := [own for own in found if own]) < len(found) / 2:
            return None
        if span.size == 1:
            (size, scale), ahead = sums[0], times[0] - forecast.origin
            sd, limit = (np.interp(ahead, _AHEAD_S, own) for own in (forecast.sd, self._limit))
        else:
            size, scale = np.mean(sums, axis=0)
            ahead = times[[bool(own) for own in found]] - forecast.origin
            variance = max(self._drift.forecast(forecast.past, ahead)[1].mean(), 0)
            sd = max(np.sqrt(variance) * self._weights.optimism, _LEAST_SD * self._typical_sd)
            limit = _MARGIN * sd * self._drift.quantile(self._share, ahead.mean())
        return Change(float(size), *(float(scale * own) for own in (sd, limit, self._typical_sd)))

    def earlier_changes(self, epoch: Span) -> Array:
        """The change in each second of an earlier epoch. Empty if it began before the history."""
        rows = np.flatnonzero(self._seconds_of(epoch))
        if not (len(rows) and (forecast := self._forecast_from(rows[0]))):
            return np.empty(0)
        found = map(self._sum, self._values[rows] - forecast.at(self._grid[rows]))
        return np.array([own[0] for own in found if own])


def _filled(values: Array) -> Array:
    """With each column's gaps bridged by a line, and 0 for a column that has nothing."""
    filled, rows, known = np.nan_to_num(values), np.arange(len(values)), np.isfinite(values)
    for column in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        own = known[:, column]
        filled[:, column] = np.interp(rows, rows[own], values[own, column])
    return filled
