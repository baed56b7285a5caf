"""Shimadzu's text exports (LABNIRS, LIGHTNIRS, FOIRE). Of the header, only the pairs are read."""

import re
from dataclasses import replace

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.readers.checks import marker, whole_number
from hemoloop.recordings.readers.column_names import channel_named
from hemoloop.recordings.readers.sample_rows import marks, numbers, whole_rows
from hemoloop.recordings.sheets import Line, Sheet
from hemoloop.recordings.streams import (
    Array,
    Channel,
    Event,
    Recording,
    Stream,
    StreamInfo,
    measured_rate,
)
from hemoloop.recordings.tables import column_key

_HEADER_ROWS = 200
_FIRST_COLUMNS = ["time(sec)", "task", "mark", "count"]
_NAMES = {"hbo": "HbO", "hbr": "HbR", "hbt": "HbT"}


def heading_index(sheet: Sheet) -> int | None:
    """Where the row `Time(sec), Task, Mark, Count…` is, if this is a Shimadzu export."""
    for index, line in enumerate(sheet.lines[:_HEADER_ROWS]):
        if len(line.cells) > 4 and list(map(column_key, line.cells[:4])) == _FIRST_COLUMNS:
            return index
    return None


def from_sheet(sheet: Sheet, start: int) -> Recording:
    warnings: list[str] = []
    heading = sheet.lines[start]
    rows = whole_rows(sheet, sheet.lines[start + 1 :], len(heading.cells), warnings)
    if not rows:
        return Recording([], [], warnings)
    table = numbers(rows, [0, *range(4, len(heading.cells))])
    times, values = table[:, 0], table[:, 1:]
    channels = _channels(heading, sheet.lines[max(start - 1, 0)], values, warnings)
    # The header lists each channel's transmitter and receiver, as (1,1)(2,1)…
    header = " ".join(",".join(line.cells) for line in sheet.lines[:start])
    listing = max(re.findall(r"(?:\(\d+,\d+\))+", header), key=len, default="")
    links = enumerate(re.findall(r"(\d+),(\d+)", listing), start=1)
    ends = {str(number): (f"S{source}", f"D{detector}") for number, (source, detector) in links}
    names = dict.fromkeys(channel.pair for channel in channels if channel.pair)
    montage = Montage("shimadzu", tuple(Pair(name, *ends.get(name, ("", ""))) for name in names))
    warnings.append("The export does not say where its channels lie; 30 mm pairs are assumed.")
    info = StreamInfo("fNIRS", "nirs", measured_rate(times), channels, montage)
    return Recording([Stream(info, times, values)], _events(times, rows), warnings)


def _channels(
    heading: Line, above: Line, values: Array, warnings: list[str]
) -> tuple[Channel, ...]:
    """A row above the measures numbers their channels, over each column or only the first."""
    named = [channel_named(name, "") for name in heading.cells[4:]]
    stated = [re.fullmatch(r"ch-?\s*(\d{1,6})", cell, re.IGNORECASE) for cell in above.cells]
    listed = list(dict.fromkeys(int(found[1]) for found in stated if found))
    # Each channel has the same measures, so a new one begins wherever the first comes again.
    measures = [c.kind if c.kind in _NAMES else c.label for c in named]
    groups = np.cumsum([measure == measures[0] for measure in measures]) - 1
    if len(listed) != groups[-1] + 1:
        if listed:
            raise UserError(
                f"it names {len(listed)} channels above columns for {groups[-1] + 1}. "
                "Export it again."
            )
        warnings.append("The row that numbers the channels is missing; they are counted from 1.")
        listed = list(range(1, groups[-1] + 2))
    has_haemoglobin = bool(_NAMES.keys() & set(measures))
    channels = []
    for channel, group in zip(named, groups, strict=True):
        pair = str(listed[group])
        nm = re.fullmatch(r"abs ?(\d{3}) ?nm", channel.label, re.IGNORECASE)
        if channel.kind in _NAMES:
            channels.append(Channel(f"{pair} {_NAMES[channel.kind]}", channel.kind, "mM*cm", pair))
        elif nm and not has_haemoglobin:
            kind, unit = ("od", "log10") if (values <= 0).mean() > 0.05 else ("light", "")
            taken = "absorbance" if kind == "od" else "raw light"
            warnings.append(f"From their signs, the Abs columns are taken as {taken}.")
            channels.append(Channel(f"{pair} {nm[1]}", kind, unit, pair, float(nm[1])))
        else:
            channels.append(Channel(f"{pair} {channel.label}"))
    if has_haemoglobin:
        warnings.append("The export gives no unit; haemoglobin is taken to be in mM*cm.")
    return tuple(channels)


def _events(times: Array, rows: list[Line]) -> list[Event]:
    """Mark flags an event, and Task numbers it. `0Z` is the device zeroing itself."""
    flags = [whole_number(row.cell(2).upper().removesuffix("Z")) or 0 for row in rows]
    tasks = [whole_number(row.cell(1)) or 0 for row in rows]
    marked = [i for i, flag in enumerate(flags) if flag and (not i or flag != flags[i - 1])]
    if not marked:
        return marks(times, list(map(str, tasks)))
    by_task = len({flags[i] for i in marked}) == 1 and any(tasks[i] for i in marked)
    return [
        replace(
            marker(times[i], str(tasks[i] if by_task else flags[i])),
            details={"task": tasks[i], "mark": flags[i]},
        )
        for i in marked
    ]
