"""Sound through sounddevice, mixed in Python."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hemoloop.recordings.streams import Array
from hemoloop.stimuli.sound.clips import RATE, Clip

# Long enough for the mixer to wait its turn behind other Python threads.
_BUFFER_S = 0.08
_START_TIMEOUT_S = 5.0


@dataclass
class _Voice:
    clip: Clip
    at: float
    played: int = 0


class SounddeviceOutput:
    def __init__(
        self, now: Callable[[], float], report: Callable[..., None], device: str | None
    ) -> None:
        import sounddevice

        self._now, self._report = now, report
        self._lock = threading.Lock()
        self._voices: list[_Voice] = []
        self.progress, self._mixed_until = 0.0, np.inf
        self._is_flowing = threading.Event()
        outputs = [d for d in sounddevice.query_devices() if d["max_output_channels"] >= 2]
        default = sounddevice.default.device["output"]
        index = pick_output({d["index"]: d["name"] for d in outputs}, device, default)
        self._stream = sounddevice.OutputStream(
            RATE, device=index, channels=2, dtype="float32", latency=_BUFFER_S, callback=self._mix
        )
        self.latency_s = self._stream.latency
        self._stream.start()
        self.device = sounddevice.query_devices(self._stream.device)["name"]

    def wait_until_ready(self) -> None:
        # An output that was asleep takes its first buffers, and then none for up to two seconds.
        if not self._is_flowing.wait(_START_TIMEOUT_S):
            raise RuntimeError("it opened, but played nothing")

    def play(self, clip: Clip, at: float) -> None:
        with self._lock:
            self._voices.append(_Voice(clip, at))

    def stop(self) -> None:
        with self._lock:
            self._voices.clear()

    def close(self) -> None:
        self._stream.close()

    def abandon(self) -> None:
        self.stop()
        threading.Thread(target=self.close, name="sound closing", daemon=True).start()

    def _mix(self, out: Array, frames: int, times: Any, status: Any) -> None:
        # Some drivers leave the times at 0.
        ahead = times.outputBufferDacTime - times.currentTime if times.currentTime else None
        heard_at = self._now() + (self.latency_s if ahead is None else max(0.0, ahead))
        # Not every driver flags an underflow, but each leaves a jump in time.
        ran_dry = status.output_underflow or heard_at - self._mixed_until > _BUFFER_S
        self._mixed_until = heard_at + frames / RATE
        out.fill(0)
        self.progress += frames
        if self.progress > 3 * _BUFFER_S * RATE:
            self._is_flowing.set()
        with self._lock:
            if ran_dry and (playing := [v for v in self._voices if v.played]):
                self._report("sound_dropout", clip=playing[0].clip.name)
            for voice in self._voices:
                skip = 0 if voice.played else max(0, round((voice.at - heard_at) * RATE))
                if skip >= frames:
                    continue
                if not voice.played:
                    began = heard_at + skip / RATE
                    self._report("sound", clip=voice.clip.name, due=voice.at, began=began)
                part = voice.clip.samples[voice.played : voice.played + frames - skip]
                out[skip : skip + len(part)] += part.reshape(len(part), -1)
                voice.played += len(part)
            self._voices = [v for v in self._voices if v.played < len(v.clip.samples)]
        np.clip(out, -1, 1, out=out)


def pick_output(names: dict[int, str], wanted: str | None, default: int) -> int:
    """The first output whose name is `wanted`, or else holds it. Windows lists each several times."""
    if not names:
        raise LookupError("the computer has no stereo output")
    if not wanted:
        return default
    holding = [index for index, name in names.items() if wanted.casefold() in name.casefold()]
    if not holding:
        known = ", ".join(f"'{name}'" for name in dict.fromkeys(names.values()))
        raise LookupError(f"'{wanted}' is not among {known}")
    return min(holding, key=lambda index: names[index].casefold() != wanted.casefold())
