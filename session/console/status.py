"""Where the run is, and what it waits for, in words."""

from hemoloop.session.console.messages import State
from hemoloop.session.console.outcomes import sentence, spaced


def status_in_words(state: State) -> str:
    """It asks only for what will work in this state."""
    if state.hold:
        return f"Paused. {state.hold}"
    if state.epoch == "paused":
        return "Paused. Click Go on to continue."
    if state.is_fitting:
        return "Fit the cap, then approve it to start. Click a channel to exclude it."
    if state.epoch == "closing":
        return "The session is over. Its report is written next."
    if not state.epoch:
        return "Starting."
    where = [f"{name} {state.place[name]}" for name in ("block", "trial") if state.place[name]]
    where += ["practice"] * state.place["practice"]
    parts = [*where, spaced(state.epoch)]
    if state.wants_pause:
        parts.append("will pause before the next trial or block")
    elif state.awaited:
        parts.append(f"waiting for {state.awaited}")
    return sentence(" · ".join(parts))
