"""A block's name in a report. Scored blocks count from 1, as the participant saw them.

The log counts practice too, so its number stands beside the name wherever the two differ.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import pandas as pd

LOGGED = "In events.tsv"
Row = Mapping[str, Any]


def block_names(rows: Iterable[Row]) -> dict[int, str]:
    """By the log's number, from rows that have `block` and `practice`."""
    practice, scored = count(1), count(1)
    return {
        row["block"]: f"Practice {next(practice)}" if row["practice"] else str(next(scored))
        for row in rows
    }


def block_titles(rows: Iterable[Row]) -> dict[int, str]:
    """The names as they begin a sentence."""
    return {n: f"Block {name}" if name.isdigit() else name for n, name in block_names(rows).items()}


def block_table(rows: Sequence[Row], headings: Mapping[str, str]) -> pd.DataFrame:
    """A row for each block: its name, and then the keys that `headings` names."""
    names = block_names(rows)
    columns: dict[str, Any] = {"Block": list(names.values())}
    if any(name != str(number) for number, name in names.items()):
        columns[LOGGED] = list(names)
    return pd.DataFrame(
        columns | {title: [row.get(key) for row in rows] for key, title in headings.items()}
    )
