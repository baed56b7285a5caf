"""The Hitachi ETG-4000's real-time output over the LAN."""

import struct

from pydantic import Field

from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.tcp import Dialect, Rows, TcpOptions
from hemoloop.recordings.streams import Channel

_SLOTS = 52
_HEADER = struct.Struct("<IiI")  # its own size, the sample's number, the payload's size
_PAYLOAD = struct.Struct(f"<{2 * _SLOTS}fh")  # HbO, HbR, the mark; the time of day follows
_HEADER_START = struct.pack("<I", _HEADER.size)
_LONGEST_PAYLOAD = 4096


class HitachiLan(TcpOptions):
    """Haemoglobin and marks from the real-time output of a Hitachi ETG-4000."""

    device: str = "hitachi"
    port: int = Field(51027, ge=1, le=65535)
    montage: str | None = "hitachi-3x5"
    measures: tuple[str, ...] = ("hbo", "hbr")
    unit: str = "mM*mm"

    def dialect(self, socket: Socket) -> Dialect:
        return _Packets()


class _Packets:
    """Gives HbO and HbR pair by pair, so that a probe of any size takes the first columns."""

    advice = "Turn on the ETG-4000's real-time output, and start its measurement."
    channels = (
        *(Channel(f"slot {n} {kind}") for n in range(1, _SLOTS + 1) for kind in ("hbo", "hbr")),
        Channel("mark"),
        Channel("sample number"),
    )

    def greet(self) -> bytes:
        self._rest = b""
        return b"++Hello ETG-4000\r\n"

    def prompt(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes, now: float) -> Rows:
        """Whatever is not a packet is skipped, and so is the text that answers the greeting."""
        data, rows, at = self._rest + data, [], 0
        while 0 <= (start := data.find(_HEADER_START, at)) <= len(data) - _HEADER.size:
            _, number, size = _HEADER.unpack_from(data, start)
            if not _PAYLOAD.size <= size <= _LONGEST_PAYLOAD:
                at = start + 1
                continue
            if start + _HEADER.size + size > len(data):
                break
            *values, mark = _PAYLOAD.unpack_from(data, start + _HEADER.size)
            pairs = zip(values[:_SLOTS], values[_SLOTS:], strict=True)
            rows.append([*(value for pair in pairs for value in pair), mark, number])
            at = start + _HEADER.size + size
        self._rest = data[start if start >= 0 else max(at, len(data) - len(_HEADER_START)) :]
        return rows
