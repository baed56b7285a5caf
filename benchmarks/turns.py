"""Processes that take turns, so that a machine whose speed wanders treats them alike."""

import contextlib
import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

from benchmarks.harness import ROOT
from hemoloop.session.devices.virtual_screen import virtual_screen
from tests.screen_watcher import ScreenWatcher


@dataclass(frozen=True)
class Contender:
    process: subprocess.Popen[str]
    screen: ScreenWatcher

    @property
    def family(self) -> list[psutil.Process]:
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def freeze(self) -> None:
        for member in self.family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.suspend()

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Lets it run, and freezes it afterwards."""
        for member in self.family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.resume()
        yield
        self.freeze()


@contextlib.contextmanager
def contender(command: list[str]) -> Iterator[Contender]:
    """Starts a command on a watched virtual screen of its own, and kills it at the end."""
    with (
        virtual_screen("3840x1080") as display,
        ScreenWatcher(display) as screen,
        subprocess.Popen(
            command, cwd=ROOT, env=os.environ | {"DISPLAY": display}, text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
        ) as process,
    ):  # fmt: skip
        started = Contender(process, screen)
        try:
            yield started
        finally:
            for member in started.family if process.poll() is None else ():
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
