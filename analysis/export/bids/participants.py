"""participants.tsv, from the runs and from those columns of the study's own table that are safe."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hemoloop.analysis.export.bids.files import write_tsv
from hemoloop.analysis.export.bids.privacy import is_personal_heading, is_personal_value
from hemoloop.decoders.control import CONDITIONS
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.run import Run
from hemoloop.recordings.tables import Row, Table, column_key, one_spelling, read_table

_FILES = ("participants.tsv", "participants.csv", "participants.xlsx")
_IDS = ("participant_id", "participant", "subject_id", "subject", "id", "sub", "code")
_LEVELS = {"sex": ("female", "male", "other"), "handedness": ("left", "right", "ambidextrous")}
_CATEGORIES = (*_LEVELS, "gender", "hand", "group")
# BIDS gives these a meaning of their own.
_RESERVED = ("age", *_LEVELS, "participant_id", "species", "strain", "strain_rrid", "hed")
_OLDEST = 89
# A spreadsheet may save a date as its count of days since 1900.
_SPREADSHEET_DAYS = range(7_000, 60_000)


def table_for(run: Run) -> Path | None:
    """The table in the folder of the run's study."""
    folders = run.folder.resolve().parents
    if len(folders) < 4 or not folders[2].name.startswith("sub-"):
        return None
    study = folders[3]
    found = [path for path in study.glob("*") if path.name.lower() in _FILES]
    if len(found) > 1:
        raise UserError(
            f"{study} has both {found[0].name} and {found[1].name}. Choose one with --participants."
        )
    return found[0] if found else None


class Participants:
    """Reads and checks the table at once, so that a fault in it comes before any writing."""

    def __init__(self, path: Path | None, keep: Collection[str], is_blind: bool) -> None:
        self.notes: list[str] = []
        self._path = path
        self._rows: dict[str, dict[str, Any]] = {}
        self._headings: dict[str, str] = {}
        self._sidecar: dict[str, Any] = {
            "participant_id": {"Description": "The participant's code"}
        }
        if path:
            self._read(read_table(path, expect=_IDS), keep, is_blind)
        elif keep:
            raise UserError(
                "--keep-column needs a participants table. Give it with --participants."
            )

    def _read(self, table: Table, keep: Collection[str], is_blind: bool) -> None:
        self.notes += table.warnings
        id_column, kept = table.require(*_IDS), {table.require(name) for name in keep}
        rows: dict[str, Row] = {}
        for row in table.rows:
            if (code := row.optional_text(id_column)) and rows.setdefault(
                _key(code), row
            ) is not row:
                raise row.error(
                    id_column, f"{code} is in row {rows[_key(code)].line} too. Keep one."
                )
        self._rows = {key: {} for key in rows}
        for place, heading in enumerate(table.columns):
            if heading == id_column or not any(row.cells[place] for row in rows.values()):
                continue
            values = [] if is_personal_heading(heading) else _values(list(rows.values()), heading)
            typed, values = values, _categories(values, heading)
            if reason := _reason_to_withhold(heading, values, is_blind, heading in kept):
                self.notes.append(f"Left out column '{heading}' of {table.path.name}: {reason}")
                continue
            self.notes += _spelling_notes(heading, typed, values)
            name, values = self._add_column(heading, values, place)
            self._headings[name] = heading
            for own, value in zip(self._rows.values(), values, strict=True):
                own[name] = value

    def _add_column(self, heading: str, values: list[Any], place: int) -> tuple[str, list[Any]]:
        """The column's name and values as BIDS wants them."""
        letters = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
        name = "_".join(re.findall("[a-z0-9]+", letters.lower())) or f"column_{place + 1}"
        about: dict[str, Any] = {"Description": f"The study's column '{heading}'"}
        given = [value for value in values if value is not None]
        spelt = {form: level for level in _LEVELS.get(name, ()) for form in (level, level[0])}
        if name == "age" and not any(isinstance(value, str) for value in given):
            values = [value and min(value, _OLDEST) for value in values]
            about = {"Description": f"Age. {_OLDEST} stands for that or more", "Units": "year"}
        elif spelt and all(str(value).lower() in spelt for value in given):
            values = [value and spelt[value.lower()] for value in values]
            about["Levels"] = {level: level.capitalize() for level in _LEVELS[name]}
        elif name in _RESERVED:
            name += "_as_typed"
        while name in self._sidecar:
            name += f"_{place + 1}"
        self._sidecar[name] = about
        return name, values

    def covariates(self, participants: Sequence[str]) -> dict[str, dict[str, Any]]:
        """The safe columns, under their headings as typed, of each participant who has a row."""
        rows = {
            participant: self._row_of(participant, participants) for participant in participants
        }
        return {
            participant: {self._headings[name]: value for name, value in row.items()}
            for participant, row in rows.items()
            if row is not None
        }

    def write(self, root: Path, participants: Sequence[str]) -> None:
        rows = []
        for participant in participants:
            own = self._row_of(participant, participants)
            if own is None and self._path:
                self.notes.append(f"{self._path.name} has no row for {participant}.")
            if re.fullmatch("[A-Za-z]{4,}", participant):
                self.notes.append(f"The id '{participant}' is in every file name. Is it a name?")
            rows.append({"participant_id": f"sub-{participant}", **(own or {})})
        write_tsv(root / "participants.tsv", rows, list(self._sidecar))
        write_json(root / "participants.json", self._sidecar)

    def _row_of(self, participant: str, everyone: Sequence[str]) -> dict[str, Any] | None:
        key = _key(participant)
        # A spreadsheet turns 007 into 7.
        bare = key.lstrip("0")
        is_unique = key.isdecimal() and sum(other.lstrip("0") == bare for other in everyone) == 1
        return self._rows.get(key, self._rows.get(bare) if is_unique else None)


