"""A thermometer that shows feedback, and the arrow that says which way it is to go."""

from typing import Any

from hemoloop.stimuli.basic import MUTED, rectangle
from hemoloop.stimuli.gauge import Gauge
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Stage

WARM, COOL = "#ff9248", "#5ab4ff"
_GLASS, _EMPTY = "#d9dee8", "#2e3440"
_LOW, _HIGH, _BULB = -0.19, 0.29, -0.275
_WIDTH, _WALL, _STEPS = 0.08, 0.007, 10
_ARROW = ((0, 0.5), (0.42, 0), (0.16, 0), (0.16, -0.5), (-0.16, -0.5), (-0.16, 0), (-0.42, 0))


class Thermometer(Gauge):
    """A column that rises with the feedback. If it `sinks`, it starts full and falls."""

    def __init__(self, stage: Stage, sinks: bool = False, on: str = "main") -> None:
        super().__init__(stage, on)
        self._sinks = sinks

    def build(self) -> None:
        screen, colour = self.screen, COOL if self._sinks else WARM
        self._glass = [*self._outline(_WALL, _GLASS), *self._outline(0, _EMPTY)]
        for step in range(_STEPS + 1):
            length = 0.022 if step % 5 else 0.045
            at = _WIDTH / 2 + 0.025 + length / 2, _LOW + (_HIGH - _LOW) * step / _STEPS
            self._glass.append(rectangle(screen, (length, 0.004), MUTED, at))
        self._glass.append(self._disc(_BULB, 0.75 * _WIDTH, colour))
        self._column = rectangle(screen, (1, 1), colour, (0, _BULB), anchor="bottom")

    def _outline(self, margin: float, colour: str) -> list[Any]:
        size = _WIDTH + 2 * margin, _HIGH - _BULB
        return [
            rectangle(self.screen, size, colour, (0, _BULB), anchor="bottom"),
            self._disc(_HIGH, _WIDTH / 2 + margin, colour),
            self._disc(_BULB, 0.9 * _WIDTH + margin, colour),
        ]

    def _disc(self, y: float, radius: float, colour: str) -> Any:
        from psychopy.visual import Circle

        look = {"fillColor": colour, "lineColor": None, "autoLog": False}
        return Circle(self.screen.window, radius=radius, edges=64, pos=(0, y), **look)

    def draw_ahead(self, t: float) -> None:
        for part in self._glass:
            part.draw()

    def draw(self, t: float) -> None:
        share = 1 - self.level if self._sinks else self.level
        self._column.size = 0.7 * _WIDTH, _LOW - _BULB + (_HIGH - _LOW) * share
        self._column.draw()


class Arrow(Scene):
    """A cue that points up or down, in the thermometer's colours."""

    def __init__(
        self, stage: Stage, is_up: bool, size: float = 0.2, y: float = 0.0, on: str = "main"
    ) -> None:
        super().__init__(stage, on)
        self._is_up, self._size, self._y = is_up, size, y

    def build(self) -> None:
        from psychopy.visual import ShapeStim

        self._arrow = ShapeStim(
            self.screen.window, vertices=_ARROW, size=self._size, pos=(0, self._y),
            ori=0 if self._is_up else 180, fillColor=WARM if self._is_up else COOL, lineColor=None,
            autoLog=False,
        )  # fmt: skip

    def draw(self, t: float) -> None:
        self._arrow.draw()
