"""The brain–behaviour and confound correlation matrices."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from scipy import fft, stats

from hemoloop.analysis.protocols.grip.signals import mean
from hemoloop.analysis.protocols.grip.validation import Validation
from hemoloop.decoders.grip import HANDS
from hemoloop.recordings.streams import Array

_BRAIN = ("Mu", "Beta", "Gamma", "HbO", "HbR")
_OTHERS = {"behaviour": ("EMG", "Force"), "confounds": ("EOG", "Breathing")}
_LEAST_SAMPLES = 10

Matrix = dict[str, Any]


def matrices(validation: Validation) -> dict[str, dict[str, Matrix]]:
    """By kind and hand. A kind needs two measures, one of them its own."""
    found: dict[str, dict[str, Matrix]] = {}
    for kind, others in _OTHERS.items():
        start, end = getattr(validation.options, f"{kind}_s")
        window = (validation.offsets >= start) & (validation.offsets <= end)
        series = {
            f"{measure} {side}".strip(): epochs[:, window]
            for measure in (*_BRAIN, *others)
            for side, epochs in validation.series.get(measure, {}).items()
        }
        if len(series) > 1 and validation.series.keys() & set(others):
            found[kind] = {
                hand: correlate({name: e[validation.hands == hand] for name, e in series.items()})
                for hand in HANDS
                if hand in validation.hands
            }
    return found


def correlate(series: Mapping[str, Array]) -> Matrix:
    """Pearson's r between measures, each trials × time, with the trials laid end to end.

    `p` takes the samples as independent, as the paper does. `p_adjusted` counts only as many as
    their autocorrelation leaves (Bartlett's formula), and is no less than a test over whole trials.
    """
    rows = [epochs.ravel() for epochs in series.values()]
    count = max(map(len, series.values()), default=0)
    r, p, adjusted = np.full((3, len(rows), len(rows)), np.nan)
    for i, j in combinations(range(len(rows)), 2):
        both = np.isfinite(rows[i]) & np.isfinite(rows[j])
        x, y = rows[i][both], rows[j][both]
        if len(x) >= _LEAST_SAMPLES and np.ptp(x) > 0 and np.ptp(y) > 0:
            r[i, j] = r[j, i] = np.corrcoef(x, y)[0, 1]
            p[i, j] = p[j, i] = _p_value(r[i, j], len(x))
            trials = (
                np.where(both, rows[k] - rows[k][both].mean(), 0).reshape(count, -1) for k in (i, j)
            )
            bartlett = _p_value(r[i, j], _independent_samples(x, y))
            adjusted[i, j] = adjusted[j, i] = max(bartlett, _p_over_trials(*trials))
    return {"measures": list(series), "r": r, "p": p, "p_adjusted": adjusted}


def _p_value(r: float, count: float) -> float:
    if count <= 2:
        return 1.0
    t = abs(r) * np.sqrt((count - 2) / max(1 - r**2, 1e-15))
    return float(2 * stats.t.sf(t, count - 2))


def _p_over_trials(x: Array, y: Array) -> float:
    """Judges each trial's product by how alike the two measures' shapes are in any two trials.

    Bartlett's formula assumes a steady variance. That of haemoglobin grows from each baseline.
    """
    x_size, y_size = (x**2).sum(axis=1), (y**2).sum(axis=1)
    likeness = ((x @ y.T) ** 2).sum() / (x_size.sum() * y_size.sum())
    variance = likeness * (x_size @ y_size)
    return float(2 * stats.norm.sf(abs((x * y).sum()) / np.sqrt(variance))) if variance else 1.0


def _independent_samples(x: Array, y: Array) -> float:
    lags = len(x) // 4
    products = _autocorrelation(x)[1:lags] * _autocorrelation(y)[1:lags]
    return len(x) / max(1.0, 1 + 2 * products.sum())


def _autocorrelation(values: Array) -> Array:
    spectrum = fft.rfft(values - mean(values), fft.next_fast_len(2 * len(values)))
    covariance = fft.irfft(np.abs(spectrum) ** 2, fft.next_fast_len(2 * len(values)))
    return covariance / covariance[0]
