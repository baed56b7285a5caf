"""Raw light from fNIR Devices' COBI Studio over TCP."""

import math
import struct

from pydantic import Field

from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.tcp import Dialect, Rows, TcpOptions
from hemoloop.recordings.streams import Channel

_OPTODES = 18
_MEASURES = ("730", "ambient", "850")
_FRAME = struct.Struct(f"<x{_OPTODES * len(_MEASURES)}f")
_BETWEEN_FRAMES_S = 0.04
_LONGEST_BURST = 10 * _FRAME.size
_SILENCE_S = 2.0
_POLL_S = 0.05


class CobiStudio(TcpOptions):
    """Raw light from an fNIR Devices imager, through COBI Studio."""

    device: str = "cobi"
    port: int = Field(6343, ge=1, le=65535)
    montage: str | None = "fnir-16"
    measures: tuple[str, ...] = _MEASURES
    frame_bytes: int | None = Field(
        None,
        ge=_FRAME.size,
        description="The length of one sample's packet; if unset, learnt from the data",
    )

    def dialect(self, socket: Socket) -> Dialect:
        return _Frames(self.frame_bytes)


class _Frames:
    """The framing is not documented. A frame is taken to begin after a silence, and to be as long
    as the first ones were. If one `u` brings only one frame, it is sent again and again.
    """

    advice = "Turn on COBI Studio's network output, and start the device."
    channels = tuple(Channel(f"{n} {kind}") for n in range(1, _OPTODES + 1) for kind in _MEASURES)

    def __init__(self, size: int | None) -> None:
        self._size = size
        self._bursts: list[int] = []
        self._polls = False
        self._frames = 0
        self._last: tuple[float, ...] = ()

    def greet(self) -> bytes:
        self._rest, self._heard, self._asked = b"", math.inf, -math.inf
        return b"u"

    def prompt(self, now: float) -> bytes:
        self._polls |= self._frames == 0 and now - self._heard > _SILENCE_S
        is_answered = self._heard > self._asked or now - self._asked > _SILENCE_S
        if not (self._polls and is_answered and now - self._asked >= _POLL_S):
            return b""
        self._asked = now
        return b"u"

    def feed(self, data: bytes, now: float) -> Rows:
        if now - self._heard > _BETWEEN_FRAMES_S:
            if self._size is None and len(self._rest) >= _FRAME.size:
                self._learn(len(self._rest))
            self._rest = b""
        elif self._size is None and len(self._rest) > _LONGEST_BURST:
            self._size = _FRAME.size
        self._rest, self._heard, rows = self._rest + data, now, []
        while self._size and len(self._rest) >= self._size:
            values, self._rest = _FRAME.unpack_from(self._rest), self._rest[self._size :]
            # Asking faster than the device measures gives the same sample again.
            if not (self._polls and values == self._last):
                rows.append(list(values))
            self._last, self._frames = values, self._frames + 1
        return rows

    def _learn(self, burst: int) -> None:
        """A burst may hold several frames, and the first one a reply to the greeting too."""
        self._bursts.append(burst if burst % _FRAME.size else _FRAME.size)
        if len(self._bursts) == 2:
            self._size = min(self._bursts)
