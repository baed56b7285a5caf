"""Anger neurofeedback (Aranyi and others 2015; Charles, De Castro Martins and Cavazza 2020).

A short story shows that a character is a villain. In each block the participant rests, watches him
while counting, and then directs anger at him. He fades as left prefrontal HbO rises above the right.
"""

from pydantic import Field, model_validator

from hemoloop.analysis import ANGER
from hemoloop.decoders.asymmetry import AsymmetryTest
from hemoloop.hardware import ForeheadParticipant
from hemoloop.recordings import UserPath
from hemoloop.session import BaseText, Protocol, Seconds, Session
from hemoloop.session.asymmetry import (
    FEEDBACK_COLUMNS,
    AsymmetrySettings,
    Neurofeedback,
    Window,
    side_channels,
)
from hemoloop.stimuli import Caption, Fixation, Layers, MediaOptions, picture_or_video
from hemoloop.stimuli.villain import STORY, Villain, VillainStory


class Text(BaseText):
    welcome: str = "# Welcome\nFirst you will see a short story. Watch what the tall man does."
    story: tuple[str, ...] = STORY
    task: str = (
        "# Each round has three parts\n"
        "When you see the cross, relax.\n"
        "When he appears, watch him and count silently.\n"
        "When you are told to, be angry with him in your mind. Your anger can make him fade, "
        "after a few seconds.\n\n"
        "Keep still, and try not to frown or speak."
    )
    view: str = "Watch him, and count silently"
    feedback: str = "Now be angry with him"


TEXT_FOR_OWN_MEDIA = {
    "welcome": "# Welcome\nYou will try to change what is on the screen with your thoughts alone.",
    "task": (
        "# Each round has three parts\n"
        "When you see the cross, relax.\n"
        "When the picture appears, watch it and count silently.\n"
        "When you are told to, be angry in your mind with what it shows. Your anger can change "
        "it, after a few seconds.\n\n"
        "Keep still, and try not to frown or speak."
    ),
    "view": "Watch, and count silently",
    "feedback": "Now be angry with what you see",
}


class Media(MediaOptions):
    story: UserPath | None = Field(
        None, description="A picture or video to show in place of the story. It needs media.files"
    )


class Settings(AsymmetrySettings):
    practice_blocks: int = Field(
        2,
        ge=0,
        le=100,
        description="How many practice blocks come first. They are recorded, but left out of results",
    )
    blocks: int = Field(6, ge=1, le=1000, description="How many scored blocks follow the practice")
    story_s: Seconds = Field(
        20.0, description="How long the story that introduces the villain lasts, in seconds"
    )
    rest_s: Seconds = Field(
        20.0, description="How long each block's rest lasts, in seconds. It is the block's baseline"
    )
    view_s: Seconds = Field(
        22.0, description="How long the participant watches the villain and counts, in seconds"
    )
    feedback_s: Seconds = Field(
        22.0, description="How long the participant directs anger at the villain, in seconds"
    )
    recover_s: Seconds = Field(
        2.0, description="How long a cross is shown after feedback, in seconds"
    )
    delay_s: float = Field(
        7.0,
        ge=0,
        description="The seconds left out at the start of view and feedback, for haemodynamic delay",
    )
    threshold_sd: float = Field(
        1.28,
        ge=0,
        le=10,
        description="Feedback begins this many SDs above the mean asymmetry of the view epoch",
    )
    critical_t: float = Field(
        2.05, gt=0, description="The published test calls a block a success if its t is above this"
    )
    media: Media = Media(follows="transparency")
    text: Text = Text()

    @model_validator(mode="after")
    def _leaves_samples(self) -> "Settings":
        self.check_windows(self.delay_s, "view_s", "feedback_s")
        return self

    @model_validator(mode="after")
    def _suits_own_media(self) -> "Settings":
        if self.media.files:
            self.reword(**TEXT_FOR_OWN_MEDIA)
        elif self.media.story:
            raise ValueError("media.story introduces your own pictures. Name them in media.files.")
        return self


def run(session: Session, settings: Settings) -> None:
    text, stage, loop = settings.text, session.stage, Neurofeedback(session, settings)
    media, cross = settings.media, Fixation(stage)
    villains = media.scenes(stage) or [Villain(stage)]
    count, be_angry = Caption(stage, text.view), Caption(stage, text.feedback)
    own_story = picture_or_video(stage, media.story) if media.story else None
    story = own_story if media.files else VillainStory(stage, text.story, settings.story_s)

    session.instruct(text.welcome)
    if story:
        session.epoch("story", settings.story_s, show=story)
    session.instruct(text.task)
    for block in session.blocks(settings.blocks, practice=settings.practice_blocks):
        villain = villains[block.index % len(villains)]
        counting, angry = Layers(villain, count), Layers(villain, be_angry)
        rest = session.epoch("rest", settings.rest_s, show=cross)
        view = session.epoch("view", settings.view_s, show=counting)
        reference = Window(view, drop_s=settings.delay_s)
        fading = loop.decoder(
            block, rest, reference, after=view, threshold_sd=settings.threshold_sd
        )
        feedback = session.epoch("feedback", settings.feedback_s, show=angry, decoder=fading)
        session.epoch("recover", settings.recover_s, show=cross)
        effort = Window(feedback, drop_s=settings.delay_s)
        loop.judge(block, rest, reference, effort, AsymmetryTest, critical_t=settings.critical_t)


PROTOCOL = Protocol(
    name="anger",
    title="Anger neurofeedback",
    source="Charles, De Castro Martins and Cavazza (2020)",
    settings=Settings,
    run=run,
    analysis=ANGER,
    codes={"story": 50, "rest": 52, "view": 53, "feedback": 54, "recover": 55},
    feedback_columns=FEEDBACK_COLUMNS,
    feedback_channels=side_channels,
    participant=ForeheadParticipant,
    duration_s=lambda s, _: (
        (s.story_s if s.media.story or not s.media.files else 0)
        + (s.practice_blocks + s.blocks) * (s.rest_s + s.view_s + s.feedback_s + s.recover_s)
    ),
    short={
        "practice_blocks": 0,
        "blocks": 1,
        "story_s": 12,
        "rest_s": 5,
        "view_s": 13,
        "feedback_s": 16,
        "closing_s": 2,
        "text": {
            "story": (
                "Tilly grew one flower.",
                "The Baron took it.",
                "He crushed it.",
                "And he laughed.",
            )
        },
        "simulator": {"reading_s": 2},
    },
)

if __name__ == "__main__":
    PROTOCOL.main()
