"""What a protocol's group analysis hands to the study's report, and the tables that all need."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hemoloop.analysis.study.averages import GrandAverage
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.tidy.table import TidyTable
from hemoloop.decoders.control import CONDITIONS
from hemoloop.recordings.montage import Montage

PARTICIPANT, SESSION = "Participant", "Session"
# Digitised positions of one cap differ this much from head to head.
_SAME_PLACE_MM = 15.0


@dataclass(frozen=True)
class Part:
    """A section of the report. Each table is also written as a CSV file under its name."""

    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables that are too long for the page."""
    averages: Sequence[GrandAverage] = ()
    """The numbers behind its time courses, for the tidy tables."""


@dataclass(frozen=True)
class Summary:
    """A protocol's part of the study's report."""

    parts: Sequence[Part]
    headline: Sequence[tuple[str, str]] = ()
    outcome: pd.Series | None = None
    """One named number for each participant, against which covariates are tested."""
    warnings: Sequence[str] = ()
    tidy: Sequence[TidyTable] = ()
    """Which tidy tables its runs have rows in."""


def table_of(rows: Iterable[Mapping[str, Any]], *columns: str) -> pd.DataFrame:
    """A table that has `columns` even if it has no row, and NaN in a column of nothing but None."""
    table = pd.DataFrame(list(rows))
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *columns])))
    return table.astype({name: float for name in table if table[name].isna().all()})


def scored_blocks(record: Record) -> Iterable[tuple[int, dict[str, Any]]]:
    """Numbered from 1, whatever practice came before."""
    return enumerate((block for block in record.results["blocks"] if not block["practice"]), 1)


def percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def pooled(table: pd.DataFrame, value: str, *by: str, weight: str | None = None) -> pd.Series:
    """Each participant's mean, within each level of `by`. The participant is the unit of a test."""
    rows = table.dropna(subset=value)
    weights = rows[weight].astype(float) if weight else pd.Series(1.0, rows.index)
    keys = [rows[name] for name in (PARTICIPANT, *by)]
    sums = (rows[value].astype(float) * weights).groupby(keys, sort=False).sum()
    return (sums / weights.groupby(keys, sort=False).sum()).dropna().rename(value)


def wide(table: pd.DataFrame, value: str, by: str, weight: str | None = None) -> pd.DataFrame:
    """Participants × levels of `by`."""
    return pooled(table, value, by, weight=weight).unstack(by).sort_index(axis=1)


def card(label: str, values: pd.Series) -> list[tuple[str, str]]:
    """A headline for participants' percentages, if there are any."""
    return [(label, f"{values.mean():.0f}%")] if values.count() else []


def condition_name(record: Record) -> str | None:
    """None for a blind run, and for a protocol with no control conditions."""
    condition: Any = None if record.is_blind else record.results.get("condition")
    return next((words for name, words in CONDITIONS.items() if name == condition), None)


def on_one_montage(records: Sequence[Record]) -> tuple[Montage | None, list[Record], str]:
    """The commonest montage, its runs, and a note on the others, whose channels lie elsewhere."""
    kinds: list[tuple[Montage, list[Record]]] = []
    for record in records:
        if montage := record.montage:
            if alike := next((own for first, own in kinds if _are_alike(first, montage)), None):
                alike.append(record)
            else:
                kinds.append((montage, [record]))
    if not kinds:
        return None, [], ""
    commonest, same = max(kinds, key=lambda kind: len(kind[1]))
    others = len(records) - len(same)
    return commonest, same, f" Runs left out for another montage: {others}." * bool(others)


def _are_alike(a: Montage, b: Montage) -> bool:
    return a.names == b.names and all(
        (p.x is None, p.is_short) == (q.x is None, q.is_short)
        and math.dist((p.x or 0, p.y or 0), (q.x or 0, q.y or 0)) < _SAME_PLACE_MM
        for p, q in zip(a.pairs, b.pairs, strict=True)
    )
