"""Artinis OxySoft's text and Excel exports: a header, a legend, and numbered columns."""

import re
from dataclasses import replace

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.oxysoft_labels import oxysoft_channels, oxysoft_optodes
from hemoloop.recordings.readers.column_names import channel_named, stream_kind
from hemoloop.recordings.readers.sample_rows import marks, numbers, whole_rows
from hemoloop.recordings.sheets import Line, Sheet
from hemoloop.recordings.streams import Array, Channel, Recording, Stream, StreamInfo
from hemoloop.recordings.tables import column_key

_HEADER_ROWS = 5000
_LONGEST_NAME = 300
_COUNTER, _TIME, _EVENT = "(samplenumber)", "(time)", "(event)"
_Settings = dict[str, list[float]]


def is_export(sheet: Sheet) -> bool:
    return any(
        column_key(line.cell(0)).startswith("oxysoftexport") or column_key(line.cell(1)) == _COUNTER
        for line in sheet.lines[:200]
    )


def from_sheet(sheet: Sheet) -> Recording:
    warnings: list[str] = []
    header, legend, body = _parts(sheet.lines)
    settings = {column_key(line.cell(0)).rstrip(":"): _numbers(line) for line in header}
    keys = [column_key(name) for name in legend]
    if _EVENT in keys[-1:]:  # An event's description may follow in cells of its own.
        body = [line._replace(cells=line.cells[: len(keys)]) for line in body]
    places = [place for place, key in enumerate(keys) if key not in (_COUNTER, _TIME, _EVENT)]
    rows = whole_rows(sheet, body, len(legend), warnings, least=max(places, default=0) + 1)
    if not rows or not places:
        return Recording([], [], warnings)
    counter = numbers(rows, [keys.index(_COUNTER)])[:, 0] if _COUNTER in keys else None
    times, rate = _times(counter, len(rows), settings, warnings)
    channels = _channels([legend[place] for place in places])
    montage = _montage(channels, settings, warnings)
    info = StreamInfo(
        "fNIRS" if montage else "signal", stream_kind(channels), rate, channels, montage
    )
    cells = [row.cell(keys.index(_EVENT)) for row in rows] if _EVENT in keys else []
    return Recording([Stream(info, times, numbers(rows, places))], marks(times, cells), warnings)


def _parts(lines: list[Line]) -> tuple[list[Line], list[str], list[Line]]:
    """The header, the legend's names, and the samples, which follow a row of column numbers."""
    firsts = [column_key(line.cell(0)).rstrip(":") for line in lines[:_HEADER_ROWS]]
    start = max((i for i, key in enumerate(firsts) if key in ("legend", "column")), default=0)
    legend: list[str] = []
    for index, line in enumerate(lines[start + 1 :], start + 1):
        if parse_number(line.cell(0)) == len(legend) + 1 and parse_number(line.cell(1)) is None:
            legend.append(" ".join(",".join(line.cells[1:]).split())[:_LONGEST_NAME])
        elif legend and list(map(parse_number, line.cells)) == list(range(1, len(legend) + 1)):
            return lines[:start], legend, lines[index + 1 :]
        else:
            break
    raise UserError(
        "it is an OxySoft export, but has no legend followed by a row of its column numbers, so "
        "it is cut short or edited. Export it again."
    )


def _numbers(line: Line) -> list[float]:
    found = re.findall(r"\d+(?:[.,]\d+)?", " ".join(line.cells[1:]))
    return [float(text.replace(",", ".")) for text in found]


def _times(
    counter: Array | None, count: int, settings: _Settings, warnings: list[str]
) -> tuple[Array, float]:
    """An export is usually slower than the data file that it was made from."""
    exported, recorded = (settings.get(f"{of}samplerate", [])[:1] for of in ("export", "datafile"))
    if not (rate := next(iter(exported + recorded), 0.0)):
        raise UserError("its header lacks the export's sample rate. Export it again.")
    steps = np.diff(counter[np.isfinite(counter)]) if counter is not None else np.empty(0)
    step = float(np.median(steps)) if steps.size else 0.0
    if not exported:
        rate /= max(step, 1)
        warnings.append(f"The header lacks the export's sample rate; {rate:g} Hz is assumed.")
    if counter is None or step <= 0:
        return np.arange(count) / rate, rate
    return counter / step / rate, rate


def _channels(legend: list[str]) -> tuple[Channel, ...]:
    """A trace ends with its measurement's name, which is often a person's, and is left out."""
    names = [re.sub(r" \(.*\)$", "", name) for name in legend]
    optical = oxysoft_channels(names)
    channels = []
    for place, name in enumerate(names):
        channel = optical.get(place) or channel_named(name, "")
        if place not in optical:  # Traces can be renamed, as in `VL O2Hb`.
            is_haemoglobin = channel.kind.startswith("hb")
            other = Channel(name, unit="%" * ("%" in name))
            channel = replace(channel, unit="uM") if is_haemoglobin else other
        channels.append(channel)
    return tuple(channels)


def _montage(
    channels: tuple[Channel, ...], settings: _Settings, warnings: list[str]
) -> Montage | None:
    names = list(dict.fromkeys(channel.pair for channel in channels if channel.pair))
    if not names:
        return None
    lengths = [mm for mm in settings.get("optodedistance(mm)", []) if mm]
    if len(set(lengths)) == 1:
        lengths = lengths[:1] * len(names)
    assumed = len(lengths) != len(names)
    warnings.append(
        "The export does not say where its channels lie"
        + "; 30 mm pairs are assumed" * assumed
        + "."
    )
    lengths = [30.0] * len(names) if assumed else lengths
    pairs = (
        Pair(name, *oxysoft_optodes(name) or ("", ""), mm)
        for name, mm in zip(names, lengths, strict=True)
    )
    return Montage("oxysoft", tuple(pairs))
