"""The valence protocol's settings and words."""

from typing import Literal

from pydantic import Field, model_validator

from hemoloop.decoders.valence.bar import SignalOptions
from hemoloop.decoders.valence.training import TrainingOptions
from hemoloop.recordings import Options
from hemoloop.session import BaseSettings, BaseText, Seconds
from hemoloop.stimuli.affect.stimulus_set import StimulusOptions


class Question(Options):
    question: str
    answers: tuple[str, str, str, str, str]


class ValenceText(BaseText):
    welcome: str = (
        "# Hello!\nToday you will look at pictures and listen to music. The headband measures "
        "what your brain does while you feel things.\n\n"
        "If you ever want to stop, just tell us. That is always OK."
    )
    task: str = (
        "# Two kinds of feelings\nSome pictures and music are positive: they feel happy. "
        "Others are negative: they feel sad. A word at the top tells you which.\n\n"
        "Just watch, listen, and let yourself feel it."
    )
    bar: str = (
        "# Move the bar with your feelings\nWhen it says Positive, feel as happy as you can, to "
        "push the bar up. When it says Negative, feel sad, to pull it down.\n\n"
        "The bar is slow, and sometimes it gets things wrong. That is not your fault!"
    )
    still: str = (
        "# Sit still like a statue\nKeep your head and face still, and don't talk.\n\n"
        "When it says Rest, you will hear a soft whoosh. Let the feeling go, and relax."
    )
    block: str = "# Round {number} of {total}\nTake a break if you like.\nStart when you are ready!"
    loading: str = "Getting your pictures ready…"
    baseline: str = "Look at the star, and relax"
    positive: str = "Positive"
    negative: str = "Negative"
    rest: str = "Rest"
    learning: str = "Well done! The computer is learning from you…"
    questions: str = "# Nearly done!\nHere are four questions. There are no wrong answers."
    choose: str = "Press the number under your answer"
    mood: Question = Question(
        question="How do you feel right now?",
        answers=("Very sad", "A bit sad", "OK", "Happy", "Very happy"),
    )
    fatigue: Question = Question(
        question="How tired are you?",
        answers=("Wide awake", "A little tired", "Quite tired", "Very tired", "Nearly asleep"),
    )
    effort: Question = Question(
        question="How hard did you have to try?",
        answers=("Not at all", "A little", "Quite hard", "Very hard", "As hard as I could"),
    )
    frustration: Question = Question(
        question="How annoyed did you get?",
        answers=("Not at all", "A little", "Quite annoyed", "Very annoyed", "Really cross"),
    )
    paused: str = "# A little pause\nStay where you are. We will go on in a moment."
    closing: str = "# You did it!\nThank you for helping. Wait for us to take the headband off."


class ValenceSettings(BaseSettings):
    blocks: int = Field(5, ge=1, le=50, description="How many blocks each session has")
    trials_per_block: int = Field(
        12,
        ge=2,
        le=60,
        description="How many trials a block has. Half are positive and half negative",
    )
    longest_run: int = Field(
        3, ge=1, description="The most trials in a row that may have the same emotion"
    )
    baseline_s: float = Field(
        30.0,
        ge=2,
        le=300,
        description="How long the baseline at the start of each block lasts, in seconds",
    )
    trial_s: float = Field(
        20.0, ge=2, le=120, description="How long each trial's pictures and music last, in seconds"
    )
    rest_s: float = Field(
        20.0, ge=2, le=120, description="How long the rest after each trial lasts, in seconds"
    )
    pictures: int = Field(
        5, ge=1, le=20, description="How many pictures are shown in each trial, and in each rest"
    )
    update_s: float = Field(
        2.0, ge=0.5, description="The time between updates of the bar, in seconds"
    )
    feedback_method: Literal["published", "calibrated"] = Field(
        "published",
        description="What moves the bar: published (the paper's model of whole trials), or "
        "calibrated (a model for each length of window)",
    )
    result_s: float = Field(
        2.0, ge=0, description="How long the bar stays on the screen after a trial, in seconds"
    )
    questionnaire: bool = Field(
        True,
        description="Whether the session ends with questions on mood, fatigue, effort and frustration",
    )
    chosen_s: Seconds = Field(
        0.8, description="How long the child's answer stays marked on the screen, in seconds"
    )
    stimuli: StimulusOptions = StimulusOptions()
    signal: SignalOptions = SignalOptions()
    training: TrainingOptions = TrainingOptions()
    text: ValenceText = ValenceText()

    @model_validator(mode="after")
    def _is_balanced(self) -> "ValenceSettings":
        if self.trials_per_block % 2:
            raise ValueError("trials_per_block must be even, so that the emotions are balanced.")
        if self.update_s > self.trial_s:
            raise ValueError("update_s cannot be longer than trial_s.")
        return self
