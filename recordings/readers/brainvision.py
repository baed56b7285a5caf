"""BrainVision: a header (.vhdr or .ahdr), samples (.eeg or .dat) and markers (.vmrk or .amrk)."""

from datetime import datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.readers.checks import CUT_SHORT, listed, vision_marker
from hemoloop.recordings.readers.column_names import electrode, stream_kind
from hemoloop.recordings.readers.formats import (
    DELIMITED,
    MAX_BYTES,
    beside,
    check_shape,
    check_size,
)
from hemoloop.recordings.readers.sections import read_sections
from hemoloop.recordings.streams import Array, Channel, Event, Recording, Stream, StreamInfo
from hemoloop.recordings.text import read_text

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_Header = dict[str, dict[str, str]]


def read(path: Path) -> Recording:
    warnings: list[str] = []
    header = read_sections(path)
    common = header.get("common infos", {})
    interval_us = parse_number(common.get("samplinginterval", ""))
    count = int(parse_number(common.get("numberofchannels", "")) or 0)
    if not interval_us or interval_us < 0 or not 0 < count <= 10_000:
        raise UserError("its header lacks SamplingInterval or NumberOfChannels. Copy it again.")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise UserError("it holds spectra, not a signal in time. Export the raw recording.")
    data = _companion(path, common.get("datafile", ""), (".eeg", ".dat", ".seg"), warnings)
    if data is None:
        raise UserError(f"its samples, {path.stem}.eeg, are not beside it. Copy that file too.")
    channels, scales = _channels(header.get("channel infos", {}), count, warnings)
    is_text = common.get("dataformat", "").upper() == "ASCII"
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    # V-Amp's own format stores one more column than it lists.
    is_v_amp = ".ahdr" in path.name.lower() or ".amrk" in common.get("markerfile", "").lower()
    stored = count + (is_v_amp and not is_text)
    values = (_text if is_text else _binary)(data, header, stored, by_channel, warnings)[:, :count]
    values *= scales
    times = np.arange(len(values)) * interval_us / 1e6
    markers = _markers(path, common.get("markerfile", ""), warnings)
    events = _events(markers, times, interval_us / 1e6, warnings)
    kind = stream_kind(channels)
    info = StreamInfo("EEG" if kind == "eeg" else "signal", kind, 1e6 / interval_us, channels)
    return Recording([Stream(info, times, values)], events, warnings)


def _companion(
    path: Path, stated: str, suffixes: tuple[str, ...], warnings: list[str]
) -> Path | None:
    """People rename the three files and leave the old names inside, so the own name comes first."""
    name = PureWindowsPath(stated.split("\n")[0].replace("$b", path.stem)).name
    named = beside(path, name) if name else None
    if named and named.stem == path.stem:
        return named
    own = next(filter(None, (beside(path, path.stem + suffix) for suffix in suffixes)), None)
    if own and named:
        warnings.append(
            f"The header names {named.name}, but {own.name} has the header's own name and is read. "
            "Check that it is the right one."
        )
    elif own and name:
        warnings.append(
            f"The files were renamed: {own.name} is read, which the header does not name."
        )
    return own or named


def _channels(
    entries: dict[str, str], count: int, warnings: list[str]
) -> tuple[tuple[Channel, ...], Array]:
    """Voltages become µV."""
    channels, scales = [], []
    for number in range(1, count + 1):
        name, _, resolution, unit, *_ = [*entries.get(f"ch{number}", "").split(","), "", "", ""]
        label = name.replace(r"\1", ",").strip() or f"Ch{number}"
        unit = unit.split("\n")[0].replace("Â", "").strip()
        channel, scale = electrode(label, unit)
        channels.append(channel)
        scales.append((parse_number(resolution) or 1.0) * scale)
    if missing := [number for number in range(1, count + 1) if f"ch{number}" not in entries]:
        warnings.append(f"The header does not give the name or scale of channel {listed(missing)}.")
    return tuple(channels), np.array(scales)


