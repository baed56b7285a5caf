"""Trigger devices on a serial port."""

from typing import Literal

from pydantic import Field

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.device import Log
from hemoloop.hardware.triggers.output import TriggerOptions, TriggerOutput
from hemoloop.hardware.triggers.serial_line import SerialLine, Wire

NEUROSPEC_PULSE_S = 0.008


class SerialDevice(TriggerOptions):
    port: str = Field(min_length=1, description="The serial port, such as COM3 or /dev/ttyACM0")

    def wire(self) -> Wire:
        raise NotImplementedError

    def open(self, clock: Clock, log: Log) -> TriggerOutput:
        return SerialLine(self.wire(), clock, log)


class PlainSerial(SerialDevice):
    """Any serial device that takes each code as one byte."""

    device: str = "serial"
    baud: int = Field(9600, ge=300, description="The serial port's speed")
    clear: bool = Field(True, description="Write 0 after each code")
    pulse_ms: float = Field(10, ge=1, le=1000, description="How long a code stays on the line")

    def wire(self) -> Wire:
        pulse_s = self.pulse_ms / 1000
        if self.clear:
            return Wire(self.port, self.baud, pulse_s, pulse_s)
        return Wire(self.port, self.baud, None, pulse_s, b"", b"", b"")


class Neurospec(SerialDevice):
    """The Neurospec MMBT-S.

    Its speed is not a setting, because 1200 baud would start its bootloader.
    """

    device: str = "neurospec"
    mode: Literal["pulse", "simple"] = Field(
        "pulse", description="The position of the mode switch on the box"
    )
    pulse_ms: float = Field(
        10, ge=1, le=1000, description="How long a code stays on the line, in simple mode"
    )

    def wire(self) -> Wire:
        if self.mode == "pulse":
            # The box would queue closer codes out of our sight, so their times would be unknown.
            return Wire(self.port, 9600, None, 2 * NEUROSPEC_PULSE_S, rts=False)
        return Wire(self.port, 9600, self.pulse_ms / 1000, self.pulse_ms / 1000, rts=False)


class BrainProductsTriggerBox(SerialDevice):
    """The Brain Products TriggerBox."""

    device: str = "triggerbox"
    plus: bool = Field(False, description="Whether it is the TriggerBox Plus")
    pulse_ms: float = Field(10, ge=1, le=1000, description="How long a code stays on the line")

    def wire(self) -> Wire:
        pulse_s = self.pulse_ms / 1000
        # 0xFF is this box's own resting state.
        return Wire(self.port, 2_000_000 if self.plus else 9600, pulse_s, pulse_s, closing=b"\xff")


class HitachiMarks(SerialDevice):
    """The ETG-4000 has ten marks, so a code's last digit picks one: 1 is A, 9 is I and 0 is J."""

    device: str = "hitachi"
    baud: int = Field(9600, ge=300, description="The serial port's speed")
    start_stop: bool = Field(False, description="Start and stop its measurement with the run")
    spacing_ms: float = Field(
        120,
        ge=1,
        le=5000,
        description="The least time between marks, as it keeps only one for each sample",
    )

    def wire(self) -> Wire:
        opening, closing = (b"ST\r", b"ED\r") if self.start_stop else (b"", b"")
        return Wire(
            self.port, self.baud, None, self.spacing_ms / 1000, opening, closing, reopening=b"",
            encode=lambda code: f"{'JABCDEFGHI'[code % 10]} \r".encode(),
        )  # fmt: skip


class CobiMarkers(PlainSerial):
    """COBI Studio notes every byte as a marker, so it gets no zeros."""

    device: str = "cobi"
    clear: bool = False
