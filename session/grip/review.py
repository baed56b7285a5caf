"""Tells the experimenter of calibrations and trials, and asks about a doubtful calibration."""

from collections.abc import Sequence

from hemoloop.decoders import Reading
from hemoloop.decoders.grip import Sensor, find_sensors
from hemoloop.recordings import Span, UserError
from hemoloop.session import Session
from hemoloop.session.devices import causes
from hemoloop.session.grip.settings import Text
from hemoloop.stimuli import Message

_ADVICE = {
    "dead": "the force sensor is dead: no grip rose above its noise. Check its cable, its power "
    "and the columns in the rig file, and that the named hand holds it",
    "saturated": "the force sensor is saturated: the grips stop at one ceiling, so MVC is too low. "
    "Lower its gain or widen its range",
    "restless": "force changed while the sensor was being zeroed. Ask for a loose hold",
    "uneven": "the peaks are uneven. Ask for the hardest squeeze at every beep",
}
_EXCLUDED = "the force sensor's channel was excluded. Click it on the console to take it back in"


def is_accepted(session: Session, text: Text, hand: str, calibration: Reading) -> bool:
    """Whether to go on with a calibration, or else to repeat it. A dead sensor cannot be accepted."""
    problem = calibration.get("problem", "dead")
    sensor = _sensor_of(session, hand)
    if problem != "dead":
        unit = sensor and session.signal(sensor.stream).info.channels[sensor.column].unit
        peaks = ", ".join(f"{peak:.4g}" for peak in calibration["peaks"])
        session.tell(
            f"The {hand} hand's maximum voluntary contraction (MVC) is "
            f"{abs(calibration['mvc']):.4g} {unit or 'sensor units'}. Its grips peaked at {peaks}."
        )
    if problem is None:
        return True
    cause = _ADVICE[problem] if calibration else "the decoder failed"
    if problem == "dead" and sensor:
        grips = session.spans("mvc", stream=sensor.stream)[-1:]
        cause = _EXCLUDED if _is_excluded(session, sensor, grips) else cause
    advice = f"In the {hand} hand's calibration, {cause}."
    session.warn(advice)
    keys = {"r": "repeat", "a": "accept", "s": "stop"}
    if problem == "dead":
        del keys["a"]
    hint = "        ".join(getattr(text, f"{choice}_key") for choice in keys.values())
    offer = Message(session.stage, getattr(text, problem), hint)
    answer = session.choose("calibration_problem", offer, keys, hand=hand, problem=problem)
    if answer.value == "stop":
        raise UserError(f"{advice} Then go on with --resume.")
    return answer.value == "accept"


def trial_outcome(session: Session, sensor: Sensor, spans: Sequence[Span], score: Reading) -> str:
    """A trial's time in range, or why it has none."""
    if (share := score.get("in_range")) is not None:
        return f"force was in the target range {share:.0%} of the time"
    if not score:
        return f"not scored, because {causes.DECODER_FAILED}"
    if _is_excluded(session, sensor, spans):
        return "not scored, because the force sensor's channel was excluded"
    return "not scored, because there was no force signal"


def _sensor_of(session: Session, hand: str) -> Sensor | None:
    """None for a lab's script that finds its sensors in another way."""
    try:
        return find_sensors({name: session.signal(name).info for name in session.inputs}).get(hand)
    except UserError:
        return None


def _is_excluded(session: Session, sensor: Sensor, spans: Sequence[Span]) -> bool:
    signal = session.signal(sensor.stream)
    label = signal.info.channels[sensor.column].label
    return any(label in causes.excluded_in(signal, span) for span in spans)


def takes_the_mouse(session: Session) -> bool:
    """Whether this is a pilot in which a person can squeeze with the mouse or the keys."""
    named = session.bench.plan.rig.inputs.get("force")
    return "pilot" in session.labels and (named is None or named.device in ("mouse", "simulated"))
