"""hemoloop unblind"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from hemoloop.cli.scripts import declared_analyses
from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError

if TYPE_CHECKING:
    from hemoloop.recordings.run import Run
    from hemoloop.session.asymmetry.allocation import Allocation


def command(
    path: Annotated[Path, typer.Argument(help="A study's folder, one run, or an allocation list.")],
    participant: Annotated[str | None, Option(help="Unblind only this participant.")] = None,
    reason: Annotated[str, Option(help="The reason, which is recorded with the date.")] = "",
    yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False,
    script: Annotated[
        list[Path] | None, Option(help="A lab's script, to run its own analysis. Repeat for more.")
    ] = None,
) -> None:
    """Reveal the conditions, record that it was done, and write the full reports."""
    from hemoloop.analysis.blinding import assignment_of, unblind
    from hemoloop.analysis.choice import choose, left_out_note
    from hemoloop.analysis.report import report_run
    from hemoloop.session.asymmetry.allocation import record_opening

    runs, lists = _find(path.expanduser(), participant)
    data = path.expanduser()
    analyses = declared_analyses(script or (), data.parent if data.is_file() else data)
    whom = participant or (runs[0].meta["participant"] if _is_run(path) else None)
    # A relabelled run has the condition of the id it was started with, and so would reveal that.
    crossed = [run for run in runs if run.label.participant != run.recorded.participant]
    for run in crossed:
        print(_crossing(run, stays_blind=bool(participant) and participant != run.recorded[0]))
    runs = [run for run in runs if participant in (None, run.recorded.participant)]
    if not yes:
        question = f"Unblind {whom or 'every participant'} in {path}? It cannot be undone."
        typer.confirm(question, abort=True)
    for file, allocation in lists.items():
        record_opening(file, reason, participant)
        print(f"{file.name}" + ("" if participant else f", drawn with the seed {allocation.seed}"))
        for name in [participant] if participant else allocation.conditions:
            condition, source = allocation.assignment(name)
            print(f"  {name}: {_described(condition, source.name if source else None)}")
    for run in runs:
        unblind(run, reason)
    for run in runs:
        report = report_run(run.folder, analysis=analyses.get(run.meta["protocol"]))
        condition_told = f": {_described(**assignment_of(run))}" if run.kept("control") else ""
        print(f"{report}{condition_told}")
    unasked = (run.meta for run in runs if run.meta["protocol"] not in analyses)
    notes = (left_out_note(meta, list(choose(meta).left_out), "report") for meta in unasked)
    for note in dict.fromkeys(note for own in notes for note in own):
        print(note)


def _crossing(run: Run, stays_blind: bool) -> str:
    from hemoloop.analysis.blinding import is_blind

    began = run.recorded.participant
    text = (
        f"{run.folder} counts as {run.label.participant}, but was started as {began}. Its "
        f"condition is that allocated to {began}, so to reveal one reveals the other."
    )
    if stays_blind and is_blind(run):
        return f"{text} It stays blind. To reveal both, give --participant {began}."
    return text


def _described(condition: str, source: str | None) -> str:
    return f"sham, from {source}" if condition == "sham" else condition


def _is_run(path: Path) -> bool:
    return (path.expanduser() / layout.SESSION).is_file()


def _find(path: Path, participant: str | None) -> tuple[list[Run], dict[Path, Allocation]]:
    from hemoloop.recordings.listing import Listing
    from hemoloop.recordings.run import Run
    from hemoloop.session.asymmetry.allocation import Allocation, list_in

    files = [path] if path.is_file() else sorted(path.glob(list_in(path, "*").name))
    lists = {file: Allocation.read(file) for file in files}
    runs = (
        [Run(path)] if _is_run(path) else Listing.of(path.parent if path.is_file() else path).runs
    )
    runs = [run for run in runs if run.meta.get("blinded")]
    if path.is_file():
        runs = [
            run
            for run in runs
            if any(own["allocation"] == lists[path].id for own in run.kept("control")[:1])
        ]
    if participant:
        runs = [run for run in runs if participant in (run.label[0], run.recorded[0])]
        lists = {file: own for file, own in lists.items() if participant in own.conditions}
    if not runs and not lists:
        whose = f" for the participant '{participant}'" if participant else ""
        raise UserError(f"{path} has no blinded run or allocation list{whose}. Check the path.")
    return runs, lists
