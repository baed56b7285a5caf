"""A lab in which to measure from outside: a screen, a folder, a rig and other processes."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import ROOT, WINDOW_SIZE
from hemoloop.session.devices.virtual_screen import has_display, virtual_screen
from tests.null_sink import running_null_sink

FRAME_S = 1 / 60
SCRIPTS = ROOT / "benchmarks" / "scripts"


@contextlib.contextmanager
def lab(sound: bool = False) -> Iterator[Path]:
    """A scratch folder, a virtual screen if there is no real one, and a silent sound output."""
    with contextlib.ExitStack() as stack:
        if not has_display():
            os.environ["DISPLAY"] = stack.enter_context(virtual_screen("3840x1080"))
            stack.callback(os.environ.pop, "DISPLAY")
        if sound and shutil.which("pulseaudio"):
            # Recording keeps the silent output awake, as a sound card would be.
            sink = stack.enter_context(running_null_sink())
            stack.enter_context(sink.recording())
            os.environ["PULSE_SERVER"] = sink.environment["PULSE_SERVER"]
        yield Path(stack.enter_context(tempfile.TemporaryDirectory()))


def write_rig(folder: Path, *tables: str, simulate: bool = False, console: bool = False) -> Path:
    """With `simulate`, the simulated participant fills in and answers prompts."""
    head = (
        f"simulate = {simulate}\nscreen.fullscreen = false\nsound.required = false\n"
        f"console.show = {console}\nscreen.size = {list(WINDOW_SIZE)}"
    )
    (folder / "rig.toml").write_text("\n".join([head.lower(), *tables]), encoding="utf-8")
    return folder / "rig.toml"


def python(*arguments: object) -> list[str]:
    return [sys.executable, *map(str, arguments)]


def run_command(protocol: object, rig: Path, *changes: str) -> list[str]:
    options = ["--participant=bench", "--seed=1", f"--rig={rig}", f"--out={rig.parent}"]
    sets = (f"--set={change}" for change in changes)
    return python("-m", "hemoloop.cli", "run", protocol, *options, *sets)


def last_run(folder: Path) -> Path:
    return max(folder.glob("sub-*/*/*/run-*"), key=lambda run: run.stat().st_mtime)


def next_list(lines: Iterable[str]) -> Any:
    """The next JSON list that a process prints. PsychoPy prints its warnings around it."""
    for line in lines:
        if line.startswith("["):
            return json.loads(line)
    raise RuntimeError("A measured process ended without an answer")


def printed(command: list[str]) -> Any:
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    return next_list(done.stdout.splitlines())
