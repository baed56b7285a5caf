"""hemoloop report"""

import sys
from enum import Enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hemoloop.cli.scripts import declared_analyses
from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run


class FileType(str, Enum):
    pdf = "pdf"
    svg = "svg"
    png = "png"


def command(
    path: Annotated[Path, Argument(help="The folder of a run, session, participant or study.")],
    figures: Annotated[
        FileType | None, Option(help="Also save each figure as a file of this type.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="Where a study's report goes; by default PATH.")
    ] = None,
    participants: Annotated[
        Path | None, Option(help="A table of covariates; by default the study's participants.tsv.")
    ] = None,
    keep_column: Annotated[
        list[str] | None, Option(help="Use this covariate, although it looks like free text.")
    ] = None,
    jobs: Annotated[
        int | None, Option(min=1, max=61, help="How many runs to analyse at once.")
    ] = None,
    again: Annotated[
        bool, Option("--again", help="Analyse even runs that are up to date.")
    ] = False,
    script: Annotated[
        list[Path] | None, Option(help="A lab's script, to run its own analysis. Repeat for more.")
    ] = None,
) -> None:
    """Write the report of a run, or the group results of all the runs in a folder."""
    path, file_type = path.expanduser(), figures.value if figures else None
    if (path / layout.SESSION).is_file():
        if out or participants or keep_column:
            raise UserError(
                f"{path} is one run, whose report stays in its folder. --out, --participants and "
                "--keep-column are for a study's, participant's or session's folder."
            )
        from hemoloop.analysis.report import run_results, write_report

        run = Run(path)
        analysis = declared_analyses(script or (), path).get(run.meta["protocol"])
        findings, results = run_results(run, analysis)
        write_report(run, findings, results, file_type)
        for note in findings.notes:
            print(note)
        print(f"Report: {path / layout.REPORT}")
        return
    from hemoloop.analysis.study.report import report_study

    out, participants = (own and own.expanduser() for own in (out, participants))
    analyses = declared_analyses(script or (), path)
    done = report_study(
        path, out, participants, keep_column or (), file_type, jobs, again, analyses
    )
    for note in done.notes:
        print(note)
    for folder, problem in done.problems.items():
        print(f"Left out {folder}: {problem}", file=sys.stderr)
    print(
        f"Runs: {done.runs} reported, {done.analysed} analysed now, {len(done.problems)} left out."
    )
    main, *others = done.pages.items()
    for kind, page in others:
        print(f"The {kind} runs have a report of their own: {page}")
    print(f"Report: {main[1]}")
