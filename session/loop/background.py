"""Runs a decoder's slow work beside the frame loop."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from hemoloop.decoders.decoder import Decoder

Result = TypeVar("Result")

# Drawing gives up Python's lock at each of its many OpenGL calls, and work in plain Python
# would keep it for a whole interval each time.
_SWITCH_INTERVAL_S = 0.00002
# How long work waits for a frame that is overdue. A script that waits for the work shows none.
_OVERDUE_S = 0.05
_lock = threading.Lock()
_next_frame = threading.Event()
_latest: dict[int, Future[Any]] = {}
"""The last unfinished job of each decoder, by its id."""
_usual_interval_s = sys.getswitchinterval()


def start(
    decoder: Decoder, work: Callable[[], Result], frame_in_s: float | None = None
) -> Future[Result]:
    """Does `work` in a thread, once the decoder's earlier jobs are done.

    If a frame is due in `frame_in_s`, it is shown first: work would make a late frame later.
    """
    global _usual_interval_s
    job: Future[Result] = Future()
    frame = _next_frame
    with _lock:
        if not _latest:
            _usual_interval_s = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
        earlier, _latest[id(decoder)] = _latest.get(id(decoder)), job

    def run() -> None:
        if frame_in_s is not None:
            frame.wait(max(0.0, frame_in_s) + _OVERDUE_S)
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


def frame_shown() -> None:
    """Lets the work begin that has waited for this frame."""
    global _next_frame
    if _latest:
        shown, _next_frame = _next_frame, threading.Event()
        shown.set()


def is_busy(decoder: Decoder) -> bool:
    return id(decoder) in _latest


def wait_until_free(decoder: Decoder) -> None:
    if job := _latest.get(id(decoder)):
        wait([job])
