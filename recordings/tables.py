"""Tables that people type or save: CSV, TSV or Excel, with a row of column names.

    table = read_table(path, expect=("file", "valence"))
    valence = table.require("valence", "valence_mean")
    ratings = {row.text("file"): row.number(valence, 1, 9) for row in table.rows}

Column names match whatever their case, spaces, hyphens and underscores. A column with no name is
called `column 1`, `column 2` and so on, by its place.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import decimal_mark, is_ambiguous, parse_number
from hemoloop.recordings.sheets import Line, Sheet, read_sheet

MAX_BYTES = 20_000_000
_TITLE_ROWS = 100
_NOT_AVAILABLE = {"", "n/a", "na", "nan", "#n/a", "null", "-", "–", "—", "."}


def column_key(name: str) -> str:
    """The name as it is matched: `Valence Mean` and `valence_mean` give the same."""
    return re.sub(r"[\s_.\-]+", "", unicodedata.normalize("NFKC", name).casefold())


def one_spelling(texts: Sequence[str | None]) -> list[str | None]:
    """A column of categories, each as it is most often typed: `Patient` is a `patient`.

    Case, spaces, hyphens or underscores between words and a full stop do not count, nor how a
    number is written. The ways of typing "not available" become None.
    """

    def key(text: str) -> object:
        words = " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())
        number = None if is_ambiguous(words) else parse_number(words)
        return re.sub(r"(?<=[^\W\d])[ _-]+(?=\w)", "", words) if number is None else number

    counts = Counter(t for t in texts if t is not None and t.strip().lower() not in _NOT_AVAILABLE)
    usual = {key(text): text for text, _ in reversed(counts.most_common())}
    return [usual[key(text)] if text and text in counts else None for text in texts]


class Table:
    """`columns` are the names as typed. `warnings` are for the user to read."""

    def __init__(self, path: Path, sheet: Sheet, header: Line, body: list[Line]) -> None:
        self.path = path
        self.warnings = list(sheet.warnings)
        width = max(len(line.cells) for line in (header, *body))
        names = header.cells + [""] * (width - len(header.cells))
        self.columns = [name or f"column {place}" for place, name in enumerate(names, start=1)]
        self.rows = [Row(self, line) for line in body]
        self._separator = sheet.separator
        self._places: dict[str, list[int]] = {}
        for place, name in enumerate(self.columns):
            self._places.setdefault(column_key(name), []).append(place)
        self._marks: dict[int | None, str | None] = {}

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has, spelt as it is there."""
        present = (name for name in names if column_key(name) in self._places)
        return next((self.columns[self.place(name)] for name in present), None)

    def require(self, *names: str) -> str:
        """As `find`, but a table with none of them is refused."""
        return self.find(*names) or self.columns[self.place(names[0])]

    def place(self, name: str) -> int:
        places = self._places.get(column_key(name), [])
        if not places:
            raise UserError(
                f"{self.path} has no column '{name}'. Add it, or rename one of these: "
                f"{', '.join(self.columns[:30])}."
            )
        if len(places) > 1:
            raise UserError(f"{self.path} has {len(places)} columns called '{name}'. Keep one.")
        return places[0]

    def decimal_mark(self, place: int) -> str | None:
        """What the column's numbers show, or else the whole table's."""
        if not self._separator:
            return "."
        for scope in (place, None):
            if scope not in self._marks:
                part = slice(None) if scope is None else slice(scope, scope + 1)
                self._marks[scope] = decimal_mark(c for row in self.rows for c in row.cells[part])
            if self._marks[scope]:
                return self._marks[scope]
        return None


