"""The checks that every recording gets, whatever its format."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import (
    OPTICAL_KINDS,
    Channel,
    Event,
    Recording,
    Stream,
    measured_rate,
)
from hemoloop.recordings.tables import one_spelling

RATE_TOLERANCE = 0.01
CUT_SHORT = "The file is cut short. Only its whole parts were read."
_DERIVED = re.compile(r"stats|quality|sqi|aux|accel", re.IGNORECASE)


def review(recording: Recording) -> Recording:
    """Leaves out what is empty, puts the rest in order, and warns of what is suspicious."""
    warnings = list(recording.warnings)
    streams = []
    for stream in recording.streams:
        name, timed = stream.info.name, np.isfinite(stream.times)
        if not timed.any() or not stream.info.channels:
            warnings.append(f"'{name}' is empty and was left out.")
            continue
        if not timed.all():
            warnings.append(f"'{name}': samples with no time were left out ({(~timed).sum()}).")
            stream = replace(stream, times=stream.times[timed], values=stream.values[timed])
        streams.append(_with_distinct_columns(stream, warnings))
    if not streams:
        cut = any("cut short" in warning for warning in warnings)
        cause = "it is cut short, and" if cut else "it"
        raise UserError(f"{cause} holds no samples. Copy it again, or choose another recording.")
    streams.sort(key=rank)
    for stream in streams:
        faults = (*_timing_faults(stream), *_value_faults(stream))
        warnings += [f"'{stream.info.name}' {fault}" for fault in faults]
    if sum(stream.info.kind == "nirs" for stream in streams) > 1:
        warnings.append(
            f"There are several fNIRS streams; '{streams[0].info.name}' is taken as the main one."
        )
    events = sorted(
        (event for event in recording.events if math.isfinite(event.onset)),
        key=lambda event: event.onset,
    )
    events = _with_one_spelling(events, warnings)
    if untimed := len(recording.events) - len(events):
        warnings.append(f"Events with no time were left out ({untimed}).")
    first, last = streams[0].times.min(), streams[0].times.max()
    if outside := sum(not first - 1 <= event.onset <= last + 1 for event in events):
        warnings.append(f"{outside} of {len(events)} events lie outside '{streams[0].info.name}'.")
    if not events:
        warnings.append("The recording has no events.")
    return Recording(streams, events, list(dict.fromkeys(warnings)), recording.bad)


def _with_distinct_columns(stream: Stream, warnings: list[str]) -> Stream:
    """A repeated name would hide a column, and a pair's repeated measure would be added up."""
    names: Counter[str] = Counter()
    measures, channels, renamed, spare = set(), [], [], []
    for channel in stream.info.channels:
        measure = channel.pair, channel.kind, channel.wavelength
        names[channel.label] += 1
        if measure in measures:
            spare.append(channel.label)
            channel = Channel(channel.label, unit=channel.unit)
        elif (count := names[channel.label]) > 1:
            renamed.append(channel.label)
            channel = replace(channel, label=f"{channel.label} ({count})")
        if channel.pair and (channel.wavelength or channel.kind.startswith("hb")):
            measures.add(measure)
        channels.append(channel)
    name = stream.info.name
    if renamed:
        repeats = listed(list(dict.fromkeys(renamed)))
        warnings.append(f"'{name}' has several columns called {repeats}; later ones are numbered.")
    if spare:
        warnings.append(
            f"'{name}' has a pair's measure twice. The later columns are not used: {listed(spare)}."
        )
    return replace(stream, info=replace(stream.info, channels=tuple(channels)))


def _with_one_spelling(events: list[Event], warnings: list[str]) -> list[Event]:
    """`1`, `1.0` and `01` are one label."""
    spellings: dict[int, set[str]] = {}
    for label in {event.label for event in events}:
        if (number := whole_number(label)) is not None:
            spellings.setdefault(number, set()).add(label)
    plain = {label: str(n) for n, own in spellings.items() if len(own) > 1 for label in own}
    if plain:
        warnings.append(f"Labels that spell one number count as one: {listed(sorted(plain))}.")
    return [replace(e, label=plain[e.label]) if e.label in plain else e for e in events]


def as_typed_most(events: list[Event], warnings: list[str]) -> list[Event]:
    """In a table that people edit, `LEFT` among `left` is a slip. `a` and `A` may be two keys."""
    words = [
        e.label if len(e.label) > 2 and whole_number(e.label) is None else None for e in events
    ]
    usual = {
        old: new for old, new in zip(words, one_spelling(words), strict=True) if new and new != old
    }
    if usual:
        read = listed([f"'{old}' as '{new}'" for old, new in usual.items()])
        warnings.append(f"Some labels have several spellings. Read {read}.")
    return [replace(event, label=usual.get(event.label, event.label)) for event in events]


