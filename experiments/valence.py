"""Emotional valence in children (Floreani, Orlandi and Chau 2022).

A child watches pictures with music, positive or negative. Session 1 trains a classifier on their
prefrontal fNIRS. From session 2 on, a bar shows its verdict, and it learns again after each block.
"""

from hemoloop.analysis import VALENCE
from hemoloop.decoders.valence import valence_channels
from hemoloop.hardware import Child
from hemoloop.session import Protocol, Session
from hemoloop.session.valence import Trainer, ValenceSettings
from hemoloop.stimuli import Layers
from hemoloop.stimuli.affect import (
    Bar,
    FaceScale,
    Gallery,
    RestingPage,
    Slideshow,
    StimulusSet,
    StoryPage,
    WaitingPage,
    make_schedule,
)


def run(session: Session, settings: ValenceSettings) -> None:
    stage, text = session.stage, settings.text
    trial_s, rest_s = settings.trial_s, settings.rest_s
    session.message, session.progress = StoryPage, WaitingPage
    stimuli = StimulusSet(
        settings.stimuli, session.participant, trial_s, settings.pictures, session.warn
    )
    trainer = Trainer(session, settings)
    trainer.check_exclusions(stimuli.exclusions)
    session.keep("stimuli", stimuli.describe())
    blocks = make_schedule(
        stimuli, settings.blocks, settings.trials_per_block // 2, settings.pictures,
        settings.longest_run, session.rng("trials"),
    )  # fmt: skip
    gallery = Gallery(stage, text.loading, stimuli, rest_s)
    labels = {"positive": text.positive, "negative": text.negative, "rest": text.rest}
    slides, star = Slideshow(stage, gallery, labels), RestingPage(stage, text.baseline)
    screen = Layers(slides, Bar(stage, settings.result_s)) if trainer.gives_feedback else slides

    session.instruct(text.welcome, text.bar if trainer.gives_feedback else text.task, text.still)
    for block in session.blocks(settings.blocks):
        trainer.catch_up()
        gallery.want(blocks[block.index])
        session.epoch("loading", None, show=gallery, until=gallery.is_ready)
        baseline = session.epoch("baseline", settings.baseline_s, show=star)
        running, final = trainer.decoders(baseline)
        shown, correct = [], 0
        for trial in session.trials(blocks[block.index]):
            slides.load(trial.pictures, trial_s)
            session.play(gallery.noise, after_s=trial_s)
            response = session.epoch(
                trial.label, trial_s, screen, running, sound=gallery.music(trial), **trial.columns
            )
            slides.load(trial.neutral, rest_s)
            session.epoch("rest", rest_s, screen, final, of=response, **trial.rest_columns)
            shown.append(response)
            if final:
                decision = session.decide("trial", final.as_published(), session.span(response))
                correct += decision.get("predicted") == trial.label
        if final:
            session.tell(f"Block {block.number}: {correct} of {len(shown)} classified correctly.")
        trainer.learn(block, baseline, shown)
    trainer.finish()
    if settings.questionnaire:
        questionnaire(session, settings)


def questionnaire(session: Session, settings: ValenceSettings) -> None:
    text, scales = settings.text, {}
    for topic in "mood", "fatigue", "effort", "frustration":
        item = getattr(text, topic)
        scales[topic] = FaceScale(session.stage, topic, item.question, item.answers, text.choose)
    session.instruct(text.questions)
    for topic, faces in scales.items():
        faces.chosen = session.choose("question", faces, faces.KEYS, topic=topic).value
        session.epoch("chosen", settings.chosen_s, show=faces)


def duration_s(settings: ValenceSettings, session: int) -> float:
    trials_s = settings.trials_per_block * (settings.trial_s + settings.rest_s)
    return settings.blocks * (settings.baseline_s + trials_s)


PROTOCOL = Protocol(
    name="valence",
    title="Emotional valence in children",
    source="Floreani, Orlandi and Chau (2022)",
    settings=ValenceSettings,
    run=run,
    analysis=VALENCE,
    codes={"baseline": 10, "positive": 11, "negative": 12, "rest": 13, "question": 14},
    sound=True,
    event_columns={
        "music": "The trial's excerpt",
        "pictures": "The epoch's pictures in order, separated by |. They share its time equally",
        "valence": "Their mean rated valence, from −1 to 1",
        "arousal": "Their mean rated arousal, from −1 to 1",
        "topic": "What a question asks about. Its response runs from 1 to 5",
    },
    feedback_columns={
        "predicted": "The likelier emotion. The value is the probability of positive",
        "features": "How many of the model's features had a signal",
    },
    feedback_channels=lambda info, s: valence_channels(info, s.signal, s.training.channels),
    participant=Child,
    short={
        "blocks": 1,
        "trials_per_block": 2,
        "baseline_s": 5,
        "rest_s": 5,
        "closing_s": 2,
        "simulator": {"reading_s": 1.5},
    },
    duration_s=duration_s,
    demo_session=2,
)

if __name__ == "__main__":
    PROTOCOL.main()
