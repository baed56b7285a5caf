"""A logged decision, in a sentence for the experimenter."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from hemoloop.decoders.cap import listed
from hemoloop.decoders.decoder import Reading
from hemoloop.decoders.origin import OURS

Fields = Mapping[str, Any]
_MOST_PARTS = 5
_UNITS = {"s": "s", "ms": "ms", "hz": "Hz", "um": "µM", "uv": "µV", "mm": "mm", "percent": "%"}
_TOO_LITTLE = "too little usable signal"


def decision_in_words(entry: Mapping[str, Any], meanings: Mapping[str, str]) -> str:
    """`meanings` are the script's descriptions of what its decoders read."""
    decoder, reading = entry["decoder"], entry["reading"]
    place = ", ".join(f"{name} {entry[name]}" for name in ("block", "trial") if entry.get(name))
    if decoder["origin"] == OURS and (words := _WORDS.get(decoder["type"])):
        text = words(reading, decoder["fields"])
    else:
        text = f"{spaced(entry['name'])}: {_any_reading(reading, meanings)}"
    return sentence(f"{place} · {sentence(text)}." if place else f"{text}.")


def spaced(name: str) -> str:
    return name.replace("_", " ")


def sentence(text: str) -> str:
    """`capitalize` would spoil HbO."""
    return text[:1].upper() + text[1:]


def _any_reading(reading: Reading, meanings: Mapping[str, str]) -> str:
    parts = []
    for key, value in reading.items():
        if not isinstance(value, str | int | float | None):
            continue
        stem, _, ending = key.rpartition("_")
        unit = _UNITS.get(ending, "") if stem else ""
        name = meanings.get(key, "").rstrip(".") or spaced(stem if unit else key)
        parts.append(f"{name} = {_any_value(value, unit)}")
    more = f"; and {len(parts) - _MOST_PARTS} more in the log" * (len(parts) > _MOST_PARTS)
    return "; ".join(parts[:_MOST_PARTS]) + more or ("logged" if reading else "no result")


def _any_value(value: str | float | None, unit: str) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "no result"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    is_whole = isinstance(value, int) or abs(value) >= 1000
    return f"{value:{'.0f' if is_whole else '.3g'}} {unit}".strip()


def _check(reading: Reading, fields: Fields) -> str:
    return "the signal was good enough to score" if reading["valid"] else f"invalid: {_TOO_LITTLE}"


def _published_test(reading: Reading, fields: Fields, reference: str) -> str:
    if not reading["valid"]:
        return _check(reading, fields)
    change = reading["difference"]
    return (
        f"{'success' if reading['success'] else 'no success'} by the published test. Left minus "
        f"right HbO was {abs(change):.2f} µM {'higher' if change > 0 else 'lower'} than {reference}"
    )


def _localiser(reading: Reading, fields: Fields) -> str:
    chosen = reading["channels"]
    return f"the localiser chose {listed(chosen)}" if chosen else "the localiser chose no channel"


def _baseline(reading: Reading, fields: Fields) -> str:
    # Each channel has a level of HbO and one of HbR.
    usable = [level is not None for level in reading["level"][::2]]
    if not any(usable):
        return f"no baseline: {_TOO_LITTLE}"
    return f"the baseline was measured in {sum(usable)} of {len(usable)} channels"


def _emotion(reading: Reading, fields: Fields) -> str:
    if (positive := reading["value"]) is None:
        return f"not classified: {_TOO_LITTLE}"
    return f"classified as {reading['predicted']} (probability {max(positive, 1 - positive):.0%})"


def _limb(reading: Reading, fields: Fields) -> str:
    if (limb := reading["predicted"]) is None:
        return f"not classified, so the robot stays still: {_TOO_LITTLE}"
    way = "turns" if reading["move"] in ("left", "right") else "goes"
    return (
        f"classified as the {spaced(limb)} (probability {reading['probabilities'][limb]:.0%}), "
        f"so the robot {way} {reading['move']}"
    )


def _location(reading: Reading, fields: Fields) -> str:
    if side := reading["prediction"]:
        return f"classified as {side} (probability {reading['probabilities'][side]:.0%})"
    if reading["epoch"] is not None and fields["model"] is None:
        return "not classified: the model needs more trials to learn from"
    return f"not classified: {_TOO_LITTLE}"


def _mvc(reading: Reading, fields: Fields) -> str:
    outcome = "has a problem: see the warning below" if reading["problem"] else "is good"
    return f"the calibration of maximum voluntary contraction (MVC) {outcome}"


def _time_in_range(reading: Reading, fields: Fields) -> str:
    if reading["in_range"] is None:
        return f"not scored: {_TOO_LITTLE}"
    return (
        f"force was in the target range {reading['in_range']:.0%} of the time, below it "
        f"{reading['below']:.0%} and above it {reading['above']:.0%}"
    )


_WORDS: dict[str, Callable[[Reading, Fields], str]] = {
    "AsymmetryCheck": _check,
    "AsymmetryTest": lambda reading, fields: _published_test(reading, fields, "before feedback"),
    "AsymmetryAboveZero": lambda reading, fields: _published_test(reading, fields, "at rest"),
    "RegionCheck": _check,
    "Localiser": _localiser,
    "ValenceBaseline": _baseline,
    "ValenceBar": _emotion,
    "MotorDecision": _limb,
    "AttentionDecoder": _location,
    "MvcCalibration": _mvc,
    "TimeInRange": _time_in_range,
}
