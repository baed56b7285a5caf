"""Screens that every protocol uses."""

from typing import Any

from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Screen, Stage
from hemoloop.stimuli.text.scripts import is_right_to_left

ACCENT = "#7cc4ff"
MUTED = "#a9b2c3"


class Blank(Scene):
    """An empty screen of one colour."""

    def __init__(self, stage: Stage, background: str = "#000000", on: str = "main") -> None:
        super().__init__(stage, on)
        self.background = background


class Fixation(Blank):
    """A cross to look at."""

    def __init__(
        self, stage: Stage, background: str = "#5a5d63", colour: str = "#ffffff", on: str = "main"
    ) -> None:
        super().__init__(stage, background, on)
        self._colour = colour

    def build(self) -> None:
        sizes = (0.06, 0.006), (0.006, 0.06)
        self._bars = [rectangle(self.screen, size, self._colour) for size in sizes]

    def draw(self, t: float) -> None:
        for bar in self._bars:
            bar.draw()


class Message(Scene):
    """A page of text. A first line that starts with `# ` is its heading."""

    def __init__(self, stage: Stage, text: str, hint: str = "", on: str = "main") -> None:
        super().__init__(stage, on)
        self._heading, self._body, self._hint = "", text.strip(), hint
        if self._body.startswith("# "):
            self._heading, _, body = self._body[2:].partition("\n")
            self._body = body.strip()

    def build(self) -> None:
        screen = self.screen
        body = fitted_text(screen, self._body, max_height=0.55)
        self._texts = [body, hint_text(screen, self._hint)]
        if self._heading:
            top = text_height(screen, body) / 2 if self._body else -0.07
            body.pos = (0, -0.03)
            style = {"pos": (0, top + 0.07), "colour": ACCENT, "width": 1.5, "bold": True}
            room = 0.17 if self._body else 0.55
            self._texts.append(fitted_text(screen, self._heading, room, 0.058, **style))

    def draw(self, t: float) -> None:
        for text in self._texts:
            text.draw()


class Caption(Scene):
    """A line of text on a dark band, to lay over another scene."""

    def __init__(self, stage: Stage, text: str, y: float = -0.45, on: str = "main") -> None:
        super().__init__(stage, on)
        self._text, self._y = text, y

    def build(self) -> None:
        label = fitted_text(self.screen, self._text, 0.1, 0.036, pos=(0, self._y), width=1.3)
        width, height = (side / self.screen.window.size[1] for side in label.boundingBox)
        band = rectangle(
            self.screen, (width + 0.06, height + 0.02), "#14161c", label.pos, opacity=0.8
        )
        self._parts = [band, label] if self._text else []

    def draw(self, t: float) -> None:
        for part in self._parts:
            part.draw()


class TextEntry(Scene):
    """A question and a box that shows what is typed."""

    MAX_LETTERS = 600
    _HEIGHT = 0.028

    def __init__(self, stage: Stage, question: str, hint: str) -> None:
        super().__init__(stage)
        self._question, self._hint = question, hint
        self.text = ""

    def build(self) -> None:
        screen = self.screen
        corner = {"anchorHoriz": "left", "anchorVert": "top", "alignText": "start"}
        width = min(1.14, 0.94 * screen.aspect)
        self._typed = screen.text("", (-width / 2, 0.1), self._HEIGHT, width=width, **corner)
        self._typed.caret, self._typed.leftwards = True, is_right_to_left(self._question)
        self._parts = [
            fitted_text(screen, self._question, 0.26, 0.04, pos=(0, 0.27)),
            rectangle(screen, (1.2, 0.46), "#2e3440", (0, -0.1)),
            hint_text(screen, self._hint),
            self._typed,
        ]

    def start(self, epoch: str) -> None:
        self.stage.typed()

    def update(self, t: float) -> None:
        for letter in self.stage.typed():
            self.text = (
                self.text[:-1] if letter == "\b" else (self.text + letter)[: self.MAX_LETTERS]
            )

    def draw(self, t: float) -> None:
        if self._typed.text != self.text:
            if len(self.text) < len(self._typed.text):
                self._typed.height = self._HEIGHT
            self._typed.text = self.text
            self._typed.fit(0.42, is_typed=True)
        for part in self._parts:
            part.draw()


class Progress(Scene):
    """A line of text above a bar. Any thread may set `fraction`."""

    def __init__(self, stage: Stage, text: str) -> None:
        super().__init__(stage)
        self._text = text
        self.fraction = 0.0

    def build(self) -> None:
        self._bar = rectangle(self.screen, (0.8, 0.016), ACCENT, (-0.4, -0.06), anchor="left")
        track = rectangle(self.screen, (0.8, 0.016), "#3a4150", (0, -0.06))
        label = fitted_text(self.screen, self._text, 0.18, 0.04, pos=(0, 0.05))
        self._parts = [label, track, self._bar]

    def draw(self, t: float) -> None:
        self._bar.size = (0.8 * min(1.0, max(0.01, self.fraction)), 0.016)
        for part in self._parts:
            part.draw()


class Badge(Scene):
    """Marks a run that is not a real session, in a corner of every frame."""

    def __init__(self, stage: Stage, text: str) -> None:
        super().__init__(stage)
        self._text = text

    def build(self) -> None:
        screen = self.screen
        label = screen.text(self._text, height=0.018, colour="#1c1c1c", bold=True)
        size = (label.boundingBox[0] / screen.window.size[1] + 0.024, 0.034)
        label.pos = (screen.aspect / 2 - size[0] / 2, 0.5 - size[1] / 2)
        self._parts = [rectangle(screen, size, "#ffc857", label.pos), label]

    def draw(self, t: float) -> None:
        for part in self._parts:
            part.draw()


def rectangle(screen: Screen, size: Any, colour: str, pos: Any = (0, 0), **options: Any) -> Any:
    from psychopy.visual import Rect

    return Rect(
        screen.window,
        size=size,
        pos=pos,
        fillColor=colour,
        lineColor=None,
        autoLog=False,
        **options,
    )


def text_height(screen: Screen, text: Any) -> float:
    return text.boundingBox[1] / screen.window.size[1]


def fitted_text(
    screen: Screen, text: str, max_height: float, height: float = 0.038, **options: Any
) -> Any:
    """Text made small enough to fit, since a translation may be longer than ours."""
    stimulus = screen.text(text, height=height, **options)
    stimulus.fit(max_height)
    return stimulus


def hint_text(screen: Screen, text: str, y: float = -0.42) -> Any:
    """A quiet line at the foot of a page."""
    return fitted_text(screen, text, min(0.12, 2 * (0.5 + y)), 0.028, pos=(0, y), colour=MUTED)
