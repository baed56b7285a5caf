"""A signal as a table: one row for each sample, with a time column or a stated rate."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.readers import hitachi, oxysoft, shimadzu
from hemoloop.recordings.readers.checks import as_typed_most, listed
from hemoloop.recordings.readers.column_names import channel_named, stream_kind
from hemoloop.recordings.readers.formats import DELIMITED
from hemoloop.recordings.readers.haemoglobin_units import settle_units
from hemoloop.recordings.readers.sample_rows import clock_seconds, marks, numbers, whole_rows
from hemoloop.recordings.readers.table_heading import (
    COUNTERS,
    SECONDS,
    TIME,
    is_time,
    read_heading,
    stated_rates,
)
from hemoloop.recordings.readers.triggers import Markers, pooled
from hemoloop.recordings.sheets import Line, read_sheet
from hemoloop.recordings.streams import Array, Recording, Stream, StreamInfo, measured_rate
from hemoloop.recordings.tables import column_key

_TITLE_ROWS = 500
_MARKS = re.compile(
    r"(mark(er)?|trig(ger)?|event|stim(ulus)?|ttl|code|label|condition|trialtype)"
    r"(code|value|label|name|type|id|channel)?s?\d*"
)


def read(path: Path) -> Recording:
    sheet = read_sheet(path, DELIMITED.max_bytes, separators="\t;,| ")
    if hitachi.heading_index(sheet) is not None:
        return hitachi.from_sheet(path, sheet)
    if (start := shimadzu.heading_index(sheet)) is not None:
        return shimadzu.from_sheet(sheet, start)
    if oxysoft.is_export(sheet):
        return oxysoft.from_sheet(sheet)
    warnings = list(sheet.warnings)
    first = _first_sample(sheet.lines)
    width = max(line.width for line in sheet.lines[first : first + 3])
    titles, names, units = read_heading(sheet.lines[:first], sheet.lines[first], width)
    if (
        not any(names)
        and width > 2
        and sheet.lines[first].cells == [str(n + 1) for n in range(width)]
    ):
        raise UserError(
            f"row {sheet.lines[first].number} only numbers the columns. Name them there, such as "
            "'time' and 'CH1 HbO'."
        )
    rows = whole_rows(sheet, sheet.lines[first:], len(names), warnings)
    if not rows:
        return Recording([], [], warnings)
    keys = [column_key(name) for name in names]
    table = numbers(rows, range(len(names)), warnings)
    timed = [place for place, name in enumerate(names) if is_time(name)]
    rates = stated_rates(titles)
    if len(rates) > 1 and not timed:
        raise UserError(
            f"it states several rates ({listed([f'{rate:g} Hz' for rate in rates])}). Keep the line "
            "with the samples' own, or add a column called 'time'."
        )
    rate = rates[0] if len(rates) == 1 else 0.0
    if not timed and not rate and not keys[0] and _could_be_time(table[:, 0]):
        warnings.append("No column is named as the time; the first one is taken for it.")
        timed = [0]
    if timed:
        place = timed[0]
        cells = [row.cell(place) for row in rows]
        if column_key(units[place]) in (*COUNTERS, "frames"):
            if not rate:
                raise UserError(
                    f"its time is in {units[place]}. Add a first line such as 'rate: 10 Hz'."
                )
            times = table[:, place] / rate
        else:
            times = _times(table[:, place], cells, keys[place], units[place], warnings)
    elif rate:
        times = np.arange(len(rows)) / rate
    else:
        raise UserError(
            "it is a table with no time in it. For a recording, add a column called 'time' in "
            "seconds, or a first line such as 'rate: 10 Hz'."
        )
    if timed:
        _refuse_other_clocks(table, timed, names)
    if {"channel", "ch", "sensor"} & set(keys) and (np.diff(times) <= 0).any():
        raise UserError("it has a row for each channel and time. Give each channel a column.")
    marked = [place for place, key in enumerate(keys) if _MARKS.fullmatch(key)]
    sources = [Markers(names[p], marks(times, [row.cell(p) for row in rows])) for p in marked]
    events = sources[0].events if len(sources) == 1 else pooled(sources, warnings)
    events = as_typed_most(events, warnings)
    rest = [p for p, key in enumerate(keys) if p not in timed + marked and key not in COUNTERS]
    places = [place for place in rest if np.isfinite(table[:, place]).any()]
    if words := [names[place] for place in rest if place not in places and names[place]]:
        warnings.append(f"Columns with no numbers were left out: {listed(words)}.")
    labels = [(names[place] or f"column {place + 1}", units[place]) for place in places]
    info = _info(labels, table[:, places], rate or measured_rate(times), warnings)
    return Recording([Stream(info, times, table[:, places])], events, warnings)


def _is_sample(line: Line) -> bool:
    filled = [cell for cell in line.cells if cell]
    numeric = [parse_number(cell) is not None for cell in filled]
    if numeric[0] or np.isfinite(clock_seconds(filled[:1])[0]):
        return True
    # Channels may be named by numbers, so a heading shows in its other names.
    is_heading = any(column_key(cell) in COUNTERS or is_time(cell) for cell in filled)
    return not is_heading and sum(numeric) > len(numeric) / 2


def _first_sample(lines: list[Line]) -> int:
    """The start of the first run of rows of numbers that is as wide as most of the file."""
    widths = [line.width for line in lines[len(lines) // 2 :][:_TITLE_ROWS]]
    least = np.percentile(widths or [0], 25)
    fits = [line.width >= least and _is_sample(line) for line in lines[: _TITLE_ROWS + 3]]
    for index in range(min(len(fits), _TITLE_ROWS)):
        if all(fits[index : index + 3]):
            return index
    raise UserError("it has no rows of numbers. Choose the file that holds the samples.")


def _refuse_other_clocks(table: Array, timed: list[int], names: list[str]) -> None:
    """A second time column must be the first in another unit, or from another start."""
    own = np.diff(table[:, timed[0]])
    for place in timed[1:]:
        other = np.diff(table[:, place])
        both = np.isfinite(own + other)
        if both.sum() > 2 and own[both].sum() > 0 and other[both].sum() > 0:
            ratio = other[both].sum() / own[both].sum()
            scales = np.array(list(SECONDS.values()))
            if not np.isclose(ratio, scales[:, None] / scales, rtol=0.05, atol=0).any():
                raise UserError(
                    f"its columns '{names[timed[0]]}' and '{names[place]}' are times at two rates. "
                    "Save each signal with its own time, in a file of its own."
                )


def _could_be_time(column: Array) -> bool:
    steps = np.diff(column)
    return bool(len(steps) and (steps > 0).all() and not (steps == 1).all())


def _times(column: Array, cells: list[str], key: str, unit: str, warnings: list[str]) -> Array:
    if np.isfinite(column).mean() < 0.5:
        column = clock_seconds(cells)
        if np.isnan(column).all():
            raise UserError("its time column holds no times. Write them in seconds.")
        return column
    named = TIME.fullmatch(key)
    if scale := (SECONDS | {"h": 3600.0}).get(column_key(unit) or (named and named[1]) or ""):
        return column * scale
    steps = np.diff(column[np.isfinite(column)])
    # Nobody records a signal this slowly, nor began before 1973 or after the year 5000.
    if steps.size and (np.median(steps) >= 4 or np.nanmax(column) > 1e11):
        warnings.append("The time has no unit; from its spacing it is read as milliseconds.")
        return column / 1e3
    if steps.size and (steps == 1).all():
        warnings.append(
            "The time has no unit and rises by 1, so it is read as seconds. "
            "If that is wrong, name the column 'time (ms)'."
        )
    return column


def _info(
    labels: list[tuple[str, str]], values: Array, rate: float, warnings: list[str]
) -> StreamInfo:
    channels = settle_units([channel_named(*label) for label in labels], values, warnings)
    seen: dict[object, str] = {}
    for channel in (channel for channel in channels if channel.pair):
        first = seen.setdefault((channel.pair, channel.kind, channel.wavelength), channel.label)
        if first != channel.label:
            raise UserError(
                f"its columns '{first}' and '{channel.label}' name the same measure of the same "
                "channel. Remove one, or name their channels, as in 'CH1 HbO'."
            )
    info = StreamInfo("signal", stream_kind(channels), rate, tuple(channels))
    if pairs := dict.fromkeys(channel.pair for channel in channels if channel.pair):
        warnings.append("A table does not say where its channels lie; 30 mm pairs are assumed.")
        return replace(info, name="fNIRS", montage=Montage("table", tuple(map(Pair, pairs))))
    return info
