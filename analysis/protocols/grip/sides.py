"""Which channels stand for each hemisphere or arm."""

from collections.abc import Sequence

import numpy as np

from hemoloop.analysis.grip_options import Sides
from hemoloop.decoders.grip import HANDS, side_of
from hemoloop.decoders.hemispheres import doubts, halves, nearest
from hemoloop.recordings.errors import suggest
from hemoloop.recordings.montage import Montage

Groups = dict[str, list[int]]
"""Rows by `left` and `right`, or under `all` where the sides are not known."""
_PAPER_CHANNELS, _PAPER_CHOICE = 24, {"left": [3], "right": [15]}


def choose_sides(
    kind: str, labels: Sequence[str], given: Sides, notes: list[str], montage: Montage | None = None
) -> Groups:
    unknown = [label for label in (*given.left, *given.right) if label not in labels]
    if unknown:
        notes.append(
            f"analysis.{kind} names a channel '{unknown[0]}' that was not recorded, so it was not "
            f"used. {suggest(unknown[0], labels)}"
        )
    elif given.left:
        notes += doubts(montage, given.left, given.right) if montage else ()
        return {side: [labels.index(label) for label in getattr(given, side)] for side in HANDS}
    groups = _named_arms(labels) if kind == "emg" else _hand_areas(labels, montage)
    if groups and all(groups.values()):
        if groups is _PAPER_CHOICE:
            notes.append(
                f"The '{kind}' channels have no known places, so '{labels[3]}' is taken as left and "
                f"'{labels[15]}' as right, as in the paper. Otherwise, name them in "
                f"analysis.{kind}.left and analysis.{kind}.right."
            )
        return groups
    notes.append(
        f"It is not known which '{kind}' channels are left and right, so all are averaged. Name "
        f"them in analysis.{kind}.left and analysis.{kind}.right."
    )
    return {"all": list(range(len(labels)))}


def _named_arms(labels: Sequence[str]) -> Groups:
    return {side: [i for i, label in enumerate(labels) if side_of(label) == side] for side in HANDS}


def _hand_areas(labels: Sequence[str], montage: Montage | None) -> Groups | None:
    names = [label.upper() for label in labels]
    if {"C3", "C4"} <= set(names):
        return {"left": [names.index("C3")], "right": [names.index("C4")]}
    if montage and all(pair.x is not None and pair.y is not None for pair in montage.pairs):
        return _central(montage)
    # Electrodes with names such as Fp1 are a cap of another kind, whatever their number.
    is_other_cap = bool({"CZ", "FZ", "PZ", "FP1"} & set(names))
    return _PAPER_CHOICE if len(labels) == _PAPER_CHANNELS and not is_other_cap else None


def _central(montage: Montage) -> Groups | None:
    """The long pair nearest the middle of each side."""
    if not all(sides := halves(montage)):
        return None
    middles = [np.mean([(abs(p.x or 0), p.y or 0) for p in side], axis=0) for side in sides]
    across, along = np.mean(middles, axis=0)
    chosen = nearest(montage, 1, lambda x, y: np.hypot(x - across, y - along))
    return {side: [montage.pairs.index(own[0])] for side, own in zip(HANDS, chosen, strict=True)}
