"""A block's name in a report. Scored blocks count from 1, as the participant saw them.

The log counts practice too, so its number stands beside the name wherever the two differ.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

LOGGED = "In events.tsv"
Row = Mapping[str, Any]


def block_names(rows: Iterable[Row]) -> dict[int, str]:
    """By the log's number, from rows that have `block` and `practice`, such as blocks or trials.

    If the rows have a `phase`, each phase counts from 1.
    """
    names: dict[int, str] = {}
    counts: Counter[tuple[Any, bool]] = Counter()
    for row in rows:
        if row["block"] not in names:
            counts[kind := (row.get("phase"), bool(row["practice"]))] += 1
            names[row["block"]] = "Practice " * kind[1] + str(counts[kind])
    return names


def block_titles(rows: Iterable[Row]) -> dict[int, str]:
    """The names as they begin a sentence."""
    return {n: f"Block {name}" if name.isdigit() else name for n, name in block_names(rows).items()}


def block_table(rows: Sequence[Row], headings: Mapping[str, str]) -> pd.DataFrame:
    """Each row's block by its name, and then the keys that `headings` names."""
    names = block_names(rows)
    columns: dict[str, Any] = {"Block": [names[row["block"]] for row in rows]}
    if any(name != str(number) for number, name in names.items()):
        columns[LOGGED] = [row["block"] for row in rows]
    return pd.DataFrame(
        columns | {title: [row.get(key) for row in rows] for key, title in headings.items()}
    )
