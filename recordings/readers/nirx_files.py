"""Which of a NIRx folder's files belong to a recording, and the triggers in them."""

import re
from collections import Counter
from pathlib import Path

from hemoloop.recordings.readers.accounts import difference
from hemoloop.recordings.readers.checks import listed, marker
from hemoloop.recordings.readers.formats import NIRX, beside, check_size
from hemoloop.recordings.readers.triggers import Markers, pooled
from hemoloop.recordings.streams import Event
from hemoloop.recordings.text import read_text

# The field that holds the code, by the number of fields. Aurora has written six since 2021.9.
_CODE_FIELD = {3: 2, 5: 3, 6: 4}


def own_files(path: Path, endings: tuple[str, ...], warnings: list[str]) -> list[Path]:
    """The files named as the device names them, or the only candidate if they were renamed."""
    files = sorted(p for p in path.parent.iterdir() if not p.name.startswith((".", "~")))
    others = [p.stem for p in files if p.suffix.lower() == ".wl1" and p.stem != path.stem]
    exact = list(filter(None, (beside(path, path.stem + ending) for ending in endings)))
    taken = {(stem + ending).lower() for stem in (path.stem, *others) for ending in endings}
    word, suffix = endings[0].lower().lstrip("_").split(".")
    alike = [p for p in files if word in p.stem.lower() and p.suffix.lower() == f".{suffix}"]
    spare = [p for p in alike if p.name.lower() not in taken]
    if others:  # Recordings in one folder may share a probe, and nothing else.
        is_shared = word and len(alike) == 1 and not exact
        spare = alike if is_shared else [p for p in spare if p.name.startswith(path.stem)]
    if not exact and len(spare) == 1:
        return spare
    if spare:
        read = f"{exact[0].name} is" if exact else f"Rename the right one {path.stem}{endings[0]}"
        warnings.append(f"These are not read: {listed([p.name for p in spare])}. {read}.")
    return exact


def read_triggers(path: Path, listing: str, rate: float, warnings: list[str]) -> list[Event]:
    """From the .evt or .tri file, which is where people correct them, or else the header's list."""
    rows = (
        re.fullmatch(r"\S+\s+(\d{1,9})\s+(\d{1,12})", line.strip()) for line in listing.split("\n")
    )
    stated = [marker(int(row[2]) / rate, row[1]) for row in rows if row]
    files = own_files(path, (".evt",), warnings) + own_files(path, (".tri", "_lsl.tri"), warnings)
    sources = [Markers(file.name, _events(file, rate, warnings), 1 / rate) for file in files]
    sources = [source for source in sources if source.events]
    if not sources:
        return stated
    events = pooled(sources, warnings) if len(sources) > 1 else sources[0].events
    if stated and (differs := difference(events, stated, 1.5 / rate, same_labels=True)):
        warnings.append(
            f"The events are those of {sources[0].name}, and differ from the header's: {differs}."
        )
    return events


def _events(file: Path, rate: float, warnings: list[str]) -> list[Event]:
    """NIRStar writes a frame and bits, lowest first. Aurora writes a timestamp, a frame and more."""
    check_size(file, file.stat().st_size, NIRX.max_bytes)
    text = read_text(file, fallback="cp1252").replace('"', "")
    is_aurora = bool(re.search(r"\d:\d\d", text)) or file.suffix.lower() == ".tri"
    separator = (";" if ";" in text else "[\t,]") if is_aurora else r"[\s;,]+"
    lines = enumerate((line.strip("; ,\t") for line in text.split("\n")), start=1)
    rows = {number: re.split(separator, line) for number, line in lines if line}
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    field = _CODE_FIELD.get(width, min(width - 1, 4))
    if is_aurora and width > 3 and width not in _CODE_FIELD:
        warnings.append(
            f"{file.name} has {width} fields, which no known Aurora writes. Field {field + 1} is "
            "taken for the code. Check the events."
        )
    events, broken = [], []
    for number, row in rows.items():
        try:
            if len(row) != width or width < 2 + is_aurora:
                raise ValueError
            frame = int(row[is_aurora])
            code = row[field].strip() if is_aurora else str(int("".join(reversed(row[1:])), 2))
            event = marker(frame / rate, code)
            events.append(event if event.code is None else marker(event.onset, str(event.code)))
        except (ValueError, OverflowError):
            broken.append(number)
    if broken:
        warnings.append(f"Damaged triggers were left out, at line {listed(broken)}.")
    return events
