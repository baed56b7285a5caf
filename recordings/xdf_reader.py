"""Reads back what XdfWriter wrote, a stream at a time. pyxdf would take a sample at a time."""

import mmap
import struct
from pathlib import Path
from xml.etree.ElementTree import ParseError, fromstring

import numpy as np

from hemoloop.recordings.streams import Array
from hemoloop.recordings.xdf_writer import FORMATS, SAMPLES, STREAM_HEADER, row_type

# The width of the length, the length, the tag, and in all chunks that matter a stream's number.
_HEAD = struct.Struct("<BIHI")
_STAMP, _TEXT_LENGTH = struct.Struct("<Bd"), struct.Struct("<BI")
_LENGTH_BYTES = _COUNT_BYTES = 5


def read_own_stream(path: Path, name: str) -> tuple[Array, Array] | None:
    """A numeric stream's timestamps and values, up to the last whole chunk.

    None means that it takes a general reader: the stream is text or missing, or the file is
    damaged or from another writer.
    """
    return _read(path, name, is_text=False)


def read_own_text(path: Path, name: str) -> tuple[Array, Array] | None:
    """The same for a stream of text."""
    return _read(path, name, is_text=True)


def _read(path: Path, name: str, is_text: bool) -> tuple[Array, Array] | None:
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return _stream(data, name, is_text)
    except (OSError, ValueError, ParseError, struct.error):
        return None


def _without_trailing_zeros(data: mmap.mmap) -> int:
    for start in reversed(range(0, len(data), mmap.PAGESIZE)):
        if page := data[start : start + mmap.PAGESIZE].rstrip(b"\0"):
            return start + len(page)
    return 0


def _stream(data: mmap.mmap, name: str, is_text: bool) -> tuple[Array, Array] | None:
    wanted, columns, wanted_format, found = None, 0, "", bytearray()
    at, size = len(b"XDF:"), len(data)
    written = _without_trailing_zeros(data)
    while at + _HEAD.size <= size and at < written:
        width, length, tag, number = _HEAD.unpack_from(data, at)
        body, at = at + _HEAD.size, at + _LENGTH_BYTES + length
        if width != 4:
            return None
        if written < at < size:
            break  # A power cut leaves zeros in place of the last writes.
        if at > size:
            # A kill cuts off the last chunk only. A longer remainder is a damaged length.
            if data.find(b"</info>", body) >= 0 or length > size:
                return None
            break
        if tag == SAMPLES and number == wanted:
            found += data[body + _COUNT_BYTES : at]
        elif tag == STREAM_HEADER:
            header = fromstring(data[body:at])
            channel_format = header.findtext("channel_format", "")
            if header.findtext("name") == name and channel_format in FORMATS:
                wanted, wanted_format = number, channel_format
                columns = int(header.findtext("channel_count", ""))
    if wanted is None or is_text != (wanted_format == "string"):
        return None
    if is_text:
        return _texts(found, columns)
    rows = np.frombuffer(found, row_type(columns, wanted_format))
    return (rows["time"].copy(), rows["values"].copy()) if (rows["stamped"] == 8).all() else None


def _texts(data: bytearray, columns: int) -> tuple[Array, Array] | None:
    times, texts, at = [], [], 0
    while at < len(data):
        stamped, time = _STAMP.unpack_from(data, at)
        times.append(time)
        at += _STAMP.size
        for _ in range(columns):
            width, length = _TEXT_LENGTH.unpack_from(data, at)
            if (stamped, width) != (8, 4):
                return None
            at += _TEXT_LENGTH.size + length
            texts.append(data[at - length : at].decode())
    return np.array(times, float), np.array(texts, object).reshape(len(times), columns)
