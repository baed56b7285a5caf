"""The short film that introduces the villain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hemoloop.recordings.errors import UserError
from hemoloop.stimuli.basic import fitted_text
from hemoloop.stimuli.puppet import UNITS, Backdrop, Move, camera
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Stage
from hemoloop.stimuli.villain import plot
from hemoloop.stimuli.villain.cast import NIGHT, art, cut_out

STORY: tuple[str, ...] = (
    "Little Tilly spent all year growing one flower.",
    "Then Baron Skarvane came by, and took it.",
    "He did not even want it. He just liked to see her cry.",
    "He laughed, and strolled away. Nobody has ever stopped him.",
)


class VillainStory(Scene):
    """Four equal beats, stretched to `duration_s`, with the captions spread evenly over them."""

    background = NIGHT

    def __init__(
        self,
        stage: Stage,
        captions: Sequence[str] = STORY,
        duration_s: float = 20.0,
        on: str = "main",
    ) -> None:
        if not duration_s > 0:
            raise UserError(f"The villain's story cannot last {duration_s} s. Give a time above 0.")
        super().__init__(stage, on)
        self.captions = (captions,) if isinstance(captions, str) else tuple(captions)
        self.duration_s = duration_s

    def build(self) -> None:
        self._garden = Backdrop(self.screen, art("garden"), moving=True)
        self._villain = cut_out(self.screen, "villain", detail=1.2)
        self._mouse = cut_out(self.screen, "mouse", detail=1.75)
        self._props = cut_out(self.screen, "props", detail=1.75)
        self._subtitles = {text: self._subtitle(text) for text in self.captions if text.strip()}

    def _subtitle(self, caption: str) -> tuple[Any, Any]:
        """A caption, and a band behind it as tall as its lines need."""
        from psychopy.visual import Rect

        text = fitted_text(self.screen, caption, 0.22, width=1.5)
        height = max(0.1, text.boundingBox[1] / self.screen.window.size[1] + 0.03)
        text.pos = (0, height / 2 - 0.5)
        band = Rect(
            self.screen.window, size=(self.screen.aspect, height), pos=text.pos,
            fillColor="#0e1226", lineColor=None, opacity=0.82, autoLog=False,
        )  # fmt: skip
        for stimulus in (band, text):
            stimulus.draw()  # a first draw is slow, and must not fall in the middle of the story
        return band, text

    def caption(self, t: float) -> str:
        """The caption that shows at time `t`."""
        index = int(max(0.0, t) / self.duration_s * len(self.captions))
        return self.captions[min(index, len(self.captions) - 1)] if self.captions else ""

    def draw(self, t: float) -> None:
        u = plot.LENGTH * min(1.0, max(0.0, t / self.duration_s))
        he, his_place = plot.villain(u, t, offstage=self.screen.aspect * UNITS / 2 + 260)
        his_pose = he.pose(t)
        her_pose, her_place = plot.mouse(u, t)
        with camera(self.screen, *plot.shot(u)):
            self._garden.draw()
            for place, wide in ((his_place, 0.9), (her_place, 0.4)):
                self._props.draw({"shadow": Move(place.by.real + plot.GROUND, 0, wide, 0.7)})
            self._mouse.draw(her_pose, her_place)
            if u > plot.ENTER:
                self._villain.draw(his_pose, his_place)
            for prop in plot.props(u, t):
                self._props.draw(prop)
            if plot.ARRIVE < u < plot.LAUGH:  # what he grips or treads on is in front of his cape
                limb = "left-forearm" if u < plot.SMASH else "left-shin"
                self._villain.draw(his_pose, his_place, only=limb)
        for stimulus in self._subtitles.get(self.caption(t), ()):
            stimulus.draw()
