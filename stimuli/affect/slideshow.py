"""A trial on the screen: its label, its pictures one after another, and the feedback bar."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from hemoloop.stimuli.affect.media import Stimulus, levelled
from hemoloop.stimuli.affect.music import brown_noise
from hemoloop.stimuli.affect.pages import (
    CREAM,
    DUSK,
    INK,
    NIGHT,
    SKY,
    SUN,
    WaitingPage,
    card,
    face_sprite,
)
from hemoloop.stimuli.affect.schedule import Trial
from hemoloop.stimuli.affect.shapes import box, document
from hemoloop.stimuli.affect.stimulus_set import StimulusSet
from hemoloop.stimuli.basic import fitted_text, rectangle
from hemoloop.stimuli.motion import Glide
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.sound import Clip
from hemoloop.stimuli.sprite import sprite
from hemoloop.stimuli.stage import Screen, Stage
from hemoloop.stimuli.texture import Texture

_PICTURE, _PICTURE_Y = (0.92, 0.69), -0.07
_BAR_X, _BAR = 0.565, (0.07, 0.5)
_LOOKS = {"positive": (SUN, 0.8), "negative": (SKY, -0.7)}


class _Picture:
    """Scaled once to the screen's own pixels, so that drawing it is only a copy."""

    def __init__(self, screen: Screen, stimulus: Stimulus) -> None:
        from psychopy.visual import ImageStim
        from PyQt6.QtGui import QImage

        left, bottom, width, pixels = screen.area
        image = stimulus.picture(*(round(side * pixels) for side in _PICTURE))
        data = image.convert("RGBA").tobytes("raw", "BGRA")
        screen.select()
        texture = Texture(
            QImage(data, image.width, image.height, QImage.Format.Format_ARGB32), smooth=False
        )
        if texture.can_copy:
            middle = round((0.5 + _PICTURE_Y) * pixels)
            corner = left + (width - image.width) // 2, bottom + middle - image.height // 2
            self.draw: Callable[[], None] = partial(texture.copy, *corner)
        else:
            size = image.width / pixels, image.height / pixels
            own = ImageStim(screen.window, image, size=size, pos=(0, _PICTURE_Y), autoLog=False)
            self.draw = own.draw


class Gallery(WaitingPage):
    """Loads a block's media while it shows, one on each frame, so that no trial waits for a file."""

    def __init__(self, stage: Stage, text: str, stimuli: StimulusSet, rest_s: float) -> None:
        super().__init__(stage, text)
        self._stimuli, self._rest_s = stimuli, rest_s
        self.loaded: dict[Stimulus, Any] = {}
        self._waiting: list[Stimulus] = []

    @cached_property
    def noise(self) -> Clip:
        return levelled("brown noise", brown_noise(self._rest_s), self._stimuli.options.noise_level)

    def want(self, trials: Sequence[Trial]) -> None:
        _ = self.noise  # Made now, so that neither the launch nor a trial waits for it.
        wanted = dict.fromkeys(s for t in trials for s in (t.music, *t.pictures, *t.neutral))
        self.loaded = {stimulus: own for stimulus, own in self.loaded.items() if stimulus in wanted}
        self._waiting = [stimulus for stimulus in wanted if stimulus not in self.loaded]

    def is_ready(self) -> bool:
        return not (self._waiting and self.stage.is_open)

    def music(self, trial: Trial) -> Clip | None:
        return self.loaded.get(trial.music)

    def update(self, t: float) -> None:
        if not self.is_ready():
            stimulus = self._waiting.pop()
            if stimulus.kind == "music":
                self.loaded[stimulus] = self._stimuli.excerpt(stimulus)
            else:
                self.loaded[stimulus] = _Picture(self.screen, stimulus)
            self.fraction = len(self.loaded) / (len(self.loaded) + len(self._waiting))


