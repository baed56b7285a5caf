"""The settings of the region protocol."""

from typing import Literal

from pydantic import Field, model_validator

from hemoloop.decoders import CalibratedOptions
from hemoloop.decoders.region import RegionOptions
from hemoloop.hardware.simulation.patch import PatchOptions
from hemoloop.recordings import Channels, Options
from hemoloop.session import BaseSettings, BaseText, Seconds
from hemoloop.session.asymmetry.settings import ControlOptions
from hemoloop.stimuli import MediaOptions

_SHORTEST_WINDOW_S = 2.0
# The localiser needs this much signal, and a live input is sure to keep no more than 15 minutes.
_LOCALISER_S = (20.0, 720.0)
_TRIAL_TYPES = {
    "start", "end", "instructions", "break", "paused", "fitting", "closing", "answer", "baseline",
    "localiser", "rest", "feedback", "effort", "result", "transfer", "recover",
}  # fmt: skip


class Text(BaseText):
    welcome: str = (
        "# Welcome\nYou will learn to change the activity of a part of your brain. "
        "Sit comfortably, and keep your head still."
    )
    localiser: str = (
        "# First, a short task\n"
        "When you see the cross, relax.\n"
        "When you are told to, tap the fingers of your right hand, until the cross comes back."
    )
    localiser_cue: str = "Tap the fingers of your right hand"
    baseline: str = "# A quiet moment\nLook at the cross, and relax."
    task: str = (
        "# Training\n"
        "When you see the cross, relax.\n"
        "When you see an arrow, try to move your brain's activity that way, by thought alone. "
        "{feedback}\n\n"
        "Keep still, and breathe as usual."
    )
    continuous: str = "The {display} shows how you are doing, a few seconds late."
    after_trial: str = "Afterwards, the {display} shows how you did."
    thermometer: str = "thermometer"
    disc: str = "size of the disc"
    media: str = "picture"
    sound: str = "pitch of the chimes"
    more: str = "Raise your activity"
    less: str = "Lower your activity"
    result: str = "This is how you did"
    transfer: str = (
        "# Without feedback\n"
        "When you see the cross, relax.\n"
        "When you see an arrow, try to move your brain's activity that way, by thought alone. "
        "Nothing will show how you are doing."
    )


class Rating(Options):
    name: str = Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")
    question: str = Field(min_length=1)
    low: str = "Not at all"
    high: str = "Very much"
    points: int = Field(7, ge=2, le=21)


class LocaliserOptions(Options):
    trials: int = Field(6, ge=2, le=40, description="How many times the localiser's task is done")
    rest_s: Seconds = Field(
        20.0, description="How long the rest before each localiser task lasts, in seconds"
    )
    task_s: Seconds = Field(15.0, description="How long each localiser task lasts, in seconds")
    most_channels: int = Field(
        4, ge=1, description="The most channels that the localiser may choose"
    )
    candidates: Channels = Field(
        (),
        description="The channels that the localiser may choose from. If empty, all long channels",
    )
    later_sessions: Literal["keep", "redo"] = Field(
        "keep",
        description="What a later session does: keep the earlier region, or redo the localiser",
    )


