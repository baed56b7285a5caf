"""Compares two accounts of one recording, such as a device's own files and their SNIRF copy."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hemoloop.recordings.streams import Event, Recording


def difference(
    ours: Sequence[Event], theirs: Sequence[Event], tolerance_s: float, same_labels: bool
) -> str:
    """How two lists of events differ, or nothing if they agree.

    Without `same_labels`, a label may have another name in the other list, if it has only one.
    """
    a, b = (
        sorted(
            (e for e in own if math.isfinite(e.onset)), key=lambda e: (round(e.onset, 3), e.label)
        )
        for own in (ours, theirs)
    )
    if len(a) != len(b):
        return f"{len(a)} events against {len(b)}"
    both = list(zip(a, b, strict=True))
    if (shift := max((abs(x.onset - y.onset) for x, y in both), default=0)) > tolerance_s:
        return f"their onsets are up to {shift:.3g} s apart"
    if same_labels:
        unlike = [
            (x, y) for x, y in both if x.label != y.label and (x.code is None or x.code != y.code)
        ]
    else:
        forth, back = {x.label: y.label for x, y in both}, {y.label: x.label for x, y in both}
        unlike = [(x, y) for x, y in both if (back[y.label], forth[x.label]) != (x.label, y.label)]
    if unlike:
        x, y = unlike[0]
        return f"the event at {x.onset:.1f} s is '{x.label}' against '{y.label}'"
    return ""


def differences(ours: Recording, theirs: Recording, same_labels: bool) -> list[str]:
    """Of the main streams and the events. Each account may start its clock where it likes."""
    a, b = ours.streams[0], theirs.streams[0]
    found = []
    if abs(len(a.times) - len(b.times)) > 1:
        found.append(f"{len(a.times):,} samples against {len(b.times):,}")
    if not np.isclose(a.rate, b.rate, rtol=0.01):
        found.append(f"{a.rate:.4g} Hz against {b.rate:.4g} Hz")
    pairs = [len(s.info.montage.pairs) if s.info.montage else 0 for s in (a, b)]
    if pairs[0] != pairs[1]:
        found.append(f"{pairs[0]} pairs against {pairs[1]}")
    moved = [replace(e, onset=e.onset - b.times[0] + a.times[0]) for e in theirs.events]
    found.append(difference(ours.events, moved, 1.5 / (a.rate or 10), same_labels))
    return list(filter(None, found))