def _binary(
    path: Path, header: _Header, count: int, by_channel: bool, warnings: list[str]
) -> Array:
    binary = header.get("binary infos", {})
    name = binary.get("binaryformat", "INT_16").upper()
    if name not in _TYPES:
        raise UserError(f"its BinaryFormat is not one of {listed(list(_TYPES))}. Export it again.")
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype, size = np.dtype(order + _TYPES[name]), path.stat().st_size
    check_size(path, size, MAX_BYTES)
    check_shape([size // dtype.itemsize])
    samples, spare = divmod(size, dtype.itemsize * count)
    stated = int(parse_number(header["common infos"].get("datapoints", "")) or 0)
    if spare or stated > samples:
        if by_channel and not stated:
            raise UserError(
                f"{path.name} is cut short, and its channels cannot be told apart. Copy it again."
            )
        warnings.append(CUT_SHORT)
    flat = np.fromfile(path, dtype, size // dtype.itemsize)
    with np.errstate(invalid="ignore"):  # Damage can leave signalling NaNs.
        if not by_channel:
            return flat[: samples * count].reshape(samples, count).astype(float)
        samples = stated or samples
        check_shape([samples, count])
        values = np.full((count, samples), np.nan)
        whole = min(count, len(flat) // max(samples, 1))
        values[:whole] = flat[: whole * samples].reshape(whole, samples)
    return values.T


def _text(path: Path, header: _Header, count: int, by_channel: bool, warnings: list[str]) -> Array:
    check_size(path, path.stat().st_size, DELIMITED.max_bytes)
    options = header.get("ascii infos", {})
    skipped, unused = (int(options.get(name, "0")) for name in ("skiplines", "skipcolumns"))
    lines = read_text(path, fallback="cp1252").replace(",", ".").split("\n")[skipped:]
    rows = [line.split()[unused:] for line in lines if line.strip()]
    width = len(rows[0]) if by_channel and rows else count
    if rows and len(rows[-1]) < width:
        warnings.append(CUT_SHORT)
        rows.pop()
    values = np.array(rows, dtype=float).reshape(len(rows), width)
    if by_channel:
        return np.pad(values, ((0, count - len(rows)), (0, 0)), constant_values=np.nan).T
    return values


def _markers(path: Path, stated: str, warnings: list[str]) -> list[list[str]]:
    """Type, description, position, size, channel and perhaps date, in order of position."""
    if (file := _companion(path, stated, (".vmrk", ".amrk"), warnings)) is None:
        warnings.append(f"There is no marker file, {path.stem}.vmrk, beside the recording.")
        return []
    entries = read_sections(file).get("marker infos", {})
    rows = {key: value.split("\n")[0].split(",") for key, value in entries.items()}
    # A position is known to be whole only if something follows it.
    whole = {key: row for key, row in rows.items() if len(row) > 3 and row[2].strip().isdecimal()}
    if broken := [key for key in rows if key not in whole]:
        warnings.append(f"Damaged markers were left out: {listed(broken)}.")
    return sorted(whole.values(), key=lambda row: int(row[2]))


def _events(
    markers: list[list[str]], times: Array, step: float, warnings: list[str]
) -> list[Event]:
    """Also moves `times` on wherever a new segment shows that the recording was paused."""
    events, began, paused = [], None, 0.0
    for kind, description, position, size, *rest in markers:
        sample = max(0, int(position) - 1)
        if kind.strip() == "New Segment":
            date = _date(rest[1] if len(rest) > 1 else "")
            if sample == 0:
                began = date
            elif (
                began and date and (lost := (date - began).total_seconds() - sample * step) > paused
            ):
                times[sample:] += lost - paused
                paused = lost
            else:
                warnings.append("The recording was paused for an unknown time, which is left out.")
            continue
        label = description.replace(r"\1", ",").strip() or kind.strip()
        length = parse_number(size) or 0
        held = length * step if length > 1 else 0.0
        events.append(vision_marker(sample * step + paused, label, held))
    return events


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
