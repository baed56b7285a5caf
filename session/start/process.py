"""Sets the process up for the frame loop, and puts it back afterwards."""

import contextlib
import ctypes
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from hemoloop.session.loop.timeline import Timeline

# A busy thread may keep Python this long, and so delay a trigger; the default is 5 ms.
_SWITCH_INTERVAL_S = 0.0005
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextlib.contextmanager
def quick_start(timeline: Timeline) -> Iterator[None]:
    """Imports make little garbage, and looking for it would slow them by a fifth."""
    gc.disable()
    timeline.on_open.append(gc.enable)
    try:
        yield
    finally:
        gc.enable()


@contextlib.contextmanager
def responsive(timeline: Timeline) -> Iterator[None]:
    """Lets Ctrl-C and SIGTERM end the run between frames, as Escape does."""
    numbers = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )

    def stop(number: int, frame: object) -> None:
        if timeline.stop_reason:
            raise KeyboardInterrupt
        timeline.stop_reason = "stopped"

    handlers = {number: signal.signal(number, stop) for number in numbers}
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def fine_timers() -> Iterator[None]:
    """Windows rounds every sleep up to 16 ms, a whole frame, unless it is asked for 1 ms."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(1)
            stack.callback(ctypes.windll.winmm.timeEndPeriod, 1)
        yield


@contextlib.contextmanager
def one_maths_thread() -> Iterator[None]:
    """BLAS's threads spin on every core after a matrix product, and so slow the frame loop.

    A number of threads that the lab has set in the environment is kept.
    """
    if any(name in os.environ for name in _THREAD_VARIABLES):
        yield
        return
    # SciPy has a BLAS of its own, which may load later and then reads this.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        os.environ.pop("OPENBLAS_NUM_THREADS", None)
