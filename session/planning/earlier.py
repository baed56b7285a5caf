"""The unfinished run that --resume continues."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hemoloop.hardware.inputs.lsl_identity import EarlierDevice, Identity
from hemoloop.recordings import layout
from hemoloop.recordings.corrections import Label
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.listing import Listing, is_moved, refuse_left_out
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_lock import is_running
from hemoloop.recordings.slips import Slips


@dataclass(frozen=True)
class Earlier:
    folder: Path
    meta: dict[str, Any]
    finished: frozenset[int]
    kept: list[tuple[str, int | None, Any]]
    """Name, block and value of what finished blocks kept, and of what was kept outside blocks."""
    excluded: list[tuple[str, str]]
    """Stream and channel."""
    planned_s: dict[int, float]
    """Of each finished block."""
    devices: dict[str, EarlierDevice] = field(default_factory=dict)
    """The LSL device that each input last came from."""
    relabelled: Label | None = None
    """What a correction has it count as. `meta` is as it was recorded."""


def scheduled_s(event: dict[str, Any]) -> float:
    """A logged event's share of the session's length. A question's time limit is none."""
    return 0.0 if event.get("may_end_early") else event["planned_s"]


def find_unfinished(study: Path, participant: str, session: int, protocol: str) -> Earlier:
    parent = layout.protocol_folder(study, participant, session, protocol)
    listing = Listing.of(study, protocol)
    for folder, error in listing.damaged.items():
        if folder.parent == parent and (folder / layout.SESSION).is_file():
            raise error
    own = (run for run in reversed(listing.counted) if listing.is_of(run, participant))
    runs = [run for run in own if run.label.session == session]
    # A pilot made in between, to test the mended rig, must not hide the real run.
    newest_first = sorted(runs, key=lambda run: bool(run.labels))
    if not newest_first:
        for run in reversed(listing.runs):
            if run.label == (participant, session):
                refuse_left_out(run, "resumed")
        others = (run for run in listing.counted if run.folder.parent == parent)
        raise UserError(
            f"There is no run to resume in {parent}. "
            + "".join(f"Its {run.folder.name} counts as {run.label}. " for run in others)
            + "Check the participant, session and study folder."
        )
    run = newest_first[0]
    if run.meta["ended"] == "completed":
        raise UserError(f"{run.folder} was completed, so there is nothing to resume.")
    if is_running(run.folder):
        raise UserError(f"{run.folder} is still going. Stop it before you resume it.")
    if is_moved(run):
        raise UserError(Slips(listing, whole_paths=True).moved(run))
    finished = frozenset(run.finished_blocks)
    kept = [
        (entry["name"], entry["block"], entry["value"])
        for entry in run.entries("kept")
        if entry["block"] is None or entry["block"] in finished
    ]
    states = {
        (entry["stream"], entry["channel"]): entry["action"]
        for entry in run.entries("action")
        if entry["action"] in ("exclude", "include")
    }
    excluded = [channel for channel, action in states.items() if action == "exclude"]
    planned_s = dict.fromkeys(finished, 0.0)
    for entry in run.entries("event"):
        if entry["row"]["block"] in finished:
            planned_s[entry["row"]["block"]] += scheduled_s(entry)
    meta, label = run.parts[-1].meta, run.label if run.relabelled else None
    return Earlier(run.folder, meta, finished, kept, excluded, planned_s, _devices(run), label)


def _devices(run: Run) -> dict[str, EarlierDevice]:
    # By the calendar, because a computer that restarts has a new LSL clock.
    ended = (run.folder / layout.LOG).stat().st_mtime
    return {
        entry["stream"]: EarlierDevice(identity, ended)
        for entry in run.log
        if entry["kind"] == "connected" and (identity := Identity.logged(entry))
    }
