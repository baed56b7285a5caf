"""A grip session that records 32 channels at 4 kHz, force and fNIRS from another process.

HEMOLOOP_LOAD_MINUTES sets its length: 10 by default (1 in the short form), and at most 18.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks import lab
from benchmarks.harness import ROOT, Result, sized
from hemoloop.analysis.protocols.grip.behaviour import trials
from hemoloop.hardware import lsl
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel, StreamInfo

# The rate and the columns of each stream. One more column counts its samples.
STREAMS = {"eeg": (4000.0, 32), "force": (1000.0, 1), "nirs": (12.5, 48)}
_MOST_GROWTH_MB = 50
_PUSH_INTERVAL_S = 0.005
_LAST_SAMPLES_S = 1.0


def send(tag: str) -> None:
    """The devices. They stop when their standard input closes, so they cannot be left behind."""
    clock, rng = lsl.library().local_clock, np.random.default_rng(0)
    outlets = {}
    for name, (rate, columns) in STREAMS.items():
        channels = (*(Channel(str(n), name) for n in range(columns)), Channel("counter"))
        info = StreamInfo(f"{name}-{tag}", name, rate, channels)
        outlets[name] = lsl.open_outlet(info, "float32", info.name)
    parent = threading.Thread(target=sys.stdin.read, daemon=True)
    parent.start()
    start, sent = clock(), dict.fromkeys(STREAMS, 0)
    while parent.is_alive():
        time.sleep(_PUSH_INTERVAL_S)
        for name, (rate, columns) in STREAMS.items():
            numbers = np.arange(sent[name], int((clock() - start) * rate))
            if len(numbers):
                values = rng.normal(1000, 1, (len(numbers), columns))
                if name == "force":
                    # A brief squeeze in each second, so that every calibration grip holds one.
                    values[:, 0] += 300 * np.sin(np.pi * numbers / rate) ** 40
                chunk = np.column_stack([values, numbers]).astype(np.float32)
                outlets[name].push_chunk(chunk, (start + numbers / rate).tolist())
                sent[name] += len(numbers)


def _rig(folder: Path, tag: str) -> Path:
    tables = [
        f'[inputs.{name}]\ndevice = "lsl"\nname = "{name}-{tag}"\ntimeout_s = 30'
        for name in STREAMS
    ]
    tables[-1] += '\nmontage = "hitachi-2x3x3"\nmeasures = [760, 850]'
    # The simulated participant only answers the prompts.
    return lab.write_rig(folder, "console.fitting = false", *tables, simulate=True, console=True)


def _watch(study: Path, length_s: float, ended: threading.Event, memory: list[int]) -> None:
    """Notes the memory in use each second, and ends the run as Ctrl-C would."""
    while not any(study.glob("sub-*/*/*/*/session.json")):
        if ended.wait(0.2):
            return
    deadline = time.monotonic() + length_s
    while time.monotonic() < deadline:
        memory.append(psutil.Process().memory_info().rss)
        if ended.wait(1.0):
            return
    signal.raise_signal(signal.SIGINT)


def _record(folder: Path, length_s: float, memory: list[int]) -> Path:
    from hemoloop.experiments.grip import PROTOCOL
    from hemoloop.session.planning.plan import Request
    from hemoloop.session.start.run_and_report import run_protocol

    tag, ended = uuid.uuid4().hex[:8], threading.Event()
    # A short calibration, so that nearly all of the time goes on trials with feedback.
    changes = ["simulator.alongside=[]", "simulator.reading_s=0.5", "trials_per_hand=13"]
    changes += ["mvc_grips=2", "baseline_s=2"]
    request = Request("load", rig=str(_rig(folder, tag)), changes=changes, seed=1, out=folder)
    command = [sys.executable, "-m", "benchmarks.recording_load", tag]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE):
        threading.Thread(target=_watch, args=(folder, length_s, ended, memory)).start()
        try:
            return run_protocol(PROTOCOL, request, report=False)
        finally:
            ended.set()


def _lost(run: Run, name: str) -> tuple[int, int]:
    """How many samples were recorded, and how many are missing, doubled or out of order."""
    stream, rate = run.stream(name), STREAMS[name][0]
    first, last = run.events["onset"].min(), run.events["onset"].max()
    uncovered_s = max(0, stream.times[0] - first) + max(
        0, last - _LAST_SAMPLES_S - stream.times[-1]
    )
    skipped = np.abs(np.diff(stream.values[:, -1].astype(np.int64)) - 1).sum()
    return len(stream.times), int(skipped + np.ceil(uncovered_s * rate))


def measure() -> Iterator[Result]:
    length_s = 60 * float(os.environ.get("HEMOLOOP_LOAD_MINUTES", sized(10, short=1)))
    memory: list[int] = []
    with tempfile.TemporaryDirectory() as folder:
        run = Run(_record(Path(folder), length_s, memory))
        recorded, lost = np.sum([_lost(run, name) for name in STREAMS], axis=0)
        took_s = np.ptp(run.events["onset"].to_numpy())
        errors_ms = [abs(trial["pace_error_ms"]) for trial in trials(run)]
    load = f"32 channels at 4 kHz, force and fNIRS for {took_s / 60:.1f} min"
    is_whole = bool(took_s > length_s - 2)
    yield Result(
        f"Samples lost: {load}", str(lost), f"{recorded:,} recorded", "0", is_whole and not lost
    )
    settled = min(60, len(memory) // 2)
    growth_mb = (max(memory[settled:]) - memory[settled]) / 1e6
    yield Result(
        f"Memory growth in that run, after its first {settled} s",
        f"{growth_mb:.0f} MB",
        f"{memory[settled] / 1e6:.0f} MB in use by then",
        f"under {_MOST_GROWTH_MB} MB",
        is_whole and growth_mb < _MOST_GROWTH_MB,
    )
    if errors_ms:
        frame_ms = 1000 / run.meta["screen"]["refresh_hz"]
        yield Result(
            f"Ten grip cycles against 21 s in that run, worst of {len(errors_ms)} trials",
            f"{max(errors_ms):.1f} ms",
            f"median {np.median(errors_ms):.1f} ms",
            f"under a frame, {frame_ms:.1f} ms",
            bool(max(errors_ms) < frame_ms),
        )


if __name__ == "__main__":
    send(sys.argv[1])
