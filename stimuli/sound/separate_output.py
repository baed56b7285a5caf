"""An output in a process of its own, which takes the place of one that was lost.

PortAudio lists devices only when it starts, and a driver can hang while its device comes and goes.
A new process has a new list, and cannot hold up the frames.
"""

import contextlib
import faulthandler
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

from hemoloop.stimuli.sound.clips import Clip
from hemoloop.stimuli.sound.output import BACKENDS
from hemoloop.stimuli.sound.processes import clock_ahead, start_apart

_OPEN_TIMEOUT_S = 15.0
_HEARTBEAT_S = 0.05
_PIPE_S = 0.1


class SeparateOutput:
    def __init__(
        self, now: Callable[[], float], report: Callable[..., None], backend: str, device: str
    ) -> None:
        self.device, self.latency_s, self.progress = device, 0.0, 0.0
        self._report = report
        # Every process reads the same performance counter.
        self._ahead = clock_ahead(time.perf_counter, now)
        self._is_open, self._has_answered = False, threading.Event()
        self._orders: queue.SimpleQueue[tuple[Any, ...] | None] = queue.SimpleQueue()
        self._process = start_apart(_serve, backend, device, stdin=subprocess.PIPE)
        for work, name in (self._read, "sound reports"), (self._write, "sound orders"):
            threading.Thread(target=work, name=name, daemon=True).start()

    def wait_until_ready(self) -> None:
        self._has_answered.wait()
        if not self._is_open:
            raise RuntimeError("it did not open")

    def play(self, clip: Clip, at: float) -> None:
        self._orders.put(("play", clip, at + self._ahead))

    def stop(self) -> None:
        self._orders.put(("stop",))

    def close(self) -> None:
        self._orders.put(None)
        self._process.kill()
        self._process.wait()

    abandon = close

    def _write(self) -> None:
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            _send_all(self._orders, pipe)

    def _read(self) -> None:
        with (
            contextlib.suppress(OSError, EOFError, pickle.PickleError),
            self._process.stdout as pipe,
        ):
            while True:
                self._take(*pickle.load(pipe))
        self._has_answered.set()

    def _take(self, kind: str, fields: dict[str, Any]) -> None:
        if kind == "open":
            self.device, self.latency_s = fields["device"], fields["latency_s"] + _PIPE_S
            self._is_open = True
            self._has_answered.set()
        elif kind == "progress":
            self.progress = fields["progress"]
        else:
            times = {name: fields[name] - self._ahead for name in fields.keys() & {"due", "began"}}
            self._report(kind, **fields | times)


def _send_all(messages: "queue.SimpleQueue[Any]", pipe: IO[bytes]) -> None:
    while message := messages.get():
        pickle.dump(message, pipe)
        pipe.flush()


def _serve(backend: str, device: str) -> None:
    """Plays until its input closes, as it does when the session is killed."""
    reports: queue.SimpleQueue[tuple[str, dict[str, Any]]] = queue.SimpleQueue()
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # The engines print.

    def report(kind: str, **fields: Any) -> None:
        reports.put((kind, fields))

    def beat() -> None:
        while True:
            report("progress", progress=output.progress)
            time.sleep(_HEARTBEAT_S)

    try:
        faulthandler.dump_traceback_later(_OPEN_TIMEOUT_S, exit=True)
        output = BACKENDS[backend](time.perf_counter, report, device or None)
        output.wait_until_ready()
        faulthandler.cancel_dump_traceback_later()
        report("open", device=output.device, latency_s=output.latency_s)
        threading.Thread(target=_send_all, args=(reports, pipe), daemon=True).start()
        threading.Thread(target=beat, daemon=True).start()
        while True:
            method, *arguments = pickle.load(sys.stdin.buffer)
            getattr(output, method)(*arguments)
    finally:
        os._exit(0)
