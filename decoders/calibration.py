"""A success test whose p values hold on autocorrelated, drifting noise.

Each block's response is fitted under a model of the run's own noise, and compared with how well
the same response fits at every other onset.
docs/methods/success-test.md explains the method and gives its measured error rates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hemoloop.decoders.response import epoch_response
from hemoloop.decoders.response_fit import Estimate, ResponseFit, fit_responses
from hemoloop.decoders.slow_signal import FLAT_RANGE, SlowSignal, Stretch, Window
from hemoloop.recordings.streams import Array

ALPHA = 0.05
_MIN_SAMPLES = 3
_MAX_SILENCE_S = 1.5
_BINS_PER_LAG = 8
_BIN_S = 4.0
# Longer runs are judged in parts, because noise changes and the cost grows with the cube.
_BLOCKS_PER_PART = 16
_MAX_BINS = 400
_CONTEXT_S = 600.0
_RESPONSE_TAIL_S = 30.0
_EARLY_AND_LATE_S = (-3.0, 3.0)


@dataclass(frozen=True)
class Block:
    """One block's windows, each (start, end) in seconds on the stretches' clock.

    `reference` and `feedback` are the analysed windows, whose means are compared. `task` is the
    whole feedback epoch, which the brain responds to. Only `scored` blocks count for the session.
    `view` is the whole epoch around the reference, if that is a task with a response of its own.
    `sign` is -1 in a block whose aim is to lower the signal, so that a fall is its success.
    """

    reference: Window
    feedback: Window
    task: Window
    scored: bool = True
    view: Window | None = None
    sign: int = 1

    @property
    def start(self) -> float:
        return min(self.reference[0], self.task[0])

    @property
    def end(self) -> float:
        return max(self.feedback[1], self.task[1])

    @property
    def lag(self) -> float:
        """From the middle of the reference to the middle of the feedback window."""
        return abs(sum(self.feedback) - sum(self.reference)) / 2


@dataclass(frozen=True)
class Verdict:
    """Whether the signal was higher in feedback than the run's own noise explains."""

    difference: float
    """Feedback minus reference in the fitted responses: drift, jumps and noise are left out."""
    null_sd: float
    """The SD that `difference` would have with no response."""
    df: float
    """How many independent measurements of noise `null_sd` is worth."""
    p: float
    """One-sided."""
    success: bool


@dataclass(frozen=True)
class Calibration:
    blocks: list[Verdict | None]
    """In the order given. None where a window is flat or mostly missing, or data are too few."""
    session: Verdict | None
    """On the mean difference of the scored blocks that have a verdict. None without any."""


def calibrate(
    stretches: Sequence[Stretch], blocks: Sequence[Block], alpha: float = ALPHA
) -> Calibration:
    """Judges each block, and the session, at a one-sided false success rate of `alpha`.

    `stretches` hold the whole run as (times, values), unfiltered and with its breaks. Level and
    drift may differ between stretches, but not within one, so do not subtract each block's own
    baseline. Give practice and abandoned blocks too, unscored, or their responses count as noise.
    """
    stretches = [_tidy(*stretch) for stretch in stretches]
    valid = [i for i, block in enumerate(blocks) if _is_valid(block, stretches)]
    valid.sort(key=lambda i: blocks[i].start)
    verdicts: list[Verdict | None] = [None] * len(blocks)
    sums, scored = [], 0
    for part in np.array_split(valid, math.ceil(len(valid) / _BLOCKS_PER_PART)) if valid else []:
        judged = [blocks[i] for i in part]
        if fitted := _fit(stretches, judged, blocks):
            fit, contrasts = fitted
            for i, contrast in zip(part, contrasts, strict=True):
                verdicts[i] = _verdict(fit.estimate(contrast), alpha)
            if counted := [row for row, block in enumerate(judged) if block.scored]:
                sums.append(fit.estimate(contrasts[counted].sum(axis=0)))
                scored += len(counted)
    return Calibration(verdicts, _verdict(_mean(sums, scored), alpha) if sums else None)


