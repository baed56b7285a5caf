"""Rapport neurofeedback (Aranyi and others 2016; Charles, De Castro Martins and Cavazza 2020).

In each block the participant rests, watches a virtual agent while counting down, rests again, and
then cheers her up by thought. Her face warms as left prefrontal HbO rises above the right.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from hemoloop.analysis import RAPPORT
from hemoloop.decoders.published import LaterOptions
from hemoloop.hardware import ForeheadParticipant
from hemoloop.session import BaseText, Protocol, Seconds, Session, fill
from hemoloop.session.asymmetry import (
    FEEDBACK_COLUMNS,
    AsymmetrySettings,
    Neurofeedback,
    Window,
    side_channels,
)
from hemoloop.stimuli import Caption, Fixation, Layers, MediaOptions
from hemoloop.stimuli.agent import Agent

# The paper fixes the mapping in the last 3 s of the second rest.
MAPPING_S = 3.0


class Text(BaseText):
    welcome: str = (
        "# Welcome\nYou are about to meet someone who could do with cheering up. "
        "You will try to do that with your thoughts alone."
    )
    task: str = (
        "# In each round\n"
        "When you see the cross, relax.\n"
        "When she first appears, watch her and count down silently.\n"
        "When she comes back, cheer her up with positive thoughts, in any way you like. "
        "Her face can respond, after a few seconds.\n\n"
        "Keep still, and try not to frown or speak."
    )
    view: str = "Watch her, and count down silently from {start} in steps of {step}"
    feedback: str = "Now cheer her up with your thoughts"
    strategy: str = "What did you think of, to cheer her up?"


TEXT_FOR_OWN_MEDIA = {
    "welcome": "# Welcome\nYou will try to change what is on the screen with your thoughts alone.",
    "task": (
        "# In each round\n"
        "When you see the cross, relax.\n"
        "When the picture first appears, watch it and count down silently.\n"
        "When it comes back, send it warm and positive thoughts, in any way you like. "
        "It can respond, after a few seconds.\n\n"
        "Keep still, and try not to frown or speak."
    ),
    "view": "Watch, and count down silently from {start} in steps of {step}",
    "feedback": "Now send it positive thoughts",
    "strategy": "What did you think of?",
}


class Settings(AsymmetrySettings):
    practice_blocks: int = Field(
        1,
        ge=0,
        le=100,
        description="How many practice blocks come first. They are recorded, but left out of results",
    )
    blocks: int = Field(8, ge=1, le=1000, description="How many scored blocks follow the practice")
    rest_s: Seconds = Field(
        20.0,
        description="How long each block's first rest lasts, in seconds. It is the block's baseline",
    )
    view_s: Seconds = Field(
        40.0, description="How long the participant watches the agent and counts down, in seconds"
    )
    second_rest_s: Seconds = Field(
        20.0, description="How long the rest between view and feedback lasts, in seconds"
    )
    feedback_s: Seconds = Field(
        40.0, description="How long the participant tries to cheer the agent up, in seconds"
    )
    recover_s: Seconds = Field(
        12.0,
        description="How long a cross is shown after feedback, in seconds. It must cover delay_s",
    )
    delay_s: float = Field(
        7.0,
        ge=0,
        description="View and feedback are analysed this many seconds late, for haemodynamic delay",
    )
    threshold_sd: float = Field(
        1.28,
        ge=0,
        le=10,
        description="Feedback begins this many SDs above the mean asymmetry of the view epoch",
    )
    count_from: int = Field(
        500, ge=1, description="The number from which the participant counts down"
    )
    count_steps: tuple[Annotated[int, Field(ge=1)], ...] = Field(
        (3, 4, 6, 7, 8, 9, 11, 12, 13),
        min_length=1,
        description="The steps to count down in. They are shuffled, and each block takes one",
    )
    later: LaterOptions = LaterOptions()
    media: MediaOptions = MediaOptions(floor=0.3)
    text: Text = Text()

    @model_validator(mode="after")
    def _holds_the_windows(self) -> "Settings":
        self.check_windows(0.0, "view_s", "feedback_s")
        if self.second_rest_s < self.delay_s + MAPPING_S or self.recover_s < self.delay_s:
            raise ValueError(
                f"The windows end delay_s after view and feedback. Make second_rest_s at least "
                f"{self.delay_s + MAPPING_S:g} s, and recover_s at least {self.delay_s:g} s."
            )
        return self

    @model_validator(mode="after")
    def _suits_own_media(self) -> "Settings":
        if self.media.files:
            self.reword(**TEXT_FOR_OWN_MEDIA)
        return self


def run(session: Session, settings: Settings) -> None:
    text, stage, loop = settings.text, session.stage, Neurofeedback(session, settings)
    cross, seed = Fixation(stage), int(session.rng("agent").integers(2**31))
    agents = settings.media.scenes(stage) or [Agent(stage, seed)]
    shuffled = session.rng("steps").permutation(settings.count_steps)
    steps = np.resize(shuffled, settings.practice_blocks + settings.blocks).tolist()
    counts = {
        step: Caption(stage, fill(text.view, start=settings.count_from, step=step))
        for step in set(steps)
    }
    cheer = Caption(stage, text.feedback)

    session.instruct(text.welcome, text.task)
    for block in session.blocks(settings.blocks, practice=settings.practice_blocks):
        step, agent = steps[block.index], agents[block.index % len(agents)]
        counting, cheering = Layers(agent, counts[step]), Layers(agent, cheer)
        rest = session.epoch("rest", settings.rest_s, show=cross)
        view = session.epoch("view", settings.view_s, show=counting, step=step)
        pause = session.epoch("rest", settings.second_rest_s, show=cross)
        reference = Window(view, shift_s=settings.delay_s)
        warmth = loop.decoder(
            block, rest, reference, after=pause, threshold_sd=settings.threshold_sd
        )
        feedback = session.epoch("feedback", settings.feedback_s, show=cheering, decoder=warmth)
        session.epoch("recover", settings.recover_s, show=cross)
        session.ask("strategy", text.strategy)
        loop.judge(block, rest, reference, Window(feedback, shift_s=settings.delay_s))


PROTOCOL = Protocol(
    name="rapport",
    title="Rapport neurofeedback",
    source="Charles, De Castro Martins and Cavazza (2020)",
    settings=Settings,
    run=run,
    analysis=RAPPORT,
    codes={"rest": 52, "view": 53, "feedback": 54, "recover": 55, "strategy": 56},
    event_columns={"step": "The step in which the participant counted down"},
    feedback_columns=FEEDBACK_COLUMNS,
    feedback_channels=side_channels,
    participant=ForeheadParticipant,
    duration_s=lambda s, _: (
        (s.practice_blocks + s.blocks)
        * (s.rest_s + s.view_s + s.second_rest_s + s.feedback_s + s.recover_s)
    ),
    short={
        "practice_blocks": 0,
        "blocks": 1,
        "rest_s": 4,
        "view_s": 10,
        "second_rest_s": 7,
        "feedback_s": 22,
        "recover_s": 4,
        "delay_s": 4,
        "closing_s": 2,
        "simulator": {"reading_s": 2},
    },
)

if __name__ == "__main__":
    PROTOCOL.main()
