"""Readers of recordings from other programs."""

from importlib import import_module
from pathlib import Path

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.accounts import differences
from hemoloop.recordings.readers.bids_sidecars import with_sidecars
from hemoloop.recordings.readers.checks import review
from hemoloop.recordings.readers.formats import beside, entry_file, identify
from hemoloop.recordings.streams import Recording

__all__ = ["read_recording"]

# The formats in which acquisition programs save copies, and the most that is read to compare one.
_COPIES = (".wl1", ".snirf", ".nirs")
_MOST_COMPARED_BYTES = 100_000_000


def read_recording(path: Path) -> Recording:
    """Reads a file or folder in any of the formats, main stream first. Raises only UserError."""
    path = entry_file(Path(path))
    recording = _read(path)
    if path.suffix.lower() in _COPIES:
        for suffix in _COPIES:
            if suffix != path.suffix.lower() and (copy := beside(path, path.stem + suffix)):
                recording.warnings.extend(_compared(recording, path, copy))
    return recording


def _compared(recording: Recording, path: Path, copy: Path) -> list[str]:
    if copy.stat().st_size > _MOST_COMPARED_BYTES:
        return [f"{copy.name} is too large to be compared with {path.name}, which was read."]
    try:
        other = _read(copy)
    except UserError:
        return [f"{copy.name} cannot be read, so it was not compared with {path.name}."]
    # Homer numbers its conditions by column, whatever their codes were.
    same_labels = ".nirs" not in (path.suffix.lower(), copy.suffix.lower())
    if found := differences(recording, other, same_labels):
        return [f"{path.name} was read, and {copy.name} disagrees with it: {'; '.join(found)}."]
    return []


def _read(path: Path) -> Recording:
    form = identify(path)
    reader = import_module(f"{__name__}.{form.module}")
    try:
        with np.errstate(all="ignore"):  # Damaged numbers overflow, and `review` reports them.
            recording = review(with_sidecars(path, reader.read(path)))
    except UserError as error:
        named = str(error).startswith((str(path.parent / "_")[:-1] or str(path), "Cannot read"))
        raise UserError(str(error) if named else f"Cannot use {path}: {error}") from error
    except MemoryError as error:
        raise UserError(
            f"Cannot use {path}: it does not fit in this computer's memory. "
            "Close other programs, or export a shorter part."
        ) from error
    except Exception as error:  # The parsing libraries raise almost anything on a damaged file.
        raise UserError(
            f"Cannot use {path}: this {form.name} file is damaged or cut short "
            f"({type(error).__name__}: {str(error)[:200]}). Copy or export it again."
        ) from error
    if path.suffix.lower() not in form.suffixes:
        note = f"The file's name does not end in {form.suffixes[0]}, but it holds {form.name} data."
        recording.warnings.insert(0, note)
    return recording
