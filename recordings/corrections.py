"""A study's corrections: which runs count under another label, and which do not count.

They are lines of one file in the study's folder, which only grows. No run's own file is touched.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hemoloop.recordings import layout
from hemoloop.recordings.cells import replace_file
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.text import read_text

FORMAT_VERSION = 1
Action = Literal["relabel", "leave out", "undo"]
# Set when a run starts and never again, so they are the same in a moved, copied or killed run.
_IDENTITY = (
    "participant", "session", "protocol", "run", "started", "clock_start", "seed", "labels",
    "continues",
)  # fmt: skip


class Label(NamedTuple):
    participant: str
    session: int

    def __str__(self) -> str:
        return f"{self.participant}, session {self.session}"


@dataclass(frozen=True)
class Change:
    """One run in a correction."""

    run: str
    """The `identity` of its first part."""
    folder: str
    """Where it lay in the study."""
    participant: str
    session: int
    names: Mapping[str, str]
    """The new name of each part, such as run-02, by its `identity`. Empty if it is left out."""

    @property
    def label(self) -> Label:
        return Label(self.participant, self.session)


@dataclass(frozen=True)
class Correction:
    number: int
    when: str
    by: str
    action: Action
    reason: str
    changes: tuple[Change, ...] = ()
    undoes: int | None = None

    @property
    def cited(self) -> str:
        return f'correction {self.number} of {self.when[:10]}: "{self.reason}"'


@dataclass(frozen=True)
class Standing:
    """What a study's corrections say of one run."""

    history: tuple[tuple[Correction, Change], ...] = ()
    """All that named it, oldest first, even if undone."""
    undone: frozenset[int] = frozenset()

    def in_force(self, action: Action) -> list[tuple[Correction, Change]]:
        return [
            (correction, change)
            for correction, change in self.history
            if correction.action == action and correction.number not in self.undone
        ]

    @property
    def left_out(self) -> Correction | None:
        return next((correction for correction, _ in self.in_force("leave out")), None)


def identity(meta: Mapping[str, Any]) -> str:
    """Tells one recording from every other, by its session.json."""
    return _digest([meta.get(key) for key in _IDENTITY])


def standing_of(folder: Path, first_part: Mapping[str, Any]) -> Standing:
    study = layout.study_of(folder)
    if not (study and (corrections := read_corrections(study))):
        return Standing()
    run = identity(first_part)
    history = tuple((c, change) for c in corrections for change in c.changes if change.run == run)
    return Standing(history, undone(corrections))


def undone(corrections: Sequence[Correction]) -> frozenset[int]:
    return frozenset(correction.undoes for correction in corrections if correction.undoes)


def read_corrections(study: Path) -> tuple[Correction, ...]:
    """Oldest first. A file that was changed in any way but its encoding or layout is refused."""
    path = study / layout.CORRECTIONS
    return _parsed(read_text(path), path)[0] if path.exists() else ()


def add_correction(study: Path, correction: Correction) -> None:
    path = study / layout.CORRECTIONS
    text = read_text(path) if path.exists() else None
    earlier, check = ((), "") if text is None else _parsed(text, path)
    if correction.number != len(earlier) + 1:
        raise UserError(f"Another correction was added to {path} meanwhile. Try again.")
    fields = {"format_version": FORMAT_VERSION, **asdict(correction)}
    line = json.dumps(fields | {"check": _digest([check, fields])}, ensure_ascii=False)
    try:
        # Written whole, so that a power cut cannot leave half a line.
        replace_file(path, f"{text.rstrip()}\n{line}\n" if text else f"{line}\n")
    except OSError as error:
        raise UserError(f"Cannot write {path}: {why(error)}.") from error


@lru_cache(maxsize=8)
def _parsed(text: str, path: Path) -> tuple[tuple[Correction, ...], str]:
    """The corrections, and the last one's check. Each check covers the line and all before it."""
    corrections: list[Correction] = []
    check = ""
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        try:
            fields = json.loads(line)
            if (version := fields["format_version"]) > FORMAT_VERSION:
                raise UserError(f"{path} has format version {version}. Update hemoloop to use it.")
            if fields.pop("check") != (check := _digest([check, fields])):
                raise ValueError
            del fields["format_version"]
            changes = tuple(Change(**change) for change in fields.pop("changes"))
            corrections.append(Correction(**fields, changes=changes))
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            remedy = f"delete line {number} and all after it" if corrections else "delete it"
            raise UserError(
                f"{path}, line {number} is damaged, or the file was edited by hand. Restore it "
                f"from a copy. If there is none, {remedy}, and make those corrections again with "
                "hemoloop correct."
            ) from error
    if not corrections:
        raise UserError(
            f"{path} is empty, so its corrections are lost. Restore it from a copy. If there is "
            "none, delete it, and make them again with hemoloop correct."
        )
    return tuple(corrections), check


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