class Slideshow(Scene):
    """`labels` has the words for each kind of epoch. The pictures share the epoch equally."""

    background = NIGHT

    def __init__(self, stage: Stage, gallery: Gallery, labels: Mapping[str, str]) -> None:
        super().__init__(stage)
        self._gallery, self._words = gallery, labels
        self._pictures: Sequence[Stimulus] = ()
        self._each_s, self._epoch = 1.0, "rest"

    def load(self, pictures: Sequence[Stimulus], duration_s: float) -> None:
        self._pictures, self._each_s = pictures, duration_s / len(pictures)

    def build(self) -> None:
        screen, y = self.screen, 0.38
        self._labels = {}
        for epoch, words in self._words.items():
            looks = _LOOKS.get(epoch)
            text = fitted_text(
                screen, words, 0.09, 0.054, pos=(0.05 if looks else 0, y + 0.004), width=0.7, bold=True,
                colour=INK if looks else CREAM,
            )  # fmt: skip
            width = text.boundingBox[0] / screen.window.size[1] + (0.2 if looks else 0.14)
            pill = box(0, 0, 1000 * width, 115, looks[0] if looks else DUSK, 57)
            parts = [
                sprite(screen, document(pill, 1000 * width, 115), (width, 0.115), (0, y)),
                text,
            ]
            if looks:
                parts.append(face_sprite(screen, 0.1, (0.06 - width / 2, y), CREAM, looks[1]))
            for part in parts:
                part.draw()
            self._labels[epoch] = parts

    def start(self, epoch: str) -> None:
        self._epoch = epoch

    def draw(self, t: float) -> None:
        for part in self._labels[self._epoch]:
            part.draw()
        if self._pictures:
            # A picture that is due on a frame must not slip to the next through rounding.
            index = min(int((t + 0.002) / self._each_s), len(self._pictures) - 1)
            self._gallery.loaded[self._pictures[index]].draw()


class Bar(Scene):
    """Starts each trial half full. In the rest it shows the trial's decision, and then goes."""

    background = NIGHT

    def __init__(self, stage: Stage, result_s: float) -> None:
        super().__init__(stage)
        self._result_s = result_s
        self.level = Glide(0.5, time_constant_s=0.3)
        self._goal, self._is_resting = "positive", False

    def build(self) -> None:
        screen, (width, height) = self.screen, _BAR
        middle, bottom = (_BAR_X, _PICTURE_Y), (_BAR_X, _PICTURE_Y - height / 2)
        self._track = card(screen, (width + 0.03, height + 0.03), DUSK, middle, 0.02)
        self._fills = {
            label: rectangle(screen, _BAR, colour, bottom, anchor="bottom")
            for label, (colour, _) in _LOOKS.items()
        }
        self._middle = rectangle(screen, (width + 0.05, 0.006), CREAM, middle)
        ends = {"positive": (_BAR_X, _PICTURE_Y + 0.335), "negative": (_BAR_X, _PICTURE_Y - 0.335)}
        # The face to aim for is the larger one.
        self._faces = {
            goal: [
                face_sprite(screen, 0.125 if label == goal else 0.075, place, *_LOOKS[label])
                for label, place in ends.items()
            ]
            for goal in ends
        }
        for part in (*self._fills.values(), *self._faces["positive"], *self._faces["negative"]):
            part.draw()

    def start(self, epoch: str) -> None:
        self._is_resting = epoch not in _LOOKS
        self.level.reset(self.level.value if self._is_resting else 0.5)
        self._goal = self._goal if self._is_resting else epoch

    def feed(self, value: float, reading: dict[str, Any]) -> None:
        if not reading.get("held"):
            self.level.target = value

    def update(self, t: float) -> None:
        self.level.update(t)

    def draw(self, t: float) -> None:
        if self._is_resting and t >= self._result_s:
            return
        fill = self._fills["positive" if self.level.value >= 0.5 else "negative"]
        fill.size = (_BAR[0], _BAR[1] * max(self.level.value, 0.015))
        for part in self._track, fill, self._middle:
            part.draw()
        for face in self._faces[self._goal]:
            face.draw()
