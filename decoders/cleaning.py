"""Causal cleaning of fNIRS: motion rejection and short-channel regression.

Both are steps for a `Track`, and give the same result however samples are chunked.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from pydantic import Field

from hemoloop.decoders.filters import hold_last
from hemoloop.decoders.optics import optical_columns
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import SHORT_PAIR_MM, Pair
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array, StreamInfo

_MIN_FIT_SAMPLES = 8


class CleaningOptions(Options):
    short_channels: bool = Field(
        False, description="Regress the short channels out of the live signal"
    )
    motion: bool = Field(False, description="Leave out live samples during movement (SMAR)")
    motion_window_s: float = Field(
        5.0, gt=0, le=60, description="The window in which movement is judged"
    )
    motion_limit: float = Field(
        0.025,
        gt=0,
        description="The light's coefficient of variation above which it counts as movement",
    )


def has_light(info: StreamInfo) -> bool:
    """Whether the stream has light or optical density, in which movement is judged."""
    return any(optical_columns(info, pair) for pair in (info.montage.pairs if info.montage else ()))


def check_cleaning(info: StreamInfo, options: CleaningOptions) -> None:
    if options.short_channels and not (
        info.montage and any(p.is_short for p in info.montage.pairs)
    ):
        raise UserError(
            f"Short-channel regression needs a channel under {SHORT_PAIR_MM:g} mm, and the montage "
            "has none. Describe the short channels in the rig file, or turn "
            "asymmetry.cleaning.short_channels off."
        )
    if options.motion and not has_light(info):
        raise UserError(
            f"Motion rejection judges raw light, and '{info.name}' sends only haemoglobin. Have the "
            "device send light, or turn asymmetry.cleaning.motion off."
        )


class MotionRejection:
    """SMAR (Ayaz and others 2010) in a trailing window: a column is NaN while its light varies."""

    def __init__(self, info: StreamInfo, window: int, limit: float) -> None:
        self._window, self._limit = max(2, window), limit
        self._columns = info.columns("light", "od")
        channels = [info.channels[index] for index in self._columns]
        self._is_density = np.array([channel.kind == "od" for channel in channels], dtype=bool)
        self._base = np.array([math.log(10) if c.unit == "log10" else 1.0 for c in channels])
        # Running sums of count, light and its square, at each of the last `window` samples.
        self._sums = np.zeros((self._window, 3, len(channels)))

    def moving(self, values: Array) -> Array:
        """For each sample and column, whether the window that ends there is over the limit."""
        light = values[:, self._columns].astype(float)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            light = np.where(self._is_density, np.exp(-light * self._base), light)
            good = np.isfinite(light**2)
            light = np.where(good, light, 0.0)
            terms = np.stack([good, light, light**2], axis=1)
            running = np.cumsum(np.concatenate([self._sums[-1:], terms]), axis=0)
            sums = np.concatenate([self._sums, running[1:]])
            self._sums = sums[-self._window :]
            count, total, squares = np.moveaxis(sums[self._window :] - sums[: -self._window], 1, 0)
            over = count * squares / total**2 - 1 > self._limit**2
        moving = np.zeros(values.shape, dtype=bool)
        moving[:, self._columns] = over
        return moving

    def __call__(self, values: Array) -> Array:
        return np.where(self.moving(values), np.nan, values)


def reject_motion_centred(info: StreamInfo, values: Array, window: int, limit: float) -> Array:
    """SMAR as published, with the window centred on each sample. It is not causal."""
    lead = window // 2
    padded = np.concatenate([values, np.full((lead, values.shape[1]), np.nan)])
    return np.where(MotionRejection(info, window, limit).moving(padded)[lead:], np.nan, values)


class ShortRegression:
    """Regresses the scalp out of every long pair (Saager and Berger 2005).

    Each of `regions` gives one scalp signal: the mean of the good short pairs nearest its pairs.
    Every long pair is regressed on all of them. With only its own, a difference between regions
    would gain the noise of two short pairs, and come out worse than with no cleaning.

    Weights are fitted once, on `fit` (samples × pairs), and a pair that cannot be fitted stays as
    it is. A short pair that turns NaN keeps its last value, so the correction makes no step.
    """

    def __init__(
        self,
        pairs: Sequence[Pair],
        regions: Sequence[Sequence[int]],
        fit: Array,
        bad: Collection[str],
        nearest: Sequence[Sequence[int]] | None = None,
    ) -> None:
        self._nearest = nearest_shorts(pairs, regions, bad) if nearest is None else nearest
        self._level, self._last = finite_mean(fit), np.zeros(len(pairs))
        self._weights = np.zeros((len(self._nearest), len(pairs)))
        self.corrected: list[str] = []
        scalp = self._scalp(fit - self._level)
        for index, pair in enumerate(pairs):
            rows = np.flatnonzero(np.isfinite(np.vstack([fit[:, index], *scalp])).all(axis=0))
            if scalp and not pair.is_short and len(rows) >= _MIN_FIT_SAMPLES:
                self._weights[:, index] = _fitted(np.array(scalp).T[rows], fit[rows, index], rows)
                self.corrected.append(pair.name)

    def _scalp(self, centred: Array) -> list[Array]:
        return [np.sum([centred[:, i] for i in own], axis=0) / len(own) for own in self._nearest]

    def __call__(self, hbo: Array) -> Array:
        held = hold_last(np.vstack([self._last, hbo - self._level]))
        self._last = held[-1]
        for scalp, weights in zip(self._scalp(held[1:]), self._weights, strict=True):
            hbo = hbo - np.outer(scalp, weights)
        return hbo


def nearest_shorts(
    pairs: Sequence[Pair],
    regions: Sequence[Sequence[int]],
    bad: Collection[str],
    mirrored: bool = True,
) -> list[list[int]]:
    """For each region, the good short pair that is nearest to each of its pairs.

    Of two that are as near, the outer or higher one is taken if `mirrored`, or else the first.
    """
    shorts = [i for i, pair in enumerate(pairs) if pair.is_short and pair.name not in bad]

    def rank(long: Pair, short: Pair) -> tuple[float, ...]:
        distance = _distance(long, short)
        if not mirrored or long.x is None or short.x is None:
            return (distance,)
        return round(distance, 3), -round(short.x * math.copysign(1, long.x), 3), -(short.y or 0)

    return [
        [min(shorts, key=lambda short: rank(pairs[i], pairs[short])) for i in region]
        for region in regions
        if region and shorts
    ]


def _fitted(scalp: Array, signal: Array, rows: Array) -> Array:
    """Least squares with a level and a slope, so that unrelated drifts do not pass as shared."""
    design = np.column_stack([scalp, np.ones(len(rows)), rows - rows.mean()])
    return np.linalg.lstsq(design, signal - signal.mean(), rcond=None)[0][:-2]


def _distance(a: Pair, b: Pair) -> float:
    """Without positions, a short pair on the same source or detector is the nearest."""
    if a.x is None or b.x is None:
        shared = (a.source and a.source == b.source) or (a.detector and a.detector == b.detector)
        return 0.0 if shared else math.inf
    return math.hypot(a.x - b.x, (a.y or 0.0) - (b.y or 0.0))
