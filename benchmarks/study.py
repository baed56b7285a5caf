"""The report of a study of 200 runs beside one of 20, with every run to analyse and draw."""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.harness import Result, sized

_FEW, _MANY = sized((20, 200), short=(1, 10))
_MOST_RATIO = 11
_MOST_BYTES = 2e9


def _hemoloop(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "hemoloop.cli", *map(str, arguments)]


def _study(source: Path, root: Path, runs: int) -> Path:
    """Copies of one whole anger session, four to a participant."""
    for index in range(runs):
        participant, session = f"p{index // 4}", index % 4 + 1
        folder = root / f"sub-{participant}" / f"ses-{session}" / "anger" / "run-01"
        shutil.copytree(source, folder, ignore=shutil.ignore_patterns("results.json", "*.html"))
        meta = json.loads((folder / "session.json").read_bytes())
        meta |= {"participant": participant, "session": session}
        (folder / "session.json").write_text(json.dumps(meta))
    return root


def _report(study: Path, runs: int) -> tuple[float, float, int]:
    """Seconds, CPU seconds and peak resident bytes, of the command and its workers together."""
    started, peak, cpu = time.perf_counter(), 0, {}
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen(_hemoloop("report", study), text=True, **quiet) as command:
        while command.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [command, *command.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
                cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
            time.sleep(0.1)
        if f"{runs} reported" not in command.stdout.read():
            raise RuntimeError(f"The report of {study} left runs out.")
    return time.perf_counter() - started, sum(cpu.values()), peak


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        run = _hemoloop("run", "anger", "--participant", "p", "--fast", "--seed", 1, "--out", root)
        subprocess.run(run, check=True, capture_output=True)
        source = root / "sub-p" / "ses-1" / "anger" / "run-01"
        few, many = (_report(_study(source, root / str(n), n), n) for n in (_FEW, _MANY))
        again = _report(root / str(_MANY), _MANY)
    for index, clock in enumerate(("time", "CPU time")):
        ratio = many[index] / few[index]
        yield Result(
            f"Study report, {_MANY} runs: {clock}",
            f"{ratio:.1f}× ({many[index]:.0f} s)",
            f"{_FEW} runs: {few[index]:.0f} s",
            f"at most {_MOST_RATIO}×",
            ratio <= _MOST_RATIO,
        )
    yield Result(
        f"Study report, {_MANY} runs: memory with workers",
        f"{many[2] / 1e6:.0f} MB",
        f"{_FEW} runs: {few[2] / 1e6:.0f} MB",
        "under 2 GB",
        many[2] < _MOST_BYTES,
    )
    share = f"{again[0] / many[0]:.2f}× ({again[0]:.0f} s)"
    yield Result(
        f"Study report, {_MANY} runs, a second time", share, "the first time", "none", None
    )
