"""A study's allocation list: who gets which condition, sealed until it is unblinded."""

import hashlib
import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.analysis.blinding import unblinding_record
from hemoloop.decoders.control import CONDITIONS, Condition
from hemoloop.recordings import UserError
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import suggest, why
from hemoloop.recordings.layout import check_participant
from hemoloop.recordings.sealed import seal, unseal
from hemoloop.recordings.text import read_text
from hemoloop.session.asymmetry.sham_source import ShamSource

FORMAT_VERSION = 1
_EACH_PER_BLOCK = 2


def list_in(study: Path, protocol: str) -> Path:
    """Where a run looks for its study's list."""
    return study / f"allocation-{protocol}.json"


@dataclass(frozen=True)
class Allocation:
    protocol: str
    seed: int
    conditions: dict[str, Condition]
    """By participant, in the order of recruitment."""
    source_numbers: dict[str, int]
    """Everyone has a source, though only a sham plays it, so that all logs look alike."""
    sources: list[ShamSource]

    @classmethod
    def draw(
        cls,
        protocol: str,
        participants: Sequence[str],
        conditions: Sequence[str],
        sources: Sequence[ShamSource],
        seed: int,
    ) -> "Allocation":
        """Permuted blocks, each with every condition twice. Sources are used in turn."""
        _check_choices(participants, conditions, sources)
        rng, size = np.random.default_rng(seed), _EACH_PER_BLOCK * len(conditions)
        order: list[Any] = []
        while left := min(size, len(participants) - len(order)):
            rounds = np.concatenate([rng.permutation(conditions) for _ in range(_EACH_PER_BLOCK)])
            order += rng.permutation(rounds[:left]).tolist()
        turns = {
            c: itertools.cycle(rng.permutation(len(sources)).tolist() or [0]) for c in conditions
        }
        drawn = dict(zip(participants, order, strict=True))
        numbers = {participant: next(turns[c]) for participant, c in drawn.items()}
        return cls(protocol, seed, drawn, numbers, list(sources))

    @classmethod
    def read(cls, path: Path) -> "Allocation":
        try:
            fields = unseal(_document(path)["sealed"])
            return cls(**fields | {"sources": [ShamSource(**s) for s in fields["sources"]]})
        except (ValueError, KeyError, TypeError) as error:
            raise _damaged(path) from error

    @property
    def id(self) -> str:
        """Tells one list from another, and nothing of what is in it."""
        return hashlib.sha256(self._sealed().encode()).hexdigest()[:12]

    def _sealed(self) -> str:
        return seal(vars(self) | {"sources": [s.model_dump() for s in self.sources]}, "allocation")

    def write(self, path: Path) -> None:
        if path.exists():
            raise UserError(f"{path} exists, and a list is never replaced. Choose another --out.")
        document = {
            "format_version": FORMAT_VERSION,
            "about": "A sealed allocation list. Keep a copy. `hemoloop unblind` opens it.",
            "id": self.id,
            "protocol": self.protocol,
            "participants": list(self.conditions),
            "opened": [],
            "sealed": self._sealed(),
        }
        _write(path, document)

    def assignment(self, participant: str) -> tuple[Condition, ShamSource | None]:
        if participant not in self.conditions:
            raise UserError(
                f"'{participant}' is not in the study's allocation list. "
                + suggest(participant, self.conditions)
            )
        source = self.sources[self.source_numbers[participant]] if self.sources else None
        return self.conditions[participant], source


def openings(path: Path) -> list[dict[str, str]]:
    """When and why a list was unblinded."""
    return _document(path).get("opened", [])


def record_opening(path: Path, reason: str, participant: str | None) -> None:
    record = unblinding_record(reason) | {"participant": participant}
    _write(path, _document(path) | {"opened": [*openings(path), record]})


def _check_choices(
    participants: Sequence[str], conditions: Sequence[str], sources: Sequence[ShamSource]
) -> None:
    for name in conditions:
        if name not in CONDITIONS:
            raise UserError(f"'{name}' is not a condition. {suggest(name, CONDITIONS)}")
    if len(set(conditions)) < max(2, len(conditions)):
        raise UserError(f"Give two or three different conditions, from {', '.join(CONDITIONS)}.")
    if ("sham" in conditions) != bool(sources):
        raise UserError(
            "A source is of use only to a sham. Add sham to --conditions, or leave --source out."
            if sources
            else "A sham shows another run's feedback. Give one or more runs with --source."
        )
    seen: set[str] = set()
    for participant in participants:
        # Folders on Windows do not tell p01 from P01.
        if check_participant(participant).lower() in seen:
            raise UserError(f"The participant '{participant}' is listed twice.")
        seen.add(participant.lower())
    if len(participants) < len(conditions):
        raise UserError(f"{len(conditions)} conditions need at least as many participants.")


def _document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = json.loads(text)
        version = int(document["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(path) from error
    if version > FORMAT_VERSION:
        raise UserError(f"{path} has format version {version}. Update hemoloop to open it.")
    return document


def _damaged(path: Path) -> UserError:
    return UserError(
        f"{path} is not an allocation list, or has been changed. Restore it from a copy."
    )


def _write(path: Path, document: dict[str, Any]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_json(path, document)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {why(error)}.") from error
