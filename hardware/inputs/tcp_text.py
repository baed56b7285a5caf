"""Delimited numbers over TCP, a sample to a line, as fNIRSoft's DAQ stream is taken to be."""

from typing import Literal

from pydantic import Field

from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.number_lines import Line, NumberLines, commonest_shapes, fits
from hemoloop.hardware.inputs.readings import with_readings
from hemoloop.hardware.inputs.tcp import Dialect, Rows, TcpOptions
from hemoloop.recordings.streams import Channel

_LINES_TO_LEARN_FROM = 3
_LINES_TO_KEEP = 50


class TcpText(TcpOptions):
    """Any device that sends a line of numbers over TCP for each sample."""

    device: str = "tcp_text"
    decimal: Literal[".", ","] = Field(".", description="The decimal mark in its lines")
    send: str = Field("", description="Text to send on connecting, if the device needs a request")

    def dialect(self, socket: Socket) -> Dialect:
        return _Lines(self, socket)


class _Lines:
    advice = "Start the sender's output, as one line of numbers for each sample."

    def __init__(self, options: TcpText, socket: Socket) -> None:
        self._options, self._socket = options, socket
        self._heard: list[Line] = []
        self._example: Line | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        if self._example is None:
            return ()
        if self._options.channels or not self._socket.name.startswith("force"):
            return self._example.channels
        lines = [line for line in self._heard if fits(line, self._example)]
        return with_readings(lines, self._socket)

    def greet(self) -> bytes:
        self._lines = NumberLines(self._options.decimal)
        return self._options.send.encode()

    def prompt(self, now: float) -> bytes:
        return b""

    def feed(self, data: bytes, now: float) -> Rows:
        lines = self._lines.feed(data)
        if self._example is None or len(self._heard) < _LINES_TO_KEEP:
            self._heard += lines
        if self._example is None:
            for example, count in commonest_shapes(self._heard)[:1]:
                self._example = example if count >= _LINES_TO_LEARN_FROM else None
            return []
        if garbled := [line.text for line in lines if not fits(line, self._example)]:
            log, name = self._socket.log, self._socket.name
            log.entry("garbled_lines", stream=name, count=len(garbled), first=garbled[0][:80])
            log.warn(
                f"'{name}' sent a line that is not a whole sample. Such lines are skipped and counted."
            )
        return [line.numbers for line in lines if fits(line, self._example)]
