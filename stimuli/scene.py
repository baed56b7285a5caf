"""What the frame loop shows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hemoloop.stimuli.stage import Screen, Stage


class Scene:
    """Something on one screen.

    `build` and `draw` are called only where there is a display, so PsychoPy is imported there and
    nowhere earlier. Anything the protocol depends on belongs in `start`, `feed`, `press` and
    `update`, which also run under `--fast`. Times are seconds since the epoch began, and sizes are
    fractions of the screen's height, with (0, 0) in the middle and y upwards.
    """

    background = "#20242c"
    screen: Screen

    def __init__(self, stage: Stage, on: str = "main") -> None:
        self.stage = stage
        self.screen_name = on
        stage.add(self)

    def build(self) -> None:
        """Makes the PsychoPy stimuli on `self.screen`, once, before the scene is first due."""

    def start(self, epoch: str) -> None:
        """An epoch that shows this scene is about to begin."""

    def feed(self, value: float, reading: dict[str, Any]) -> None:
        """Takes a new feedback value, with the rest of the decoder's reading."""

    @property
    def shows_feedback(self) -> bool:
        """Whether `feed` reaches the participant. If no scene's does, the values count as hidden."""
        return getattr(self.feed, "__func__", None) is not Scene.feed

    def press(self, key: str) -> None:
        """Takes a key pressed while this scene shows."""

    def update(self, t: float) -> None:
        """Moves the scene's world on to time `t`."""

    def draw_ahead(self, t: float) -> None:
        """Draws the back of a frame, from `t` alone, before the newest sample and keys are read.

        Whatever moves here from `draw` no longer delays feedback.
        """

    def draw(self, t: float) -> None:
        """Draws one frame, over whatever `draw_ahead` drew."""

    def is_unchanged(self, t: float) -> bool:
        """Whether a frame at `t` would look like the one last drawn, to spare a side window.

        Only a scene that is drawn from `t` alone may say so, since it can be drawn a frame early.
        """
        return False

    def release(self) -> None:
        """Frees what `build` made and garbage collection would not, such as open videos."""

    def layers(self) -> Iterator[Scene]:
        yield self


class Layers(Scene):
    """Several scenes at once, back to front. They may be on different screens."""

    def __init__(self, *scenes: Scene) -> None:
        self.scenes = scenes

    def layers(self) -> Iterator[Scene]:
        for scene in self.scenes:
            yield from scene.layers()
