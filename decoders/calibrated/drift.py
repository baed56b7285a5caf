"""Where a signal would go from here with no response, and how sure that is.

The noise is a Gaussian process: a sum of kinds of noise, whose sizes are fitted to this
participant. Missing seconds need no filling in, so earlier responses are simply left out.
"""

import numpy as np

from hemoloop.decoders.calibrated.weights import TooLittleSignal
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.streams import Array

_PART_S, _PART_POINTS = 150, 64
_ROUNDS = 12
_PRIOR_WEIGHT = 0.5
# Each kind's variance before any data, where that of a change over 5 s is 1.
_TYPICAL = np.array([0.02, 0.05, 0.05, 0.15, 0.3, 0.1, 0.03, 0.5, 2.0, 1.0])
# As a multiple of the step that four fifths of a second's steps are within.
_WILD_STEPS = 2.5
_UNKNOWN_LEVEL = 1e3
_PRIOR_DF, _LONGEST_LAG_S = 3.0, 40.0


def _kinds(lag: Array) -> Array:
    """Each kind's correlation across a lag in seconds, along a new last axis."""
    return np.stack(
        [
            lag < 0.5,  # White
            np.exp(-lag / 3),  # A short memory
            *(np.exp(-((lag / width) ** 2) / 2) for width in (1.7, 4, 10)),  # Smooth waves
            np.exp(-((lag / 12) ** 2) / 2) * np.cos(2 * np.pi * 0.095 * lag),  # Mayer waves
            np.exp(-((lag / 4) ** 2) / 2) * np.cos(2 * np.pi * 0.25 * lag),  # Breathing
            (1 + lag / 20) * np.exp(-lag / 20),  # Slow waves
            -lag / 200,  # A random walk, known only up to its level
            (1 + lag / 100) * np.exp(-lag / 100),  # A slope that wanders
        ],
        axis=-1,
    )


_TABLE = _kinds(np.arange(_PART_S + 1))


class Drift:
    """Fitted to `values`, one a second, with NaN for those that are not to be learnt from."""

    def __init__(self, values: Array) -> None:
        seconds, values = np.flatnonzero(np.isfinite(values)), _calmed(values)
        self._seconds = len(seconds)
        changes = np.concatenate([(values[lag:] - values[:-lag]) ** 2 * 5 / lag for lag in (2, 5)])
        self._unit = float(np.sqrt(finite_mean(changes)))
        if not self._unit > 0:
            raise TooLittleSignal
        parts = _parts(seconds)
        size = max(map(len, parts))
        is_real = np.array([np.arange(size) < len(part) for part in parts])
        times = np.array([np.resize(part, size) for part in parts])
        data = (values[times] - values[times[:, :1]]) / self._unit * is_real
        both = is_real[:, :, None] & is_real[:, None, :]
        lags = np.abs(times[:, :, None] - times[:, None, :])
        padding = np.eye(size) * ~is_real[:, None, :]
        self._sizes = _TYPICAL
        for _ in range(_ROUNDS):
            inverse = np.linalg.inv(
                ((_TABLE @ self._sizes + _UNKNOWN_LEVEL)[lags]) * both + padding
            )
            solved = np.einsum("pij,pj->pi", inverse, data)
            found, expected = (
                np.bincount(lags.ravel(), terms.ravel(), len(_TABLE)) @ _TABLE * self._sizes
                for terms in (solved[:, :, None] * solved[:, None, :], inverse * both)
            )
            # MacKay's (1992) fixed point, drawn towards the typical sizes where data are few.
            self._sizes = (self._sizes * np.maximum(found, 0) + _PRIOR_WEIGHT * _TYPICAL) / (
                np.maximum(expected, 0) + _PRIOR_WEIGHT
            )

    def _covariance(self, a: Array, b: Array) -> Array:
        lags, places = np.unique(np.abs(a[:, None] - b), return_inverse=True)
        return (_kinds(lags) @ self._sizes)[places].reshape(len(a), len(b))

    def forecast(self, past: Array, ahead: Array) -> tuple[Array, Array]:
        """Weights (ahead × past) that predict those times from these, and the errors' covariance.

        Each row of weights sums to 1, so the signal's level does not matter (ordinary kriging).
        """
        system = np.ones((len(past) + 1,) * 2)
        system[:-1, :-1], system[-1, -1] = self._covariance(past, past), 0
        wanted = np.vstack([self._covariance(past, ahead), np.ones(len(ahead))])
        solved = np.linalg.solve(system, wanted)
        return solved[:-1].T, (self._covariance(ahead, ahead) - wanted.T @ solved) * self._unit**2

    def quantile(self, share: float, ahead: Array) -> Array:
        """The SDs that `share` of errors exceed. It is Student's, since the SD is itself unsure."""
        from scipy.special import stdtrit

        independent = self._seconds / (2 * (np.clip(ahead, 0, _LONGEST_LAG_S) + 2))
        return stdtrit(_PRIOR_DF + independent, 1 - share)


def _calmed(values: Array) -> Array:
    """With its wildest steps cut down, or one fit of movement would hold feedback off for minutes."""
    steps = np.diff(values, prepend=np.nan)
    if not (known := np.isfinite(steps)).any():
        return values
    most = _WILD_STEPS * np.quantile(np.abs(steps[known]), 0.8)
    return values - np.nancumsum(steps - np.clip(steps, -most, most))


def _parts(seconds: Array) -> list[Array]:
    """Stretches that are fitted as if independent, because the cost grows with the cube."""
    parts, stop = [], len(seconds)
    while stop:
        first = max(stop - _PART_POINTS, np.searchsorted(seconds, seconds[stop - 1] - _PART_S))
        parts.append(seconds[first:stop])
        stop = first
    return parts
