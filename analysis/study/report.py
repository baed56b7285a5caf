"""A page for each kind of run under a folder, with its tables as CSV files."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from hemoloop.analysis import plots
from hemoloop.analysis.api.study import REAL, cause_of
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.export.bids.participants import Participants, table_for
from hemoloop.analysis.findings import Section
from hemoloop.analysis.methods import counted, flat_settings
from hemoloop.analysis.page import FIGURES, Link, Page, slug
from hemoloop.analysis.study import files
from hemoloop.analysis.study.covariates import covariate_parts
from hemoloop.analysis.study.group import group_summary, left_out
from hemoloop.analysis.study.records import Record, counted_records, gather
from hemoloop.analysis.study.summary import Part, Summary, table_of
from hemoloop.recordings import layout
from hemoloop.recordings.cells import replace_file
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run

_BANNERS = {
    "simulated": "SIMULATED. These signals come from simulated participants, not from people.",
    "replayed": "REPLAYED. These signals are earlier recordings, which could not react to the runs.",
    "pilot": "PILOT. These are rehearsals, and not sessions of the study.",
}
# These are expected to differ from one participant to the next.
_PERSONAL_SETTINGS = ("control.", "simulator.", "exclude")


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
        notes += [f"Left out {_name(folder)}. {why}" for folder, why in found.problems.items()]
        notes += found.notes
        out.mkdir(parents=True, exist_ok=True)
        written: list[Path] = []
        for kind, target in pages.items():
            files.check_page(target)
            with plots.style():
                page, parts = _page(
                    path.resolve(), kind, found.records, pages, covariates, notes, analyses or {}
                )
                written += _write(page, parts, target, out / files.FOLDER / slug(kind), figures)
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


def summarise(
    records: Sequence[Record], covariates: pd.DataFrame, analysis: Analysis | None = None
) -> Summary:
    """The group results of one protocol's runs of one kind."""
    summary = group_summary(records, analysis)
    parts = [*summary.parts, *covariate_parts(summary.outcome, covariates)]
    return replace(summary, parts=parts, warnings=[*summary.warnings, *_differences(records)])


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


def _page(
    path: Path,
    kind: str,
    everything: Sequence[Record],
    pages: dict[str, Path],
    covariates: pd.DataFrame,
    notes: Sequence[str],
    analyses: Mapping[str, Analysis],
) -> tuple[Page, list[Part]]:
    records = [record for record in everything if record.kind == kind]
    protocols = defaultdict(list)
    for record in records:
        protocols[record.meta["protocol"]].append(record)
    people = len({record.participant for record in records})
    headline, warnings = [("Participants", str(people)), ("Runs", str(len(records)))], list(notes)
    parts: list[Part] = []
    used: set[Path] = set()
    for name, own in sorted(protocols.items()):
        own = counted_records(own)
        used |= {record.folder for record in own}
        try:
            summary = summarise(own, covariates, analyses.get(name))
        except Exception as error:  # The other protocols and the list of runs are still of use.
            summary = Summary([], warnings=[f"It has no group results. {cause_of(error)}"])
        prefix = f"{name}: " * (len(protocols) > 1)
        headline += [(prefix + label, value) for label, value in summary.headline]
        warnings += [prefix + warning for warning in summary.warnings]
        parts += [_named(part, name, prefix) for part in summary.parts]
    warnings += _run_warnings(records, used)
    parts += [_runs(records, used, pages[kind].parent), *_others(everything, kind, pages)]
    titles = [own[0].meta["title"] for own in protocols.values()]
    days = sorted({record.meta["started"][:10] for record in records})
    subtitle = f"{path.name} · {kind} runs · {' to '.join(dict.fromkeys([days[0], days[-1]]))}"
    footer = f"Tables are in {files.FOLDER}/{slug(kind)} · hemoloop {metadata.version('hemoloop')}"
    banners = [text for label, text in _BANNERS.items() if label in kind.split("+")]
    sections = [Section(p.title, p.text, p.figures, list(p.tables.values())) for p in parts]
    title = f"{titles[0]}: group results" if len(titles) == 1 else "Group results"
    name = "" if kind == REAL else kind
    return Page(title, subtitle, banners, headline, warnings, sections, footer, name), parts


def _named(part: Part, protocol: str, prefix: str) -> Part:
    tables, more = (
        {f"{protocol} {n}": t for n, t in own.items()} for own in (part.tables, part.files)
    )
    return replace(part, title=prefix + part.title, tables=tables, files=more)


def _differences(records: Sequence[Record]) -> Iterator[str]:
    settings = [flat_settings(record.meta["settings"]) for record in records]
    differing = [
        name
        for name in dict.fromkeys(name for own in settings for name in own)
        if not any(word in name for word in _PERSONAL_SETTINGS)
        and any(own.get(name) != settings[0].get(name) for own in settings)
    ]
    if differing:
        yield f"Runs that are pooled here differ in these settings: {', '.join(differing)}."


def _run_warnings(records: Sequence[Record], used: Collection[Path]) -> Iterator[str]:
    for record in records:
        if record.folder not in used:
            yield f"Not counted: {_name(record.folder)} ended early, and was run again to its end."
        elif record.meta["ended"] != "completed":
            yield f"{_name(record.folder)} ended early, and counts with the trials that it has."
        if problem := record.results.get("report_problem"):
            yield f"{_name(record.folder)} counts, but its own report was not written. {problem}"


def _runs(records: Sequence[Record], used: Collection[Path], out: Path) -> Part:
    table = table_of(
        record.place
        | {
            "Run": Link(record.place["Run"], _address(record.folder / layout.REPORT, out)),
            "Protocol": record.meta["protocol"],
            "Started": record.meta["started"][:16].replace("T", " "),
            "Ended": record.meta["ended"],
            "Resumed": bool(record.meta["continues"]),
            "Warnings": len(record.results["warnings"]),
            "Counted": record.folder in used,
        }
        for record in records
    )
    text = "Each run's own report has its warnings, its Methods and its departures from the paper."
    return Part("Runs", text, (), {"runs": table})


def _others(records: Sequence[Record], kind: str, pages: dict[str, Path]) -> Iterator[Part]:
    rows = [
        {"Kind": other, "Page": Link(page.name, page.name)}
        | {"Holds": counted(sum(record.kind == other for record in records), "run")}
        for other, page in pages.items()
        if other != kind
    ]
    if rows:
        text = "Runs of different kinds are never pooled. Each kind has a page of its own."
        yield Part("Other kinds of run", text, (), {"other kinds": table_of(rows)})


def _write(
    page: Page, parts: Sequence[Part], target: Path, folder: Path, figures: str | None
) -> Iterator[Path]:
    replace_file(target, page.html())
    yield target
    for part in parts:
        for name, table in {**part.tables, **part.files}.items():
            if not table.empty:
                files.write_csv(path := folder / f"{slug(name)}.csv", table)
                yield path
    if figures:
        page.save_figures(folder / FIGURES, figures)


def _address(target: Path, start: Path) -> str:
    try:
        return quote(Path(os.path.relpath(target, start)).as_posix())
    except ValueError:  # On Windows, another drive.
        return target.as_uri()


def _name(folder: Path) -> str:
    return "/".join(folder.resolve().parts[-4:])
