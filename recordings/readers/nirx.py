"""NIRx folders from NIRStar and Aurora. The files that describe the participant are not opened."""

import json
import re
from itertools import product
from pathlib import Path
from statistics import median_high
from typing import Any

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.readers.formats import NIRX, beside
from hemoloop.recordings.readers.matlab import load_variables
from hemoloop.recordings.readers.nirx_files import own_files, read_triggers
from hemoloop.recordings.readers.probe import Probe, montage_of, pair_name
from hemoloop.recordings.readers.sample_rows import numbers, whole_rows
from hemoloop.recordings.readers.sections import read_sections
from hemoloop.recordings.sheets import Sheet, read_sheet
from hemoloop.recordings.streams import Array, Channel, Recording, Stream, StreamInfo
from hemoloop.recordings.text import read_text

_USUAL_WAVELENGTHS = (760.0, 850.0)
_Link = tuple[int, int]


def read(path: Path) -> Recording:
    """`path` is the .wl1 file."""
    warnings: list[str] = []
    file = next(iter(own_files(path, (".hdr", "_config.hdr"), warnings)), None)
    if file is None:
        remedy = " ".join(warnings) or "Copy the whole folder."
        raise UserError(f"its header, {path.stem}.hdr, is missing. {remedy}")
    sections = read_sections(file)
    sections.pop("experimentnotes", None)
    header = {
        key: value.strip('"#\n ') for part in sections.values() for key, value in part.items()
    }
    stated = header.get("samplingrate") or header.get("sampling rate", "")
    rate = parse_number(stated.replace(",", "."))
    wavelengths = _wavelengths(path, header.get("wavelengths", ""), warnings)
    sheets = [_sheet(path, number + 1) for number in range(len(wavelengths))]
    stored = _stored_links(header, _width(sheets[0][1]))
    if not rate or rate < 0 or not stored:
        raise UserError(f"{file.name} lacks the sampling rate or the channel list. Copy it again.")
    probe, wanted = _probe(path, warnings)
    wanted = wanted or _masked_links(header) or _old_key(header) or stored
    links = [link for link in wanted if link in stored]
    if not links:
        raise UserError("its probeInfo file is of another montage. Copy the whole folder again.")
    places = [stored.index(link) for link in links]
    light = [_light(name, sheet, places, len(stored), warnings) for name, sheet in sheets]
    count = min(map(len, light))
    if count < max(map(len, light)):
        warnings.append(f"One wavelength's file is cut short; {count} samples were kept.")
    values = np.stack([table[:count] for table in light], axis=2)
    channels = tuple(
        Channel(f"{pair} {nm:g}" if nm else f"{pair} wavelength {number}", "light", "V", pair, nm)
        for pair in (pair_name(*link) for link in links)
        for number, nm in enumerate(wavelengths, start=1)
    )
    info = StreamInfo("fNIRS", "nirs", rate, channels, montage_of(probe, links, warnings))
    stream = Stream(info, np.arange(count) / rate, values.reshape(count, len(channels)))
    events = read_triggers(path, header.get("events", ""), rate, warnings)
    return Recording([stream], events, warnings)


def _wavelengths(path: Path, stated: str, warnings: list[str]) -> list[float | None]:
    """NIRStar wrote their number here until 2014, and the wavelengths only in its settings file."""
    found = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", stated)]
    if not found or min(found) > 100:
        return list(found or _USUAL_WAVELENGTHS)
    count = int(min(max(found[0], 1), 8))
    file = beside(path, f"{path.stem}_config.txt")
    listing = file and re.search(r"(?i)wavelengths\s*=(.*)", read_text(file, fallback="cp1252"))
    found = [float(number) for number in re.findall(r"\b\d{3}\b", listing[1])] if listing else []
    if len(found) == count:
        return list(found)
    if count != len(_USUAL_WAVELENGTHS):
        warnings.append(f"The header counts {count} wavelengths but does not name them.")
        return [None] * count
    warnings.append("The header does not name its two wavelengths; 760 and 850 nm are assumed.")
    return list(_USUAL_WAVELENGTHS)


