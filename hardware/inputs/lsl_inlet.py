"""One open connection to an LSL stream."""

import contextlib
import math
from typing import Any
from xml.etree.ElementTree import fromstring

import numpy as np

from hemoloop.hardware import lsl
from hemoloop.recordings.stream_xml import parse_info
from hemoloop.recordings.streams import Array

_CHUNK = 1024


def failures() -> tuple[type[Exception], ...]:
    util = lsl.library().util
    return util.LostError, util.TimeoutError


class Inlet:
    """Opening and pulling raise one of `failures()` if the sender has gone."""

    def __init__(self, stream: Any, timeout_s: float) -> None:
        pylsl = lsl.library()
        self.stream = stream
        self.is_text = stream.channel_format() == pylsl.cf_string
        # liblsl's own recovery would take any stream with the same name and source id.
        self._inlet = pylsl.StreamInlet(stream, recover=False)
        # Text that is not UTF-8 can be had only as bytes, which pylsl gives from 1.18.
        self._inlet.as_numpy = self.is_text
        self.xml: str = self._inlet.info(timeout_s).as_xml()
        self.info = parse_info(self.xml)
        self.serial = (fromstring(self.xml).findtext("desc//serial_number") or "").strip()
        # Opened first, because the offset takes 0.6 s, and markers are not sent twice.
        self._inlet.open_stream(timeout_s)
        self.offset: float = self._inlet.time_correction(timeout_s)
        if not self.is_text:
            self._buffer = np.empty((_CHUNK, len(self.info.channels)), self._inlet.value_type)

    @property
    def has_samples(self) -> bool:
        return bool(self._inlet.samples_available())

    def pull(self, timeout_s: float) -> tuple[Array, Array]:
        """The sender's own stamps, and the values."""
        # pull_chunk would wait for a full buffer, so only the first sample is waited for.
        sample, stamp = self._one(timeout_s)
        if stamp is None:
            return np.empty(0), np.empty((0, len(self.info.channels)))
        rows, stamps = [sample], [stamp]
        with contextlib.suppress(*failures()):
            if self.is_text:
                while len(rows) < _CHUNK and (more := self._one(0.0))[1] is not None:
                    rows.append(more[0])
                    stamps.append(more[1])
            else:
                stamps += self._inlet.pull_chunk(0.0, _CHUNK, self._buffer)[1]
            self.offset = self._inlet.time_correction(0.0)
        if self.is_text:
            return np.array(stamps), np.array([[*map(_text, row)] for row in rows], object)
        return np.array(stamps), np.concatenate([[sample], self._buffer[: len(stamps) - 1]])

    def _one(self, timeout_s: float) -> tuple[Any, Any]:
        try:
            return self._inlet.pull_sample(timeout_s)
        except UnicodeDecodeError:
            # Before 1.18, pylsl then loses the stamp, but keeps the bytes.
            return list(self._inlet.sample), math.nan

    def close(self) -> None:
        self._inlet.close_stream()
        del self._inlet


def _text(value: str | bytes) -> str:
    if isinstance(value, str):
        return value
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", "backslashreplace")
