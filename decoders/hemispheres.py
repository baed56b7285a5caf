"""Which channels lie on the participant's left and right."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.streams import Array

MIDLINE_MM = 3.0
"""A channel this near the midline belongs to neither side."""
# Digitised positions are this far from true mirror images.
_MIRROR_MM = 8.0
_LOPSIDED_MM = 20.0
Side = list[Pair]


def halves(montage: Montage) -> tuple[Side, Side]:
    """The long pairs on the left and on the right. There are none where the sides are unknown."""
    placed = [p for p in montage.pairs if montage.has_sides and not p.is_short]
    left, right = ([p for p in placed if sign * (p.x or 0) > MIDLINE_MM] for sign in (-1, 1))
    return left, right


def outermost(montage: Montage, count: int) -> tuple[Side, Side]:
    return nearest(montage, count, lambda x, y: -x)


def nearest(
    montage: Montage, count: int, distance: Callable[[Array, Array], Array]
) -> tuple[Side, Side]:
    """The `count` pairs of each side with the least `distance(|x|, y)`, in mm.

    A pair and its mirror image are ranked by their mean position, so both are taken or neither.
    Ties go to the pair that is further forwards or higher.
    """
    sides, places = [], []
    for side in halves(montage):
        folded = _folded(montage, side)
        far = distance(folded[:, 0], folded[:, 1])
        rivals = np.flatnonzero(far <= np.sort(far)[:count].max(initial=-np.inf) + 2 * _MIRROR_MM)
        sides.append([side[index] for index in rivals])
        places.append(folded[rivals])
    numbers = [np.arange(len(sides[0])), len(sides[0]) + np.arange(len(sides[1]))]
    for a, b in _mirror_images(*places):
        places[0][a] = places[1][b] = (places[0][a] + places[1][b]) / 2
        numbers[1][b] = a
    chosen = []
    for side, own, number in zip(sides, places, numbers, strict=True):
        keys = np.round([-own[:, 2], -own[:, 1], distance(own[:, 0], own[:, 1])], 1)
        best = np.lexsort([number, *keys])[:count]
        chosen.append(sorted((side[index] for index in best), key=lambda p: (p.x, p.name)))
    return chosen[0], chosen[1]


def _folded(montage: Montage, side: Side) -> Array:
    """Each pair's middle, length and slant, as if it lay on the right."""
    rows = np.zeros((len(side), 6))
    for row, pair in zip(rows, side, strict=True):
        row[[0, 1, 3]] = abs(pair.x or 0), pair.y or 0, pair.distance_mm
        if pair.source in montage.optodes and pair.detector in montage.optodes:
            a, b = montage.optodes[pair.source], montage.optodes[pair.detector]
            outwards = (a[0] - b[0]) / pair.distance_mm * (1 if (pair.x or 0) > 0 else -1)
            row[[2, 4, 5]] = (a[2] + b[2]) / 2, outwards * (a[1] - b[1]), outwards * (a[2] - b[2])
    return rows


def _mirror_images(left: Array, right: Array) -> list[tuple[int, int]]:
    apart = (left[:, None] - right) ** 2
    near = np.argwhere(apart[..., :3].sum(axis=2) <= _MIRROR_MM**2)
    matched: dict[int, int] = {}
    for a, b in near[np.argsort(apart[near[:, 0], near[:, 1]].sum(axis=1), kind="stable")].tolist():
        if a not in matched and b not in matched.values():
            matched[a] = b
    return list(matched.items())


def doubts(montage: Montage, left: Sequence[str], right: Sequence[str]) -> Iterator[str]:
    """Warnings, where the channels of two sides do not lie as their names say."""
    x = {pair.name: pair.x for pair in montage.pairs if pair.x is not None}
    if not montage.has_sides or montage.is_mounting_assumed or not x.keys() >= {*left, *right}:
        return
    strays = [name for name in left if x[name] >= 0] + [name for name in right if x[name] <= 0]
    reach = [abs(np.mean([x[name] for name in side])) for side in (left, right)]
    if strays:
        yield (
            f"Left is taken from channels {', '.join(left)} and right from {', '.join(right)}, "
            f"but the montage does not put {', '.join(strays)} on that side of the head."
        )
    elif abs(reach[0] - reach[1]) > _LOPSIDED_MM:
        yield (
            f"The two sides are not mirror images: the left channels lie {reach[0]:.0f} mm from "
            f"the midline, and the right ones {reach[1]:.0f} mm."
        )
