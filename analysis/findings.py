"""What a protocol's analysis hands to the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any

from hemoloop.analysis.built_in import Late
from hemoloop.analysis.choice import choose
from hemoloop.analysis.declaration import Analysis, Results

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hemoloop.recordings.run import Run


@dataclass(frozen=True)
class Section:
    """A part of a report. All of its text is escaped."""

    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    tables: Sequence[pd.DataFrame] = ()


@dataclass(frozen=True)
class Findings:
    """A whole analysis of one run: its results, headline and sections."""

    results: dict[str, Any]
    """Becomes results.json."""
    headline: Sequence[tuple[str, str]] = ()
    """A few (label, value) pairs for the top of the report."""
    sections: Callable[[], Sequence[Section]] = tuple
    """Called only for a report, so that results alone need no figures."""
    warnings: Sequence[str] = ()
    methods: str = ""
    """The protocol's part of a Methods paragraph, written from the run's log."""
    departures: Sequence[str] = ()
    """Choices that differ from the paper, or that it leaves open. Changed settings are added."""
    analysis_methods: str = ""
    """The sentences of `methods` that are about the analysis, and so hold for an edited script."""

    # `analyse` fills in the rest.
    analysis: str = "generic"
    """The built-in analysis whose results these are."""
    checklist: Callable[[Results], Mapping[str, str]] = lambda results: {}
    notes: Sequence[str] = ()
    """How the script differs from the published one, and what of it was not run."""
    left_out: Sequence[str] = ()
    is_edited: bool = False
    is_adapted: bool = False
    """Whether the procedure may not be the published one."""
    sentences: Sequence[str] = ()
    """Those of `methods`, with their marks for a study's Methods."""


def protocol_analysis(run: Run) -> ModuleType | None:
    """The module of the built-in analysis that the run's script declared."""
    choice = choose(run.meta)
    findings = choice.built_in.findings
    return findings.module if isinstance(findings, Late) and choice.name != "generic" else None


def analyse(run: Run, analysis: Analysis | None = None) -> Findings:
    """With a script's `analysis`, or else with as much of it as needs no script."""
    from hemoloop.analysis.assembly import assemble

    return assemble(run, analysis)
