"""The cells of a CSV, TSV or Excel file, as text."""

import csv
import io
import locale
import re
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.text import read_text

ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_UNPACKED_PER_BYTE = 10
_SAMPLE_ROWS = 400
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
_INVISIBLE = re.compile("[\0\u200b\u200e\u200f\u2060\ufeff]")


class Line(NamedTuple):
    """A row that is not blank, numbered as its editor shows it, with no empty cells at the end."""

    number: int
    cells: list[str]
    width: int
    """How many cells it had, those empty ones included."""

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """`separator` is empty for a workbook. `closed` is False if the last line has no line end."""

    lines: list[Line]
    separator: str = ""
    closed: bool = True
    warnings: list[str] = field(default_factory=list)


def read_sheet(path: Path, max_bytes: int, separators: str = "\t;,|") -> Sheet:
    """Reads a text table, or the first visible sheet of a workbook that has anything in it."""
    head = _head(path, max_bytes)
    if head.startswith(OLD_EXCEL_MARK):
        raise UserError(f"{path} is an old or protected Excel file. Save it as .xlsx or CSV.")
    if head.startswith(ZIP_MARK):
        sheet = _workbook(path, max_bytes)
    else:
        sheet = _parse(path, *_decode(path), separators)
    # A spreadsheet that expects another separator puts each whole row in its first column.
    if len(sheet.lines) > 1 and all(len(line.cells) == 1 for line in sheet.lines):
        rows = {line.number: line.cells[0] for line in sheet.lines}
        text = "".join(rows.get(number, "") + "\n" for number in range(1, max(rows) + 1))
        if any(_evenness(text, mark)[1] and mark in rows[max(rows)] for mark in "\t;") or (
            _evenness(text, ",")[1] and rows[max(rows)].count(",") > 1
        ):
            return _parse(path, text, sheet.warnings, separators)
    return sheet


def _decode(path: Path) -> tuple[str, list[str]]:
    with suppress(UserError):
        return read_text(path), []
    text = read_text(path, fallback="utf-8")
    if (bad := text.count("\ufffd")) < len(_BEYOND_ASCII.findall(text)) / 2:
        return text, [f"{path.name} has damaged characters ({bad}), shown as \ufffd."]
    # Excel's plain "CSV" is in the code page of the PC that saved it, most likely this one.
    page = locale.getpreferredencoding(False)
    page = page if page.lower().startswith("cp") and page != "cp65001" else "cp1252"
    note = f"{path.name} is not Unicode and was read as {page}. Check accented letters."
    return read_text(path, fallback=page), [note]


def _parse(path: Path, text: str, notes: list[str], separators: str) -> Sheet:
    if len(re.findall(r"[\x01-\x08\x0e-\x1f]", text[:2000])) > 5:
        raise UserError(f"{path} is not a text table. Save it as CSV or .xlsx.")
    text = _INVISIBLE.sub("", text)
    if declared := _DECLARED_SEPARATOR.match(text):
        separators, text = declared[1], "\n" + text[declared.end() :]
    separator = max(separators, key=lambda candidate: _evenness(text, candidate))
    return Sheet(_split(path, text, separator), separator, text.endswith("\n"), notes)


def _head(path: Path, max_bytes: int) -> bytes:
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise UserError(f"{path} {problem}. Check the path.")
        check_size(path, path.stat().st_size, max_bytes)
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise UserError(
            f"Cannot read {path}: {error.strerror}. If it is open in another program, close it."
        ) from error


def check_size(path: Path, size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise UserError(
            f"{path} is {size / 1e6:,.0f} MB{state}, and the limit is {limit / 1e6:,.0f} MB. "
            "Check that it is the right file."
        )


def _evenness(text: str, separator: str) -> tuple[bool, float]:
    """Highest for the separator that cuts most rows into the same number of cells."""
    start = text[:1_000_000].replace(" \n", "\n")
    rows = csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True)
    try:
        widths = [len(row) for row in islice(rows, _SAMPLE_ROWS) if any(map(str.strip, row))]
    except csv.Error:
        return False, 0
    counts = Counter(width for width in widths if width > 1)
    if counts.total() <= len(widths) / 2 and not (len(widths) > 2 and min(widths[-3:]) > 2):
        return False, 0
    # Commas also come inside cells, as decimal marks, so they yield to any other separator.
    spaced_numbers = separator == " " and bool(re.search(r"\d,\d+ +-?\d+,\d", start))
    return spaced_numbers or separator not in ", ", max(counts.values()) / len(widths)


def _split(path: Path, text: str, separator: str) -> list[Line]:
    if separator == " ":
        text = re.sub(r" +\n", "\n", text)
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines, number = [], 1
    try:
        for row in rows:
            if row and row[-1].endswith("\n") and text.endswith(row[-1]) and text.count('"') % 2:
                raise csv.Error
            if cells := _trimmed(row):
                lines.append(Line(number, cells, len(row)))
            number = rows.line_num + 1
    except csv.Error as error:
        raise UserError(
            f'{path}, row {number}: a quotation mark (") is never closed. Close or remove it.'
        ) from error
    return lines


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _workbook(path: Path, max_bytes: int) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_size(path, unpacked, max_bytes * _UNPACKED_PER_BYTE, " unpacked")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()
                rows = (_trimmed([_shown(value) for value in row]) for row in sheet.values)
                filled = {number: cells for number, cells in enumerate(rows, start=1) if cells}
                width = max(map(len, filled.values()), default=0)
                if lines := [Line(number, cells, width) for number, cells in filled.items()]:
                    note = f"{path.name} has several sheets; '{sheet.title}' was read."
                    return Sheet(lines, warnings=[note] if len(book.worksheets) > 1 else [])
    except UserError:
        raise
    except Exception as error:  # openpyxl raises almost anything on a damaged file.
        raise UserError(
            f"{path} is not an Excel workbook, or is damaged. Save it as .xlsx or CSV."
        ) from error
    return Sheet([])


def _shown(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