def rank(stream: Stream) -> tuple[bool, ...]:
    """Sorts first the stream most likely to be the fNIRS signal, as raw as there is."""
    info = stream.info
    return (
        not info.columns(*OPTICAL_KINDS),
        info.kind != "nirs",
        not info.columns("light"),
        info.kind == "misc",
        bool(_DERIVED.search(info.name)),
        "raw" not in info.name.lower(),
    )


def marker(onset: float, label: str, duration: float = 0.0) -> Event:
    """An event whose label, if it is a whole number, is its code too."""
    return Event(float(onset), label, float(duration), whole_number(label))


def vision_marker(onset: float, label: str, duration: float) -> Event:
    """BrainVision's `S  7` is the label S7 with code 7. A response, `R  7`, has no code."""
    if not (found := re.fullmatch(r"([A-Za-z]?) *([0-9]{1,9})", label)):
        return marker(onset, label, duration)
    code = int(found[2]) if found[1].upper() in ("", "S") else None
    return Event(float(onset), f"{found[1]}{int(found[2])}", float(duration), code)


def whole_number(text: str) -> int | None:
    """The number that `7`, `07`, `+7`, `7.0`, `7,0` or `7.000000e+00` spells."""
    text = text.strip()
    if found := re.fullmatch(r"([-+]?[0-9]{1,18})(?:\.0*|,0{1,2})?", text):
        return int(found[1])
    is_scientific = re.fullmatch(r"[-+]?[0-9]\.[0-9]+[eE][-+]0?0?[0-9]", text)
    return int(float(text)) if is_scientific and float(text).is_integer() else None


def listed(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def _timing_faults(stream: Stream) -> Iterator[str]:
    steps, declared, rate = np.diff(stream.times), stream.info.rate, measured_rate(stream.times)
    if back := int((steps < 0).sum()):
        yield f"has timestamps that step back ({back}), by up to {-steps.min():.3g} s."
    if not rate:
        yield "has too few distinct timestamps to measure its rate."
        return
    if declared and abs(rate / declared - 1) > RATE_TOLERANCE:
        yield f"declares {declared:.2f} Hz but runs at {rate:.2f} Hz. Its timestamps are used."
    if not declared and stream.info.kind == "misc":
        return
    gaps = steps > max(3 / rate, 2 * np.percentile(steps, 95), 0.25)
    if gaps.any():
        start = stream.times[steps.argmax()] - stream.times[0]
        yield f"has gaps ({gaps.sum()}); the longest is {steps.max():.2f} s, {start:.1f} s in."
    shortest, longest = steps[~gaps].min(), steps[~gaps].max()
    if (longest - shortest) * rate > 0.1:
        yield (
            f"has uneven sample times, {shortest * 1e3:.0f} to {longest * 1e3:.0f} ms apart. "
            "They are kept as recorded."
        )


def _value_faults(stream: Stream) -> Iterator[str]:
    info = stream.info
    ceiling = info.montage.saturation if info.montage else None
    found: dict[str, list[str]] = {}
    for channel, column in zip(info.channels, stream.values.T, strict=True):
        finite = column[np.isfinite(column)]
        light = channel.kind == "light"
        signal = channel.kind not in ("misc", "ambient")
        faults = {
            "has missing or infinite values": len(finite) < len(column),
            "never changes": signal and len(finite) > 1 and finite.min() == finite.max(),
            "has zero or negative light": light and (finite <= 0).any(),
            f"saturates (light at or above {ceiling or 0:g})": (
                light and ceiling and (finite >= ceiling).any()
            ),
        }
        for fault, present in faults.items():
            if present:
                found.setdefault(fault, []).append(channel.label)
    for fault, labels in found.items():
        yield f"{fault} in {len(labels)} of {len(info.channels)} columns: {listed(labels)}."
    wavelengths: dict[str | None, set[float | None]] = {}
    for index in info.columns("light", "od"):
        channel = info.channels[index]
        wavelengths.setdefault(channel.pair, set()).add(channel.wavelength)
    if lone := [pair for pair, seen in wavelengths.items() if pair and len(seen - {None}) < 2]:
        yield f"has fewer than two wavelengths, so no haemoglobin, for {listed(lone)}."
