"""The weighted sum of channels that keeps a region's response and cancels the most noise.

It is a linearly constrained minimum-variance filter (Van Veen and others 1997). A channel that
may share the response is costly to subtract, because how much it shares is not known.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hemoloop.decoders.calibrated.sharing import sharing
from hemoloop.decoders.calibrated.steady import Signal
from hemoloop.recordings.montage import Pair
from hemoloop.recordings.streams import Array

_LAGS_S = (2, 5, 12)
_LEAST_PRESENT = 0.6
_FLAT_UM = 1e-9
_RESTLESS, _USUAL_SHARE = 1.5, 0.7
_LEAST_SHRINKAGE, _SHRINKAGE_S = 0.02, 3.0
_FOLDS, _FOLD_MARGIN_S, _LEAST_TO_FIT = 6, 3, 10
# Each fold learns from less than all the data, so it overstates how much worse new data fare.
_OPTIMISM_POWER = 0.85


class TooLittleSignal(Exception):
    """Nothing can be learnt of a region's noise."""


class Weights:
    """Fitted to seconds × the columns of `SteadySignals`, with NaN for what is not to be learnt.

    `members` is regions × pairs. The first region's response counts as 1, and a second's as −1,
    so a response that both have alike counts as 0.
    """

    def __init__(
        self, pairs: Sequence[Pair], members: Array, signal: Signal, values: Array
    ) -> None:
        self._patterns, self._doubt = sharing(pairs, members, signal)
        self._members = np.hstack([members, np.zeros_like(members)])
        self._gains = np.array([1.0, -1.0])[: len(members)]
        changes = np.concatenate([(values[s:] - values[:-s]) / math.sqrt(s) for s in _LAGS_S])
        times = np.concatenate([np.arange(len(values))[s:] - s / 2 for s in _LAGS_S])
        rows = self.covers(np.isfinite(changes))
        counts, changes = np.isfinite(changes[rows]).sum(axis=0), np.nan_to_num(changes[rows])
        self._sd = np.sqrt((changes**2).sum(axis=0) / np.maximum(counts, 1))
        least = max(2, _LEAST_PRESENT * (self._members * counts).max(axis=1).min())
        self.usable = (counts >= least) & (self._sd > _FLAT_UM)
        if not self.covers(self.usable):
            raise TooLittleSignal
        changes /= _restlessness(changes[:, self.usable])[:, None]
        self._sd = np.sqrt((changes**2).sum(axis=0) / np.maximum(counts, 1))
        self._noise, self._cost = self._covariances(changes.T @ changes, len(changes))
        self.of_all = self._solve(self._cost, self.usable)
        self.optimism = self._optimism(changes, times[rows])
        """How much larger the sum's noise is in samples that the weights were not fitted to."""
        self._given: dict[bytes, tuple[Array, float]] = {}

    def covers(self, present: Array) -> Array:
        """Whether every region has a channel among the columns that are present."""
        return (present[..., None, :] & self._members).any(axis=-1).all(axis=-1)

    def given(self, present: Array) -> tuple[Array, float] | None:
        """The weights for some usable columns, and how many times noisier that makes the sum.

        None if they leave a region with no channel.
        """
        if (key := present.tobytes()) not in self._given and self.covers(present):
            is_whole = np.array_equal(present, self.usable)
            own = self.of_all if is_whole else self._solve(self._cost, present)
            ratio = (own @ self._noise @ own) / (self.of_all @ self._noise @ self.of_all)
            self._given[key] = own, math.sqrt(ratio)
        return self._given.get(key)

    def _covariances(self, products: Array, count: int) -> tuple[Array, Array]:
        """That of the noise; and that plus the doubt about a response as large as the noise."""
        noise = products / count
        seconds = count / len(_LAGS_S)
        shrinkage = _LEAST_SHRINKAGE + _SHRINKAGE_S * math.sqrt(self.usable.sum()) / seconds
        noise = noise + shrinkage * np.diag(np.diag(noise) + 1e-3 * self._sd**2)
        members = self._members & self.usable
        plain = self._gains @ (members / members.sum(axis=1, keepdims=True))
        return noise, noise + (plain @ noise @ plain) * self._doubt

    def _solve(self, cost: Array, present: Array) -> Array:
        patterns = self._patterns[present]
        solved = np.linalg.solve(cost[np.ix_(present, present)], patterns)
        weights = np.zeros(len(present))
        weights[present] = solved @ np.linalg.solve(patterns.T @ solved, self._gains)
        return weights

    def _optimism(self, changes: Array, times: Array) -> float:
        products, unseen, seen = changes.T @ changes, 0.0, 0.0
        edges = np.quantile(times, np.linspace(0, 1, _FOLDS + 1))
        for low, high in pairwise([*edges[:-1], edges[-1] + 1]):
            near = changes[(times > low - _FOLD_MARGIN_S) & (times < high + _FOLD_MARGIN_S)]
            if (count := len(changes) - len(near)) >= _LEAST_TO_FIT:
                cost = self._covariances(products - near.T @ near, count)[1]
                fold = changes[(times >= low) & (times < high)]
                unseen += np.sum((fold @ self._solve(cost, self.usable)) ** 2)
                seen += np.sum((fold @ self.of_all) ** 2)
        return max(1.0, unseen / seen) ** (_OPTIMISM_POWER / 2) if seen else 1.0


def _restlessness(changes: Array) -> Array:
    """What to divide each row by, or moments of movement would decide the weights alone."""
    # A channel's SD would grow with the very movement that is looked for.
    usual = np.quantile(np.abs(changes), _USUAL_SHARE, axis=0)
    usual = np.where(usual > _FLAT_UM, usual, np.abs(changes).max(axis=0))
    sizes = np.sqrt(((changes / usual) ** 2).mean(axis=1))
    return np.maximum(1, sizes / (_RESTLESS * np.median(sizes) or 1))
