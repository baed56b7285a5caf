"""A screen for machines that have none."""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator

from hemoloop.recordings.errors import UserError

_PR_SET_PDEATHSIG = 1


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


@contextlib.contextmanager
def virtual_screen(size: str = "1920x1080") -> Iterator[str]:
    """Starts Xvfb and gives its DISPLAY. It ends with this process, even one that is killed."""
    if shutil.which("Xvfb") is None:
        raise UserError("There is no display. Start from a desktop, install xvfb, or add --fast.")
    prctl = ctypes.CDLL(None).prctl
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", f"{size}x24"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )
    with server:
        assert server.stdout
        try:
            if not (number := server.stdout.readline().decode().strip()):
                raise UserError("Xvfb did not start. Start from a desktop, or add --fast.")
            yield f":{number}"
        finally:
            server.terminate()
