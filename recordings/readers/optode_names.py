"""Optodes under the names that their file gives them, which need not be their row numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hemoloop.recordings.montage import Montage
from hemoloop.recordings.readers.probe import Probe, montage_of

Names = dict[str, str]
"""From an optode's name by row, such as S2, to its own."""
_NUMBERED = re.compile(r"(?:s|src|source|d|det|detector)?[-_ ]?0*([0-9]{1,6})", re.IGNORECASE)


def optode_name(role: str, label: str) -> str:
    """`role` is S or D. `3`, `s03` and `Source 3` are all S3."""
    found = _NUMBERED.fullmatch(label)
    return role + found[1] if found else label


def names_by_row(role: str, labels: Sequence[str]) -> Names:
    """Empty unless each optode has a label of its own."""
    names = [optode_name(role, label) for label in labels]
    if not all(names) or len(set(names)) < len(names):
        return {}
    return {f"{role}{row}": name for row, name in enumerate(names, start=1)}


def renamed(text: str, names: Names) -> str:
    return re.sub(r"\b[SD]\d+\b", lambda found: names.get(found[0], found[0]), text)


def named_montage(
    probe: Probe, links: list[tuple[int, int]], names: Names, warnings: list[str]
) -> Montage:
    notes: list[str] = []
    montage = montage_of(probe, links, notes)
    warnings += [renamed(note, names) for note in notes]
    pairs = tuple(
        replace(
            pair,
            name=renamed(pair.name, names),
            source=renamed(pair.source, names),
            detector=renamed(pair.detector, names),
        )
        for pair in montage.pairs
    )
    optodes = {renamed(name, names): place for name, place in montage.optodes.items()}
    return replace(montage, pairs=pairs, optodes=optodes)
