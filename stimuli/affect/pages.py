"""Pages for a child to read: instructions, waiting, and the questionnaire."""

import math
from typing import Any

import numpy as np

from hemoloop.stimuli.affect.friends import face, friend
from hemoloop.stimuli.affect.shapes import document, star
from hemoloop.stimuli.basic import fitted_text, text_height
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.sprite import sprite
from hemoloop.stimuli.stage import Screen, Stage

NIGHT, DUSK, CREAM, INK = "#2b3563", "#414d85", "#fff8e8", "#33304a"
SUN, SKY, PLUM = "#ffd65a", "#8fc4f0", "#6a4bc4"
# For each question, the faces from the first answer to the last: feeling, eyes and beads of sweat.
_FACES = {
    "mood": [(feeling, "open", 0) for feeling in (-0.95, -0.45, 0, 0.55, 1)],
    "fatigue": [(0.8, "open", 0), (0.4, "open", 0), (0.1, "heavy", 0), (-0.3, "heavy", 0),
                (-0.1, "shut", 0)],
    "effort": [(0.6, "open", 0), (0.3, "open", 0), (0.1, "open", 1), (0, "stern", 2),
               (0, "stern", 4)],
    "frustration": [(0.6, "open", 0), (0.15, "open", 0), (-0.25, "open", 0), (-0.5, "stern", 0),
                    (-0.95, "stern", 0)],
}  # fmt: skip


def card(screen: Screen, size: Any, colour: str, pos: Any = (0, 0), corner: float = 0.035) -> Any:
    """A rectangle with round corners."""
    from psychopy.visual import ShapeStim

    right, top = size[0] / 2 - corner, size[1] / 2 - corner
    outline = [
        (x * right + corner * math.cos(a), y * top + corner * math.sin(a))
        for quarter, (x, y) in enumerate(((1, 1), (-1, 1), (-1, -1), (1, -1)))
        for a in np.linspace(quarter, quarter + 1, 9) * math.pi / 2
    ]
    return ShapeStim(
        screen.window, vertices=outline, pos=pos, fillColor=colour, lineColor=None, autoLog=False
    )


def face_sprite(screen: Screen, size: float, pos: Any, *looks: Any) -> Any:
    return sprite(screen, document(face(*looks), 100, 100), (size, size), pos)


def _hint(screen: Screen, text: str, pos: Any) -> Any:
    return fitted_text(screen, text, 0.1, 0.033, pos=pos, colour=SUN, bold=True)


class Card(Scene):
    """A still screen. A subclass fills `parts` in `build`."""

    background = NIGHT
    parts: list[Any]

    def draw(self, t: float) -> None:
        for part in self.parts:
            part.draw()


class StoryPage(Card):
    """A bear says the text. A first line that starts with `# ` is its heading."""

    _MIDDLE = 0.15

    def __init__(self, stage: Stage, text: str, hint: str = "") -> None:
        super().__init__(stage)
        self._heading, self._body, self._hint = "", text.strip(), hint
        if self._body.startswith("# "):
            self._heading, _, self._body = self._body[2:].partition("\n")

    def build(self) -> None:
        from psychopy.visual import ShapeStim

        screen, x = self.screen, self._MIDDLE
        body = fitted_text(screen, self._body.strip(), 0.56, 0.04, colour=INK, width=0.86)
        heading = fitted_text(screen, self._heading, 0.1, 0.062, colour=PLUM, width=0.88, bold=True)
        above = 0.11 if self._heading else 0.0
        height = text_height(screen, body) + above
        body.pos, heading.pos = (x, 0.05 - above / 2), (x, 0.05 + height / 2 - 0.04)
        tail = [(x - 0.47, 0.05), (x - 0.47, -0.04), (x - 0.54, -0.04)]
        self._bear = sprite(
            screen,
            document(friend("bear", 66, 56, 0.8, "wave"), 140, 176),
            (0.3, 0.377),
            (-0.5, -0.14),
        )
        self.parts = [
            card(screen, (0.96, max(height + 0.13, 0.3)), CREAM, (x, 0.05)),
            ShapeStim(screen.window, vertices=tail, fillColor=CREAM, lineColor=None, autoLog=False),
            self._bear, heading, body, _hint(screen, self._hint, (x, -0.43)),
        ]  # fmt: skip

    def draw(self, t: float) -> None:
        self._bear.ori = 2 * math.sin(1.6 * t)
        super().draw(t)


class WaitingPage(StoryPage):
    """A row of stars lights up as `fraction`, which any thread may set, goes from 0 to 1."""

    _STARS = 7
    fraction = 0.0

    def build(self) -> None:
        super().build()
        size, first = (0.07, 0.07), self._MIDDLE - 0.09 * (self._STARS - 1) / 2
        self._places = [(first + 0.09 * index, -0.2) for index in range(self._STARS)]
        self._dark, self._lit = (
            sprite(self.screen, document(star(12, 12, 10, fill), 24, 24), size)
            for fill in (DUSK, SUN)
        )

    def draw(self, t: float) -> None:
        super().draw(t)
        for index, place in enumerate(self._places):
            own = self._lit if index <= self.fraction * self._STARS else self._dark
            own.pos = place
            own.draw()


class RestingPage(Card):
    """One star to look at, for the baseline."""

    def __init__(self, stage: Stage, text: str) -> None:
        super().__init__(stage)
        self._text = text

    def build(self) -> None:
        self.parts = [
            sprite(self.screen, document(star(12, 12, 10), 24, 24), (0.16, 0.16)),
            fitted_text(self.screen, self._text, 0.15, 0.042, pos=(0, -0.2), colour=CREAM),
        ]


class FaceScale(Card):
    """A question with five faces, answered with the keys 1 to 5. It rings the one `chosen`."""

    KEYS = {str(number): str(number) for number in range(1, 6)}
    chosen: str | None = None

    def __init__(
        self, stage: Stage, topic: str, question: str, answers: tuple[str, ...], hint: str
    ) -> None:
        super().__init__(stage)
        self._faces, self._question, self._answers = _FACES[topic], question, answers
        self._hint = hint

    def build(self) -> None:
        screen = self.screen
        self.parts = [
            fitted_text(
                screen, self._question, 0.17, 0.058, pos=(0, 0.33), colour=CREAM, bold=True
            ),
            _hint(screen, self._hint, (0, -0.4)),
        ]
        self._rings = {}
        for index, (key, looks) in enumerate(zip(self.KEYS, self._faces, strict=True)):
            x = 0.245 * (index - 2)
            self._rings[key] = card(screen, (0.25, 0.47), SUN, (x, -0.03), 0.048)
            self.parts += [
                card(screen, (0.22, 0.44), CREAM, (x, -0.03)),
                face_sprite(screen, 0.17, (x, 0.08), SUN, *looks),
                fitted_text(
                    screen, self._answers[index], 0.1, 0.031, pos=(x, -0.07), colour=INK, width=0.19
                ),
                screen.text(key, (x, -0.185), 0.06, PLUM, bold=True),
            ]

    def draw(self, t: float) -> None:
        if self.chosen:
            self._rings[self.chosen].draw()
        super().draw(t)
