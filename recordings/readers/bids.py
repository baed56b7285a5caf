"""Finds the recordings in a BIDS folder, and the sidecars that apply to one."""

import json
import re
from pathlib import Path
from typing import Any

from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.readers.checks import listed
from hemoloop.recordings.sheets import check_size
from hemoloop.recordings.text import read_text

DATATYPES = ("nirs", "eeg", "ieeg", "emg", "meg")
_SUFFIXES = (".snirf", ".vhdr", ".edf", ".bdf", ".set", ".fif", ".xdf")
_RECORDING = re.compile(rf"sub-[^_]+(_[a-z]+-[^_]+)*_({'|'.join(DATATYPES)})")
_MAX_JSON_BYTES = 10_000_000


def recordings_in(folder: Path) -> list[Path]:
    """Those of a dataset, a participant or a session. Derivatives and source data are not searched."""
    found: dict[Path, Path] = {}
    try:
        files = _files(folder, depth=3) if folder.is_dir() else []
    except OSError as error:
        raise UserError(f"Cannot read {folder}: {why(error)}. Check the path.") from error
    for suffix in _SUFFIXES:
        for path in files:
            is_later_split = re.search(r"_split-0*([2-9]|[1-9]\d)", path.stem)
            if path.suffix == suffix and _RECORDING.fullmatch(path.stem) and not is_later_split:
                found.setdefault(path.with_suffix(""), path)
    return sorted(found.values())


def _files(folder: Path, depth: int) -> list[Path]:
    files = []
    for path in folder.iterdir():
        if not path.is_dir():
            files.append(path)
        elif depth and (path.name.startswith(("sub-", "ses-")) or path.name in DATATYPES):
            files += _files(path, depth - 1)
    return files


def datatype(path: Path) -> str:
    return path.stem.rpartition("_")[2]


def sidecar(path: Path, ending: str) -> Path | None:
    """The nearest and most specific file such as `…_events.tsv` that applies to a recording.

    One applies if it lies beside or above the recording, and the recording's name has all its
    entities. Outside BIDS, Homer3 writes `NAME_events.tsv` beside `NAME.snirf`.
    """
    path = path.absolute()
    if not _RECORDING.fullmatch(path.stem):
        stems = (path.stem, re.sub("_f?nirs$", "", path.stem))
        return next(filter(Path.is_file, (path.with_name(f"{s}_{ending}") for s in stems)), None)
    own = set(path.stem.split("_")[:-1])
    for folder in path.parents[:4]:
        entities = {
            other: {part for part in other.name.split("_")[:-1] if not part.startswith("space-")}
            for other in sorted(folder.glob(f"*{ending}"))
            if other.name.split("_")[-1] == ending
        }
        is_root = (folder / "dataset_description.json").is_file()
        fitting = [p for p, parts in entities.items() if parts <= own and (parts or is_root)]
        if fitting:
            return max(fitting, key=lambda other: len(entities[other]))
        if not (folder.name in DATATYPES or folder.name.startswith(("sub-", "ses-"))):
            break
    return None


def read_json(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    check_size(path, path.stat().st_size, _MAX_JSON_BYTES)
    try:
        content = json.loads(read_text(path, fallback="cp1252"))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON ({error}). Correct it.") from error
    return content if isinstance(content, dict) else {}


def several(folder: Path, paths: list[Path]) -> UserError:
    names = listed([path.relative_to(folder) for path in paths])
    return UserError(f"{folder} is a folder of several recordings. Choose one: {names}.")
