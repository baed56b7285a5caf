"""Sound engines are run apart where they might hang or crash."""

import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any


def start_apart(function: Callable[..., None], *arguments: str, **pipes: Any) -> Any:
    """Calls a module's function in a new Python, which has no window."""
    program = f"import sys, {function.__module__} as own; own.{function.__name__}(*sys.argv[1:])"
    return subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONIOENCODING": "utf-8"},
        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0), **pipes,
    )  # fmt: skip


def clock_ahead(other: Callable[[], float], now: Callable[[], float]) -> float:
    """Another clock less the session's, from the least interrupted of three readings."""
    readings = [(now(), other(), now()) for _ in range(3)]
    before, reading, after = min(readings, key=lambda times: times[2] - times[0])
    return reading - (before + after) / 2
