"""Other programs' markers as rows of a recording's events table."""

import re
from typing import Any

import pandas as pd

from hemoloop.analysis.api.parts import Part
from hemoloop.analysis.export.bids.privacy import is_personal_heading, is_personal_value
from hemoloop.recordings.markers import MARKER_COLUMNS


def shareable_markers(part: Part, typed: bool) -> tuple[pd.DataFrame, dict[str, str], int]:
    """The markers, what their own columns mean, and how many texts could name a person."""
    table, withheld = part.markers.dropna(axis=1, how="all").copy(), 0
    if table.empty:
        return table, {}, 0
    names = {"stream": "marker_stream", "value": "marker_value"}
    meanings = {
        "marker_stream": "For another program's marker, the input that it came from",
        "marker_value": "What that marker held, in its first column",
    }
    for column in table.columns.difference(MARKER_COLUMNS, sort=False):
        name = f"marker_{re.sub('[^A-Za-z0-9]+', '_', column).strip('_')}"
        while name in meanings:
            name += "_2"
        names[column], meanings[name] = name, f"That marker's column '{column}'"
    for column in () if typed else [own for own in names if own != "stream" and own in table]:
        is_personal = table[column].map(_is_personal).astype(bool)
        is_personal |= table[column].notna() & is_personal_heading(column)
        table.loc[is_personal, column], withheld = None, withheld + int(is_personal.sum())
        if column == "value":
            table.loc[is_personal, "trial_type"] = table.loc[is_personal, "stream"]
    return table.rename(columns=names), meanings, withheld


def _is_personal(value: Any) -> bool:
    return isinstance(value, str) and is_personal_value(value)
