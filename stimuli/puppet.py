"""Cut-out puppets, rigged by the groups of an SVG.

A group with an id is a joint. It turns about its own origin, which its transform places with
`translate(x y)` and may mirror with `scale(-1 1)`. One with `display="none"` shows only when a pose
names it. Points are complex numbers in the artwork's units, with y downwards. Turns are in
degrees, clockwise.
"""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple
from xml.etree import ElementTree

from hemoloop.stimuli.motion import ease
from hemoloop.stimuli.sprite import svg_image
from hemoloop.stimuli.stage import Screen
from hemoloop.stimuli.texture import Box, Texture, painting

UNITS = 1000  # of artwork, in the height of the screen
_MARGIN = 6  # keeps a piece's outline clear of the edge of its texture


class Move(NamedTuple):
    """How far a joint is from where it was drawn."""

    by: complex = 0
    turn: float = 0
    wide: float = 1
    tall: float = 1


Pose = Mapping[str, Move | None]  # None hides a joint, with all that hangs from it


def track(t: float, *keys: tuple[float, Any]) -> Any:
    """The number or point at time `t`, eased between (time, value) keys and held beyond them."""
    for (start, first), (end, second) in pairwise(keys):
        if t < end:
            return first + (second - first) * ease(t, start, end)
    return keys[-1][1]


def pulse(t: float, start: float, end: float, ramp: float) -> float:
    """Rises to 1 just after `start`, and is back to 0 at `end`."""
    return ease(t, start, start + ramp) - ease(t, end - ramp, end)


def turned(point: complex, degrees: float) -> complex:
    return point * cmath.rect(1, math.radians(degrees))


def reach(target: complex, upper: float, lower: float, bend: float = 1) -> tuple[float, float]:
    """The two turns that bring the end of a hanging limb nearest `target`.

    A `bend` of 1 puts the middle joint towards +x and -1 away. In between, the limb straightens.
    """
    distance = min(max(abs(target), abs(upper - lower) + 1), upper + lower)

    def corner(a: float, b: float, opposite: float) -> float:
        return math.degrees(math.acos(max(-1, min(1, (a * a + b * b - opposite**2) / (2 * a * b)))))

    aim = math.degrees(cmath.phase(target / 1j))
    return aim - bend * corner(upper, distance, lower), bend * (
        180 - corner(upper, lower, distance)
    )


@contextmanager
def moved(move: Move, *within: Move) -> Iterator[None]:
    """Moves all that is drawn inside. This costs far less than setting each sprite's attributes."""
    from pyglet import gl

    gl.glPushMatrix()
    for own in move, *within:
        if own.by:
            gl.glTranslatef(own.by.real, own.by.imag, 0)
        if own.turn:
            gl.glRotatef(own.turn, 0, 0, 1)
        if not own.wide == own.tall == 1:
            gl.glScalef(own.wide, own.tall, 1)
    try:
        yield
    finally:
        gl.glPopMatrix()


@contextmanager
def camera(screen: Screen, centre: complex = 0.5j * UNITS, zoom: float = 1) -> Iterator[None]:
    """Puppets are drawn inside this. By default x = 0 is the middle, and y = 0 the top."""
    scale = 2 * zoom / UNITS
    with moved(Move(wide=scale / screen.aspect, tall=-scale), Move(-centre)):
        yield


def pixels(screen: Screen, box: Box, detail: float = 1) -> tuple[int, int]:
    """The size of an image that fills `box` on this screen."""
    width, height = (max(2, round(side * detail * screen.height_px / UNITS)) for side in box[2:])
    return width, height


def _cropped(art: str, box: Box) -> str:
    return f'<svg viewBox="{" ".join(map(str, box))}">{art}</svg>'


class Piece:
    """The part of some artwork inside `box`, to draw under a camera."""

    def __init__(self, screen: Screen, art: str, box: Box, detail: float = 1) -> None:
        self._box = box
        self._texture = Texture.trimmed(svg_image(_cropped(art, box), *pixels(screen, box, detail)))

    def draw(self) -> None:
        self._texture.draw(self._box)

    def paint(self) -> None:
        self._texture.paint(self._box)


