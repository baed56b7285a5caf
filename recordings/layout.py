"""Where runs lie, and what their files are called."""

import itertools
import re
from pathlib import Path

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


def protocol_folder(root: Path, participant: str, session: int, protocol: str) -> Path:
    return root / f"sub-{check_participant(participant)}" / f"ses-{session}" / protocol


def new_run_folder(parent: Path) -> Path:
    """Makes the next run-NN. Two runs that start together cannot get the same one."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        last = max((_number(path) for path in parent.glob("run-*")), default=0)
        for number in itertools.count(last + 1):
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
    """A study's runs, by participant, session and run."""
    found = (
        path.parent for path in root.glob(f"sub-{participant}/ses-*/{protocol}/run-*/{SESSION}")
    )
    return sorted(found, key=lambda p: (p.parts[-4], session_of(p), p.parts[-2], _number(p)))


def session_file(folder: Path) -> Path:
    return folder / (ENDED_SESSION if (folder / ENDED_SESSION).is_file() else SESSION)


def session_of(folder: Path) -> int:
    return _number(folder.parent.parent)


def _number(path: Path) -> int:
    digits = path.name.partition("-")[2]
    return int(digits) if digits.isdecimal() else 0
