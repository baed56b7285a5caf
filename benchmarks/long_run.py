"""Memory and frame time over ten times a session's length, drawn in a window on the virtual clock."""

import contextlib
import json
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks import lab
from benchmarks.harness import Result
from benchmarks.turns import contender

# A small window and few frames a second keep it to minutes. Neither hides a leak.
_SCREEN = "rig.screen.size=[320, 180]", "rig.screen.refresh_hz=20"
_SESSION_BLOCKS, _TURN_S = 8, 0.2
_TIME_NOISE = 1.05


class _Watched:
    """An endless anger run, with its resident MB and CPU seconds as each block begins."""

    def __init__(self, stack: contextlib.ExitStack, folder: Path) -> None:
        folder.mkdir()
        changes = "practice_blocks=0", "blocks=1000", *_SCREEN
        command = lab.run_command("anger", lab.write_rig(folder, simulate=True), *changes)
        command[2] = "benchmarks.scripts.drawn"
        self._run = stack.enter_context(contender([*command, "--fast"]))
        self._process = psutil.Process(self._run.process.pid)
        while not (logs := list(folder.glob("sub-*/*/*/*/log.jsonl"))):
            self._wait(0.1)
        self._folder, self._log = logs[0].parent, stack.enter_context(logs[0].open("rb"))
        self._partial = b""
        self.memory_mb: list[float] = []
        self.cpu_s: list[float] = []

    @property
    def blocks(self) -> int:
        return len(self.cpu_s) - 1

    @property
    def tables_mb(self) -> float:
        tables = (path for path in self._folder.iterdir() if path.suffix in (".tsv", ".jsonl"))
        return sum(path.stat().st_size for path in tables) / 1e6

    def take_turn(self) -> None:
        with self._run.turn():
            self._wait(_TURN_S)
        *lines, self._partial = (self._partial + self._log.read()).split(b"\n")
        for entry in map(json.loads, lines):
            if entry["kind"] == "event" and entry["row"]["trial_type"] == "rest":
                self.memory_mb.append(self._process.memory_info().rss / 1e6)
                self.cpu_s.append(sum(self._process.cpu_times()[:2]))

    def _wait(self, seconds: float) -> None:
        time.sleep(seconds)
        if self._run.process.poll() is not None:
            raise RuntimeError("The long run ended early")


def measure() -> Iterator[Result]:
    tenth = _SESSION_BLOCKS
    with lab.lab() as folder, contextlib.ExitStack() as stack:
        old = _Watched(stack, folder / "old")
        while old.blocks < 9 * tenth:
            old.take_turn()
        fresh = _Watched(stack, folder / "fresh")
        while old.blocks < 10 * tenth or fresh.blocks < tenth:
            old.take_turn()
            fresh.take_turn()
        tables_mb = old.tables_mb
    first, last = old.memory_mb[tenth], old.memory_mb[10 * tenth]
    yield Result(
        "Memory, anger at ten times its length",
        f"{last:.1f} MB ({last - first:+.1f})",
        f"after the first tenth: {first:.1f} MB",
        f"no growth beyond the tables, {tables_mb:.1f} MB",
        last - first <= tables_mb,
    )
    ratio = (old.cpu_s[10 * tenth] - old.cpu_s[9 * tenth]) / (fresh.cpu_s[tenth] - fresh.cpu_s[0])
    yield Result(
        "Frame time in its last tenth",
        f"{ratio:.2f}×",
        "the first tenth of a new run",
        f"no growth (under {_TIME_NOISE}×, the noise)",
        ratio < _TIME_NOISE,
    )
