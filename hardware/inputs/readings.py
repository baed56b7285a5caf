"""Which numbers in a line are readings, as against the labels and settings around them.

`Load_cell 1 output val: 3.20` has one reading, and so has
`Reading: 12.3 lbs calibration_factor: -7050`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.number_lines import Line
from hemoloop.recordings.streams import Channel

_FORCE_UNIT = re.compile(
    r"\s*(kgf?|gf?|k?n|lb[sf]?|oz|(?:kilo)?gram(?:me)?s?|newtons?|pounds?)\b(?!\s*[:=])", re.I
)
_OTHER_UNIT = re.compile(r"\s*(?:(?:[mu]?s|sec|hz|sps|deg|c)\b(?!\s*[:=])|[°%])", re.I)
_SENSORS = {"cell", "loadcell", "lc", "sensor", "scale", "ch", "channel", "hx", "hand", "no"}
_FORCES = {"reading", "weight", "force", "load", "mass", "grip", "val", "value", "units"}
_SETTINGS = {
    "calibration", "cal", "calib", "factor", "tare", "offset", "gain", "threshold", "temp",
    "temperature", "time", "timestamp", "t", "millis", "micros", "ms", "count", "counter", "index",
    "seq", "id", "rate", "sps", "battery", "batt", "vcc", "status", "max", "min", "peak",
}  # fmt: skip
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}
_LEAST_COUNTED = 8


@dataclass(frozen=True)
class _Number:
    """One place in the line, with the text around it and its values in the lines heard."""

    column: int
    before: str
    after: str
    values: tuple[float, ...]
    is_last: bool

    @property
    def unit(self) -> str:
        found = _FORCE_UNIT.match(self.after)
        return found[1].lower() if found else ""

    @property
    def is_assigned(self) -> bool:
        return bool(re.search(r"[:=]\W?$", self.before))

    @property
    def is_in_label(self) -> bool:
        is_fixed = (
            len(set(self.values)) == 1 and self.values[0].is_integer() and self.values[0] >= 0
        )
        if not is_fixed or self.is_assigned or self.unit or self.is_last:
            return False
        last_word = set(_words(self.before)[-1:])
        if re.search("[:=]", self.after):
            is_named = bool(last_word) and not re.match(r"[,;|]", self.after)
            return is_named or not _words(self.after)
        return bool(last_word & _SENSORS) and not _SENSORS & set(_words(self.after))

    @property
    def is_counter(self) -> bool:
        """An unnamed time or sample number, which rises by about as much in every line."""
        steps = np.diff(self.values)
        is_named = self.unit or _OTHER_UNIT.match(self.after) or _words(self.before)
        if len(self.values) < _LEAST_COUNTED or is_named:
            return False
        usual = np.median(steps)
        return bool(steps.min() > 0 and (np.abs(steps - usual) <= usual / 4).mean() > 0.8)


def with_readings(lines: Sequence[Line], socket: Socket) -> tuple[Channel, ...]:
    """Every number is a column, and the readings have the input's kind. `lines` share one shape."""
    example, channels = lines[-1], list(lines[-1].channels)
    labelled = _labelled(lines)
    measured = {n: words for n, words in labelled.items() if not _is_setting(n, words)} or labelled
    readings = _narrowed(measured) if socket.name.startswith("force") else measured
    for number in readings:
        channels[number.column] = replace(channels[number.column], kind=socket.name)
    if [_side(words) for words in readings.values()] == ["right", "left"]:
        # Hands are told by their labels, and otherwise the first is the left.
        for number, side in zip(readings, ("right", "left"), strict=True):
            label = channels[number.column].label.lower()
            if side not in label and label != side[0]:
                channels[number.column] = replace(channels[number.column], label=side)
    is_unlike = socket.name == "force" and len(readings) == 2 and not _are_alike(readings)
    if is_unlike or len(readings) < len(measured) or any(n.is_counter for n in labelled):
        taken = " and ".join(f"'{channels[number.column].label}'" for number in readings)
        socket.log.warn(
            f"In lines such as {example.text!r:.80}, '{socket.name}' is taken to be {taken}"
            f"{', one for each hand' * (socket.name == 'force' and len(readings) == 2)}. To confirm "
            f"or change that, set channels in the rig file, from {[c.label for c in channels]}."
        )
    return tuple(channels)


def _labelled(lines: Sequence[Line]) -> dict[_Number, list[str]]:
    """The numbers that are not part of a label, each with the words of its own."""
    shape, found, words = lines[-1].shape, {}, []
    for column, values in enumerate(zip(*(line.numbers for line in lines), strict=True)):
        number = _Number(column, shape[column], shape[column + 1], values, column == len(shape) - 2)
        unit = (
            (_FORCE_UNIT.match(number.before) or _OTHER_UNIT.match(number.before))
            if column
            else None
        )
        words += _words(number.before[unit.end() if unit else 0 :])
        if not number.is_in_label:
            found[number], words = words, []
    return found


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub("([a-z])([A-Z])", r"\1 \2", text).lower())


def _is_setting(number: _Number, words: list[str]) -> bool:
    if _SETTINGS & set(words) or (words == ["x"] and not number.is_assigned):
        return True
    return bool(_OTHER_UNIT.match(number.after)) or number.is_counter


def _side(words: list[str]) -> str | None:
    return next((_SIDES[word] for word in words if word in _SIDES), None)


def _are_alike(numbers: dict[_Number, list[str]]) -> bool:
    """As the sensors of two hands are: one unit, and one name but for a side, number or letter."""
    if [_side(words) for words in numbers.values()] in (["left", "right"], ["right", "left"]):
        return True
    first, *others = ([w for w in words if len(w) > 1] for words in numbers.values())
    units = {number.unit for number in numbers} - {""}
    # The first label may follow a heading.
    return len(units) < 2 and all(first[len(first) - len(own) :] == own for own in others)


def _narrowed(numbers: dict[_Number, list[str]]) -> dict[_Number, list[str]]:
    """Of unlike numbers, those that are most surely a force."""
    sided = {number: words for number, words in numbers.items() if _side(words)}
    in_unit = {number: words for number, words in numbers.items() if number.unit}
    named = {number: words for number, words in numbers.items() if _FORCES & set(words)}
    for group in numbers, sided if len(sided) == 2 else {}, in_unit, named:
        if group and _are_alike(group):
            return group
    # One force in two units.
    is_converted = len({number.unit for number in in_unit}) == len(in_unit) > 1
    return dict([next(iter(in_unit.items()))]) if is_converted else numbers
