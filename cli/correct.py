"""hemoloop correct"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hemoloop.recordings import layout
from hemoloop.recordings.corrections import Correction, read_corrections, undone
from hemoloop.recordings.errors import UserError

if TYPE_CHECKING:
    from hemoloop.recordings.listing import Listing
    from hemoloop.recordings.run import Run


def command(
    paths: Annotated[
        list[Path],
        Argument(
            metavar="FOLDER...",
            help="Runs, sessions or participants to correct. For the list or --undo, the study.",
        ),
    ],
    participant: Annotated[
        str | None, Option(metavar="ID", help="The id that it should have had.")
    ] = None,
    session: Annotated[
        int | None, Option(metavar="N", help="The session that it should have had.")
    ] = None,
    swap: Annotated[bool, Option("--swap", help="Exchange the labels of two folders.")] = False,
    leave_out: Annotated[
        bool, Option("--leave-out", help="Keep it out of reports, training and exports.")
    ] = False,
    undo: Annotated[int | None, Option(metavar="N", help="Take back correction N.")] = None,
    reason: Annotated[str, Option(help="The reason for the correction, which reports show.")] = "",
) -> None:
    """Relabel a run or leave it out, without touching its files. With no option, list corrections."""
    from hemoloop.recordings import correcting
    from hemoloop.recordings.listing import Listing

    paths = [path.expanduser() for path in paths]
    listing = Listing.of(study := _study(paths))
    relabels = participant is not None or session is not None
    if (asked := sum((relabels, swap, leave_out, undo is not None))) > 1 or (reason and not asked):
        raise UserError(
            "Make one correction at a time: --participant and --session (either or both), --swap, "
            "--leave-out or --undo."
        )
    if swap and len(paths) != 2:
        raise UserError("--swap takes two folders: two runs, two sessions or two participants.")

    def correct() -> Correction:
        if undo is not None:
            return correcting.undo(study, undo, reason)
        if swap:
            return correcting.swap(listing, paths[0], paths[1], reason)
        runs = correcting.runs_at(listing, paths)
        if leave_out:
            return correcting.leave_out(listing, runs, reason)
        return correcting.relabel(listing, runs, participant, session, reason)

    if asked:
        _apply(listing, correct)
    else:
        _list(listing)


def _study(paths: Sequence[Path]) -> Path:
    from hemoloop.recordings.listing import study_around

    studies = set()
    for path in paths:
        if not ((study := study_around(path)) and study.is_dir()):
            raise UserError(
                f"{path} is not in a study's folder. Give a run such as "
                "STUDY/sub-p01/ses-1/anger/run-01, or the study."
            )
        studies.add(study.resolve())
    if len(studies) > 1:
        raise UserError("These folders are in different studies. Correct one study at a time.")
    return studies.pop()


def _list(listing: Listing) -> None:
    from hemoloop.recordings.slips import Slips

    corrections = read_corrections(listing.study)
    for correction in corrections:
        print(*_described(correction, correction.number in undone(corrections)), sep="\n")
    if not corrections:
        print(f"{listing.study} has no corrections.")
    slips = Slips(listing, whole_paths=True)
    _warn([*slips.about([*listing.counted, *listing.copies]), *slips.strays(listing.study)])


def _described(correction: Correction, is_undone: bool = False) -> Iterator[str]:
    when = correction.when[:16].replace("T", " ")
    action = f"undo {correction.undoes}" if correction.undoes else correction.action
    head = ", ".join(filter(None, (when, correction.by, action + " (undone)" * is_undone)))
    yield f"{correction.number}. {head}" + f': "{correction.reason}"' * bool(correction.reason)
    for change in correction.changes:
        names = ", ".join(change.names.values())
        yield f"   {change.folder}" + f" as {change.label} ({names})" * bool(names)


def _apply(before: Listing, correct: Callable[[], Correction]) -> None:
    from hemoloop.analysis.freshness import circumstances
    from hemoloop.recordings.listing import Listing
    from hemoloop.recordings.slips import Slips

    reported = [run for run in before.runs if (run.folder / layout.REPORT).is_file()]
    told = {run.folder: circumstances(run) for run in reported}
    correction, study = correct(), before.study
    print(*_described(correction), sep="\n")
    if not correction.undoes:
        print(f'To take it back: hemoloop correct "{study}" --undo {correction.number}')
    after = Listing.of(study)
    standings = {run.folder: run.standing.in_force for run in before.runs}
    changed = [
        run
        for run in after.runs
        if run.folder in standings
        and any(
            run.standing.in_force(a) != standings[run.folder](a) for a in ("relabel", "leave out")
        )
    ]
    stale = [r for r in after.runs if r.folder in told and told[r.folder] != circumstances(r)]
    _warn([*_consequences(after, changed), *Slips(after, whole_paths=True).about(changed)])
    for run in stale:
        print(_report_again(run))
    print("Study reports and exports made before this are out of date: write them again.")


def _consequences(listing: Listing, changed: Sequence[Run]) -> Iterator[str]:
    from hemoloop.analysis.corrected import consequences
    from hemoloop.session.asymmetry.allocation import Allocation, list_in

    people = {label.participant for run in changed for label in (run.recorded, run.label)}
    for run in listing.counted:
        if people & {run.recorded.participant, run.label.participant}:
            yield from (f"{run.folder}: {text}" for text in consequences(run))
    for run in (run for run in changed if run.relabelled and run.meta.get("blinded")):
        path = list_in(listing.study, run.meta["protocol"])
        if path.is_file() and run.label.participant not in Allocation.read(path).conditions:
            yield f"{run.label.participant} is not in {path.name}, so has no condition of their own."


def _report_again(run: Run) -> str:
    from hemoloop.analysis.api.study import cause_of
    from hemoloop.analysis.choice import choose
    from hemoloop.analysis.report import report_run
    from hemoloop.recordings.run_lock import is_running

    again = f'hemoloop report "{run.folder}"'
    try:
        if choose(run.meta).left_out:
            return f"A report is out of date, and needs its script: {again} --script FILE"
        if is_running(run.folder):
            return f"{run.folder} is still being recorded, and is reported when it ends."
        return f"Report: {report_run(run.folder)}"
    except Exception as error:  # The correction is made, whatever becomes of a report.
        return f"A report is out of date. {cause_of(error)} To write it: {again}"


def _warn(warnings: Sequence[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)
