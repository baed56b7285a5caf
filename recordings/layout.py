"""Where runs lie, and what their files are called."""

import itertools
import re
from pathlib import Path
from typing import Any

from hemoloop.recordings.errors import UserError, why

FORMAT_VERSION = 1
RECORDING = "recording.xdf"
EVENTS = "events.tsv"
FEEDBACK = "feedback.tsv"
LOG = "log.jsonl"
SESSION = "session.json"
ENDED_SESSION = "session-ended.json"
"""Takes the place of session.json, if another program had that locked when the run ended."""
RESULTS = "results.json"
REPORT = "report.html"
CORRECTIONS = "corrections.jsonl"
"""In the study's folder."""

CODE_STREAM = "codes"
LABEL_STREAM = "labels"
EVENT_COLUMNS = ("onset", "duration", "trial_type", "code", "block", "trial", "practice")
FEEDBACK_COLUMNS = (
    "onset", "value", "held", "block", "trial", "practice", "decoder", "stream",
    "first_sample", "last_sample",
)  # fmt: skip


def check_participant(participant: str) -> str:
    """The id, if it is safe in a path on any system and in a BIDS dataset."""
    if not re.fullmatch(r"[A-Za-z0-9]{1,32}", participant):
        raise UserError(
            f"The participant id {participant!r} is not a plain label. "
            "Use 1 to 32 letters (A-Z) and digits, such as p01."
        )
    return participant


def check_session(session: int) -> None:
    if not 1 <= session <= 9999:
        raise UserError(f"The session cannot be {session}. Count sessions from 1.")


def plain_id(participant: str) -> str:
    """The same for ids that look alike: p07, P07, p7, and pO7 with the letter O."""
    zeros = re.sub(r"(?<=.)o(?=\d)|(?<=\d)o", "0", participant.lower())
    return re.sub(r"(?<!\d)0+(?=\d)", "", zeros)


def place_of(folder: Path) -> tuple[str, ...] | None:
    """The last four names of a run's folder, if it lies in a study."""
    names = folder.resolve().parts[-4:]
    is_placed = len(names) == 4 and names[0].startswith("sub-") and names[1].startswith("ses-")
    return names if is_placed else None


def said_by_place(folder: Path) -> dict[str, Any]:
    """The participant, session and protocol that a run's folder lies under."""
    person, day, protocol, _ = place_of(folder) or ("",) * 4
    return {"participant": person[4:], "session": number_of(Path(day)), "protocol": protocol}


def study_of(folder: Path) -> Path | None:
    """The study of a run's folder. One that was moved up a level or two keeps its corrections."""
    parents = folder.resolve().parents
    if place_of(folder):
        return parents[3]
    return next((parent for parent in parents[:4] if (parent / CORRECTIONS).exists()), None)


def protocol_folder(root: Path, participant: str, session: int, protocol: str) -> Path:
    return root / f"sub-{check_participant(participant)}" / f"ses-{session}" / protocol


def new_run_folder(parent: Path, at_least: int = 1) -> Path:
    """Makes the next run-NN. Two runs that start together cannot get the same one."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        last = max((number_of(path) for path in parent.glob("run-*")), default=0)
        for number in itertools.count(max(last + 1, at_least)):
            folder = parent / f"run-{number:02d}"
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise UserError(
            f"Cannot make a folder in {parent}: {why(error)}. Choose another with --out."
        ) from error
    return folder


def run_folders(root: Path, participant: str = "*", protocol: str = "*") -> list[Path]:
    """A study's run folders, by where they lie. `find_runs` knows what they count as."""
    found = (
        path.parent for path in root.glob(f"sub-{participant}/ses-*/{protocol}/run-*/{SESSION}")
    )
    return sorted(found, key=folder_order)


def folder_order(folder: Path) -> list[tuple[int, str]]:
    """A key by which ses-10 follows ses-9."""
    return [
        (number_of(Path(name)) * name.startswith(("ses-", "run-")), name) for name in folder.parts
    ]


def session_file(folder: Path) -> Path:
    return folder / (ENDED_SESSION if (folder / ENDED_SESSION).is_file() else SESSION)


def session_of(folder: Path) -> int:
    return number_of(folder.parent.parent)


def number_of(path: Path) -> int:
    digits = path.name.partition("-")[2]
    return int(digits) if digits.isdecimal() else 0
