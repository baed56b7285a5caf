"""The pages of one kind of run: one for each protocol, and an overview if there are several."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from hemoloop.analysis.api.study import REAL, cause_of
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.findings import Section
from hemoloop.analysis.methods import counted
from hemoloop.analysis.page import FIGURES, Link, Page, Preview, slug
from hemoloop.analysis.study import files
from hemoloop.analysis.study.group import of_one_analysis, summarise
from hemoloop.analysis.study.methods import methods_part
from hemoloop.analysis.study.participants import everyone_part, participants_part
from hemoloop.analysis.study.records import Record, counted_records
from hemoloop.analysis.study.summary import Part, Summary, table_of
from hemoloop.analysis.study.tidy.collection import TidyTables
from hemoloop.recordings import layout
from hemoloop.recordings.cells import replace_file

_BANNERS = {
    "simulated": "SIMULATED. These signals come from simulated participants, not from people.",
    "replayed": "REPLAYED. These signals are earlier recordings, which could not react to the runs.",
    "pilot": "PILOT. These are rehearsals, and not sessions of the study.",
}
_TIDY = "tidy"


@dataclass(frozen=True)
class Study:
    """One kind of run in a study's folder."""

    name: str
    kind: str
    everything: Sequence[Record]
    """The runs of all kinds."""
    main_pages: Mapping[str, Path]
    """By kind."""
    covariates: pd.DataFrame
    notes: Sequence[str]
    """Warnings for every page."""

    @property
    def main_page(self) -> Path:
        return self.main_pages[self.kind]

    @property
    def folder(self) -> Path:
        return self.main_page.parent / files.FOLDER / slug(self.kind)

    @cached_property
    def records(self) -> list[Record]:
        return [record for record in self.everything if record.kind == self.kind]

    @cached_property
    def protocols(self) -> dict[str, list[Record]]:
        found = defaultdict(list)
        for record in self.records:
            found[record.meta["protocol"]].append(record)
        return dict(sorted(found.items()))

    @cached_property
    def used(self) -> set[Path]:
        return {r.folder for own in self.protocols.values() for r in counted_records(own)}

    @cached_property
    def pages(self) -> dict[str, Path]:
        """By protocol. A lone one has the main page."""
        if len(self.protocols) == 1:
            return dict.fromkeys(self.protocols, self.main_page)
        found: dict[str, Path] = {}
        for number, name in enumerate(self.protocols, 1):
            page = self.folder / f"{slug(name)}.html"
            found[name] = (
                page.with_stem(f"{page.stem}_{number}") if page in found.values() else page
            )
        return found


def write_pages(
    study: Study, analyses: Mapping[str, Analysis], figures: str | None
) -> Iterator[Path]:
    """Gives each file that it writes. One protocol's figures are held at a time."""
    tidy, previews, warnings = TidyTables(study.records, study.used, study.covariates), [], []
    is_alone = len(study.protocols) == 1
    for name, records in study.protocols.items():
        used, target = counted_records(records), study.pages[name]
        summary = _summary(used, study.covariates, analyses.get(name))
        own = [*summary.warnings, *tidy.add(name, of_one_analysis(used), summary)]
        yield from _write_tables(summary.parts, study.folder, f"{name} ")
        parts = [*summary.parts, _runs(records, study.used, target)]
        parts += [_downloads(study, target), *(_others(study) if is_alone else ())]
        title, told = records[0].meta["title"], [*own, *_run_warnings(records, study.used)]
        page = _page(study, target, f"{title}: group results", records, parts, told)
        page = replace(page, headline=[*page.headline, *summary.headline])
        yield _write(study, page, target, figures, "" if is_alone else name)
        counts = [counted(len({r.participant for r in records}), "participant")]
        counts += [counted(len(records), "run"), *[counted(len(told), "warning")] * bool(told)]
        link = Link(title, _address(target, study.main_page))
        previews.append(Preview(link, " · ".join([name, *counts]), summary.headline))
        warnings += [f"{name}: {warning}" for warning in own]
    everyone, runs = (
        everyone_part(study.records, study.covariates),
        _runs(study.records, study.used, study.main_page),
    )
    yield from _write_tables([*[everyone] * (not is_alone), runs, *_others(study)], study.folder)
    yield from tidy.write(study.folder / _TIDY)
    if not is_alone:
        parts = [everyone, runs, _downloads(study, study.main_page), *_others(study)]
        warnings += _run_warnings(study.records, study.used)
        page = _page(study, study.main_page, "Group results", study.records, parts, warnings)
        page = replace(page, headline=[*page.headline, ("Protocols", str(len(previews)))])
        yield _write(study, replace(page, previews=previews), study.main_page, None)


