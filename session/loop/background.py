"""Runs a decoder's slow work beside the frame loop."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from hemoloop.decoders.decoder import Decoder

Result = TypeVar("Result")

# Drawing gives up Python's lock at each of its many OpenGL calls, and work in plain Python
# would keep it for a whole interval each time.
_SWITCH_INTERVAL_S = 0.00002
_lock = threading.Lock()
_latest: dict[int, Future[Any]] = {}
"""The last unfinished job of each decoder, by its id."""
_usual_interval_s = sys.getswitchinterval()


def start(decoder: Decoder, work: Callable[[], Result], after_s: float = 0.0) -> Future[Result]:
    """Does `work` in a thread, once the decoder's earlier jobs are done."""
    global _usual_interval_s
    job: Future[Result] = Future()
    with _lock:
        if not _latest:
            _usual_interval_s = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
        earlier, _latest[id(decoder)] = _latest.get(id(decoder)), job

    def run() -> None:
        time.sleep(max(0.0, after_s))
        wait([earlier] if earlier else [])
        try:
            finish, outcome = job.set_result, work()
        except BaseException as error:
            finish, outcome = job.set_exception, error  # type: ignore[assignment]
        with _lock:
            if _latest[id(decoder)] is job:
                del _latest[id(decoder)]
            if not _latest:
                sys.setswitchinterval(_usual_interval_s)
        finish(outcome)

    # A daemon, so that a decoder that hangs cannot keep the program from ending.
    threading.Thread(target=run, name=type(decoder).__name__, daemon=True).start()
    return job


def is_busy(decoder: Decoder) -> bool:
    return id(decoder) in _latest


def wait_until_free(decoder: Decoder) -> None:
    if job := _latest.get(id(decoder)):
        wait([job])
