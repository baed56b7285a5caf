"""The runs under a folder, of which some may be damaged."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hemoloop.analysis.blinding import is_blind
from hemoloop.recordings import layout
from hemoloop.recordings.corrections import read_corrections
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.listing import Listing, study_around
from hemoloop.recordings.run import Run
from hemoloop.recordings.slips import Slips

REAL = "real"
_LEVELS = ("sub-*", "ses-*", "*", "run-*")
_COLUMNS = (
    "participant",
    "session",
    "protocol",
    "run",
    "kind",
    "ended",
    "blind",
    "folder",
    "problem",
)


def kind_of(run: Run) -> str:
    """`real`, or its labels, as in `pilot+simulated`. Runs of two kinds must not be pooled."""
    return "+".join(run.labels) or REAL


def cause_of(error: Exception) -> str:
    """Why a run cannot be used, in a sentence."""
    if isinstance(error, UserError):
        return str(error)
    return f"Its files are damaged or cannot be read ({type(error).__name__}: {error})."


def open_runs(path: Path) -> tuple[list[Run], dict[Path, str]]:
    """The runs that count at or under a folder, each resumed run once, and why others do not."""
    runs, problems = find_all(path)
    problems |= {run.folder: left_out_text(run) for run in runs if run.left_out}
    return [run for run in runs if not run.left_out], problems


def left_out_text(run: Run) -> str:
    return f"It does not count, by {run.left_out.cited}." if run.left_out else ""


def find_all(path: Path) -> tuple[list[Run], dict[Path, str]]:
    """The runs at or under a folder, even those left out, and why other folders cannot be used.

    A participant's or session's folder stands for the runs that count as theirs, wherever they lie.
    """
    is_run = (path / layout.SESSION).is_file()
    study, own = study_around(path), [path] if is_run else _folders(path)
    if study:
        read_corrections(study)  # If they are damaged, that is no fault of each run.
    others = _folders(study, _LEVELS[:1]) if study and not is_run else []
    folders = {folder.resolve(): folder for folder in (*others, *own)}
    listing = Listing.of_folders(study or path, folders.values())
    problems = {folder: cause_of(e) for folder, e in listing.damaged.items() if folder in own}
    for copy, original in listing.copies.items():
        if copy.folder in own:
            problems[copy.folder] = Slips(listing).copied(original)
    runs = []
    for run in listing.under(path) if study else listing.runs:
        try:
            _describe(run)
            runs.append(run)
        except Exception as error:  # A damaged file can fail in any way.
            problems[run.folder] = cause_of(error)
    if runs or problems:
        return runs, problems
    if own:
        raise UserError(
            f"Every run in {path} has been relabelled, and counts elsewhere. To see where: "
            f'hemoloop correct "{study}"'
        )
    problem = "holds no runs" if path.is_dir() else "is not a folder"
    raise UserError(
        f"{path} {problem}. Give a study's folder, which holds sub-ID folders, or a run's, such as "
        "sub-p01/ses-1/anger/run-01."
    )


def _folders(path: Path, first_levels: Sequence[str] = _LEVELS) -> list[Path]:
    for level in range(len(first_levels)):
        if found := [p for p in path.glob("/".join(_LEVELS[level:])) if p.is_dir()]:
            return found
    return []


def _describe(run: Run) -> dict[str, object]:
    about = {key: run.meta[key] for key in ("participant", "session", "protocol", "ended")}
    return about | {
        "run": run.name,
        "kind": kind_of(run),
        "blind": is_blind(run),
        "folder": run.folder,
    }


def list_runs(path: Path | str) -> pd.DataFrame:
    """A row for each run at or under a folder, as the study's corrections have it.

    One that cannot be opened, is a copy or is left out has only its `folder` and its `problem`.
    """
    runs, problems = open_runs(Path(path).expanduser())
    broken = [{"folder": folder, "problem": problem} for folder, problem in problems.items()]
    table = pd.DataFrame([*map(_describe, runs), *broken], columns=list(_COLUMNS))
    return table.astype({"session": "Int64", "blind": "boolean"})