def run_path(folder: Path) -> str:
    return "/".join(folder.resolve().parts[-4:])


def _summary(
    records: Sequence[Record], covariates: pd.DataFrame, analysis: Analysis | None
) -> Summary:
    try:
        summary = summarise(records, covariates, analysis)
    except Exception as error:  # The other protocols and the list of runs are still of use.
        summary = Summary([], warnings=[f"It has no group results. {cause_of(error)}"])
    people = participants_part(records, covariates, summary.outcome)
    return replace(summary, parts=[people, *summary.parts, methods_part(records, summary.parts)])


def _page(
    study: Study,
    target: Path,
    title: str,
    records: Sequence[Record],
    parts: Sequence[Part],
    warnings: Sequence[str],
) -> Page:
    days, kind = sorted({record.meta["started"][:10] for record in records}), study.kind
    subtitle = f"{study.name} · {kind} runs · {' to '.join(dict.fromkeys([days[0], days[-1]]))}"
    people = len({record.participant for record in records})
    pages = [("Overview", study.main_page), *study.pages.items()] if len(study.pages) > 1 else []
    return Page(
        title,
        subtitle,
        [text for label, text in _BANNERS.items() if label in kind.split("+")],
        [("Participants", str(people)), ("Runs", str(len(records)))],
        [*study.notes, *warnings],
        [Section(p.title, p.text, p.figures, list(p.tables.values())) for p in parts],
        f"hemoloop {metadata.version('hemoloop')}",
        "" if kind == REAL else kind,
        [Link(name, "" if page == target else _address(page, target)) for name, page in pages],
    )


def _run_warnings(records: Sequence[Record], used: Collection[Path]) -> Iterator[str]:
    for record in records:
        name = run_path(record.folder)
        if record.folder not in used:
            yield f"Not counted: {name} ended early, and was run again to its end."
        elif record.meta["ended"] != "completed":
            yield f"{name} ended early, and counts with the trials that it has."
        if problem := record.results.get("report_problem"):
            yield f"{name} counts, but its own report was not written. {problem}"


def _runs(records: Sequence[Record], used: Collection[Path], page: Path) -> Part:
    table = table_of(
        record.place
        | {
            "Run": Link(record.place["Run"], _address(record.folder / layout.REPORT, page)),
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


def _downloads(study: Study, page: Path) -> Part:
    place = f"{files.FOLDER}/{study.folder.name}"
    folders = (
        (study.folder, place, "The report's tables at full precision, under the same headings"),
        (study.folder / _TIDY, f"{place}/{_TIDY}", "Tables for R or pandas, with plain column names"),
        (study.folder / _TIDY / "dictionary.csv", "dictionary.csv", "What each tidy column means"),
    )  # fmt: skip
    rows = (
        {"Where": Link(name, _address(path, page)), "What": what} for path, name, what in folders
    )
    return Part("Data", "", (), {"data": table_of(rows)})


def _others(study: Study) -> Iterator[Part]:
    rows = [
        {"Kind": other, "Page": Link(page.name, page.name)}
        | {"Holds": counted(sum(record.kind == other for record in study.everything), "run")}
        for other, page in study.main_pages.items()
        if other != study.kind
    ]
    if rows:
        text = "Runs of different kinds are never pooled. Each kind has a page of its own."
        yield Part("Other kinds of run", text, (), {"other kinds": table_of(rows)})


def _write(study: Study, page: Page, target: Path, figures: str | None, protocol: str = "") -> Path:
    page = replace(page, name=f"{page.name} {protocol}".strip())
    files.check_page(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    replace_file(target, page.html())
    if figures:
        page.save_figures(study.folder / FIGURES, figures)
    return target


def _write_tables(parts: Sequence[Part], folder: Path, prefix: str = "") -> Iterator[Path]:
    for part in parts:
        for name, table in {**part.tables, **part.files}.items():
            if not table.empty:
                files.write_csv(path := folder / f"{slug(prefix + name)}.csv", table)
                yield path


def _address(target: Path, page: Path) -> str:
    try:
        return quote(Path(os.path.relpath(target, page.parent)).as_posix())
    except ValueError:  # On Windows, another drive.
        return target.as_uri()
