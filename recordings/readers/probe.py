"""Turns a file's optode positions into a montage in mm, with x to the participant's right."""

import math
from dataclasses import dataclass, field

import numpy as np

from hemoloop.recordings.montage import OFF_THE_HEAD, Montage, Pair, Position, pair_between
from hemoloop.recordings.readers.checks import listed
from hemoloop.recordings.streams import Array

_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "dm": 100.0, "um": 0.001}
_LANDMARKS = (("lpa", "al", "a1"), ("rpa", "ar", "a2"), ("nasion", "nz", "nas"))
# BIDS coordinate systems whose x points to the nose and y to the left ear.
_NOSE_FIRST = ("ctf", "4dbti", "kityokogawa", "eeglab")
_RIGHT_FIRST = ("mni", "captrak", "elekta", "neuromag", "fsaverage", "talairach", "acpc", "icbm")
# Shares of the way from the head's centre to the scalp, between which optodes can lie.
_INSIDE, _FAR_OUTSIDE = 0.7, 2.0
_HALF_HEAD_MM = (25.0, 130.0)


@dataclass(frozen=True)
class Probe:
    """Positions as a file gives them: one row of two or three numbers for each optode."""

    sources: Array
    detectors: Array
    unit: str = ""
    system: str = ""
    landmarks: dict[str, Array] = field(default_factory=dict)


def pair_name(source: int, detector: int) -> str:
    return f"S{source}-D{detector}"


def montage_of(probe: Probe, links: list[tuple[int, int]], warnings: list[str]) -> Montage:
    """The montage of `links`, which are source and detector numbers counted from 1."""
    points = {
        f"{role}{index + 1}": _in_space(row)
        for role, rows in (("S", probe.sources), ("D", probe.detectors))
        for index, row in enumerate(rows)
        if np.isfinite(row).all()
    }
    ends = {pair_name(*link): (f"S{link[0]}", f"D{link[1]}") for link in links}
    lengths = {
        name: length
        for name, (a, b) in ends.items()
        if a in points and b in points and (length := math.dist(points[a], points[b])) > 0
    }
    if unplaced := [name for name in ends if name not in lengths]:
        warnings.append(f"No usable positions for {listed(unplaced)}; 30 mm is assumed.")
    optodes: dict[str, Position] = {}
    is_on_head = True
    if lengths:
        scale = _scale(np.array(list(lengths.values())), probe.unit, warnings)
        placed, is_on_head = _orient(np.array(list(points.values())), scale, probe, warnings)
        optodes = {name: (x, y, z) for name, (x, y, z) in zip(points, placed.tolist(), strict=True)}
    pairs = [
        pair_between(name, *ends[name], optodes) if name in lengths else Pair(name, *ends[name])
        for name in ends
    ]
    return Montage("recorded", tuple(pairs), optodes, mounting=None if is_on_head else OFF_THE_HEAD)


def _in_space(row: Array) -> Array:
    return np.pad(row[:3], (0, max(0, 3 - len(row))))


def _scale(lengths: Array, unit: str, warnings: list[str]) -> float:
    """Millimetres per unit. Light crosses only a few centimetres, which exposes a wrong unit."""

    def plausible(scale: float) -> bool:
        return bool(lengths.max() * scale >= 7 and np.percentile(lengths, 25) * scale < 70)

    stated = _MM_PER_UNIT.get(unit.lower())
    if stated and plausible(stated):
        return stated
    claim = f"The probe's unit is given as {unit}" if stated else "The probe's unit is not given"
    for name, scale in _MM_PER_UNIT.items():
        if plausible(scale):
            warnings.append(
                f"{claim}, but its pairs are {np.median(lengths):.3g} apart, so it is read as "
                f"{name}."
            )
            return scale
    warnings.append(f"{claim}, and its distances are implausible. Check the positions.")
    return stated or 1.0


def _orient(points: Array, scale: float, probe: Probe, warnings: list[str]) -> tuple[Array, bool]:
    """The points in mm, with x to the participant's right, and whether x = 0 is the head's midline."""
    flat = not points[:, 2].any()
    points, system = points * scale, probe.system.lower()
    if (placed := _by_landmarks(points, scale, probe.landmarks, warnings)) is not None:
        if not flat and system.startswith(_RIGHT_FIRST) and _is_mirrored(points, placed):
            warnings.append(
                f"The landmarks and the coordinate system ({probe.system}) disagree on left and "
                "right. The landmarks are followed. Check this before comparing hemispheres."
            )
        return placed, True
    if not flat and system.startswith(_NOSE_FIRST):
        return points[:, [1, 0, 2]] * (-1, 1, 1), True
    if not flat and system.startswith(_RIGHT_FIRST):
        return points, True
    left, right = -points[:, 0].min(), points[:, 0].max()
    radii = np.linalg.norm(points, axis=1)
    centred = min(left, right) > max(left, right) / 2
    if centred or (not flat and radii.min() > 40 and radii.max() < 160):
        warnings.append(
            "The file does not say which way the probe faces; x is taken to grow to the "
            "participant's right. Check this before comparing hemispheres."
        )
        return points, True
    warnings.append(
        "The probe is not placed on a head, so the participant's left and right are unknown. Its "
        "own middle is taken as x = 0. Do not compare hemispheres with it."
    )
    return points - (points.min(axis=0) + points.max(axis=0)) / 2, False


def _is_mirrored(before: Array, after: Array) -> bool:
    return bool((before[:, 0] - before[:, 0].mean()) @ after[:, 0] < 0)


def _by_landmarks(
    points: Array, scale: float, landmarks: dict[str, Array], warnings: list[str]
) -> Array | None:
    """`points`, in mm, with the origin between the ears and axes to the right, nose and crown.

    None without all three landmarks, or if they are of another frame than the points.
    """
    known = {name.lower(): _in_space(point) for name, point in landmarks.items()}
    found = [next((known[n] for n in names if n in known), None) for names in _LANDMARKS]
    left, right, nose = found
    if left is None or right is None or nose is None:
        return None
    up = np.cross(right - left, nose - left)
    if not np.linalg.norm(up) > 0:
        return None
    half_width = np.linalg.norm(right - left) / 2
    x, z = (right - left) / (2 * half_width), up / np.linalg.norm(up)
    origin, axes = left + x * ((nose - left) @ x), np.array([x, np.cross(z, x), z])
    # The landmarks may be in another unit than the optodes, which the head's size exposes.
    low, high = _HALF_HEAD_MM
    unit = next((u for u in (scale, *_MM_PER_UNIT.values()) if low < half_width * u < high), scale)
    placed = (points - origin * unit) @ axes.T
    radii = unit * np.array([half_width, np.linalg.norm(nose - origin), half_width])
    depth = np.linalg.norm(placed / radii, axis=1)
    # A drawing of the head from above has its optodes within the outline.
    is_drawing = not (points[:, 2].any() or left[2] or right[2] or nose[2])
    if not is_drawing and np.percentile(depth, 20) < _INSIDE:
        where = "inside the head"
    elif np.median(depth) > _FAR_OUTSIDE:
        where = "far off the head"
    else:
        return placed
    warnings.append(
        f"The nasion and ear landmarks put the probe {where}, so they belong to another "
        "coordinate frame, and are ignored."
    )
    return None
