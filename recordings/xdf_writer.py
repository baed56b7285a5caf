"""Encodes XDF 1.0, one self-contained chunk at a time."""

import hashlib
import struct
import threading
from collections.abc import Callable, Iterable

import numpy as np

from hemoloop.recordings.stream_xml import header_xml
from hemoloop.recordings.streams import Array, StreamInfo

_FILE_HEADER, STREAM_HEADER, SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
FORMATS = {"float32": "<f4", "double64": "<f8", "int32": "<i4", "int64": "<i8", "string": ""}
_CLOCK_INTERVAL_S = 10.0


class XdfWriter:
    """Hands chunks to `write`, from any thread.

    Timestamps arrive already on the session's clock, so every clock offset in the file is 0, and
    a reader sees the very times that the decoders saw.
    """

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._lock = threading.Lock()
        self._digest = hashlib.sha256()
        self._streams: dict[str, _Stream] = {}
        self._emit(b"XDF:")
        self._chunk(_FILE_HEADER, b'<?xml version="1.0"?><info><version>1.0</version></info>')

    @property
    def sha256(self) -> str:
        return self._digest.hexdigest()

    def add_stream(self, info: StreamInfo, channel_format: str, now: float) -> None:
        stream = _Stream(len(self._streams) + 1, len(info.channels), channel_format)
        self._streams[info.name] = stream
        self._chunk(STREAM_HEADER, stream.id + header_xml(info, channel_format))
        self._clock_offset(stream, now)

    def samples(self, name: str, times: Array, values: Array) -> None:
        stream = self._streams[name]
        if stream.is_text:
            data = b"".join(map(_text_row, times, values))
        else:
            rows = np.empty(len(times), stream.row)
            rows["stamped"], rows["time"], rows["values"] = 8, times, values
            data = rows.tobytes()
        self._samples(stream, data, len(times), float(times[0]), float(times[-1]))

    def text(self, name: str, time: float, text: str) -> None:
        self._samples(self._streams[name], _text_row(time, [text]), 1, time, time)

    def finish(self) -> None:
        """Writes the footers, which readers can do without."""
        for stream in self._streams.values():
            footer = (
                f'<?xml version="1.0"?><info><first_timestamp>{stream.first}</first_timestamp>'
                f"<last_timestamp>{stream.last}</last_timestamp>"
                f"<sample_count>{stream.count}</sample_count></info>"
            )
            self._chunk(_STREAM_FOOTER, stream.id + footer.encode())

    def _samples(
        self, stream: "_Stream", rows: bytes, count: int, first: float, last: float
    ) -> None:
        self._chunk(SAMPLES, stream.id + struct.pack("<BI", 4, count) + rows)
        stream.first = stream.first if stream.count else first
        stream.last, stream.count = last, stream.count + count
        if last > stream.offset_written + _CLOCK_INTERVAL_S:
            self._clock_offset(stream, last)
            # A reader picks up again here after a damaged stretch.
            self._chunk(_BOUNDARY, _BOUNDARY_MARK)

    def _clock_offset(self, stream: "_Stream", time: float) -> None:
        stream.offset_written = time
        self._chunk(_CLOCK_OFFSET, stream.id + struct.pack("<dd", time, 0.0))

    def _chunk(self, tag: int, content: bytes) -> None:
        self._emit(struct.pack("<BIH", 4, len(content) + 2, tag) + content)

    def _emit(self, data: bytes) -> None:
        with self._lock:
            self._digest.update(data)
            self._write(data)


def _text_row(time: float, texts: Iterable[str]) -> bytes:
    cells = (struct.pack("<BI", 4, len(data)) + data for data in map(str.encode, texts))
    return struct.pack("<Bd", 8, time) + b"".join(cells)


def row_type(columns: int, channel_format: str) -> np.dtype:
    """How one numeric sample lies in a chunk."""
    values = ("values", FORMATS[channel_format] or "u1", (columns,))
    return np.dtype([("stamped", "u1"), ("time", "<f8"), values])


class _Stream:
    def __init__(self, number: int, columns: int, channel_format: str) -> None:
        self.id = struct.pack("<I", number)
        self.row = row_type(columns, channel_format)
        self.is_text = channel_format == "string"
        self.first = self.last = self.offset_written = 0.0
        self.count = 0
