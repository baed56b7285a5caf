"""A load-cell board that prints its readings on a serial port."""

import contextlib
import time
from typing import ClassVar, Literal

import numpy as np
import serial
from pydantic import Field
from serial.urlhandler import protocol_socket

from hemoloop.hardware.inputs.input import Input, InputOptions, Socket, nothing, spread
from hemoloop.hardware.inputs.number_lines import Line, NumberLines, commonest_shapes, fits
from hemoloop.hardware.inputs.readings import with_readings
from hemoloop.hardware.serial_port import open_port
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, StreamInfo

_READ_S = 0.05
_MOST_BYTES = 4096
_LEAST_LINES, _LEAST_LISTENING_S = 8, 1.0
_RIVAL_SHARE = 0.8
_LOG_INTERVAL_S = 1.0


class LoadCell(InputOptions):
    """A force sensor that prints lines of numbers to a serial port."""

    stamps_on_arrival: ClassVar[bool] = True

    device: str = "load_cell"
    port: str = Field(min_length=1, description="The serial port, such as COM4 or /dev/ttyUSB0")
    baud: int = Field(9600, ge=300, description="The serial port's speed")
    decimal: Literal[".", ","] = Field(".", description="The decimal mark in its lines")
    timeout_s: float = Field(8.0, ge=1, le=600, description="How long to wait for its first lines")

    def connect(self, socket: Socket) -> Input:
        return LoadCellInput(self, socket)


class LoadCellInput:
    """Learns the shape and rate of the lines on opening, and stamps each as it arrives."""

    channel_format = "double64"

    def __init__(self, options: LoadCell, socket: Socket) -> None:
        self._options, self._socket = options, socket
        self._port: serial.Serial | None = None
        self._garbled: list[str] = []
        self._has_warned = False
        self._open()
        try:
            lines, rate = self._listen()
        except BaseException:
            self.close()
            raise
        self._example = lines[-1]
        channels = self._example.channels if options.channels else with_readings(lines, socket)
        self.info = StreamInfo(socket.name, socket.name, rate, channels)
        self._stamped = self._logged = socket.clock.now()
        socket.log.entry(
            "connected", stream=socket.name, source=options.port, example=self._example.text
        )

    def _open(self) -> None:
        self._port = open_port(self._options.port, self._options.baud, timeout_s=_READ_S)
        self._lines = NumberLines(self._options.decimal, starts_mid_line=True)

    def _receive(self) -> bytes:
        assert self._port
        first = self._port.read(1)
        if not (first and isinstance(self._port, protocol_socket.Serial)):
            return first + self._port.read(self._port.in_waiting) if first else b""
        # A port over TCP says only whether something waits, not how much.
        self._port.timeout = 0
        rest = self._port.read(_MOST_BYTES)
        self._port.timeout = _READ_S
        return first + rest

    def _listen(self) -> tuple[list[Line], float]:
        """Many boards restart when their port opens, and greet before they measure."""
        clock, port = self._socket.clock, self._options.port
        deadline, raw = clock.now() + self._options.timeout_s, b""
        heard: list[tuple[float, Line]] = []
        while clock.now() < deadline:
            try:
                data = self._receive()
            except OSError as error:
                raise UserError(f"{port} stopped working ({error}). Check its cable.") from error
            raw = (raw + data)[-60:]
            heard += [(clock.now(), line) for line in self._lines.feed(data)]
            shapes = commonest_shapes([line for _, line in heard])
            if not shapes or shapes[0][1] < _LEAST_LINES:
                continue
            example, count = shapes[0]
            times = [when for when, line in heard if fits(line, example)]
            if times[-1] - times[0] < _LEAST_LISTENING_S:
                continue
            if len(shapes) == 1 or shapes[1][1] < _RIVAL_SHARE * count:
                lines = [line for _, line in heard if fits(line, example)]
                return lines, round((count - 1) / (times[-1] - times[0]), 1)
        raise UserError(self._why_not(raw, [line for _, line in heard]))

    def _why_not(self, raw: bytes, lines: list[Line]) -> str:
        options, shapes = self._options, commonest_shapes(lines)
        if not raw:
            return (
                f"{options.port} sent nothing in {options.timeout_s:g} s. Check that it is the load "
                "cell's port, and that the board prints a reading on each line."
            )
        if len(shapes) > 1 and shapes[1][1] >= _LEAST_LINES:
            return (
                f"{options.port} sends lines of two kinds, {shapes[0][0].text!r:.60} and "
                f"{shapes[1][0].text!r:.60}. Make the board print each sample on one line."
            )
        return (
            f"{options.port} sent no steady lines of numbers in {options.timeout_s:g} s; it ended "
            f"with {raw!r}. Check that the board runs at baud = {options.baud}, as the rig file says."
        )

    def read(self, timeout_s: float) -> tuple[Array, Array]:
        clock = self._socket.clock
        deadline = clock.now() + timeout_s
        while not (rows := self._rows()) and clock.now() < deadline:
            pass
        now = clock.now()
        if now >= self._logged + _LOG_INTERVAL_S:
            self._log_garbled()
        if not rows:
            return nothing(self.info)
        times, self._stamped = spread(len(rows), self._stamped, now, self.info.rate), now
        return times, np.array(rows)

    def _rows(self) -> list[list[float]]:
        if self._port is None:
            self._reconnect()
            return []
        try:
            lines = self._lines.feed(self._receive())
        except OSError as error:
            self.close()
            self._socket.log.entry("disconnected", stream=self._socket.name)
            self._socket.log.warn(
                f"The load cell on {self._options.port} stopped working ({error}). Plug it in again, "
                "with no hand on it: many boards zero themselves as they start."
            )
            return []
        self._garbled += [line.text for line in lines if not fits(line, self._example)]
        return [line.numbers for line in lines if fits(line, self._example)]

    def _reconnect(self) -> None:
        time.sleep(_READ_S)
        with contextlib.suppress(UserError):
            self._open()
            self._socket.log.entry("connected", stream=self._socket.name, source=self._options.port)

    def _log_garbled(self) -> None:
        if not self._garbled:
            return
        log, example = self._socket.log, self._garbled[0][:80]
        log.entry(
            "garbled_lines", stream=self._socket.name, count=len(self._garbled), first=example
        )
        if not self._has_warned:
            log.warn(
                f"{self._options.port} sent a garbled line, {example!r}. Such lines are skipped and "
                "counted. If there are many, check the cable."
            )
        self._garbled, self._has_warned, self._logged = [], True, self._socket.clock.now()

    def close(self) -> None:
        self._log_garbled()
        if self._port is not None:
            with contextlib.suppress(OSError):
                self._port.close()
            self._port = None
