"""Events from trigger lines, and from several sources of markers in one recording."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hemoloop.recordings.readers.checks import listed, marker
from hemoloop.recordings.streams import Array, Event

SAME_MARKER_S = 0.02
STREAM = "stream"
"""The key in an event's details that names its source."""
_NAME = re.compile(
    r"(trig(ger)?s?|trg|mark(er)?s?|events?|stim?|status|ttl)"
    r"([-_ ]?(ch(annel)?|in|line|codes?|values?))?[-_ ]?\d*",
    re.IGNORECASE,
)


class Markers(NamedTuple):
    """One source's events. `step` is its sampling interval, or 0 if each has its own time."""

    name: str
    events: list[Event]
    step: float = 0.0


def is_trigger(name: str) -> bool:
    """Whether a column's name or type says that it carries trigger codes."""
    return bool(_NAME.fullmatch(name.strip()))


def line_markers(name: str, times: Array, column: Array, warnings: list[str]) -> Markers:
    """An event wherever a sampled line takes a code other than its resting one."""
    levels = np.nan_to_num(np.asarray(column, dtype=float), posinf=0, neginf=0)
    if not levels.size:
        return Markers(name, [])
    if np.abs(levels - levels.round()).max() < 0.1 and np.ptp(levels) > 0.5:
        levels = levels.round()  # EDF stores codes scaled, and so not exactly.
    elif len(np.unique(levels)) > 16:
        warnings.append(
            f"'{name}' is named as a trigger but holds no codes, so it gives no events."
        )
        return Markers(name, [])
    if rest := _resting_level(levels):
        if np.ptp(levels):
            warnings.append(f"'{name}' rests at {rest:.15g}, which is not taken for an event.")
        codes = np.where(levels == rest, 0, levels)
        # Inputs with nothing plugged in stay high throughout.
        if 0 < rest < 2**31 and rest.is_integer() and np.abs(levels).max() < 2**31:
            stuck = np.bitwise_and.reduce(levels.astype(np.int64))
            codes = levels - rest if stuck == rest else codes
        levels = codes
    events = []
    for first, stop in pairwise(np.flatnonzero(np.diff(levels, prepend=0, append=0)).tolist()):
        if levels[first]:
            held = times[min(stop, len(times) - 1)] - times[first] if stop - first > 1 else 0.0
            events.append(marker(times[first], f"{levels[first]:.15g}", held))
    return Markers(name, events, float(np.median(np.diff(times))) if len(times) > 1 else 0.0)


def _resting_level(levels: Array) -> float:
    """0, unless the line begins at another level and spends nearly all its time there."""
    return float(levels[0]) if (levels == levels[0]).mean() > 0.8 else 0.0


def pooled(sources: Sequence[Markers], warnings: list[str]) -> list[Event]:
    """All their events, each with its source in its details.

    A source that repeats another counts once. Otherwise a label that two sources use becomes
    `SOURCE/LABEL`, because a cue's 1 is not a button's 1.
    """
    kept: dict[str, Markers] = {}
    events: list[tuple[str, Event]] = []
    for source in (source for source in sources if source.events):
        family, own = None, source.events
        for name, other in kept.items():
            if (new := _beyond_copies(source, other)) is not None:
                family, own = name, new
                warnings.append(
                    f"'{source.name}' repeats {len(source.events) - len(new)} markers of another "
                    "stream; they count once."
                )
                break
        shown = source.name
        if family is None:
            # A sender that is restarted comes back as a second stream of the same name.
            if shown in kept and _overlap(kept[shown].events, own):
                shown = f"{shown} {len(kept) + 1}"
            family = shown
        before = kept.get(family, Markers(family, [], source.step))
        kept[family] = before._replace(events=before.events + own)
        events += [(family, replace(e, details=e.details | {STREAM: shown})) for e in own]
    users = Counter(m for own in kept.values() for m in {_meaning(e) for e in own.events})
    if shared := sorted({e.label for _, e in events if users[_meaning(e)] > 1}):
        example = next(f"{name}/{e.label}" for name, e in events if e.label == shared[0])
        warnings.append(
            f"Several sources of markers use the label {listed(shared)}. Each such event is named "
            f"after its source, as in '{example}'."
        )
    return [
        replace(event, label=f"{name}/{event.label}") if users[_meaning(event)] > 1 else event
        for name, event in events
    ]


def _meaning(event: Event) -> int | str:
    return event.label if event.code is None else event.code


def _overlap(a: list[Event], b: list[Event]) -> bool:
    ours, theirs = ([event.onset for event in own] for own in (a, b))
    return min(ours) <= max(theirs) and min(theirs) <= max(ours)


def _beyond_copies(source: Markers, other: Markers) -> list[Event] | None:
    """The events that `other` lacks, or None if `source` does not mostly repeat it."""
    reach = SAME_MARKER_S + max(source.step, other.step)
    onsets: dict[int | str, list[float]] = {}
    for event in sorted(other.events, key=lambda event: event.onset):
        onsets.setdefault(_meaning(event), []).append(event.onset)
    counts = Counter(map(_meaning, source.events))
    possible = sum(min(count, len(onsets.get(key, ()))) for key, count in counts.items())
    new = []
    for event in source.events:
        seen = onsets.get(_meaning(event), [])
        index = bisect_left(seen, event.onset - reach)
        if index < len(seen) and seen[index] <= event.onset + reach:
            del seen[index]
        else:
            new.append(event)
    return new if 2 * (len(source.events) - len(new)) > possible else None