def _stored_links(header: dict[str, str], width: int) -> list[_Link]:
    """The source and detector of each column. Aurora counts from 0."""
    key = header.get("s-d-key", "")
    if numbered := re.findall(r"(\d+)-(\d+):(\d+)", key):
        return [(int(s), int(d)) for s, d, _ in sorted(numbered, key=lambda entry: int(entry[2]))]
    if listing := re.findall(r"(\d+)-(\d+)", header.get("channel indices", "")):
        return [(int(s) + 1, int(d) + 1) for s, d in listing]
    # Older headers list only the pairs in use, though the files may hold every combination.
    used = _old_key(header) or _masked_links(header)
    sources, detectors = (
        int(parse_number(header.get(n, "")) or 0) for n in ("sources", "detectors")
    )
    if len(used) != width == sources * detectors:
        return list(product(range(1, sources + 1), range(1, detectors + 1)))
    return used


def _old_key(header: dict[str, str]) -> list[_Link]:
    key = header.get("s-d-key", "")
    return [] if ":" in key else [(int(s), int(d)) for s, d in re.findall(r"(\d+)[-,](\d+)", key)]


def _masked_links(header: dict[str, str]) -> list[_Link]:
    mask = header.get("s-d-mask") or header.get("channel mask", "")
    return [
        (source, detector)
        for source, row in enumerate(mask.split("\n"), start=1)
        for detector, flag in enumerate(row.split(), start=1)
        if flag == "1"
    ]


def _probe(path: Path, warnings: list[str]) -> tuple[Probe, list[_Link]]:
    """Optodes in MNI space, and the pairs of the montage."""
    as_json, as_matlab = (
        next(iter(own_files(path, (f"_probeInfo.{suffix}",), warnings)), None)
        for suffix in ("json", "mat")
    )
    try:
        file: dict[str, Any] = {}
        if as_json:
            file = json.loads(read_text(as_json))
        elif as_matlab:
            file = load_variables(as_matlab, ("probeInfo",), [])
        probes = file["probeInfo"]["probes"]
        sources, detectors, links = (
            np.atleast_2d(np.asarray(probes[name], dtype=float))
            for name in ("coords_s3", "coords_d3", "index_c")
        )
        probe = Probe(sources, detectors, "mm" if as_json else "cm", "MNI")
        return probe, [(int(source), int(detector)) for source, detector in links]
    except (KeyError, ValueError, TypeError, OSError, UserError):
        warnings.append("The probeInfo file is missing or damaged.")
        return Probe(np.empty((0, 3)), np.empty((0, 3))), []


def _sheet(path: Path, number: int) -> tuple[str, Sheet]:
    if (file := beside(path, f"{path.stem}.wl{number}")) is None:
        raise UserError(f"{path.stem}.wl{number} is missing. Copy the whole folder.")
    return file.name, read_sheet(file, NIRX.max_bytes, separators="\t; ")


def _width(sheet: Sheet) -> int:
    return median_high([len(line.cells) for line in sheet.lines[:9]] or [0])


def _light(name: str, sheet: Sheet, places: list[int], width: int, warnings: list[str]) -> Array:
    """NIRStar writes NaN where a detector saturated, and that is kept."""
    if len(sheet.lines) > 1 and (found := _width(sheet)) != width:
        raise UserError(
            f"{name} has {found} columns and the header lists {width}. "
            "Check that they are of the same recording."
        )
    rows = whole_rows(sheet, sheet.lines, width, warnings)
    # A row's place is its time, so a damaged one must leave a hole.
    index = {line.number: position for position, line in enumerate(sheet.lines)}
    positions = [index[row.number] for row in rows]
    table = np.full((max(positions, default=-1) + 1, len(places)), np.nan)
    table[positions] = numbers(rows, places)
    return table
