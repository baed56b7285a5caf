"""Who took part: a paper's first table, and a row for each participant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from hemoloop.analysis.page import shown
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import PARTICIPANT, Part, condition_name, table_of
from hemoloop.decoders.control import CONDITIONS

_NO_TABLE = "For age, sex and the like, put a participants.tsv in the study's folder."


def participants_part(
    records: Sequence[Record], covariates: pd.DataFrame, outcome: pd.Series | None
) -> Part:
    """Of one protocol. No condition is told until every run is unblinded."""
    people = _by_participant(records)
    columns = {"Sessions": {name: _sessions(own) for name, own in people.items()}}
    conditions = {name: _listed(map(condition_name, own)) for name, own in people.items()}
    is_told = not any(record.is_blind for record in records)
    if is_told and set(conditions.values()) - {"", CONDITIONS["real"]}:
        columns["Condition"] = conditions
    table = pd.DataFrame(columns)
    if outcome is not None and outcome.count():
        heading = str(outcome.name or "outcome")
        table = pd.concat(
            [table, outcome.reindex(table.index).rename(heading[0].upper() + heading[1:])], axis=1
        )
    return _part(table, covariates, pd.Series(columns.get("Condition", {}), dtype=object))


def everyone_part(records: Sequence[Record], covariates: pd.DataFrame) -> Part:
    people = _by_participant(records)
    columns = {
        protocol: [
            _sessions(r for r in own if r.meta["protocol"] == protocol) or None
            for own in people.values()
        ]
        for protocol in sorted({record.meta["protocol"] for record in records})
    }
    text = "Each protocol's column lists the sessions that were run."
    return _part(pd.DataFrame(columns, list(people)), covariates, pd.Series(dtype=object), text)


def _by_participant(records: Sequence[Record]) -> dict[str, list[Record]]:
    people = defaultdict(list)
    for record in sorted(records, key=lambda record: (record.participant, record.session)):
        people[record.participant].append(record)
    return people


def _listed(values: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(str(value) for value in values if value is not None))


def _sessions(records: Iterable[Record]) -> str:
    return _listed(record.session for record in records)


def _part(table: pd.DataFrame, covariates: pd.DataFrame, groups: pd.Series, text: str = "") -> Part:
    known = covariates.reindex(table.index).dropna(axis=1, how="all")
    everyone = pd.concat([table.index.to_series(name=PARTICIPANT), known, table], axis=1)
    about = (
        "The first table gives mean ± SD (range), or counts." if len(known.columns) else _NO_TABLE
    )
    tables = {"description of participants": table_of(_described(known, groups))}
    tables["table of participants"] = everyone
    return Part("Participants", f"{about} {text}".strip(), (), tables)


def _described(known: pd.DataFrame, groups: pd.Series) -> Iterator[dict[str, str]]:
    samples = {"All": known}
    if groups.nunique() > 1:
        samples |= {str(name).capitalize(): own for name, own in known.groupby(groups)}
    for name in known:
        yield {"Characteristic": str(name)} | {
            f"{group} (n = {len(own)})": _description(own[name]) for group, own in samples.items()
        }


def _description(column: pd.Series) -> str:
    values = column.dropna()
    missing = [f"{len(column) - len(values)} not given"] * (len(values) < len(column))
    if values.dtype.kind not in "fiu" or values.empty:
        counts = values.astype(str).value_counts().sort_index()
        return "; ".join([*(f"{level}: {count}" for level, count in counts.items()), *missing])
    mean, sd, low, high = (shown(float(x)) for x in values.agg(["mean", "std", "min", "max"]))
    return "; ".join([f"{mean} ± {sd} ({low} to {high})" if len(values) > 1 else mean, *missing])
