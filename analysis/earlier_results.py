"""Keeps a run's results and report whenever a new analysis would replace them with others."""

import itertools
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from hemoloop.analysis.findings import Section
from hemoloop.analysis.freshness import are_unchanged, read_results, unstamped
from hemoloop.analysis.page import Link
from hemoloop.recordings import layout
from hemoloop.recordings.run import Run

FOLDER = "earlier"


def keep_earlier(run: Run, results: dict[str, Any]) -> None:
    path = run.folder / layout.RESULTS
    if not path.is_file() or are_unchanged(run, results):
        return
    content = path.read_bytes()
    if any(kept.read_bytes() == content for kept in _kept(run)):
        return
    (folder := run.folder / FOLDER).mkdir(exist_ok=True)
    names = (folder / f"results-{number:02d}.json" for number in itertools.count(1))
    target = next(name for name in names if not name.exists())
    if (report := run.folder / layout.REPORT).is_file():
        shutil.copyfile(report, _report_of(target))
    shutil.copyfile(path, target)


def earlier_sections(run: Run, results: dict[str, Any]) -> list[Section]:
    rows = [
        (_link(path), _link(_report_of(path)), _changes(read_results(path), results))
        for path in _kept(run)
    ]
    text = (
        "This run was analysed before, with other results, and those are kept. A corrected analysis, "
        "other library versions, an alignment, unblinding, a relabelling or leaving out a script "
        "can each change them."
    )
    table = pd.DataFrame(rows, columns=["Results", "Report", "What differs from this report"])
    return [Section("Earlier results", text, tables=[table])] if rows else []


def _kept(run: Run) -> list[Path]:
    return sorted((run.folder / FOLDER).glob("results-*.json"))


def _report_of(results: Path) -> Path:
    return results.with_name(results.stem.replace("results", "report") + ".html")


def _link(path: Path) -> Link | None:
    return Link(path.name, f"{FOLDER}/{path.name}") if path.is_file() else None


def _changes(earlier: dict[str, Any], results: dict[str, Any]) -> str:
    if not earlier:
        return "The file is damaged"
    names = [name for name, value in unstamped(earlier).items() if value != results.get(name)]
    return ", ".join(names) or "No value that it holds"
