"""COBI Studio's light files (.nir) and the marker files beside them (.mrk)."""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage, Pair, fnir_16, pair_between
from hemoloop.recordings.readers.checks import listed, marker
from hemoloop.recordings.readers.formats import COBI, check_size
from hemoloop.recordings.readers.number_rows import Row, number_rows
from hemoloop.recordings.readers.triggers import Markers, pooled
from hemoloop.recordings.streams import Array, Channel, Event, Recording, Stream, StreamInfo
from hemoloop.recordings.text import read_text

_STOPPED, _BASELINE_VALUES = -1, -3
_START_CODE = re.compile(r"Start Code:\W*(\d+)(?:[.,]\d+)?(?:[\t; ]+(\d+))?", re.IGNORECASE)


def read(path: Path) -> Recording:
    warnings: list[str] = []
    text = read_text(path, fallback="cp1252")
    table = _samples(number_rows(text), warnings)
    montage = _montage(table[:, 1:], warnings)
    channels = tuple(
        channel
        for pair in montage.names
        for channel in (
            Channel(f"{pair} 730", "light", "counts", pair, 730.0),
            Channel(f"{pair} ambient", "ambient", "counts", pair),
            Channel(f"{pair} 850", "light", "counts", pair, 850.0),
        )
    )
    stream = Stream(StreamInfo("fNIRS", "nirs", 0.0, channels, montage), table[:, 0], table[:, 1:])
    # The file declares no rate, and 0 would mean an irregular stream.
    stream = replace(stream, info=replace(stream.info, rate=stream.rate))
    return Recording([stream], _events(path, text, warnings), warnings)


def _samples(rows: list[Row], warnings: list[str]) -> Array:
    """Time and light. A negative time is a note, and the row after −3 holds baseline means."""
    samples, note = [], 0.0
    for row in rows:
        time = row.values[0]
        if time < 0:
            note = time
            continue
        if note != _BASELINE_VALUES:
            samples.append(row)
        note = 0.0
    widths = Counter(len(row.values) for row in samples if len(row.values) > 3)
    if not widths:
        raise UserError("it has no rows of time and light. Choose the .nir file that COBI saved.")
    width = max(widths, key=lambda width: (widths[width], width))
    if width % 3 == 1 and widths[width + 1] > 2:
        width += 1
    counter = [row.values[-1] for row in samples if row.fits(width)]
    # COBI Studio Modern ends a row with a counter, which starts again at 65,536.
    is_counted = width % 3 == 2 and (np.diff(counter) > 0).sum() >= 0.9 * (len(counter) - 1)
    if width % 3 != 1 and not is_counted:
        raise UserError(
            f"its rows have {width} columns, where COBI writes the time, three for each optode and "
            "perhaps a counter. Choose the .nir file that COBI saved."
        )
    if is_counted:  # The baseline's rows may lack it.
        for row in takewhile(lambda row: len(row.values) == width - 1, samples):
            row.values.append(0.0)
    if note != _STOPPED:
        warnings.append("The file has no 'Device Stopped' row, so it may have been cut short.")
        if not samples[-1].closed or len(samples[-1].values) < width:
            warnings.append(f"The last row (line {samples.pop().line}) is unfinished: left out.")
    if broken := [row.line for row in samples if not row.fits(width)]:
        warnings.append(f"Damaged rows were left out, at line {listed(broken)}.")
    table = np.array([row.values for row in samples if row.fits(width)]).reshape(-1, width)
    return table[:, : width - is_counted]


def _montage(light: Array, warnings: list[str]) -> Montage:
    band, count = fnir_16(), light.shape[1] // 3
    if count == len(band.pairs) + 2:
        warnings.append(
            "The sensor has 18 optodes. It is taken for the forehead band with two short channels: "
            "17 on the left and 18 on the right."
        )
        band = _with_short_pairs(band)
    elif count != len(band.pairs):
        warnings.append(
            f"The sensor has {count} optodes, not the forehead band's 16, so their places are "
            "unknown and 25 mm is assumed. Give the montage in the rig file."
        )
        pairs = tuple(Pair(str(index + 1), distance_mm=25.0) for index in range(count))
        band = Montage(f"fnir-{count}", pairs, saturation=band.saturation)
    if band.saturation and (light > 1.25 * band.saturation).sum() > 0.05 * light.size:
        warnings.append("The light is beyond the usual sensor's range; saturation is not checked.")
        return replace(band, saturation=None)
    return band


def _with_short_pairs(band: Montage) -> Montage:
    """The 18-optode band has a detector 10 mm outside its first and last source."""
    optodes = dict(band.optodes)
    for detector, source, shift in ("D11", "S1", -10.0), ("D12", "S4", 10.0):
        x, y, z = optodes[source]
        optodes[detector] = (x + shift, y, z)
    short = pair_between("17", "S1", "D11", optodes), pair_between("18", "S4", "D12", optodes)
    return replace(band, name="fnir-18", pairs=band.pairs + short, optodes=optodes)


def _events(path: Path, light_text: str, warnings: list[str]) -> list[Event]:
    """COBI Studio Modern saves NAME_Dev1_P1.nir, and NAME_Mark1.mrk and so on for each source."""
    session = re.sub(r"(?i)_Dev\d+(_P\d+)?.*$", "", path.stem)
    pattern = rf"({re.escape(path.stem)}|{re.escape(session)})(_C|_Mark\d+)?\.mrk"
    files = sorted(p for p in path.parent.iterdir() if re.fullmatch(pattern, p.name, re.IGNORECASE))
    if not files:
        warnings.append(f"There is no marker file, {path.stem}.mrk, beside the recording.")
    start = _START_CODE.search(light_text)
    sources = [
        Markers(file.stem[len(session) :].strip("_") or "Markers", _markers(file, start, warnings))
        for file in files
    ]
    return sources[0].events if len(sources) == 1 else pooled(sources, warnings)


def _markers(file: Path, start: re.Match[str] | None, warnings: list[str]) -> list[Event]:
    name = f"{file.stem}.mrk"
    try:
        check_size(file, file.stat().st_size, COBI.max_bytes)
        text = read_text(file, fallback="cp1252")
        rows = number_rows(text)
    except (UserError, OSError) as error:
        warnings.append(f"The markers in {name} were left out: {error}")
        return []
    theirs, zero = _START_CODE.search(text), 0.0
    if start and theirs and start[1] != theirs[1]:
        warnings.append(f"{name} has another start code, so it may be from another session.")
    if start and not theirs and file.stem.upper().endswith("_C"):
        # Markers typed by hand are timed by the computer's clock, which the start code gives in ms.
        zero = int(start[2]) / 1e3 if start[2] else float(start[1])
    events, broken = [], []
    for row in rows:
        # A code is known to be whole only if something follows it.
        whole = len(row.values) > 2 or (len(row.values) == 2 and row.closed)
        if whole and row.fits(len(row.values)) and row.values[1].is_integer():
            events.append(marker(row.values[0] - zero, str(int(row.values[1]))))
        else:
            broken.append(row.line)
    if not rows:
        warnings.append(f"{name} holds no markers.")
    if broken:
        warnings.append(f"Damaged rows of {name} were left out, at line {listed(broken)}.")
    return events