def _tidy(times: Array, values: Array) -> Stretch:
    """In order, without what is not a number, or is frozen and would pass for low noise."""
    times, values = np.asarray(times, dtype=float), np.asarray(values, dtype=float)
    good = np.flatnonzero(np.isfinite(times) & np.isfinite(values))
    good = good[np.argsort(times[good], kind="stable")]
    good = good[np.abs(np.diff(values[good], prepend=np.inf)) > FLAT_RANGE]
    return times[good], values[good]


def _is_valid(block: Block, stretches: Sequence[Stretch]) -> bool:
    return any(
        _is_covered(block.reference, times) and _is_covered(block.feedback, times)
        for times, _ in stretches
    )


def _is_covered(window: Window, times: Array) -> bool:
    rows = slice(*np.searchsorted(times, window))
    if len(times[rows]) < _MIN_SAMPLES:
        return False
    silences = np.diff([window[0], *times[rows], window[1]])
    return bool(silences[silences > _MAX_SILENCE_S].sum() <= (window[1] - window[0]) / 2)


def _fit(
    stretches: Sequence[Stretch], judged: Sequence[Block], blocks: Sequence[Block]
) -> tuple[ResponseFit, Array] | None:
    """The responses around the `judged` blocks, and the weights that give each one's difference."""
    typical = sorted(judged, key=lambda block: block.lag)[len(judged) // 2]
    margin = max(typical.end - typical.start, _CONTEXT_S / len(judged) / 2)
    near = [(block.start - margin, block.end + margin) for block in judged]
    signal = SlowSignal.of(stretches, near, min(_BIN_S, typical.lag / _BINS_PER_LAG), _MAX_BINS)
    times, half = signal.times, (typical.task[1] - typical.task[0]) / 2
    decoys = epoch_response(times[:, None] - times, -half, half)
    fit = fit_responses(signal, _drifts(signal), _responses(times, blocks), decoys)
    contrasts = np.array(
        [b.sign * (signal.mean(b.feedback) - signal.mean(b.reference)) for b in judged]
    )
    return (fit, contrasts) if fit else None


def _drifts(signal: SlowSignal) -> Array:
    """A level and a slope for each stretch."""
    columns = []
    for stretch in np.unique(signal.stretch):
        inside = signal.stretch == stretch
        times = signal.times[inside]
        columns += [inside, inside * (signal.times - times.mean()) / (np.ptp(times) or 1)]
    return np.column_stack(columns)


def _responses(times: Array, blocks: Sequence[Block]) -> Array:
    """One response to each epoch, and two shapes that let all feedback responses shift alike."""

    def is_felt(epoch: Window) -> bool:
        return bool(((times > epoch[0]) & (times < epoch[1] + _RESPONSE_TAIL_S)).any())

    tasks = [block.task for block in blocks if is_felt(block.task)]
    views = [block.view for block in blocks if block.view and is_felt(block.view)]
    columns = [epoch_response(times, *epoch) for epoch in tasks + views]
    if len(tasks) > 2:
        signs = np.array([block.sign for block in blocks if is_felt(block.task)])[:, None]
        for late_s in _EARLY_AND_LATE_S:
            shifted = [epoch_response(times - late_s, *task) for task in tasks]
            columns.append(np.sum(signs * shifted, axis=0))
    return np.column_stack(columns)


def _verdict(estimate: Estimate, alpha: float) -> Verdict:
    from scipy.special import stdtr

    sd = math.sqrt(estimate.variance)
    p = float(stdtr(estimate.df, -estimate.value / sd))
    return Verdict(estimate.value, sd, estimate.df, p, p < alpha)


def _mean(sums: Sequence[Estimate], count: int) -> Estimate:
    """Of `count` blocks, from their sums in independent parts (Satterthwaite 1946)."""
    variance = sum(part.variance for part in sums)
    df = variance**2 / sum(part.variance**2 / part.df for part in sums)
    return Estimate(sum(part.value for part in sums) / count, variance / count**2, df)
