"""The list of tidy tables, from their declarations."""

from generators.markdown import table
from hemoloop.analysis.study.tidy import common, protocols
from hemoloop.analysis.study.tidy.table import TidyTable


def tables() -> str:
    values = *vars(common).values(), *vars(protocols).values()
    items = (item for value in values for item in (value if isinstance(value, list) else [value]))
    rows = {f"`{item.name}.csv`": item.row for item in items if isinstance(item, TidyTable)}
    return table(("Table", "One row is"), rows.items())
