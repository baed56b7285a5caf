"""A report for each kind of run under a folder."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hemoloop.analysis import plots
from hemoloop.analysis.api.study import REAL
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.export.bids.participants import Participants, table_for
from hemoloop.analysis.page import slug
from hemoloop.analysis.study import files
from hemoloop.analysis.study.group import left_out
from hemoloop.analysis.study.group import summarise as summarise
from hemoloop.analysis.study.pages import Study, run_path, write_pages
from hemoloop.analysis.study.records import Record, gather
from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run


@dataclass(frozen=True)
class StudyReport:
    pages: dict[str, Path]
    """By kind of run, the main one first."""
    runs: int
    analysed: int
    problems: dict[Path, str]
    notes: Sequence[str] = ()
    """What was left out because a script was not asked for, and notes on corrections and slips."""


def report_study(
    path: Path,
    out: Path | None = None,
    participants: Path | None = None,
    keep_columns: Collection[str] = (),
    figures: str | None = None,
    jobs: int | None = None,
    again: bool = False,
    analyses: Mapping[str, Analysis] | None = None,
) -> StudyReport:
    """Reports on a study's folder, a participant's or a session's.

    `analyses` are those of scripts that were asked for, by protocol.
    """
    out = (out or path).resolve()
    try:
        files.check_page(out / layout.REPORT)
        found = gather(path, jobs, again, analyses)
        if not found.records:
            reasons = (f"{folder}: {problem}" for folder, problem in found.problems.items())
            raise UserError("\n".join(["No run can be analysed.", *reasons]))
        kinds = sorted({record.kind for record in found.records}, key=lambda k: (k != REAL, k))
        pages = {kind: out / f"report-{slug(kind)}.html" for kind in kinds}
        pages[kinds[0]] = out / layout.REPORT
        covariates, notes = _covariates(found.records, participants, keep_columns)
        notes += [f"Left out {run_path(folder)}. {why}" for folder, why in found.problems.items()]
        notes += found.notes
        out.mkdir(parents=True, exist_ok=True)
        written: list[Path] = []
        for kind, target in pages.items():
            files.check_page(target)
            study = Study(path.resolve().name, kind, found.records, pages, covariates, notes)
            with plots.style():
                written += write_pages(study, analyses or {}, figures)
        files.remove_outdated(out, written)
    except OSError as error:
        raise UserError(
            f"Cannot write the report in {out}: {why(error)}. Close its files in other "
            "programs, or choose another folder with --out."
        ) from error
    unasked = [r for r in found.records if r.meta["protocol"] not in (analyses or {})]
    return StudyReport(
        pages,
        len(found.records),
        found.analysed,
        found.problems,
        [*left_out(unasked), *found.notes],
    )


def _covariates(
    records: Sequence[Record], path: Path | None, keep: Collection[str]
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each participant, and notes. A fault in a table that was not asked for is a note."""
    people = list(dict.fromkeys(record.participant for record in records))
    try:
        source = path or table_for(Run(records[0].folder))
        table = Participants(source, keep, any(record.is_blind for record in records))
    except UserError as error:
        if path or keep:
            raise
        return pd.DataFrame(), [f"No covariates are used. {error}"]
    rows, notes = table.covariates(people), table.notes
    real = dict.fromkeys(r.participant for r in records if r.kind == REAL) or people
    if source and (missing := [name for name in real if name not in rows]):
        notes.append(f"{source.name} has no row for {', '.join(missing)}.")
    return pd.DataFrame(list(rows.values()), index=list(rows)), notes
