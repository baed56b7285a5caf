"""What stands above a table's samples: titles, a rate, the columns' names and their units."""

import re
from collections import Counter
from typing import NamedTuple

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import is_ambiguous, parse_number
from hemoloop.recordings.readers.checks import listed
from hemoloop.recordings.readers.column_names import channel_named
from hemoloop.recordings.sheets import Line
from hemoloop.recordings.tables import column_key

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    "hours": 3600.0,
}
TIME = re.compile(
    rf"(?:(?:lsl|elapsed|date)?time(?:stamp)?s?|t|zeit)?(?:in)?({'|'.join(SECONDS)})?"
)
COUNTERS = ("sample", "samples", "samplenumber", "index", "frame", "counter")
_BRACKETED = re.compile(r"(.*?) ?[(\[（]([^\d()\[\]]+)[)\]）]")
_UNIT = re.compile(
    r"(?:(?:[numkμ]|micro|milli)?(?:v|volts?|n|newtons?|m|mol(?:ar|/l)?|g|hz|s|pa|w)(?:[*·]?[mc]m)?"
    rf"|{'|'.join(SECONDS)}|au|od|%|°c|bpm|counts?|z|zscores?|n/a|none|code|m/s\^?2|)"
)
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|(?<!heart.)(?<!pulse.)(?<!frame.)(?<!refresh.)(?<!baud.)"
    r"rate|fs|sfreq|srate)\b([^\d]{0,12})(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?(k?)",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    titles: list[Line]
    names: list[str]
    units: list[str]


def is_time(name: str) -> bool:
    key = column_key(re.split(r"[(\[（]", name)[0].lstrip("#% "))
    return bool(key and key != "in" and TIME.fullmatch(key))


def read_heading(above: list[Line], sample: Line, width: int) -> Heading:
    def could_name(line: Line) -> bool:
        is_title = _RATE.search(" ".join(line.cells)) and not any(map(is_time, line.cells))
        return len(line.cells) >= max(len(sample.cells) - 1, 1) and not is_title

    units_row = None
    if len(above) > 1 and could_name(above[-2]) and _holds_units(above[-1], above[-2]):
        *above, units_row = above
    if not above or not could_name(above[-1]):
        return Heading(above, [""] * width, [""] * width)
    *titles, row = above
    typed = [row.cell(p).lstrip("#% ") for p in range(max(len(row.cells), len(sample.cells)))]
    names, units = (list(each) for each in zip(*map(_name_and_unit, typed), strict=True))
    counts = Counter(map(column_key, names))
    for place, name in enumerate(names):
        below = units_row.cell(place).strip("()[]") if units_row else ""
        if counts[column_key(name)] > 1 and not _is_unit(units[place]):
            names[place], units[place] = typed[place], ""  # As in `force (left)`.
        scales = {SECONDS.get(column_key(unit)) for unit in (units[place], below)} - {None}
        if is_time(name) and len(scales) > 1:
            raise UserError(
                f"its column '{typed[place]}' has '{below}' beneath it. Give the time one unit."
            )
        units[place] = units[place] or ("" if below.lower() in ("-", "n/a") else below)
    _refuse_repeats(names, units, row)
    return Heading(titles, names, units)


def _name_and_unit(name: str) -> tuple[str, str]:
    found = _BRACKETED.fullmatch(name)
    if found and not channel_named(found[2], "").pair:  # `CH1 (HbO)` names a measure.
        return found[1], found[2]
    return name, ""


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(column_key(cell.strip("()[]"))))


def _holds_units(line: Line, names: Line) -> bool:
    """A second row of names, such as HbO and HbR under each channel, is not one of units."""
    if all(map(_is_unit, line.cells)):
        return True
    if any(channel_named(cell, "").pair for cell in line.cells):
        return False
    under_time = [line.cell(place) for place, name in enumerate(names.cells) if is_time(name)]
    is_short = all(len(cell) <= 6 for cell in line.cells)
    return any(
        is_short or column_key(cell.strip("()[]")) in SECONDS or ":" in cell for cell in under_time
    )


def _refuse_repeats(names: list[str], units: list[str], row: Line) -> None:
    # One clock may be given in two units.
    keys = [
        column_key(name + unit * is_time(name)) for name, unit in zip(names, units, strict=True)
    ]
    counts = Counter(filter(None, keys))
    if repeated := {key: n for key, n in zip(keys, names, strict=True) if counts[key] > 1}:
        raise UserError(
            f"row {row.number} gives several columns the same name: "
            f"{listed(list(repeated.values()))}. Give each its own in one row, such as 'CH1 HbO'."
        )


def stated_rates(titles: list[Line]) -> list[float]:
    """The different rates that the titles give, in Hz."""
    rates = []
    for line in titles:
        # In a CSV file, a comma in the number has cut it into two cells.
        text = re.sub(r"(?i)(?<=\d)\t(?=\d+ ?(k?hz)?(\t|$))", ",", "\t".join(line.cells))
        for between, number, kilo in _RATE.findall(text.replace("\t", " ")):
            if "," in number and is_ambiguous(number):
                raise UserError(
                    f"its rate, {number} in row {line.number}, could be {number.replace(',', '')} "
                    f"or {number.replace(',', '.')}. Write the one you mean."
                )
            scale = 1e3 if kilo or "khz" in between.lower() else 1.0
            rates.append((parse_number(number.replace(",", ".")) or 0.0) * scale)
    return list(dict.fromkeys(filter(None, rates)))
