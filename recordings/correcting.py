"""Checks a correction, and adds it to its study's file."""

import getpass
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

from hemoloop.recordings import layout
from hemoloop.recordings.corrections import (
    Action,
    Change,
    Correction,
    Label,
    add_correction,
    identity,
    read_corrections,
    undone,
)
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.listing import Listing
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_lock import is_running


def runs_at(listing: Listing, paths: Sequence[Path]) -> list[Run]:
    """The runs that these folders stand for. Any part of a resumed run stands for all of it."""
    found: list[Run] = []
    for path in paths:
        whole = path.resolve()
        if whole == listing.study.resolve():
            raise UserError(f"{path} is the whole study. Name a run, a session or a participant.")
        for folder, error in listing.damaged.items():
            if folder.resolve() == whole:
                raise UserError(f"{path} cannot be corrected, because it cannot be opened. {error}")
        for copy, original in listing.copies.items():
            if copy.folder.resolve() == whole:
                raise UserError(
                    f"{path} is a copy of {original.folder}, and is not counted as it is. Correct "
                    "the original, and move the copy out of the study's folder."
                )
        if not (runs := listing.under(path)):
            raise UserError(
                f"No run counts under {path}. Give a folder such as sub-p01/ses-1/anger/run-01."
            )
        found += runs
    for run in found:
        if (run.folder / layout.LOG).is_file() and is_running(run.folder):
            raise UserError(f"{run.folder} is still being recorded. Correct it when it has ended.")
    return list(dict.fromkeys(found))


def relabel(
    listing: Listing, runs: Sequence[Run], participant: str | None, session: int | None, reason: str
) -> Correction:
    if participant is not None:
        layout.check_participant(participant)
    if session is not None:
        layout.check_session(session)
    labels = {
        run: Label(participant or run.label.participant, session or run.label.session)
        for run in runs
    }
    return _relabel(listing, labels, reason)


def swap(listing: Listing, one: Path, other: Path, reason: str) -> Correction:
    """Two participants' folders swap their ids. Any others swap both id and session."""
    sides = runs_at(listing, [one]), runs_at(listing, [other])
    are_people = all(path.resolve().name.startswith("sub-") for path in (one, other))
    labels = {}
    for path, runs, others in (one, sides[0], sides[1]), (other, sides[1], sides[0]):
        if len({run.label[: 1 if are_people else 2] for run in runs}) > 1:
            raise UserError(
                f"The runs in {path} have several labels. Swap two runs, two sessions or two "
                "participants."
            )
        new = others[0].label
        for run in runs:
            labels[run] = new._replace(session=run.label.session) if are_people else new
    return _relabel(listing, labels, reason)


def leave_out(listing: Listing, runs: Sequence[Run], reason: str) -> Correction:
    if all(run.left_out for run in runs) and (earlier := runs[0].left_out):
        raise UserError(f"{runs[0].folder} is left out already, by {earlier.cited}.")
    changes = [_change(run, run.label, {}) for run in runs if not run.left_out]
    return _add(listing.study, "leave out", reason, changes)


def undo(study: Path, number: int, reason: str = "") -> Correction:
    corrections = read_corrections(study)
    if not 1 <= number <= len(corrections):
        raise UserError(
            f'There is no correction {number}. To list them: hemoloop correct "{study}"'
        )
    target, gone = corrections[number - 1], undone(corrections)
    if target.undoes:
        raise UserError(
            f"{number} is itself an undo. Make correction {target.undoes} again instead."
        )
    if number in gone:
        raise UserError(f"Correction {number} is undone already.")
    runs = {change.run for change in target.changes}
    for later in reversed(corrections[number:]):
        is_in_force = later.action == target.action and later.number not in gone
        if is_in_force and runs & {change.run for change in later.changes}:
            raise UserError(
                f"Correction {later.number} relabelled the same run again. Undo it first."
            )
    return _add(study, "undo", reason, undoes=number)


def _relabel(listing: Listing, labels: Mapping[Run, Label], reason: str) -> Correction:
    if not (changed := {run: label for run, label in labels.items() if label != run.label}):
        run = next(iter(labels))
        raise UserError(f"That changes nothing: {run.folder} counts as {run.label} already.")
    others = {run.label.participant for run in listing.counted if run not in changed}
    for new in {label.participant for run, label in changed.items()} - others:
        if twin := next((other for other in others if other.lower() == new.lower()), None):
            raise UserError(
                f"The study has the participant {twin}, and Windows and BIDS cannot tell {new} "
                f"from that. Give {twin} if it is the same person, or else another id."
            )
    given: Counter[tuple[Label, str]] = Counter()
    changes = []
    for run, label in changed.items():
        protocol, names = run.meta["protocol"], {}
        home = layout.protocol_folder(listing.study, *label, protocol)
        for part in run.parts:
            name = part.folder.name
            if not (home.is_dir() and home.samefile(part.folder.parent)):
                name = f"run-{listing.next_number(label, protocol) + given[label, protocol]:02d}"
                given[label, protocol] += 1
            names[identity(part.meta)] = name
        changes.append(_change(run, label, names))
    return _add(listing.study, "relabel", reason, changes)


def _change(run: Run, label: Label, names: Mapping[str, str]) -> Change:
    return Change(identity(run.parts[0].meta), "/".join(run.folder.parts[-4:]), *label, names)


def _add(
    study: Path,
    action: Action,
    reason: str,
    changes: Sequence[Change] = (),
    undoes: int | None = None,
) -> Correction:
    reason = _text(reason)
    if not (reason or undoes):
        raise UserError('Say why, as in --reason "The cap slipped". Reports will show it.')
    number = len(read_corrections(study)) + 1
    when = datetime.now().astimezone().isoformat(timespec="seconds")
    correction = Correction(number, when, _user(), action, reason, tuple(changes), undoes)
    add_correction(study, correction)
    return correction


def _user() -> str:
    try:
        return _text(getpass.getuser())
    except (OSError, KeyError, ImportError):
        return ""


def _text(typed: str) -> str:
    """On one line, and with nothing that UTF-8 would change after its check was made."""
    return " ".join(typed.encode(errors="replace").decode().split())
