"""How a tidy table is declared. Its columns may be added to, but never renamed or removed."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hemoloop.analysis.study.records import Record

Row = Mapping[str, Any]


class Column(NamedTuple):
    meaning: str
    unit: str = ""


PLACE = {
    "protocol": Column("The protocol's name"),
    "participant": Column("The participant's id"),
    "session": Column("The participant's session, from 1"),
    "run": Column("The run's name within its session, such as run-01"),
    "condition": Column("own feedback, yoked sham or no feedback; NA if blinded or there are none"),
}


@dataclass(frozen=True)
class TidyTable:
    name: str
    row: str
    """What one row is."""
    columns: Mapping[str, Column]
    rows: Callable[[Record], Iterable[Row]] = lambda record: ()
    """A run's rows, which come after `PLACE`. Other keys are ignored, and a missing one is NA."""
