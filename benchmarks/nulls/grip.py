"""grip: slow signals that have nothing to do with each other."""

from functools import partial

import numpy as np
from scipy import signal

from benchmarks.nulls import INVALID, Case
from hemoloop.analysis.protocols.grip.correlations import correlate
from hemoloop.analysis.protocols.grip.validation import COMMON_HZ

_SAMPLES = round(18 * COMMON_HZ)


def _matrix(rng: np.random.Generator, trials: int) -> dict[str, object]:
    """Two measures that drift from each trial's baseline, as haemoglobin does, and two that do not."""
    noise = rng.normal(size=(4, trials, 2 * _SAMPLES)) * rng.lognormal(0, 0.3, (trials, 1))
    smooth = signal.lfilter([1], [1, -0.9], noise)[..., _SAMPLES:]
    series = [*smooth[:2].cumsum(axis=-1), *smooth[2:]]
    series[0][0, :50] = np.nan
    found, pairs = correlate(dict(zip("abcd", series, strict=True))), np.triu_indices(4, 1)
    return {
        f"The paper's p{INVALID}": found["p"][pairs],
        "Adjusted p, both signals drifting": found["p_adjusted"][0, 1],
        "Adjusted p, other pairs": found["p_adjusted"][pairs][1:],
    }


CASES = [
    Case("grip run", f"Drift and a gap; {n} trials", 600, partial(_matrix, trials=n))
    for n in (4, 10)
]
