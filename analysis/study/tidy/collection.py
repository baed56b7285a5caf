"""Gathers the tidy tables of one kind of run, and writes them with their dictionary."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.api.study import cause_of
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import Summary, condition_name
from hemoloop.analysis.study.tidy import common
from hemoloop.analysis.study.tidy.table import PLACE, Column, TidyTable
from hemoloop.recordings.cells import cell, plain, replace_file

FORMAT_VERSION = 1
_DICTIONARY = TidyTable(
    "dictionary",
    f"A column of a table. The tables' format is version {FORMAT_VERSION}",
    {
        "table": Column("The file's name, without .csv"),
        "row": Column("What one of its rows is"),
        "column": Column("The column's name"),
        "unit": Column("Its unit or range"),
        "meaning": Column("What it holds"),
    },
)


class TidyTables:
    """Holds each table as the text of its rows, which is far smaller than its cells."""

    def __init__(
        self, records: Sequence[Record], used: Collection[Path], covariates: pd.DataFrame
    ) -> None:
        self._tables: dict[str, tuple[TidyTable, list[str]]] = {}
        blind = {record.meta["protocol"] for record in records if record.is_blind}
        runs = [
            _place(r) | ({"condition": None} if r.meta["protocol"] in blind else {}) | {
                "started": r.meta["started"], "ended": r.meta["ended"], "blinded": r.is_blind,
                "resumed": bool(r.meta["continues"]), "counted": r.folder in used,
                "warnings": len(r.results["warnings"]),
            }
            for r in records
        ]  # fmt: skip
        self._add(*_participants(sorted({r.participant for r in records}), covariates))
        self._add(common.RUNS, pd.DataFrame(runs))

    def add(self, protocol: str, records: Sequence[Record], summary: Summary) -> list[str]:
        """Adds one protocol's results, unless a run is blind. Gives any warnings."""
        if any(record.is_blind for record in records):
            return []
        for tests in common.tests(summary.parts):
            self._add(common.TESTS, tests.assign(protocol=protocol))
        for figure in (figure for part in summary.parts for figure in part.averages):
            for table, rows in common.courses(figure):
                self._add(table, rows.assign(protocol=protocol))
        warnings = []
        for table in summary.tidy:
            try:
                found = [{**row, **_place(r)} for r in records for row in table.rows(r)]
            except Exception as error:  # An edited script's results may lack a value.
                warnings.append(f"It has no rows in {table.name}.csv. {cause_of(error)}")
                continue
            whole = replace(table, columns={**PLACE, **table.columns})
            self._add(whole, pd.DataFrame(found, columns=list(whole.columns), dtype=object))
        return warnings

    def write(self, folder: Path) -> Iterator[Path]:
        entries = [
            {"table": table.name, "row": table.row, "column": name, **column._asdict()}
            for table in [*(table for table, _ in self._tables.values()), _DICTIONARY]
            for name, column in table.columns.items()
        ]
        self._add(_DICTIONARY, pd.DataFrame(entries))
        folder.mkdir(parents=True, exist_ok=True)
        for name, (table, rows) in self._tables.items():
            heading = "\ufeff" + ",".join(table.columns) + "\n"
            replace_file(path := folder / f"{name}.csv", "".join([heading, *rows]))
            yield path

    def _add(self, table: TidyTable, rows: pd.DataFrame) -> None:
        if len(rows):
            rows = rows.reindex(columns=list(table.columns))
            cells = [_cells(values) for _, values in rows.items()]
            text = "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))
            self._tables.setdefault(table.name, (table, []))[1].append(text)


def _place(record: Record) -> dict[str, Any]:
    return {
        "protocol": record.meta["protocol"], "participant": record.participant,
        "session": record.session, "run": record.place["Run"], "condition": condition_name(record),
    }  # fmt: skip


def _participants(people: list[str], covariates: pd.DataFrame) -> tuple[TidyTable, pd.DataFrame]:
    columns = {"participant": PLACE["participant"]}
    for number, heading in enumerate(covariates.columns, 1):
        letters = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
        name = "_".join(re.findall("[a-z0-9]+", letters.lower()))
        name = name if name[:1].isalpha() else f"column_{name or number}"
        while name in columns:
            name += f"_{number}"
        columns[name] = Column(f"The participants table's column '{heading}'")
    rows = covariates.reindex(people).set_axis(list(columns)[1:], axis=1).assign(participant=people)
    return TidyTable("participants", "A participant", columns), rows


def _cells(values: pd.Series) -> list[str]:
    if values.dtype.kind == "f":
        return [repr(x) if np.isfinite(x) else "NA" for x in values.tolist()]
    codes, kinds = pd.factorize(values)
    texts = [*map(_cell, kinds), "NA"]
    return [texts[code] for code in codes.tolist()]


def _cell(value: Any) -> str:
    """`NA` is what both R and pandas take for a missing value."""
    if (value := plain(value)) is None or value == "":
        return "NA"
    text = cell(value)
    return '"' + text.replace('"', '""') + '"' if re.search('[",]', text) else text
