"""What a participant has done so far."""

from dataclasses import dataclass
from pathlib import Path

from hemoloop.recordings import layout
from hemoloop.recordings.run_part import RunPart


@dataclass(frozen=True)
class NextSession:
    number: int
    reason: str
    is_unfinished: bool = False


def next_session(study: Path, participant: str, protocol: str) -> NextSession:
    """The session after the last one completed. Pilots do not count."""
    metas = (RunPart(folder).meta for folder in layout.run_folders(study, participant, protocol))
    runs = [meta for meta in metas if "pilot" not in meta["labels"]]
    if not runs:
        return NextSession(1, "This participant has no earlier run of this protocol.")
    number, day = runs[-1]["session"], runs[-1]["started"][:10]
    if runs[-1]["ended"] == "completed":
        return NextSession(number + 1, f"Session {number} was completed on {day}.")
    return NextSession(number, f"Session {number} was begun on {day} and not finished.", True)
