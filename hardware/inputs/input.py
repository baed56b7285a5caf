"""What every signal input does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np
from pydantic import Field

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.device import DeviceOptions, Log
from hemoloop.hardware.inputs.layout import Layout
from hemoloop.hardware.inputs.lsl_identity import EarlierDevice
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.streams import Array, StreamInfo

_MOST_NEGATIVE = 0.25


class Input(Protocol):
    @property
    def info(self) -> StreamInfo: ...

    @property
    def channel_format(self) -> str:
        """How its values are recorded: float32 or double64, or for markers int64 or string."""

    def read(self, timeout_s: float) -> tuple[Array, Array]:
        """New timestamps on the session's clock, and values as samples × columns.

        It returns as soon as there is a sample, or with none after the timeout. An input that has
        lost its device logs that and keeps trying, and does not raise.
        """

    def close(self) -> None: ...


@dataclass(frozen=True)
class Socket:
    """What an input is plugged into: the name a protocol knows it by, such as nirs or force."""

    name: str
    clock: Clock
    log: Log
    simulated: Callable[[str], Source]
    needs_signal: bool = False
    """Whether the run decodes it, or has recorded it as a signal before."""
    earlier: EarlierDevice | None = None


class InputOptions(DeviceOptions, Layout):
    """One `[inputs.NAME]` table."""

    stamps_on_arrival: ClassVar[bool] = False

    channels: tuple[str, ...] = Field((), description="Use only the columns with these labels")
    stale_s: float | None = Field(
        None,
        gt=0,
        description="Seconds without samples before feedback freezes; if unset, 1.5 or more",
    )

    def connect(self, socket: Socket) -> Input:
        """Opens the device. Raises UserError, with the remedy, unless samples are flowing."""
        raise NotImplementedError

    def open(self, socket: Socket) -> Input:
        device = self.connect(socket)
        try:
            return _Described(device, self, socket.name, socket.log)
        except BaseException:
            device.close()
            raise


class _Described:
    """An input under its protocol's name, with the rig file's columns and montage."""

    def __init__(self, device: Input, options: InputOptions, name: str, log: Log) -> None:
        self._device = device
        self.channel_format = device.channel_format
        channels = device.info.channels
        self._columns = [replace(device.info, name=name).column(own) for own in options.channels]
        if self._columns:
            channels = tuple(channels[index] for index in self._columns)
        kind = device.info.kind if is_marker_input(device) else name
        if name != "nirs" and not is_marker_input(device):
            chosen = bool(self._columns) or not device.info.columns(name)
            channels = tuple(replace(c, kind=name) if chosen else c for c in channels)
        sent = replace(device.info, name=name, kind=kind, channels=channels)
        self.info = options.apply(sent)
        self.has_markers = is_marker_input(device)
        for doubt in options.doubts(sent, self.info):
            log.warn(doubt)
        self._log = log
        self._unchecked = self.info.columns("light") if options.measures else []

    @property
    def sent_stamps(self) -> Array | None:
        return sent_stamps(self._device)

    def read(self, timeout_s: float) -> tuple[Array, Array]:
        times, values = self._device.read(timeout_s)
        values = values[:, self._columns] if self._columns else values
        if self._unchecked and len(times):
            self._check_light(values[:, self._unchecked])
            self._unchecked = []
        return times, values

    def _check_light(self, light: Array) -> None:
        """A dark pair may dip below zero, but not a large share of them."""
        if (light < 0).mean() > _MOST_NEGATIVE:
            self._log.warn(
                f"measures in inputs.{self.info.name} reads these columns as light, but many are "
                'negative. If they are optical density, write each as "760 od10" or "760 odln".'
            )

    def close(self) -> None:
        self._device.close()


def is_marker_input(device: Input) -> bool:
    """Whether it gives another program's events, and not a signal."""
    return getattr(device, "has_markers", False)


def sent_stamps(device: Input) -> Array | None:
    """The sender's own stamps of what `read` last gave. None for a device that sends none."""
    return getattr(device, "sent_stamps", None)


def nothing(info: StreamInfo) -> tuple[Array, Array]:
    return np.empty(0), np.empty((0, len(info.channels)))


def spread(count: int, previous: float, now: float, rate: float) -> Array:
    """Times for samples that arrived together: a period apart, but never before the previous."""
    step = min(1 / rate, max(1e-5, (now - previous) / count))
    return now - step * np.arange(count)[::-1]
