"""The settings of experiments/attention.py."""

from pydantic import Field, model_validator

from hemoloop.decoders.attention import AnalysisOptions
from hemoloop.hardware.simulation.listener import ListenerOptions
from hemoloop.session import BaseSettings, BaseText, Seconds
from hemoloop.stimuli.talkers.earphones import EarphoneOptions
from hemoloop.stimuli.talkers.manifest import TalkerOptions


class Text(BaseText):
    welcome: str = (
        "# Welcome\n"
        "Each trial begins with a cross and a tone:\n"
        "on the left, in the centre, or on the right.\n\n"
        "Then three people speak at once.\n"
        "The one where the cross was is the target speaker.\n"
        "Watch and listen to that person only."
    )
    task: str = (
        "# Two questions follow\n"
        "Choose the target speaker's face, and then their words.\n"
        "Answer with the number keys.\n\n"
        "The screens then go dark for a while. Just relax.\n"
        "Keep your head still throughout, and move only your eyes."
    )
    practice: str = "# Practice {number} of {total}"
    trial: str = "# Trial {number} of {total}"
    block: str = (
        "# Time for a break\nYou have done {number} of {total} trials. Go on when you are ready."
    )
    face_question: str = "Who was the target speaker?"
    words_question: str = "What was the target speaker saying?"
    choose: str = "Press the number of your answer"


class AttentionSettings(BaseSettings):
    trials_per_location: int = Field(
        30, ge=1, le=300, description="How many trials cue each of left, centre and right"
    )
    practice_trials: int = Field(
        0,
        ge=0,
        le=30,
        description="How many practice trials come first. They are recorded, but left out of results",
    )
    break_every: int = Field(
        30, ge=1, description="A self-paced break comes after this many trials"
    )
    cue_s: float = Field(
        2.0, ge=0.2, le=30, description="How long the cross and the tone last, in seconds"
    )
    movies_s: float = Field(
        3.0, ge=0.5, le=10, description="How long the three talkers speak, in seconds"
    )
    choices: int = Field(5, ge=3, le=8, description="How many answers each question offers")
    answer_s: Seconds = Field(
        20.0, description="The time allowed for both questions together, in seconds"
    )
    rest_s: tuple[Seconds, Seconds] = Field(
        (14.0, 16.0), description="The shortest and the longest rest after a trial, in seconds"
    )
    talkers: TalkerOptions = TalkerOptions()
    earphones: EarphoneOptions = EarphoneOptions()
    analysis: AnalysisOptions = AnalysisOptions()
    text: Text = Text()
    simulator: ListenerOptions = ListenerOptions()

    @model_validator(mode="after")
    def _fits_together(self) -> "AttentionSettings":
        if self.rest_s[0] > self.rest_s[1]:
            raise ValueError("rest_s must give the shortest rest first, as in [14, 16].")
        if self.earphones.ramp_s > self.cue_s:
            raise ValueError("earphones.ramp_s cannot be longer than cue_s.")
        return self
