"""What every way of playing sound offers."""

from collections.abc import Callable
from typing import Protocol

from hemoloop.stimuli.sound.clips import Clip
from hemoloop.stimuli.sound.ptb_output import PtbOutput
from hemoloop.stimuli.sound.sounddevice_output import SounddeviceOutput


class Output(Protocol):
    device: str
    latency_s: float
    progress: float
    """Changes for as long as the device takes samples, silent ones included."""

    def wait_until_ready(self) -> None: ...

    def play(self, clip: Clip, at: float) -> None: ...

    def stop(self) -> None: ...

    def close(self) -> None: ...

    def abandon(self) -> None:
        """In place of `close` once the device has gone. It does not wait for the driver."""


BACKENDS: dict[str, Callable[..., Output]] = {"ptb": PtbOutput, "sounddevice": SounddeviceOutput}