class Row:
    """`line` is the row's number as an editor or a spreadsheet shows it."""

    def __init__(self, table: Table, line: Line) -> None:
        self._table = table
        self.line = line.number
        self.cells = [unicodedata.normalize("NFC", cell) for cell in line.cells]
        self.cells += [""] * (len(table.columns) - len(self.cells))

    def error(self, column: str, problem: str) -> UserError:
        """An error that points at a cell. `problem` says what is wrong and how to mend it."""
        name = self._table.find(column) or column
        return UserError(f"{self._table.path}, row {self.line}, column '{name}': {problem}")

    def optional_text(self, column: str) -> str | None:
        """None if the cell is empty or says n/a, or the table has no such column."""
        text = self.cells[self._table.place(column)] if self._table.find(column) else ""
        return None if text.lower() in ("", "n/a", "#n/a") else text

    def text(self, column: str) -> str:
        if (text := self.optional_text(self._table.require(column))) is None:
            raise self.error(column, "the cell is empty. Fill it in, or remove the row.")
        return text

    def optional_number(
        self, column: str, least: float = -math.inf, most: float = math.inf
    ) -> float | None:
        """None if the cell is empty or says n/a, NA or NaN, or the table has no such column."""
        text = self.optional_text(column) or ""
        if text.lower() in _NOT_AVAILABLE:
            return None
        mark = self._table.decimal_mark(self._table.place(column)) if is_ambiguous(text) else "."
        if mark is None and "," in text:
            raise self.error(
                column,
                f"'{text}' could be {text.replace(',', '')} or {text.replace(',', '.')}. "
                "Write the one you mean.",
            )
        value = parse_number(text, mark or ".")
        if value is None or not math.isfinite(value):
            raise self.error(column, f"'{text[:60]}' is not a number. Write one, such as 4.5.")
        if not least <= value <= most:
            bound = f"{least:g} or more" if value < least else f"{most:g} or less"
            raise self.error(column, f"{text} is out of range. It must be {bound}.")
        return value

    def number(self, column: str, least: float = -math.inf, most: float = math.inf) -> float:
        if (value := self.optional_number(self._table.require(column), least, most)) is None:
            raise self.error(column, "the cell has no number. Fill it in, or remove the row.")
        return value


def read_table(
    path: Path, expect: Iterable[str] = (), max_bytes: int = MAX_BYTES, may_be_empty: bool = False
) -> Table:
    """Reads a table, which needs a row unless it `may_be_empty`. Raises only UserError.

    `expect` lists names that its columns may have. They tell the header from titles above it.
    """
    path = Path(path)
    sheet = read_sheet(path, max_bytes)
    if not sheet.lines:
        raise UserError(f"{path} is empty. It needs a row of column names, and rows below it.")
    start = _header_index(sheet.lines, {column_key(name) for name in expect})
    header, *body = sheet.lines[start:]
    body = [line for line in body if line.cells != header.cells and not _is_comment(line)]
    full = Counter(len(line.cells) >= len(header.cells) for line in body[:-1])
    if (
        not sheet.closed
        and full[True]
        and not full[False]
        and len(body[-1].cells) < len(header.cells)
    ):
        sheet.warnings.append(f"{path.name} is cut short: row {body.pop().number} was left out.")
    if not body and not may_be_empty:
        raise UserError(f"{path} has no rows below its column names. Add some.")
    if sheet.separator == ",":
        _refuse_stray_commas(path, header, body)
    return Table(path, sheet, header, body)


def _is_comment(line: Line) -> bool:
    return len(line.cells) == 1 and line.cells[0].startswith("# ")


def _header_index(lines: Sequence[Line], expected: set[str]) -> int:
    top = lines[:_TITLE_ROWS]
    matches = [len(expected & {column_key(cell) for cell in line.cells}) for line in top]
    if any(matches):
        return matches.index(max(matches))
    widths = Counter(len(line.cells) for line in lines)
    usual = max(widths, key=lambda width: (widths[width], width))
    wide = (i for i, line in enumerate(top) if len(line.cells) >= usual and not _is_comment(line))
    index = next(wide, 0)
    # A header whose last column has no name is narrower than its rows.
    if index and len(top[index - 1].cells) == usual - 1 > 1 and _has_number(top[index]):
        return index - 1
    return index


def _has_number(line: Line) -> bool:
    return any(parse_number(cell) is not None for cell in line.cells)


def _refuse_stray_commas(path: Path, header: Line, body: list[Line]) -> None:
    """An unquoted comma moves every later cell one column along."""
    for line in body:
        if len(line.cells) > header.width:
            raise UserError(
                f"{path}, row {line.number} has {len(line.cells)} cells, and there are "
                f"{len(header.cells)} column names. Name every column, and put quotation marks "
                "round any cell that holds a comma."
            )
