"""Inputs that stand in for a device: the simulated participant, and a recording."""

import threading
import uuid
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from hemoloop.hardware import lsl
from hemoloop.hardware.inputs.input import Input, InputOptions, Socket
from hemoloop.hardware.inputs.lsl_stream import LslInput, LslStream
from hemoloop.hardware.simulation.replay import Replay
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.options import UserPath
from hemoloop.recordings.streams import Array
from hemoloop.recordings.xdf_writer import FORMATS

_SHORTEST_PUSH_INTERVAL_S, _UNHEARD_INTERVAL_S = 0.004, 0.1
# On the virtual clock, samples would otherwise fall exactly on the edges of epochs.
_OFF_GRID_S = 0.000137


class SimulatedInput(InputOptions):
    """The simulated participant."""

    is_real: ClassVar[bool] = False

    device: str = "simulated"

    def connect(self, socket: Socket) -> Input:
        return play(socket.simulated(socket.name), socket, "simulated")


class ReplayedInput(InputOptions):
    """A recording, played as if it were live."""

    is_real: ClassVar[bool] = False

    device: str = "replay"
    file: UserPath = Field(description="The recording to play")

    def connect(self, socket: Socket) -> Input:
        return play(Replay(self.file, socket.name, self.channels, socket.log), socket, "replayed")


def play(source: Source, socket: Socket, label: str) -> Input:
    """The source as an input: over LSL in real time, and directly on the virtual clock."""
    source.start(socket.clock.now() - _OFF_GRID_S)
    return _Direct(source, socket) if socket.clock.is_virtual else _OverLsl(source, socket, label)


class _Direct:
    def __init__(self, source: Source, socket: Socket) -> None:
        self._source, self._clock = source, socket.clock
        self.info, self.channel_format = source.info, source.channel_format

    def read(self, timeout_s: float) -> tuple[Array, Array]:
        return self._source.read(self._clock.now())

    def close(self) -> None:
        pass


class _OverLsl:
    """The outlet is a thread, so it cannot outlive a script that is killed."""

    def __init__(self, source: Source, socket: Socket, label: str) -> None:
        self._source, self._socket = source, socket
        source_id = f"hemoloop-{uuid.uuid4()}"
        info = replace(source.info, name=f"hemoloop {label} {socket.name}")
        self._outlet = lsl.open_outlet(info, source.channel_format, source_id)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._publish, name=info.name, daemon=True)
        self._thread.start()
        try:
            options = LslStream(source_id=source_id, timeout_s=20)
            self._inlet = LslInput(options, socket, is_unique=True)
        except BaseException:
            self._stop_publishing()
            raise
        self.info, self.channel_format = self._inlet.info, self._inlet.channel_format

    @property
    def _interval_s(self) -> float:
        """Longer until the inlet has connected, so as not to slow the launch."""
        return _SHORTEST_PUSH_INTERVAL_S if self._outlet.have_consumers() else _UNHEARD_INTERVAL_S

    def _publish(self) -> None:
        clock = self._socket.clock
        while not self._closing.wait(max(self._interval_s, self._source.next_time - clock.now())):
            times, values = self._source.read(clock.now())
            if len(times):
                # Before 1.18, pylsl sends an array's bytes whatever their type and order.
                chunk = np.array(values, FORMATS[self._source.channel_format], order="C")
                self._outlet.push_chunk(chunk, times.tolist())

    def read(self, timeout_s: float) -> tuple[Array, Array]:
        return self._inlet.read(timeout_s)

    def _stop_publishing(self) -> None:
        self._closing.set()
        self._thread.join()
        del self._outlet

    def close(self) -> None:
        self._inlet.close()
        self._stop_publishing()
