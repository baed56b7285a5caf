"""How much of a region's response each channel is expected to have, and how doubtful that is."""

import math
from collections.abc import Sequence

import numpy as np

from hemoloop.decoders.calibrated.steady import Signal
from hemoloop.recordings.montage import Pair
from hemoloop.recordings.streams import Array

# A share's mean and its SD.
_OWN = 1.0, 0.4
_NEIGHBOUR = 0.35, 0.25
_UNPLACED = 0.15, 0.25
_DISTANT = 0.0, 0.08
_SHORT = 0.0, 0.05
# The same for a pair's other signal, as a multiple of its wanted one. HbO's mean is 0, because
# feedback on HbR must not become feedback on the larger HbO.
_OTHER = {"hbo": (-0.25, 0.2), "hbt": (-0.3, 0.3), "hbr": (0.0, 3.0)}
_NEIGHBOUR_MM = 40.0
_MOST_HELPERS = 48


def _distances(pairs: Sequence[Pair], region: Sequence[Pair]) -> Array:
    """To the region's nearest pair, in mm: 0 if they share an optode, and NaN if unknown."""
    own, theirs = (
        np.array([(p.x, p.y or 0) for p in side], float).reshape(-1, 2) for side in (pairs, region)
    )
    apart = np.fmin.reduce(np.linalg.norm(own[:, None] - theirs, axis=2), axis=1, initial=math.nan)
    sources, detectors = {p.source for p in region} - {""}, {p.detector for p in region} - {""}
    return np.where([p.source in sources or p.detector in detectors for p in pairs], 0.0, apart)


def helpers(pairs: Sequence[Pair], region: Sequence[Pair]) -> list[str]:
    """Those of `pairs` that predict the region's noise. Of very many: the nearest, and a spread."""
    ordered = [pairs[index] for index in np.argsort(_distances(pairs, region), kind="stable")]
    shorts = [pair for pair in ordered if pair.is_short][: _MOST_HELPERS // 3]
    long, room = [pair for pair in ordered if not pair.is_short], _MOST_HELPERS - len(shorts)
    if len(long) > room:
        near = room // 2
        spread = np.linspace(near, len(long) - 1, room - near).astype(int)
        long = long[:near] + [long[index] for index in spread]
    return [pair.name for pair in shorts + long]


def sharing(pairs: Sequence[Pair], members: Array, signal: Signal) -> tuple[Array, Array]:
    """Each region's expected response (columns × regions), and the covariance of its errors.

    `members` is regions × pairs, and the columns are those of `SteadySignals`.
    """
    count, (ratio, ratio_sd) = len(pairs), _OTHER[signal]
    patterns, doubt = [], np.zeros((2 * count, 2 * count))
    is_short, is_member = np.array([pair.is_short for pair in pairs]), members.any(axis=0)
    for own in members:
        apart = _distances(pairs, [pairs[index] for index in np.flatnonzero(own).tolist()])
        cases = own, is_short, is_member, np.isnan(apart), apart <= _NEIGHBOUR_MM, np.ones(count)
        shares = np.array([_OWN, _SHORT, _DISTANT, _UNPLACED, _NEIGHBOUR, _DISTANT])
        share, sd = shares[np.argmax(cases, axis=0)].T
        patterns.append(np.concatenate([share, ratio * share]))
        # Shares err one by one, and together, as when a response is wider than expected.
        spread = np.diag(sd**2) + np.outer(sd * ~own, sd * ~own) / 4
        doubt += np.kron(np.outer((1, ratio), (1, ratio)), spread)
        doubt[count:, count:] += ratio_sd**2 * (
            np.outer(share, share) + np.diag(share**2) / 2 + spread
        )
    return np.column_stack(patterns), doubt / len(members)
