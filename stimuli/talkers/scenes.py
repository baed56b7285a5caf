"""The videos and the two questions. Each is built once, and filled before every trial."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings.streams import Array
from hemoloop.stimuli.basic import ACCENT, fitted_text, hint_text, rectangle
from hemoloop.stimuli.ffmpeg import FPS
from hemoloop.stimuli.fitted_image import FittedImage as Picture
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Stage
from hemoloop.stimuli.talkers.manifest import read_manifest
from hemoloop.stimuli.text.scripts import is_right_to_left

_CHIP = 0.056


class Video(Scene):
    """Frames held in memory and chosen by the epoch's time, so videos shown together stay in step."""

    background = "#000000"

    def __init__(self, stage: Stage, on: str, size: float, now: Callable[[], float]) -> None:
        super().__init__(stage, on)
        self._size, self._now = size, now
        self._frames: Array | None = None
        self._is_starting = False
        self._index = 0
        self.began: float | None = None
        """When its own window flipped to the first frame."""

    def build(self) -> None:
        self._picture = Picture(self.screen, (self._size * self.screen.aspect, self._size))

    def fill(self, frames: Array | None) -> None:
        self._frames, self._index = frames, 0
        if frames is not None:
            self._picture.set(frames[0])
            # Drawn once unseen, because the first draw of a texture is slow.
            self._picture.draw()

    def start(self, epoch: str) -> None:
        self._is_starting, self.began = True, None

    def _index_at(self, t: float) -> int:
        # A quarter of a frame keeps jitter in `t` from making frames last unevenly.
        return 0 if self._frames is None else min(int(t * FPS + 0.25), len(self._frames) - 1)

    def is_unchanged(self, t: float) -> bool:
        return not self._is_starting and self._index_at(t) == self._index

    def draw(self, t: float) -> None:
        from pyglet import gl

        if self._frames is None:
            return
        if (index := self._index_at(t)) != self._index:
            self._index = index
            self._picture.set(self._frames[index])
        self._picture.draw()
        if self._is_starting:
            self._is_starting = False
            self.screen.window.callOnFlip(lambda: setattr(self, "began", self._now()))
            # With all drawing finished beforehand, the windows' flips follow each other closely.
            gl.glFinish()


class _Question(Scene):
    def __init__(self, stage: Stage, question: str, hint: str, choices: int) -> None:
        super().__init__(stage)
        self._question, self._hint, self._choices = question, hint, choices
        self._parts: list[Any] = []

    def _build_frame(self, chips: Sequence[tuple[float, float]]) -> None:
        screen = self.screen
        style: dict[str, Any] = {"pos": (0, 0.41), "colour": ACCENT, "width": 1.6, "bold": True}
        self._parts += [
            fitted_text(screen, self._question, 0.1, 0.05, **style),
            hint_text(screen, self._hint, -0.455),
        ]
        for number, pos in enumerate(chips, 1):
            self._parts += [
                rectangle(screen, (_CHIP, _CHIP), ACCENT, pos),
                screen.text(str(number), pos, 0.038, "#14161c", bold=True),
            ]

    def draw(self, t: float) -> None:
        for part in self._parts:
            part.draw()


class FaceQuestion(_Question):
    def build(self) -> None:
        upper = -(-self._choices // 2)
        step = min(0.46, 0.96 * self.screen.aspect / upper)
        cells = [
            ((column - (count - 1) / 2) * step, y)
            for count, y in ((upper, 0.195), (self._choices - upper, -0.185))
            for column in range(count)
        ]
        self._pictures = [Picture(self.screen, (step - 0.03, 0.29), cell) for cell in cells]
        self._parts = list(self._pictures)
        self._build_frame([(x, y - 0.145 - _CHIP / 2) for x, y in cells])

    def fill(self, faces: Sequence[Any]) -> None:
        """Takes PIL images."""
        from PIL import ImageOps

        # The texture is not filtered well enough to be shrunk much.
        height = max(2, round(0.29 * self.screen.height_px))
        for picture, face in zip(self._pictures, faces, strict=True):
            picture.set(np.asarray(ImageOps.contain(face, (2 * height, height))))
        self.draw(0.0)


class WordsQuestion(_Question):
    """Its numbers stand on the side where the transcripts begin."""

    manifest: Path | None = None
    """The lab's table of clips, whose transcripts are checked before the run starts."""

    def build(self) -> None:
        clips = read_manifest(self.manifest)[0] if self.manifest else []
        for clip in clips:
            self.screen.expect(clip.transcript, f"{self.manifest}, row {clip.row}")
        transcripts = " ".join(clip.transcript for clip in clips)
        self._side = 1 if is_right_to_left(transcripts) else -1
        self._step, self._width = (
            min(0.14, 0.72 / self._choices),
            min(1.4, 0.94 * self.screen.aspect),
        )
        top = (self._choices - 1) / 2 * self._step - 0.035
        self._rows = [top - index * self._step for index in range(self._choices)]
        size = (self._width, self._step - 0.018)
        self._parts = [rectangle(self.screen, size, "#2e3440", (0, y)) for y in self._rows]
        self._build_frame([(self._side * (self._width / 2 - _CHIP), y) for y in self._rows])
        self._lines: list[Any] = []

    def fill(self, transcripts: Sequence[str]) -> None:
        self.screen.select()
        x, side = self._side * (self._width / 2 - 2 * _CHIP), "left" if self._side < 0 else "right"
        layout: dict[str, Any] = {
            "width": self._width - 2.5 * _CHIP,
            "anchorHoriz": side,
            "alignText": side,
        }
        self._lines = [
            fitted_text(self.screen, text, self._step - 0.022, pos=(x, y), **layout)
            for text, y in zip(transcripts, self._rows, strict=True)
        ]
        self.draw(0.0)

    def draw(self, t: float) -> None:
        super().draw(t)
        for line in self._lines:
            line.draw()
