"""Turns the rows of a sheet into samples, keeping those that are whole."""

import math
import re
from collections.abc import Sequence
from itertools import chain
from unicodedata import normalize

import numpy as np

from hemoloop.recordings.numerals import decimal_mark, is_ambiguous, parse_number
from hemoloop.recordings.readers.checks import listed, marker
from hemoloop.recordings.sheets import Line, Sheet
from hemoloop.recordings.streams import Array, Event

_SAMPLE_ROWS = 200
_CLOCK = re.compile(r"(?:^|[ T])(?:(\d+):)?(\d+):(\d+(?:[.,]\d*)?) ?([AP]M|Z|[-+][\d:]+)?$")


def whole_rows(
    sheet: Sheet, rows: list[Line], width: int, warnings: list[str], least: int | None = None
) -> list[Line]:
    """The rows that have `width` cells, empty ones at the end apart, or else `least` cells."""
    if rows and not sheet.closed and _is_unfinished(rows, width):
        warnings.append(f"The file is cut short. Its last row ({rows[-1].number}) was left out.")
        rows = rows[:-1]
    # Some writers leave out a row's empty last cells, but never one that is always filled.
    least = least or min(width, int(np.percentile([row.width for row in rows] or [0], 25)))
    whole = [row for row in rows if row.width >= least and len(row.cells) <= width]
    if broken := sorted({row.number for row in rows} - {row.number for row in whole}):
        warnings.append(f"Damaged rows were left out, at line {listed(broken)}.")
    return whole


def _is_unfinished(rows: list[Line], width: int) -> bool:
    """Whether a last row with no line end stops sooner than those above it."""
    *above, last = rows[-_SAMPLE_ROWS:]
    if last.width < min([width, *(row.width for row in above)]):
        return True
    place = last.width - 1
    sizes = [len(row.cell(place).lstrip("-")) for row in above]
    return len(last.cell(place).lstrip("-")) < float(np.percentile(sizes or [0], 25))


def numbers(
    rows: Sequence[Line], places: Sequence[int], warnings: list[str] | None = None
) -> Array:
    """Rows × places, with NaN for what is not a number."""
    sample = rows[:: len(rows) // _SAMPLE_ROWS + 1]
    columns = [[row.cell(place) for row in sample] for place in places]
    decimal = decimal_mark(chain(*columns)) or _mark_beside_thousands(columns)
    if decimal is None:
        doubtful = next(
            (cell for cell in chain(*columns) if "," in cell and is_ambiguous(cell)), ""
        )
        decimal = "," if doubtful else "."
        if doubtful and warnings is not None:
            warnings.append(
                f"Nothing shows whether {doubtful} has a decimal comma or a thousands comma. It is "
                f"read as {doubtful.replace(',', '.')}."
            )
    table = np.empty((len(rows), len(places)))
    for index, row in enumerate(rows):
        try:
            if decimal == ",":
                raise ValueError
            table[index] = [float(row.cells[place]) for place in places]
        except (ValueError, IndexError):
            parsed = (parse_number(row.cell(place), decimal) for place in places)
            table[index] = [math.nan if value is None else value for value in parsed]
    return table


def _mark_beside_thousands(columns: list[list[str]]) -> str | None:
    """In a column with 950 and 1,020, the comma groups thousands, so the decimal mark is a point."""
    for cells in columns:
        grouped = next(filter(is_ambiguous, cells), None)
        if grouped and any(re.fullmatch(r"[-−]?[1-9]\d\d", cell) for cell in cells):
            return "." if "," in grouped else ","
    return None


def clock_seconds(cells: Sequence[str]) -> Array:
    """Seconds since the first of times such as 17:35:18.87, or Excel's 35:18.9; NaN for others."""
    seconds, period = np.full(len(cells), np.nan), 86_400.0
    for index, cell in enumerate(cells):
        if found := _CLOCK.search(cell):
            hours, minutes, rest, suffix = found.groups()
            seconds[index] = int(hours or 0) * 3600 + int(minutes) * 60
            seconds[index] += float(rest.replace(",", "."))
            period = min(period, 3600 if hours is None else 43_200 if suffix else period)
    if (known := np.isfinite(seconds)).any():
        seconds[known] = np.unwrap(seconds[known], period=period) - seconds[known][0]
    return seconds


def marks(times: Array, cells: Sequence[str]) -> list[Event]:
    """A column of marks, where 0 or nothing is no mark. One held over several rows counts once."""
    names = {cell: _mark_name(cell) for cell in set(cells)}
    labels = [names[cell] for cell in cells]
    starts = [i for i, label in enumerate(labels) if i == 0 or label != labels[i - 1]]
    events = []
    for first, stop in zip(starts, [*starts[1:], len(labels)], strict=False):
        if labels[first]:
            held = times[min(stop, len(times) - 1)] - times[first] if stop - first > 1 else 0.0
            events.append(marker(times[first], labels[first], held))
    return events


def _mark_name(cell: str) -> str:
    if (number := parse_number(cell)) is not None:
        return f"{number:.15g}" if number else ""
    return "" if cell.lower() in ("n/a", "na", "nan", "none", "-") else normalize("NFC", cell)