class RegionSettings(BaseSettings):
    pre_transfer_blocks: int = Field(
        0, ge=0, le=100, description="How many blocks without feedback come before training"
    )
    practice_blocks: int = Field(
        0,
        ge=0,
        le=100,
        description="How many practice blocks come first. They are recorded, but left out of results",
    )
    blocks: int = Field(3, ge=1, le=100, description="How many scored training blocks there are")
    transfer_blocks: int = Field(
        1, ge=0, le=100, description="How many blocks without feedback come after training"
    )
    trials_per_block: int = Field(
        4,
        ge=1,
        le=100,
        description="How many trials a block has. A trial is a rest and then an effort",
    )
    baseline_s: Seconds = Field(
        60.0,
        description="How long the quiet baseline lasts, in seconds. Calibrated feedback first "
        "measures the participant's noise in it",
    )
    rest_s: Seconds = Field(
        25.0, description="How long the rest before each effort lasts on average, in seconds"
    )
    jitter_s: float = Field(
        3.0, ge=0, description="Each rest is up to this many seconds shorter or longer, at random"
    )
    feedback_s: Seconds = Field(
        25.0, description="How long each effort lasts, with or without feedback, in seconds"
    )
    result_s: Seconds = Field(
        3.0, description="How long feedback is shown when it comes after the trial, in seconds"
    )
    recover_s: Seconds = Field(
        12.0, description="How long a cross is shown at the end of a block, in seconds"
    )
    delay_s: float = Field(
        6.0,
        ge=0,
        description="The seconds left out at the start of rest and effort, for haemodynamic delay",
    )
    feedback_method: Literal["calibrated", "published"] = Field(
        "calibrated",
        description="How the signal becomes feedback: calibrated (against the participant's own "
        "noise), or published (anger's mapping)",
    )
    feedback_timing: Literal["continuous", "after_trial"] = Field(
        "continuous",
        description="When feedback is shown: continuous (during the effort), or after_trial",
    )
    display: Literal["thermometer", "disc", "media", "sound"] = Field(
        "thermometer",
        description="What gives the feedback: thermometer, disc, media (your own files) or sound",
    )
    ratings: tuple[Rating, ...] = Field(
        (Rating(name="control", question="How much did you feel in control of your activity?"),),
        description="The rating scales after each block. Each has a name, a question, labels for "
        "its low and high ends, and a number of points",
    )
    calibrated_alpha: float = Field(
        0.05,
        gt=0,
        le=0.5,
        description="The significance level of the calibrated success test, one-sided",
    )
    region: RegionOptions = RegionOptions()
    localiser: LocaliserOptions = LocaliserOptions()
    calibration: CalibratedOptions = CalibratedOptions()
    media: MediaOptions = MediaOptions(floor=0.15)
    control: ControlOptions = ControlOptions()
    text: Text = Text()
    simulator: PatchOptions = PatchOptions()

    @property
    def localiser_s(self) -> float:
        options = self.localiser
        return options.trials * (options.rest_s + options.task_s) + self.recover_s

    def duration_s(self, session: int) -> float:
        """A session's planned length, if an earlier one has left its region."""
        localises = session == 1 or self.localiser.later_sessions == "redo"
        trained = self.practice_blocks + self.blocks
        blocks = trained + self.pre_transfer_blocks + self.transfer_blocks
        results_s = trained * self.result_s * (self.feedback_timing == "after_trial")
        trials_s = self.trials_per_block * (blocks * (self.rest_s + self.feedback_s) + results_s)
        opening_s = self.localiser_s * (localises and not self.region.channels) + self.baseline_s
        return opening_s + trials_s + blocks * self.recover_s

    @model_validator(mode="after")
    def _leaves_samples(self) -> "RegionSettings":
        least = self.delay_s + _SHORTEST_WINDOW_S
        lengths = {
            "rest_s less jitter_s": self.rest_s - self.jitter_s,
            "feedback_s": self.feedback_s,
        }
        for name in (name for name, seconds in lengths.items() if seconds < least):
            raise ValueError(
                f"{name} must be at least {least:g} s, which is {_SHORTEST_WINDOW_S:g} s more than "
                "delay_s."
            )
        if not (self.region.channels or _LOCALISER_S[0] <= self.localiser_s <= _LOCALISER_S[1]):
            raise ValueError(
                "The localiser must last from {:g} to {:g} s".format(*_LOCALISER_S)
                + f", not {self.localiser_s:g} s. Change localiser.trials, rest_s or task_s."
            )
        return self

    @model_validator(mode="after")
    def _agree(self) -> "RegionSettings":
        if (self.display == "media") != bool(self.media.files):
            raise ValueError('Your own pictures need both display = "media" and media.files.')
        if self.calibration.threshold == "adaptive" and self.feedback_method != "calibrated":
            raise ValueError('An adaptive threshold needs feedback_method = "calibrated".')
        if self.region.channels and self.localiser.candidates:
            raise ValueError(
                "region.channels leaves no localiser. Remove it or localiser.candidates."
            )
        if self.region.direction == "both" and self.blocks * self.trials_per_block % 2:
            raise ValueError(
                "Both directions need an even number of trials. Change trials_per_block."
            )
        names = [rating.name for rating in self.ratings]
        for name in (name for name in names if name in _TRIAL_TYPES or names.count(name) > 1):
            raise ValueError(f"The rating's name '{name}' is taken. Choose another.")
        return self
