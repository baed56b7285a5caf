"""Chooses the channels that answer a task best, by a prewhitened linear model of each."""

import numpy as np

from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.quality import faults_in
from hemoloop.decoders.region import WITH_ACTIVITY, RegionOptions, channel_signals
from hemoloop.decoders.response import epoch_response
from hemoloop.decoders.slow_signal import FLAT_RANGE, bin_means, without_jumps
from hemoloop.recordings.streams import Array, Samples, Span

CLEAR_T = 3.0
"""A best channel below this may have been picked by noise."""
_BIN_S = 1.0
_AR_ORDER = 3
_AR_PASSES = 2
_FEWEST_BINS = 15
_LEAST_SHARE_OF_BEST = 0.5


class Localiser(Decoder):
    """Reads a span that holds `tasks` and the rests around them."""

    options: RegionOptions
    candidates: tuple[str, ...]
    tasks: tuple[tuple[float, float], ...]
    """Each task's start and end, on the samples' clock."""
    most_channels: int = 4

    def decode(self, samples: Samples, span: Span) -> Reading:
        """`channels` are the chosen ones, best first. Each `t` is positive for activation."""
        faults = self.choose("faults", lambda: faults_in(samples, span, self.options.quality))
        times, sign = samples.read(span)[0], WITH_ACTIVITY[self.options.signal]
        names = tuple(name for name in self.candidates if name not in faults)
        signals = channel_signals(samples, span, names, self.options).T
        fits = {n: fit_task(times, own, self.tasks) for n, own in zip(names, signals, strict=True)}
        t = {name: sign * fit[1] for name, fit in fits.items() if fit}
        return {
            "channels": self.choose("channels", lambda: best_channels(t, self.most_channels)),
            "t": t,
            "response_um": {name: fit[0] for name, fit in fits.items() if fit},
            "left_out": {
                name: faults.get(name, "no signal") for name in self.candidates if name not in t
            },
        }


def best_channels(t: dict[str, float], most: int) -> list[str]:
    """Beside a clear response, a channel with under half its t would only add noise."""
    ranked = sorted(t, key=lambda name: -t[name])[:most]
    if ranked and t[ranked[0]] >= CLEAR_T:
        return [name for name in ranked if t[name] >= _LEAST_SHARE_OF_BEST * t[ranked[0]]]
    return ranked


def fit_task(
    times: Array, values: Array, tasks: tuple[tuple[float, float], ...]
) -> tuple[float, float] | None:
    """The size and t of the canonical response, beside a level and a slope, under AR noise.

    It is fitted by Cochrane and Orcutt's (1949) method. None if there is too little signal.
    """
    good = np.isfinite(values)
    if good.sum() < _FEWEST_BINS or np.ptp(values[good]) <= FLAT_RANGE:
        return None
    times = np.maximum.accumulate(times[good])
    times, values = bin_means(times, without_jumps(times, values[good]), _BIN_S)
    response = np.sum([epoch_response(times, *task) for task in tasks], axis=0)
    if len(times) < _FEWEST_BINS or not np.ptp(response):
        return None
    table = np.column_stack([response, np.ones(len(times)), times - times.mean(), values])
    lagged = np.stack([table[_AR_ORDER - lag : len(table) - lag] for lag in range(_AR_ORDER + 1)])
    white = lagged[0]
    for _ in range(_AR_PASSES):
        residuals = lagged @ np.append(-_least_squares(white), 1)
        memory = _least_squares(np.column_stack([*residuals[1:], residuals[0]]))
        white = np.tensordot(np.append(1, -memory), lagged, 1)
    design, weights = white[:, :-1], _least_squares(white)
    free = len(white) - design.shape[1] - _AR_ORDER
    variance = np.sum((white[:, -1] - design @ weights) ** 2) / free
    error = np.sqrt(variance * np.linalg.pinv(design.T @ design)[0, 0])
    return (float(weights[0]), float(weights[0] / error)) if error > 0 else None


def _least_squares(table: Array) -> Array:
    """The weights of the other columns in the last."""
    return np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[0]