class Backdrop:
    """As much of a setting as the screen can show. On a still wider screen, it stretches.

    Unless the camera is `moving`, it is copied pixel for pixel, which costs next to nothing.
    """

    def __init__(self, screen: Screen, svg: str, moving: bool = False) -> None:
        root, width = parse(svg), screen.aspect * UNITS
        shown = min(width, float(root.attrib["viewBox"].split()[2]))
        art = _cropped(markup(root), (-shown / 2, 0, shown, UNITS))
        self._box = (-width / 2, 0, width, UNITS)
        self._texture = Texture(svg_image(art, *screen.area[2:]), smooth=moving)
        self._corner = screen.area[:2] if self._texture.can_copy and not moving else None

    def draw(self, opacity: float = 1) -> None:
        if self._corner and opacity == 1:
            self._texture.copy(*self._corner)
        else:
            self._texture.draw(self._box, opacity)


@dataclass
class _Joint:
    name: str
    rest: Move
    shown: bool
    parts: list[_Joint | Piece]

    def draw(self, pose: Pose, only: str | None) -> None:
        move = pose.get(self.name, Move() if self.shown else None)
        if move is None:
            return
        only = None if only == self.name else only
        with moved(self.rest, move):
            for part in self.parts:
                if isinstance(part, _Joint):
                    part.draw(pose, only)
                elif only is None:
                    part.paint()


def parse(svg: str) -> ElementTree.Element:
    """An SVG without its namespaces, so that parts of it can be written out alone."""
    return ElementTree.fromstring(re.sub(r' xmlns(:\w+)?="[^"]*"|xlink:', "", svg))


def markup(elements: Any) -> str:
    text = "".join(ElementTree.tostring(element, encoding="unicode") for element in elements)
    return text.replace(" href=", " xlink:href=")


class Puppet:
    """A rigged SVG, rendered once. `detail` is the largest scale at which it will be shown."""

    def __init__(self, screen: Screen, svg: str, detail: float = 1) -> None:
        self._screen, self._detail = screen, detail
        root = parse(svg)
        self._definitions = markup(root.findall("defs"))
        self._root = self._rig(root, {})

    def draw(self, pose: Pose, place: Move | None = None, only: str | None = None) -> None:
        """Draws the whole puppet, or `only` one joint and what hangs from it."""
        with painting(), moved(place or Move()):
            self._root.draw(pose, only)

    def _rig(self, group: ElementTree.Element, inherited: dict[str, str]) -> _Joint:
        style = inherited | {k: v for k, v in group.items() if k.startswith(("fill", "stroke"))}
        parts: list[_Joint | Piece] = []
        children = (child for child in group if child.tag != "defs")
        for are_joints, run in groupby(children, lambda e: e.tag == "g" and "id" in e.attrib):
            if are_joints:
                parts += [self._rig(child, style) for child in run]
            else:
                piece = ElementTree.Element("g", style, id="piece")
                piece.extend(list(run))
                parts.append(self._cut(self._definitions + markup([piece])))
        transform = group.get("transform", "")
        origin = re.search(r"translate\((\S+?)[ ,]+(\S+?)\)", transform)
        rest = Move(
            complex(*map(float, origin.groups())) if origin else 0,
            wide=-1 if "scale(-1" in transform else 1,
        )
        return _Joint(group.get("id", ""), rest, group.get("display") != "none", parts)

    def _cut(self, art: str) -> Piece:
        from PyQt6.QtSvg import QSvgRenderer

        bounds = QSvgRenderer(f"<svg>{art}</svg>".encode()).boundsOnElement("piece")
        bounds.adjust(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN)
        box = (bounds.x(), bounds.y(), bounds.width(), bounds.height())
        return Piece(self._screen, art, box, self._detail)
