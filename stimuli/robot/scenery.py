"""A room as coloured quadrilaterals, with its lighting worked out beforehand.

A cell is one unit wide, x and y are the plan's, and z is up. A room is convex and the cubes are
sorted, so drawing in order needs no depth buffer.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hemoloop.decoders.motor.rooms import Cell, Pose, Room
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.motion import ease

FIELD_OF_VIEW = math.radians(90)  # from side to side, whatever the screen's shape
GREEN, RED = "#22c063", "#e5413c"
_EYE_HEIGHT, _EYE_BEHIND, _PITCH = 0.8, 0.62, math.radians(11)
_MARGIN, _HEIGHT = 0.9, 2.1
_CUBE_SIDE, _CUBE_HEIGHT, _CUBE_TURN = 0.42, 0.42, math.radians(20)
# Each wall has its own colour and number of panels, so that a glance gives the heading.
_WALLS = (("#4f86c6", 3), ("#e3a93f", 2), ("#8d76bd", 1), ("#5b6f85", 4))
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], dtype=float)
_RING = [(0.27 * math.cos(a), 0.27 * math.sin(a)) for a in np.linspace(0, 2 * math.pi, 25)]
# A ring and a cross tell the cubes apart for people who cannot tell green from red.
_SIGNS = {GREEN: [_RING], RED: [[(-0.24, -0.24), (0.24, 0.24)], [(-0.24, 0.24), (0.24, -0.24)]]}


@dataclass(frozen=True)
class Mesh:
    """Quadrilaterals as n × 4 corners × xyz, with RGB at each corner."""

    corners: Array
    colours: Array
    outlined: Array
    """Which have edges that need smoothing."""


@dataclass(frozen=True)
class Eye:
    x: float
    y: float
    heading: float

    @classmethod
    def during(cls, room: Room, pose: Pose, move: str | None, progress: float) -> "Eye":
        """Part of the way through a move. One into a wall goes a little way and comes back."""
        end, share = room.step(pose, move), ease(progress, 0, 1)
        if move in ("left", "right"):
            return cls(pose.x, pose.y, pose.heading + share * (1 if move == "right" else -1))
        angle = pose.heading * math.pi / 2
        share = 0.2 * math.sin(math.pi * share) if end == pose else share
        ahead = share * {"forward": 1, "back": -1, None: 0}[move]
        return cls(pose.x + ahead * math.sin(angle), pose.y + ahead * math.cos(angle), pose.heading)

    @property
    def position(self) -> Array:
        angle = self.heading * math.pi / 2
        x, y = self.x - _EYE_BEHIND * math.sin(angle), self.y - _EYE_BEHIND * math.cos(angle)
        return np.array([x, y, _EYE_HEIGHT])

    @property
    def axes(self) -> Array:
        """Rows: to the right, up, and backwards, as OpenGL has them."""
        sin, cos = math.sin(self.heading * math.pi / 2), math.cos(self.heading * math.pi / 2)
        ahead = np.array([sin * math.cos(_PITCH), cos * math.cos(_PITCH), -math.sin(_PITCH)])
        right = np.array([cos, -sin, 0.0])
        return np.array([right, np.cross(right, ahead), -ahead])


def meshes(room: Room, eye: Eye) -> list[Mesh]:
    """What the eye sees, from back to front."""
    position = eye.position
    cubes = [(room.green, GREEN), (room.red, RED)]
    cubes.sort(key=lambda cube: -math.dist(cube[0], position[:2]))
    faces = (face for cube in cubes for face in _cube(*cube))
    return [_shell(room), *(mesh for mesh, normal in faces if _faces(mesh, normal, position))]


def _faces(mesh: Mesh, normal: Array, position: Array) -> bool:
    """A face seen edge on is left out too: its outlines would be wider than it is."""
    towards = position - mesh.corners[0].mean(axis=0)
    return bool(towards @ normal > 0.04 * np.linalg.norm(towards))


def _rgb(colour: str) -> Array:
    return np.array(list(bytes.fromhex(colour[1:]))) / 255


def _patch(origin: Array, across: Array, up: Array, step: float = 0.6) -> Array:
    """A parallelogram, cut into pieces small enough to carry the light's gradients."""
    counts = [max(1, math.ceil(np.linalg.norm(side) / step - 1e-9)) for side in (across, up)]
    shares = (np.array(list(np.ndindex(*counts)))[:, None, :] + _SQUARE) / counts
    return origin + shares[..., :1] * across + shares[..., 1:] * up


def _join(parts: list[tuple[Array, Array, bool]]) -> Mesh:
    return Mesh(
        np.concatenate([corners for corners, _, _ in parts]).astype(np.float32),
        np.concatenate([np.broadcast_to(c, q.shape) for q, c, _ in parts]).clip(0, 1).astype("f4"),
        np.concatenate([np.full(len(corners), outlined) for corners, _, outlined in parts]),
    )


