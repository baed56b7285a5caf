"""What the participant sees and hears in each part of a trial."""

from collections.abc import Sequence

from hemoloop.decoders.region import asks_for_more
from hemoloop.session import Session, fill
from hemoloop.session.region.settings import RegionSettings
from hemoloop.session.region.trials import Trial
from hemoloop.stimuli import (
    Arrow,
    Caption,
    Chimes,
    Disc,
    Fixation,
    Layers,
    Message,
    Scene,
    Thermometer,
)

_ABOVE_DISPLAY = 0.435


class Screens:
    """Cues speak of activity, so with HbR the arrow points against the signal."""

    def __init__(self, session: Session, settings: RegionSettings) -> None:
        stage, text = session.stage, settings.text
        self._signal, self._is_heard = settings.region.signal, settings.display == "sound"
        # One background throughout, so that no epoch lights the room and the optodes more.
        self.cross = Fixation(stage, Scene.background)
        self.localiser = Message(stage, f"# {text.localiser_cue}")
        how = fill(getattr(text, settings.feedback_timing), display=getattr(text, settings.display))
        self.task = fill(text.task, feedback=how)
        """The instructions for training."""
        self._result = Caption(stage, text.result)
        self._words = {True: Caption(stage, text.more), False: Caption(stage, text.less)}
        self._large = {more: Arrow(stage, more) for more in self._words}
        self._small = {more: Arrow(stage, more, 0.08, _ABOVE_DISPLAY) for more in self._words}
        media = settings.media.scenes(stage)
        self._displays = {
            more: media or [_display(session, settings, more)] for more in self._words
        }

    def cue(self, trial: Trial) -> Scene:
        """The direction, with no feedback."""
        more = asks_for_more(self._signal, trial.direction)
        return Layers(self._large[more], self._words[more])

    def feedback(self, trial: Trial) -> Scene:
        more = asks_for_more(self._signal, trial.direction)
        return Layers(*self._shown(trial, more), self._words[more])

    def result(self, trial: Trial) -> Scene:
        return Layers(
            *self._shown(trial, asks_for_more(self._signal, trial.direction)), self._result
        )

    def _shown(self, trial: Trial, more: bool) -> Sequence[Scene]:
        displays, arrows = self._displays[more], self._large if self._is_heard else self._small
        return displays[trial.block.index % len(displays)], arrows[more]


def _display(session: Session, settings: RegionSettings, more: bool) -> Scene:
    if settings.display == "sound":
        return Chimes(session.stage, session.play_now, sinks=not more)
    if settings.display == "disc":
        return Disc(session.stage)
    return Thermometer(session.stage, sinks=not more)
