"""The three studies' own success rules (Charles, De Castro Martins and Cavazza 2020).

They treat autocorrelated samples as independent, so they call noise a success far more often than
their p values say. `calibration` has a test that does not.
"""

from typing import Any

import numpy as np
from pydantic import Field

from hemoloop.decoders.filters import fir_lowpass
from hemoloop.decoders.statistics import bootstrap_difference, independent_t, one_sample_t
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array, measured_rate

_PAPER_RATE_HZ = 2.0


class LaterOptions(Options):
    """Rapport's analysis after the session."""

    fir_order: int = Field(
        20,
        ge=2,
        le=200,
        description="The order of the FIR low-pass filter at 2 Hz. It is scaled to your device's rate",
    )
    fir_cutoff_hz: float = Field(
        0.1, gt=0, lt=0.5, description="The cut-off of the low-pass filter, in Hz"
    )
    smar: bool = Field(
        True, description="Whether to apply sliding-window motion artefact rejection (SMAR)"
    )
    smar_window_s: float = Field(
        5.0, gt=0, le=60, description="The length of SMAR's centred window, in seconds"
    )
    smar_limit: float = Field(
        0.025,
        gt=0,
        description="SMAR rejects a sample if the light's SD/mean in its window is above this",
    )
    detrend: bool = Field(
        True, description="Whether to remove each channel's linear trend over the block"
    )
    resamples: int = Field(
        10_000, ge=100, le=1_000_000, description="How many resamples the bootstrap draws"
    )
    alpha: float = Field(
        0.05, gt=0, lt=1, description="The significance level of the bootstrap test, two-tailed"
    )


def anger_rule(feedback: Array, reference: Array, critical_t: float = 2.05) -> dict[str, Any]:
    test = independent_t(feedback, reference)
    difference = float(feedback.mean() - reference.mean())
    success = test.t > critical_t
    return {"success": success, "difference": difference, "t": test.t, "df": test.df, "d": test.d}


def heuristic_rule(feedback: Array, alpha: float = 0.05) -> dict[str, Any]:
    """`feedback` is relative to the rest's mean. `alpha` is two-tailed."""
    test = one_sample_t(feedback)
    return {
        "success": test.t > 0 and test.p < alpha,
        "difference": float(feedback.mean()),
        "t": test.t,
        "df": test.df,
        "p_published": test.p,
        "r": test.r,
    }


def rapport_rule(
    feedback: Array, reference: Array, options: LaterOptions, rng: np.random.Generator
) -> dict[str, Any]:
    """Takes the two shifted windows of a block that has been through `smooth`."""
    means = bootstrap_difference(feedback, reference, options.resamples, rng)
    low, high = np.quantile(means, (options.alpha / 2, 1 - options.alpha / 2))
    tail = min((means <= 0).sum(), (means >= 0).sum())
    return {
        "success": bool(low > 0),
        "difference": float(feedback.mean() - reference.mean()),
        "ci_low": float(low),
        "ci_high": float(high),
        "p_published": min(1.0, float(2 * (tail + 1) / (len(means) + 1))),
        "r": independent_t(feedback, reference).r,
    }


def fir_kernel(options: LaterOptions, rate: float) -> Array:
    """Taps that span the same time at any rate. Their number is odd, so they can be centred."""
    order = 2 * max(1, round(options.fir_order * rate / _PAPER_RATE_HZ / 2))
    return fir_lowpass(order, options.fir_cutoff_hz, rate)


def smooth(times: Array, values: Array, options: LaterOptions) -> Array:
    """One block, as samples or samples × channels, low-passed without delay and then detrended.

    The filter sees a straight line across each gap, and what was NaN stays NaN.
    """
    from scipy.ndimage import convolve1d

    smoothed = np.full(values.shape, np.nan)
    if not (rate := measured_rate(times)):
        return smoothed
    times = np.maximum.accumulate(times) - times[0]
    grid = np.linspace(0, times[-1], round(times[-1] * rate) + 1)
    kernel = fir_kernel(options, rate)
    for raw, out in zip(
        values.reshape(len(times), -1).T, smoothed.reshape(len(times), -1).T, strict=True
    ):
        if (good := np.isfinite(raw)).sum() > 2:
            even = convolve1d(np.interp(grid, times[good], raw[good]), kernel, mode="mirror")
            own = np.interp(times[good], grid, even)
            trend = (
                np.polyval(np.polyfit(times[good], own, 1), times[good]) if options.detrend else 0
            )
            out[good] = own - trend
    return smoothed
