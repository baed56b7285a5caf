"""Forgiving access to HDF5, whose writers differ on scalars, strings and numbering."""

import io
import mmap
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.checks import CUT_SHORT
from hemoloop.recordings.readers.formats import check_shape
from hemoloop.recordings.streams import Array

# What h5py raises for a part that is missing or unreadable.
DAMAGE = (OSError, KeyError, RuntimeError, ValueError, IndexError, TypeError, AttributeError)
_MOST_GROUPS = 2000
_HEAP_MARK = b"GCOL\x01\0\0\0"


class _CutFile(io.FileIO):
    """Claims its full length, so that HDF5 opens it, but fails any read of the lost part."""

    length = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._at_end = whence == io.SEEK_END
        return self.length if self._at_end else super().seek(offset, whence)

    def tell(self) -> int:
        return self.length if self._at_end else super().tell()

    def readinto(self, buffer: Any, /) -> int:
        count = super().readinto(buffer) or 0
        if count < len(buffer):
            raise OSError("the rest of the file is missing")
        return count


def check_heaps(path: Path) -> None:
    """HDF5 keeps text in heaps, and loops for ever over one whose sizes were overwritten."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = 0
        while (start := data.find(_HEAP_MARK, start + 1)) > 0:
            end = start + int.from_bytes(data[start + 8 : start + 16], "little")
            at = start + 16
            while at + 16 <= min(end, len(data)):
                index, size = struct.unpack_from("<H6xQ", data, at)
                # Object 0 is the free space, whose size counts its own 16 bytes.
                at += 16 + size + -size % 8 if index else size
                if at > end or (not index and size < 16):
                    raise UserError("the part that holds its text is damaged. Copy it again.")


@contextmanager
def open_hdf5(path: Path, warnings: list[str]) -> Iterator[h5py.File]:
    check_heaps(path)
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        if not (stored := re.search(r"truncated file.*stored_eof = (\d+)", str(error))):
            raise
    else:
        with file:
            yield file
        return
    with _CutFile(path) as cut:
        cut.length = int(stored[1]) + 512  # MATLAB's header is not always counted.
        warnings.append(CUT_SHORT)
        with h5py.File(cut, "r") as file:
            yield file


def numbered(group: h5py.Group, stem: str) -> list[str]:
    """The names `stem`, `stem1`, `stem2`… that the group has, in the order of their numbers."""
    try:
        names = [name for name in group if re.fullmatch(rf"{stem}\d*", name)]
    except DAMAGE:  # Part of the index is lost, and names in the rest can still be looked up.
        tried = (f"{stem}{number or ''}" for number in range(_MOST_GROUPS))
        names = [name for name in tried if _opens(group, name)]
    return sorted(names, key=lambda name: int(name[len(stem) :] or 0))


def _opens(group: h5py.Group, name: str) -> bool:
    try:
        return group[name] is not None
    except DAMAGE:
        return False


def leading_rows(group: h5py.Group, name: str) -> Array:
    """As `numbers`, but of a dataset that is cut short, the rows before the cut."""
    try:
        return numbers(group, name)
    except OSError:
        dataset = group[name]
    good, bad = 0, len(dataset)
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            dataset[good:middle]
        except OSError:
            bad = middle
        else:
            good = middle
    return np.asarray(dataset[:good], dtype=float)


def numbers(group: h5py.Group, name: str) -> Array:
    """A dataset as floats; empty if it is absent."""
    return np.asarray(_load(group, name), dtype=float)


def texts(group: h5py.Group, name: str) -> list[str]:
    items = np.ravel(_load(group, name)).tolist()
    decoded = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items)
    return [item.strip("\0 ") for item in decoded]


def text(group: h5py.Group, name: str) -> str:
    return "".join(texts(group, name))


def _load(group: h5py.Group, name: str) -> Any:
    if name not in group or (dataset := group[name]).shape is None:
        return np.empty(0)
    check_dataset(dataset)
    return dataset[()]


def check_dataset(dataset: h5py.Dataset) -> None:
    """HDF5 crashes on reading text whose type was damaged into another of variable length."""
    check_shape(dataset.shape)
    kind = dataset.dtype
    if kind.hasobject and not (h5py.check_string_dtype(kind) or h5py.check_ref_dtype(kind)):
        raise TypeError(f"{dataset.name} holds neither numbers nor text")
