"""Checks the structure of a MATLAB 5 to 7 file, because damage to it can crash SciPy's reader."""

import math
import struct
import zlib
from collections.abc import Iterator

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.formats import MAX_BYTES

HEADER_BYTES = 128
COMPRESSED = 15
_MATRIX = 14
_DATA_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_DEEPEST = 50


def byte_order(data: bytes) -> str:
    return "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"


def check_structure(data: bytes) -> None:
    order = byte_order(data)
    try:
        for kind, body in _elements(memoryview(data)[HEADER_BYTES:], order):
            if kind == COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, MAX_BYTES)
                kind, body = next(_elements(memoryview(unpacked), order))
            _check_matrix(kind, body, order, 0)
    except (ValueError, struct.error, zlib.error, StopIteration) as error:
        raise UserError("this MATLAB file is damaged or cut short. Copy it again.") from error


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes may share the tag's own eight.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        # Some writers overstate a matrix's size, which does no harm.
        if at + 8 + size > len(data) and kind != _MATRIX:
            raise ValueError
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == COMPRESSED else -size % 8)


def _check_matrix(kind: int, body: memoryview, order: str, depth: int) -> None:
    """It has flags, dimensions and a name, and then as many parts as these imply."""
    if kind != _MATRIX or depth > _DEEPEST:
        raise ValueError
    if not body:
        return
    (_, flags), *parts = _elements(body, order)
    (bits,) = struct.unpack_from(f"{order}I", flags)
    form, plain, nested = bits & 0xFF, len(parts), 0
    if form in (_FUNCTION, _OPAQUE):
        plain, nested = len(parts) - 1, 1
    else:
        (_, shape), _, *rest = parts
        count = math.prod(struct.unpack(f"{order}{len(shape) // 4}i", shape))
        if form == _CELL:
            plain, nested = 2, count
        elif form in (_STRUCT, _OBJECT):
            (_, width), (_, names), *_ = rest[form == _OBJECT :]
            fields = len(names) // max(struct.unpack(f"{order}i", width)[0], 1)
            plain, nested = 4 + (form == _OBJECT), count * fields
        else:
            plain = 3 + 2 * (form == _SPARSE) + (form != _CHAR and bool(bits & _COMPLEX))
        if len(shape) < 8 or count < 0 or (form != _SPARSE and count > max(len(body), 1000)):
            raise ValueError
    if len(parts) < plain + nested or any(kind not in _DATA_TYPES for kind, _ in parts[:plain]):
        raise ValueError
    for part in parts[plain : plain + nested]:
        _check_matrix(*part, order, depth + 1)