def _key(code: str) -> str:
    return code.strip().lower().removeprefix("sub-")


def _values(rows: Sequence[Row], heading: str) -> list[Any]:
    """Numbers if the whole column is numbers, and otherwise its text."""
    texts = [row.optional_text(heading) for row in rows]
    if any(text and (is_personal_value(text) or re.match(r"0\d", text)) for text in texts):
        return texts
    try:
        numbers = [row.optional_number(heading) for row in rows]
    except UserError:
        return texts
    return [int(n) if n is not None and n.is_integer() else n for n in numbers]


def _categories(values: list[Any], heading: str) -> list[Any]:
    if not any(isinstance(value, str) for value in values):
        return values
    key = column_key(heading)
    levels = _LEVELS.get({"gender": "sex", "hand": "handedness"}.get(key, key), ())
    # An initial stands for its word, where the column has both.
    words = {v[0].lower(): v for v in values if v and v.lower() in levels}
    return one_spelling([v and words.get(v.lower(), v) for v in values])


def _spelling_notes(heading: str, typed: list[Any], values: list[Any]) -> list[str]:
    notes = []
    if changes := {
        old: new for old, new in zip(typed, values, strict=True) if new not in (old, None)
    }:
        read = ", ".join(f"'{old}' as '{new}'" for old, new in changes.items())
        notes.append(f"Column '{heading}' has several spellings. Read {read}.")
    counts = Counter(value for value in values if isinstance(value, str))
    common = [text for text, count in counts.items() if count > 1]
    for text in (text for text, count in counts.items() if count == 1):
        if near := get_close_matches(text, common, n=1, cutoff=0.85):
            notes.append(
                f"Column '{heading}' has one '{text}', which is a group of its own. "
                f"If it means '{near[0]}', correct it."
            )
    return notes


def _reason_to_withhold(heading: str, values: list[Any], is_blind: bool, is_kept: bool) -> str:
    texts = Counter(value for value in values if isinstance(value, str))
    key = column_key(heading)
    if is_personal_heading(heading):
        return "by its heading it could identify a person. If it cannot, rename it."
    tells = re.search("condition|allocat|assign|treatment|^arm$|^group$", key)
    if is_blind and (tells or any(text.lower() in CONDITIONS.keys() - {"none"} for text in texts)):
        return "it could tell the condition of a run that is still blinded."
    if is_kept:
        return ""
    remedy = f'If it is safe, add --keep-column "{heading}".'
    given = [value for value in values if value is not None]
    is_serial = given and all(isinstance(v, int) and v in _SPREADSHEET_DAYS for v in given)
    if is_serial or any(map(is_personal_value, texts)) or re.search("date|datum|fecha", key):
        return f"it seems to hold dates, addresses or long numbers. {remedy}"
    is_brief = all(len(text.split()) <= 3 for text in texts)
    is_category = key in _CATEGORIES or 2 * len(texts) <= texts.total()
    if texts and (re.search("note|comment|remark", key) or not (is_brief and is_category)):
        words = [text for text in texts if parse_number(text) is None]
        if words and 2 * len(words) < len(texts):
            return f"'{words[0][:40]}' is not a number, unlike the rest. Correct it. {remedy}"
        return f"it is free text, which could name a person. {remedy}"
    return ""
