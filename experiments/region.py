"""Region neurofeedback: a general fNIRS study, made from a settings file alone.

The region is named in the settings, or chosen by a localiser task. After a quiet baseline, each
trial is a rest and an effort to move the region's signal up or down. Training blocks give feedback,
during the effort or after it, and transfer blocks give none. Ratings follow each block.
"""

from typing import Any

from hemoloop.analysis import REGION
from hemoloop.decoders import CALIBRATED_COLUMNS
from hemoloop.hardware import PatchParticipant
from hemoloop.session import Block, Protocol, Session
from hemoloop.session.region import Region, RegionSettings, Screens, Trials, region_channels


def run(session: Session, settings: RegionSettings) -> None:
    text, region = settings.text, Region(session, settings)
    trials, screens = Trials(session, settings, region), Screens(session, settings)

    def localiser() -> None:
        timing, epochs = settings.localiser, []
        session.instruct(text.localiser)
        for _ in session.trials(range(timing.trials)):
            epochs.append(session.epoch("rest", timing.rest_s, screens.cross))
            epochs.append(session.epoch("localiser", timing.task_s, screens.localiser))
        epochs.append(session.epoch("recover", settings.recover_s, screens.cross))
        region.localise(epochs)

    def regulate(block: Block, phase: str) -> None:
        for trial in trials.of(block, phase):
            rest = session.epoch("rest", trial.rest_s, screens.cross)
            seconds, cue = settings.feedback_s, screens.cue(trial)
            about: dict[str, Any] = {"direction": trial.direction, "phase": phase}
            if phase != "training":
                effort = session.epoch("transfer", seconds, cue, **about)
            elif settings.feedback_timing == "continuous":
                decoder = trials.decoder(trial, rest)
                effort = session.epoch(
                    "feedback", seconds, screens.feedback(trial), decoder, **about
                )
            else:
                decoder = trials.decoder(trial, rest)
                effort = session.epoch("effort", seconds, cue, **about)
                session.epoch(
                    "result", settings.result_s, screens.result(trial), decoder, of=effort
                )
            trials.judge(trial, rest, effort)
        session.epoch("recover", settings.recover_s, screens.cross)
        for rating in settings.ratings:
            session.rate(rating.name, rating.question, rating.low, rating.high, rating.points)

    session.instruct(text.welcome)
    for _ in session.blocks(1 if region.has_localiser else 0, breaks=False):
        localiser()
    session.instruct(text.baseline)
    session.epoch("baseline", settings.baseline_s, screens.cross)
    for phase, instructions, count, practice in (
        ("pre_transfer", text.transfer, settings.pre_transfer_blocks, 0),
        ("training", screens.task, settings.blocks, settings.practice_blocks),
        ("transfer", text.transfer, settings.transfer_blocks, 0),
    ):
        for block in session.blocks(count, practice, instructions=instructions):
            regulate(block, phase)


PROTOCOL = Protocol(
    name="region",
    title="Region neurofeedback",
    settings=RegionSettings,
    run=run,
    analysis=REGION,
    codes={
        "baseline": 60, "localiser": 61, "rest": 62, "feedback": 63, "effort": 64, "result": 65,
        "transfer": 66, "recover": 67,
    },
    sound=lambda settings: settings.display == "sound",
    event_columns={
        "direction": "Which way the region's signal was to go: up or down",
        "phase": "pre_transfer, training or transfer",
    },
    feedback_columns=CALIBRATED_COLUMNS,
    feedback_channels=region_channels,
    participant=PatchParticipant,
    duration_s=RegionSettings.duration_s,
    short={
        "blocks": 1,
        "transfer_blocks": 0,
        "trials_per_block": 2,
        "baseline_s": 6,
        "rest_s": 8,
        "jitter_s": 0,
        "feedback_s": 13,
        "recover_s": 4,
        "delay_s": 4,
        "closing_s": 2,
        "localiser": {"trials": 2, "rest_s": 7, "task_s": 6},
        "simulator": {"reading_s": 1.5},
    },
)  # fmt: skip

if __name__ == "__main__":
    PROTOCOL.main()
