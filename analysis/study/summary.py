"""What a protocol's group analysis hands to the study's report, and the tables that all need."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hemoloop.analysis.study.records import Record
from hemoloop.recordings.montage import Montage

PARTICIPANT, SESSION = "Participant", "Session"


@dataclass(frozen=True)
class Part:
    """A section of the report. Each table is also written as a CSV file under its name."""

    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables that are too long for the page."""


@dataclass(frozen=True)
class Summary:
    """A protocol's part of the study's report."""

    parts: Sequence[Part]
    headline: Sequence[tuple[str, str]] = ()
    outcome: pd.Series | None = None
    """One named number for each participant, against which covariates are tested."""
    warnings: Sequence[str] = ()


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


def on_one_montage(records: Sequence[Record]) -> tuple[Montage | None, list[Record], str]:
    """The commonest montage, its runs, and a note on the others, whose channels lie elsewhere."""
    pairs = Counter(record.montage.pairs for record in records if record.montage)
    if not pairs:
        return None, [], ""
    same = [r for r in records if r.montage and r.montage.pairs == pairs.most_common(1)[0][0]]
    others = len(records) - len(same)
    return same[0].montage, same, f" Runs left out for another montage: {others}." * bool(others)
