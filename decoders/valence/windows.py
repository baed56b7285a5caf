"""A model for each length of window that the bar is shown for, with calibrated probabilities.

The paper's model learns from whole trials, and is sure of itself on two seconds of one.
"""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, ConfigDict

from hemoloop.decoders.features import EDGE_S
from hemoloop.decoders.linear import standardisation
from hemoloop.decoders.shrinkage_lda import fit_lda
from hemoloop.recordings.streams import Array

_MOST_WINDOWS, _MOST_COLUMNS = 10, 48
_FOLDS = 8
_LEAST_PRESENT = 0.8
_WILDEST_SD = 4.0


class Window(BaseModel):
    """The log odds of positive are `weights` times each column's rise, in SDs from its mean."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    seconds: float
    mean: tuple[float, ...]
    scale: tuple[float, ...]
    weights: tuple[float, ...]
    intercept: float

    def positive(self, rises: Array) -> float:
        standard = _standard(rises, np.array(self.mean), np.array(self.scale))
        return 0.5 + 0.5 * math.tanh((standard @ self.weights + self.intercept) / 2)


class WindowModels(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: tuple[tuple[str, int], ...]
    """Each one's pair, and 0 for its HbO or 1 for its HbR."""
    windows: tuple[Window, ...]

    def nearest(self, seconds: float) -> Window:
        return min(self.windows, key=lambda window: abs(window.seconds - seconds))


def window_lengths(trial_s: float, update_s: float) -> list[float]:
    """Those of the bar's updates, thinned out if they are many, and the whole trial."""
    step = update_s * math.ceil(trial_s / update_s / _MOST_WINDOWS)
    return [*(step * n for n in range(1, math.ceil(trial_s / step - EDGE_S))), trial_s]


def rise(times: Array, response: Array, seconds: float = math.inf) -> Array:
    """Each column's mean in the second half of a trial's first `seconds`, less its first value."""
    count = max(1, int(np.sum(times - times[0] < seconds - EDGE_S)))
    return response[count // 2 : count].mean(axis=0) - response[0]


def train_windows(
    rises: Array, is_positive: Array, lengths: Sequence[float], names: Sequence[str]
) -> WindowModels:
    """`rises` is trials × lengths × columns, in the order shown, with each class at least twice."""
    presence = np.isfinite(rises[:, -1]).mean(axis=0)
    usable = (presence > 0) & (presence >= _LEAST_PRESENT * presence.max())
    # Channels that the newest trial had lost are probably still lost.
    working = usable & np.isfinite(rises[-1, -1])
    places = np.flatnonzero(working if working.any() else usable)
    rises = rises[:, :, places]

    # Whole stretches are held out, because neighbouring trials share their noise.
    scores = np.zeros(rises.shape[:2])
    for rows in np.array_split(np.arange(len(rises)), min(_FOLDS, len(rises))):
        others = np.delete(np.arange(len(rises)), rows)
        if 2 <= is_positive[others].sum() <= len(others) - 2:
            columns, mean, scale, weights, offset = _fit(rises[others], is_positive[others])
            standard = _standard(rises[rows][:, :, columns], mean, scale)
            scores[rows] = (standard * weights).sum(axis=2) + offset

    columns, mean, scale, weights, offset = _fit(rises, is_positive)
    trust = [_trust(own, is_positive) for own in scores.T]
    windows = (
        Window(
            seconds=seconds,
            mean=mean[index].tolist(),
            scale=scale[index].tolist(),
            weights=(trust[index] * weights[index]).tolist(),
            intercept=trust[index] * offset[index],
        )
        for index, seconds in enumerate(lengths)
    )
    chosen = tuple((names[place // 2], place % 2) for place in places[columns].tolist())
    return WindowModels(columns=chosen, windows=tuple(windows))


def _standard(rises: Array, mean: Array, scale: Array) -> Array:
    """A missing column counts as its mean, and a movement cannot outvote the other columns."""
    return np.clip(np.nan_to_num((rises - mean) / scale), -_WILDEST_SD, _WILDEST_SD)


def _fit(rises: Array, is_positive: Array) -> tuple[Array, Array, Array, Array, Array]:
    """The columns used, and for each length their mean, scale, weights and the intercept."""
    mean, scale = standardisation(rises)
    standard = _standard(rises, mean, scale)
    apart = standard[is_positive, -1].mean(axis=0) - standard[~is_positive, -1].mean(axis=0)
    columns = np.sort(np.argsort(-np.abs(apart), kind="stable")[:_MOST_COLUMNS])
    chosen = standard[:, :, columns].swapaxes(0, 1)
    weights, intercepts = (both[..., 1] - both[..., 0] for both in fit_lda(chosen, 1 * is_positive))
    # Scores of one spread, so that what is learnt of one fold's holds for the whole model's.
    spread = np.sqrt(((chosen @ weights[:, :, None]) ** 2).mean(axis=1)) + 1e-12
    return (
        columns,
        mean[:, columns],
        scale[:, columns],
        weights / spread,
        (intercepts / spread)[:, 0],
    )


def _trust(scores: Array, is_positive: Array) -> float:
    """The factor from scores to log odds (Platt 1999), shrunk to 0 as far as chance explains it."""
    from scipy.optimize import brentq

    signed, target = np.where(is_positive, scores, -scores), 1 - 2 / (len(scores) + 4)

    def gradient(factor: float) -> float:
        return float(signed @ (target - 0.5 - 0.5 * np.tanh(factor * signed / 2))) - 1e-2 * factor

    if signed.sum() <= 0:
        return 0.0
    beyond_chance = max(0.0, 1 - (signed**2).sum() / signed.sum() ** 2)
    return beyond_chance * float(brentq(gradient, 0, 1e2 * np.abs(signed).sum() + 1, xtol=1e-12))
