"""Dynamic grip force (Ortega, Zhao and Faisal 2020).

Each hand's maximum voluntary contraction (MVC) is measured. In each trial a voice names a hand,
which then squeezes and lets go ten times, paced by a ring, aiming for 25 to 50% of its MVC.
"""

from typing import Any

from hemoloop.analysis import GRIP
from hemoloop.decoders.grip import (
    HANDS,
    GripFeedback,
    MvcCalibration,
    Sensor,
    TimeInRange,
    find_sensors,
    hand_order,
)
from hemoloop.hardware import GripParticipant
from hemoloop.session import FeedbackChannels, Protocol, Session, fill
from hemoloop.session.grip import GripSettings, is_accepted, takes_the_mouse, trial_outcome
from hemoloop.stimuli import Caption, Fixation, Layers, Message, tone
from hemoloop.stimuli.grip import BACKGROUND, GripTarget, spoken_cue


def calibrate(
    session: Session, settings: GripSettings, hand: str, sensor: Sensor
) -> dict[str, Any]:
    text, beep = settings.text, tone(settings.beep_hz, settings.mvc_s)
    loose, let_go = Message(session.stage, text.zero), Message(session.stage, text.let_go)
    squeeze = Message(session.stage, text.squeeze)
    while True:
        session.instruct(fill(text.calibrate, hand=getattr(text, hand), count=settings.mvc_grips))
        session.play(beep, after_s=settings.zero_s)
        zero = session.epoch("zero", settings.zero_s, show=loose, hand=hand)
        grips = []
        for cycle in range(1, settings.mvc_grips + 1):
            grips.append(session.epoch("mvc", settings.mvc_s, show=squeeze, hand=hand, cycle=cycle))
            if cycle < settings.mvc_grips:
                session.play(beep, after_s=settings.mvc_rest_s)
            session.epoch("mvc_rest", settings.mvc_rest_s, show=let_go, hand=hand, cycle=cycle)
        spans = [session.span(g, extend_s=settings.mvc_lag_s, stream=sensor.stream) for g in grips]
        mean_peak = MvcCalibration(**dict(sensor), grips=tuple(spans), limits=settings.calibration)
        calibration = session.decide("mvc", mean_peak, session.span(zero, stream=sensor.stream))
        if is_accepted(session, text, hand, calibration):
            return {"hand": hand, **dict(sensor), **calibration}


def run(session: Session, settings: GripSettings) -> None:
    text, stage = settings.text, session.stage
    sensors = find_sensors({name: session.signal(name).info for name in session.inputs})
    voices = {h: spoken_cue(h, getattr(settings.voice, h), settings.cue_s) for h in HANDS}
    order = hand_order(settings.trials_per_hand, settings.most_in_a_row, session.rng("hands"))
    cross, targets = Fixation(stage, BACKGROUND), {h: GripTarget(stage, h) for h in HANDS}
    cues = {h: Layers(cross) for h in HANDS}
    if settings.write_cue:
        cues = {h: Layers(cross, Caption(stage, getattr(text, h), y=-0.12)) for h in HANDS}

    session.instruct(text.welcome, *[text.mouse] * takes_the_mouse(session))
    for block in session.blocks(len(HANDS), breaks=False):
        hand = HANDS[block.index]
        session.keep("calibration", calibrate(session, settings, hand, sensors[hand]))
    scales = {
        kept["hand"]: dict(sensors[kept["hand"]], zero=kept["zero"], mvc=kept["mvc"])
        | {"low": settings.target_low, "high": settings.target_high}
        for kept in session.kept("calibration")
    }

    has_begun = False
    for block in session.blocks(len(order), breaks=False):
        hand, done = order[block.index], block.index
        if not has_begun or done % settings.break_every == 0:
            session.tell(f"Next: the {hand} hand.")
            if has_begun and done:
                session.instruct(fill(text.block, number=done, total=len(order)), name="break")
            else:
                session.instruct(text.task)
            session.epoch("baseline", settings.baseline_s, show=cross)
            has_begun = True
        for _ in session.trials([hand], first=done + 1):
            target, disc, stream = targets[hand], GripFeedback(**scales[hand]), sensors[hand].stream
            target.empty()
            session.epoch("cue", settings.cue_s, show=cues[hand], sound=voices[hand], hand=hand)
            session.mark("go", hand=hand)
            contractions = []
            for cycle in range(1, settings.cycles + 1):
                shown: dict[str, Any] = {
                    "show": target,
                    "decoder": disc,
                    "hand": hand,
                    "cycle": cycle,
                }
                contractions.append(session.epoch("contract", settings.contract_s, **shown))
                session.epoch("relax", settings.relax_s, **shown)
            spans = tuple(session.span(epoch, stream=stream) for epoch in contractions)
            score = TimeInRange(**scales[hand], contractions=spans)
            reading = session.decide("time_in_range", score, spans[0])
            outcome = trial_outcome(session, sensors[hand], spans, reading)
            # With one sensor, the experimenter hands it over during the rest.
            coming = f" Next: the {order[done + 1]} hand." if done + 1 < len(order) else ""
            session.tell(f"Trial {done + 1} of {len(order)} ({hand} hand): {outcome}.{coming}")
            session.epoch("rest", block.rng.uniform(*settings.rest_s), show=cross, hand=hand)


PROTOCOL = Protocol(
    name="grip",
    title="Dynamic grip force",
    source="Ortega, Zhao and Faisal (2020)",
    settings=GripSettings,
    run=run,
    analysis=GRIP,
    # Those at 0 are not sent unless a lab gives them a code.
    codes={"go": 10} | dict.fromkeys(("mvc", "cue", "contract", "relax", "rest"), 0),
    inputs=("force",),
    optional_inputs=("force_left",),
    sound=True,
    event_columns={
        "hand": "left or right",
        "cycle": "The contraction's number within its trial or calibration",
        "problem": "What was wrong with a calibration: dead, saturated, restless or uneven",
    },
    feedback_columns={"force": "Force as a share of that hand's MVC"},
    feedback_channels=lambda info, _: FeedbackChannels(),  # None: its feedback is force.
    participant=GripParticipant,
    duration_s=GripSettings.duration_s,
    short={
        "zero_s": 2,
        "mvc_grips": 2,
        "mvc_rest_s": 1.5,
        "trials_per_hand": 1,
        "baseline_s": 2,
        "write_cue": True,
        "cycles": 4,
        "rest_s": [4, 5],
        "closing_s": 2,
        "analysis": {"epoch_s": [-3, 12], "confounds_s": [-1, 8]},
        "simulator": {"reading_s": 2},
    },
)

if __name__ == "__main__":
    PROTOCOL.main()
