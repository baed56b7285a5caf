"""Writes nested lists and arrays as .RData, in version 2 of R's serialization format.

The format is described in R Internals, section 1.8. No library writes nested lists on both Windows
and Python 3.10.
"""

import gzip
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_SYMBOL, _PAIR, _TEXT, _END = 1, 2, 9, 254
_LOGICAL, _INTEGER, _REAL, _TEXTS, _LIST = 10, 13, 14, 16, 19
_HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 9, 1 << 10, 1 << 15
# Of the format, of R as the writer, and of the oldest R that can read it.
_VERSIONS = 2, 0x040000, 0x020300
_NA_BITS = 0x7FF00000000007A2


def as_rdata(variables: Mapping[str, Any]) -> bytes:
    """A dictionary becomes a named list, a number a double, and None or NaN becomes NA."""
    content = b"".join([b"RDX2\nX\n", _integers(*_VERSIONS), *_pairs(variables)])
    return gzip.compress(content, compresslevel=6, mtime=0)


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _text(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _integers(_TEXT | _UTF8, len(encoded)) + encoded


def _pairs(values: Mapping[str, Any]) -> Iterator[bytes]:
    for name, value in values.items():
        yield _integers(_PAIR | _HAS_TAG, _SYMBOL) + _text(name)
        yield from _value(value)
    yield _integers(_END)


def _value(value: Any) -> Iterator[bytes]:
    if isinstance(value, bytes):  # Already serialized.
        yield value
    elif isinstance(value, str):
        yield from _value([value])
    elif isinstance(value, bool | np.bool_):
        yield _integers(_LOGICAL, 1, int(value))
    elif isinstance(value, dict):
        yield _integers(_LIST | _HAS_ATTRIBUTES, len(value))
        yield from (part for item in value.values() for part in _value(item))
        yield from _pairs({"names": list(value)})
    elif isinstance(value, list) and all(isinstance(item, str) for item in value):
        yield _integers(_TEXTS, len(value)) + b"".join(map(_text, value))
    elif isinstance(value, list):
        yield _integers(_LIST, len(value))
        yield from (part for item in value for part in _value(item))
    else:
        yield from _numbers(np.asarray(value, dtype=float))


def _numbers(array: Any) -> Iterator[bytes]:
    flat = array.ravel(order="F").astype(">f8")
    flat.view(">u8")[np.isnan(flat)] = _NA_BITS
    yield _integers(_REAL | _HAS_ATTRIBUTES * (array.ndim > 1), flat.size) + flat.tobytes()
    if array.ndim > 1:
        yield from _pairs({"dim": _integers(_INTEGER, array.ndim, *array.shape)})
