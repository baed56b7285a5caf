"""What a participant has done so far."""

from dataclasses import dataclass
from pathlib import Path

from hemoloop.recordings.layout import plain_id
from hemoloop.recordings.listing import Listing


@dataclass(frozen=True)
class NextSession:
    number: int
    reason: str
    is_unfinished: bool = False


def next_session(study: Path, participant: str, protocol: str) -> NextSession:
    """The session after the last one completed. Pilots and runs that are left out do not count."""
    listing = Listing.of(study, protocol, like=[participant])
    runs = [run.meta for run in listing.runs_of(participant) if "pilot" not in run.labels]
    if not runs:
        others = (run.label.participant for run in listing.counted if "pilot" not in run.labels)
        alike = next((own for own in others if plain_id(own) == plain_id(participant)), None)
        hint = f" But {alike} has: is that who you mean?" if alike else ""
        return NextSession(1, f"This participant has no earlier run of this protocol.{hint}")
    runs.sort(key=lambda meta: meta["session"])
    number, day = runs[-1]["session"], runs[-1]["started"][:10]
    if runs[-1]["ended"] == "completed":
        return NextSession(number + 1, f"Session {number} was completed on {day}.")
    return NextSession(number, f"Session {number} was begun on {day} and not finished.", True)
