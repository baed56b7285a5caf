"""Where to draw each channel and optode, so that no two marks overlap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hemoloop.recordings.montage import Montage
from hemoloop.recordings.streams import Array

OPTODE_SIZE = 0.6
"""As a share of a channel's mark."""
_FLAT_MM = 20.0
_HEAD_RADIUS_MM = 85.0
_MOST_PUSHES = 120


@dataclass(frozen=True)
class HeadLayout:
    """Points have x to the participant's right and y forwards, with the midline at x = 0."""

    names: Sequence[str]
    points: Array
    diameter: float
    is_placed: bool = False
    """Whether the points show left and right."""
    is_flat: bool = True
    """Whether the probe gives no depth, and so not where on the head it lies."""
    optodes: dict[str, Array] = field(default_factory=dict)

    @property
    def everything(self) -> Array:
        return np.array([*self.points, *self.optodes.values()])


def in_rows(names: Sequence[str]) -> HeadLayout:
    across = math.ceil(math.sqrt(2.5 * len(names)))
    rows, columns = np.divmod(np.arange(len(names)), across)
    return HeadLayout(names, np.column_stack([columns - (across - 1) / 2, -rows]), 0.8)


def on_head(montage: Montage, with_optodes: bool = True) -> HeadLayout:
    """Seen from above, with the sides of the head folded outwards. In rows if a place is unknown."""
    pairs, known = montage.pairs, montage.optodes
    if any(pair.x is None or pair.y is None for pair in pairs):
        return in_rows(montage.names)
    ends = dict.fromkeys(end for pair in pairs for end in (pair.source, pair.detector))
    labels = list(ends) if all(end in known for end in ends) else []
    heights = [(known[p.source][2] + known[p.detector][2]) / 2 if labels else 0 for p in pairs]
    places = [(pair.x, pair.y, z) for pair, z in zip(pairs, heights, strict=True)]
    labels = labels if with_optodes else []
    solid = np.array([*places, *(known[label] for label in labels)], dtype=float)
    is_flat = bool(np.ptp(heights) < _FLAT_MM)
    sizes = np.r_[np.ones(len(pairs)), np.full(len(labels), OPTODE_SIZE)]
    points, diameter = _apart(solid[:, :2] if is_flat else _unfolded(solid), sizes)
    optodes = dict(zip(labels, points[len(pairs) :], strict=True))
    return HeadLayout(
        montage.names, points[: len(pairs)], diameter, montage.has_sides, is_flat, optodes
    )


def _unfolded(solid: Array) -> Array:
    """Each point at its distance along the scalp from the top of the head."""
    design = np.column_stack([2 * solid[:, 1:], np.ones(len(solid))])
    y, z, _ = np.linalg.lstsq(design, (solid**2).sum(axis=1), rcond=None)[0]
    if (
        np.ptp(np.linalg.norm(solid - (0, y, z), axis=1)) > _HEAD_RADIUS_MM
        or math.hypot(y, z) > 150
    ):
        y = z = 0.0  # A small patch fits no sphere.
    x, y, z = (solid - (0, y, z)).T
    level = np.maximum(np.hypot(x, y), 1e-9)
    return np.column_stack([x, y]) * (_HEAD_RADIUS_MM * np.arctan2(level, z) / level)[:, None]


def _apart(points: Array, sizes: Array) -> tuple[Array, float]:
    """Pushes marks off each other, never across the midline, and gives the diameter that fits."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        return points, 20.0
    sides = np.where(np.abs(points[:, 0]) < 1, 0, np.sign(points[:, 0]))
    # Sized by the room that most marks have, so that a few close ones do not shrink them all.
    third = KDTree(points).query(points, min(4, len(points)))[0][:, -1]
    wanted = 0.85 * float(np.median(third)) or 20.0
    points = points + np.random.default_rng(0).normal(0, wanted / 1000, points.shape)
    for pushes in range(_MOST_PUSHES + 1):
        a, b = KDTree(points).query_pairs(wanted, output_type="ndarray").T
        between = points[a] - points[b]
        distance = np.linalg.norm(between, axis=1)
        room = distance / ((sizes[a] + sizes[b]) / 2)
        if pushes == _MOST_PUSHES or room.min(initial=wanted) > 0.98 * wanted:
            break
        push = between * (0.5 * np.maximum(wanted / room - 1, 0))[:, None]
        np.add.at(points, a, push)
        np.add.at(points, b, -push)
        points[:, 0] = np.where(sides * points[:, 0] < 0, -points[:, 0], points[:, 0])
    return points, 0.94 * float(room.min(initial=wanted))