@cache
def _shell(room: Room) -> Mesh:
    x, y, z = np.eye(3)
    low = np.array([-_MARGIN, -_MARGIN, 0])
    size = np.array([room.width - 1 + 2 * _MARGIN, room.depth - 1 + 2 * _MARGIN, _HEIGHT])
    parts: list[tuple[Array, Array, bool]] = []

    def add(corners: Array, colour: str, outlined: bool = False) -> None:
        # Surfaces darken where they meet, and away from the middle of the room.
        clearances = np.sort(np.minimum(corners - low, low + size - corners), axis=-1)[..., 1:]
        light = np.prod(1 - 0.2 * np.exp(-clearances / 0.45), axis=-1)
        light *= 1.06 - 0.3 * (((corners - low) / size - 0.5)[..., :2] ** 2).sum(axis=-1)
        colours = _rgb(colour) * light[..., None]
        for cell, glow in (room.green, GREEN), (room.red, RED):
            distance = np.linalg.norm(corners - (*cell, 0), axis=-1, keepdims=True)
            colours += 0.65 * np.exp(-((distance / 0.34) ** 3)) * (0.55 * _rgb(glow) - colours)
        parts.append((corners, colours, outlined))

    add(_patch(low + _HEIGHT * z, size * x, size * y), "#dfe3ea")
    edges = [
        np.array([-_MARGIN, *np.arange(cells + 1) - 0.5, cells - 1 + _MARGIN])
        for cells in (room.width, room.depth)
    ]
    for i, j in np.ndindex(room.width + 2, room.depth + 2):
        (left, right), (near, far) = edges[0][i : i + 2], edges[1][j : j + 2]
        is_cell = 0 < i <= room.width and 0 < j <= room.depth
        step = 0.125 if (i - 1, j - 1) in (room.green, room.red) else 0.5
        tile = _patch(left * x + near * y, (right - left) * x, (far - near) * y, step)
        add(tile, ("#d9d4cb", "#bfb9af")[(i + j) % 2] if is_cell else "#8f8c88")
        if is_cell and i % 2 == 0 and j % 2 == 0:
            lamp = _patch(np.array([i - 1.3, j - 1.3, _HEIGHT]), 0.6 * x, 0.6 * y, 1)
            parts.append((lamp, _rgb("#fffdf5"), True))
    for fixed, lines in enumerate(edges):
        along = (y, x)[fixed]
        for at in lines[1:-1]:
            start = (at - 0.006) * (x, y)[fixed] - 0.5 * along
            length = (room.depth, room.width)[fixed]
            add(_patch(start, 0.012 * (x, y)[fixed], length * along, 1), "#9d988f", True)
    starts = low + size * y, low + size * (x + y), low + size * x, low
    for start, end, (colour, panels) in zip(starts, np.roll(starts, -1, 0), _WALLS, strict=True):
        across = end - start
        for bottom, top, paint, outlined in (
            (0.55, _HEIGHT, "#f3f1ec", False),
            (0.09, 0.55, colour, False),
            (0.0, 0.09, "#3b414d", True),
            (0.55, 0.59, "#ffffff", True),
            (_HEIGHT - 0.06, _HEIGHT, "#ffffff", True),
        ):
            add(_patch(start + bottom * z, across, (top - bottom) * z), paint, outlined)
        along = across / np.linalg.norm(across)
        width = min(0.62, 0.6 * float(np.linalg.norm(across)) / panels)
        for index in range(panels):
            middle = start + across / 2 + 1.5 * width * (index - (panels - 1) / 2) * along + 1.3 * z
            for side, paint in (width, "#3b414d"), (0.93 * width, "#ffffff"), (0.7 * width, colour):
                panel = _patch(middle - side / 2 * (along + z), side * along, side * z, 1)
                add(panel, paint, True)
    return _join(parts)


@cache
def _cube(cell: Cell, colour: str) -> list[tuple[Mesh, Array]]:
    """Its top and four sides, each with its normal."""
    centre, z = np.array([*cell, _CUBE_HEIGHT]), np.array([0.0, 0, 1])
    angles = _CUBE_TURN + np.arange(4) * math.pi / 2
    sides = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(4)])
    faces = []
    for normal, up in [(z, sides[0]), *((side, z) for side in sides)]:
        plane = _CUBE_SIDE * np.array([np.cross(up, normal), up])
        middle = centre + normal * _CUBE_SIDE / 2
        paint = _rgb(colour) * (0.82 + normal @ (-0.1, -0.12, 0.28))
        shading = np.array([0.86, 0.86, 1.05, 1.05])[:, None]
        parts = [
            (middle + (_SQUARE[None] - 0.5) @ plane, paint + 0.22, True),
            (middle + 0.92 * (_SQUARE[None] - 0.5) @ plane, paint * shading, True),
        ]
        for line in map(np.array, _SIGNS[colour] if normal is not z else ()):
            a, b = line[:-1], line[1:]
            ahead = 0.04 * (b - a) / np.linalg.norm(b - a, axis=1, keepdims=True)
            aside, a, b = ahead[:, ::-1] * (1, -1), a - 0.15 * ahead, b + 0.15 * ahead
            strokes = np.stack([a - aside, b - aside, b + aside, a + aside], axis=1)
            parts.append((middle + strokes @ plane, _rgb("#f6f8f6"), True))
        faces.append((_join(parts), normal))
    return faces
