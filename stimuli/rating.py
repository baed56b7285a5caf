"""A rating scale with labelled ends."""

from typing import Any

from hemoloop.recordings.errors import UserError
from hemoloop.stimuli.basic import ACCENT, fitted_text, hint_text, rectangle
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Stage

_MOST_POINTS = 21
_STEPS = {"left": -1, "down": -1, "right": 1, "up": 1}
_MINUS_KEYS = ("minus", "subtract")
_GREY, _DARK = "#3a4150", "#14161c"
_Y = -0.04


class RatingScale(Scene):
    """The screen of `session.rate`. Digits and arrow keys set `value`, and Enter confirms it.

    No point is marked at first, since a starting point would draw answers towards itself.
    """

    def __init__(
        self,
        stage: Stage,
        question: str,
        low: str,
        high: str,
        points: int | range = 7,
        hint: str = "",
        on: str = "main",
    ) -> None:
        self.values = list(range(1, points + 1) if isinstance(points, int) else points)
        if not 2 <= len(self.values) <= _MOST_POINTS:
            raise UserError(
                f"A rating scale has 2 to {_MOST_POINTS} points, not {len(self.values)}."
            )
        super().__init__(stage, on)
        self._question, self._ends, self._hint = question, (low, high), hint
        self.start("")

    def start(self, epoch: str) -> None:
        self.value: int | None = None
        self.is_confirmed = False
        self._typed = ""

    def press(self, key: str) -> None:
        if self.is_confirmed:
            return
        if key == "return":
            self.is_confirmed = self.value is not None
        elif key in _STEPS:
            self._typed = ""
            self._move(_STEPS[key])
        elif key in _MINUS_KEYS:
            self._typed = "-"
        elif key.isdecimal():
            self._type(key)

    def _move(self, step: int) -> None:
        last = len(self.values) - 1
        if self.value is None:
            place = (last + (step > 0)) // 2
        else:
            place = min(last, max(0, self.values.index(self.value) + step))
        self.value = self.values[place]

    def _type(self, digit: str) -> None:
        """A digit goes on from the last if that can make a point, as 1 and 0 make 10."""
        names = [str(value) for value in self.values]
        for typed in self._typed + digit, digit:
            if any(name.startswith(typed) for name in names):
                self._typed = typed
                self.value = int(typed) if typed in names else None
                return

    def build(self) -> None:
        from psychopy.visual import Circle

        screen, count = self.screen, len(self.values)
        room = min(1.5, 0.92 * screen.aspect)
        label_width = min(0.36, room / 3)
        step = min(0.3, 1.1 / (count - 1), (room - label_width) / (count - 1))
        places = [((index - (count - 1) / 2) * step, _Y) for index in range(count)]
        size = min(0.095, 0.86 * step)

        def disc(colour: str, diameter: float) -> Any:
            look = {"fillColor": colour, "lineColor": None, "edges": 64, "autoLog": False}
            return Circle(screen.window, radius=0.5, size=diameter, **look)

        self._places, self._point, self._marker = (
            places,
            disc(_GREY, size),
            disc(ACCENT, 1.2 * size),
        )
        self._numbers, self._marked = (
            [
                screen.text(str(value).replace("-", "−"), place, 0.44 * size, colour, bold=True)
                for value, place in zip(self.values, places, strict=True)
            ]
            for colour in ("#f2f4f8", _DARK)
        )
        self._parts = [
            rectangle(screen, (step * (count - 1), 0.008), _GREY, (0, _Y)),
            fitted_text(screen, self._question, 0.32, 0.05, pos=(0, 0.22), width=1.3),
            hint_text(screen, self._hint),
        ]
        for end, (x, _) in zip(self._ends, (places[0], places[-1]), strict=True):
            width = min(label_width, 0.9 * step * (count - 1))
            look = {"pos": (x, _Y - 0.08), "width": width, "anchorVert": "top"}
            self._parts.append(fitted_text(screen, end, 0.22, 0.034, **look))

    def draw(self, t: float) -> None:
        for part in self._parts:
            part.draw()
        for index, value in enumerate(self.values):
            is_marked = value == self.value
            disc = self._marker if is_marked else self._point
            disc.pos = self._places[index]
            disc.draw()
            (self._marked if is_marked else self._numbers)[index].draw()
