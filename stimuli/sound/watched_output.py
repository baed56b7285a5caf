"""Notices when the sound device goes, keeps account of what was not heard, and opens it again."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

from hemoloop.stimuli.sound.clips import Clip
from hemoloop.stimuli.sound.output import Output

# Counted in looks, so that a hold-up of the whole process is not blamed on the device.
_LOOK_S, _STILL_LOOKS = 0.05, 12
_RETRY_S = 1.0


@dataclass
class Scheduled:
    clip: Clip
    at: float
    end: float
    silent_from: float = math.inf


class WatchedOutput:
    """No method waits for the device. `reopen` gives a new output, which may fail to get ready."""

    def __init__(
        self,
        output: Output,
        reopen: Callable[[], Output],
        now: Callable[[], float],
        report: Callable[..., None],
    ) -> None:
        self.is_lost = False
        self.losses = 0
        self.latency_s = output.latency_s
        self._output: Output | None = output
        self._reopen, self._now, self._report = reopen, now, report
        self._scheduled: list[Scheduled] = []
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name="sound watch", daemon=True)
        self._thread.start()

    def play(self, clip: Clip, at: float) -> None:
        start = max(at, self._now())
        with self._lock:
            self._scheduled.append(own := Scheduled(clip, start, start + clip.duration_s))
            if self._output and not self.is_lost:
                self._output.play(clip, at)
            else:
                own.silent_from = start

    def stop(self) -> None:
        now = self._now()
        with self._lock:
            self._scheduled = [own for own in self._scheduled if own.at < now]
            for own in self._scheduled:
                own.end = min(own.end, now)
            if self._output and not self.is_lost:
                self._output.stop()

    def missed(self) -> list[Scheduled]:
        """The clips that should have sounded by now. Each is given until it would have ended."""
        now = self._now()
        with self._lock:
            found = [own for own in self._scheduled if own.silent_from < min(now, own.end)]
            over = {id(own) for own in found if own.end < now}
            self._scheduled = [own for own in self._scheduled if id(own) not in over]
        return found

    def close(self) -> None:
        with self._lock:
            self._closing.set()
            output, self._output = self._output, None
        if output:
            output.close()
        self._thread.join()

    def _keep_open(self) -> None:
        while (since := self._wait_for_loss()) is not None:
            self._lose(since)
            while not (self._closing.is_set() or self._try_to_reopen()):
                self._closing.wait(_RETRY_S)

    def _wait_for_loss(self) -> float | None:
        """The last moment known to have been heard, or None if the output is closed first."""
        progress, still, heard = None, 0, self._now()
        while not self._closing.wait(_LOOK_S) and (output := self._output):
            if output.progress != progress:
                progress, still, heard = output.progress, 0, self._now() - 2 * _LOOK_S
                with self._lock:
                    self._scheduled = [
                        own for own in self._scheduled if own.end > min(heard, own.silent_from)
                    ]
            elif (still := still + 1) >= _STILL_LOOKS:
                return heard
        return None

    def _lose(self, since: float) -> None:
        with self._lock:
            output, self._output = self._output, None
            self.is_lost, self.losses = True, self.losses + 1
            for own in self._scheduled:
                own.silent_from = min(own.silent_from, max(own.at, since))
        if output:
            self._report("sound_lost", device=output.device, since=since)
            output.abandon()

    def _try_to_reopen(self) -> bool:
        output = None
        try:
            output = self._reopen()
            with self._lock:
                if self._closing.is_set():
                    raise RuntimeError("the run is over")
                self._output = output  # so that `close` ends the wait
            output.wait_until_ready()
        except (OSError, RuntimeError):
            self._output = None
            if output:
                output.abandon()
            return False
        self._report("sound_returned", device=output.device, latency_s=output.latency_s)
        with self._lock:
            self.latency_s, self.is_lost = output.latency_s, False
            for own in self._scheduled:
                if own.at > self._now() + output.latency_s:
                    own.silent_from = math.inf
                    output.play(own.clip, own.at)
        return True
