"""Puts a doubtful calibration to the experimenter."""

from hemoloop.decoders import Reading
from hemoloop.recordings import UserError
from hemoloop.session import Session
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


def is_accepted(session: Session, text: Text, hand: str, calibration: Reading) -> bool:
    """Whether to go on with a calibration, or else to repeat it. A dead sensor cannot be accepted."""
    problem = calibration.get("problem", "dead")
    peaks = ", ".join(f"{peak:.4g}" for peak in calibration.get("peaks", ()))
    if problem != "dead":
        session.tell(f"MVC of the {hand} hand: {abs(calibration['mvc']):.4g} (peaks {peaks})")
    if problem is None:
        return True
    advice = f"In the {hand} hand's calibration, {_ADVICE[problem]}."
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


def takes_the_mouse(session: Session) -> bool:
    """Whether this is a pilot in which a person can squeeze with the mouse or the keys."""
    named = session.bench.plan.rig.inputs.get("force")
    return "pilot" in session.labels and (named is None or named.device in ("mouse", "simulated"))
