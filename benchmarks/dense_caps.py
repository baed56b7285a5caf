"""Onsets and late frames at 16, 100 and 1,000 pairs with the console open, beside a bare loop."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks import lab
from benchmarks.harness import ROOT, Result, sized
from hemoloop.analysis.verify import verify_run
from hemoloop.recordings.run import Run
from hemoloop.session.protocol import find_protocol

_SCRIPT = lab.SCRIPTS / "dense.py"
_TIMED = ("rest", "view", "feedback", "recover", "bar", "slow")
_BARE_S = sized(20, short=10)
_PAIRS = sized((16, 100, 1000), short=(1000,))


def _session(folder: Path, pairs: int, changes: Sequence[str]) -> Run:
    rig = lab.write_rig(Path(tempfile.mkdtemp(dir=folder)), simulate=True, console=True)
    command = lab.python("-m", "benchmarks.scripts.dense", rig, f"pairs={pairs}", *changes)
    subprocess.run(command, cwd=ROOT, check=True)
    return Run(lab.last_run(rig.parent))


def _onset_errors_s(run: Run) -> list[float]:
    """Of each epoch that follows a timed one."""
    epochs = [entry for entry in run.entries("event") if not entry["instant"]]
    return [
        abs(own["time"] - own["planned"])
        for before, own in pairwise(epochs)
        if {before["row"]["trial_type"], own["row"]["trial_type"]} <= {*_TIMED}
    ]


def _late_percent(run: Run) -> float:
    ends = [entry for entry in run.log if entry["kind"] == "event_end"]
    frames = sum(sum(end["intervals_ms"].values()) for end in ends)
    return 100 * sum(end["late"] for end in ends) / frames


def measure(counts: Sequence[int] = _PAIRS, *changes: str) -> Iterator[Result]:
    runs, intervals = [], []
    with lab.lab() as folder:
        for pairs in counts:
            runs.append(_session(folder, pairs, changes))
            flips = lab.printed(lab.python("-m", "benchmarks.scripts.dense", "bare", _BARE_S))
            intervals += np.diff(flips).tolist()
        bare = float(100 * np.mean(np.array(intervals) > 1.5 * lab.FRAME_S))
        find_protocol(str(_SCRIPT))
        for pairs, run in zip(counts, runs, strict=True):
            if disagreements := verify_run(run).disagreements:
                raise RuntimeError(f"The run of {pairs} pairs does not verify: {disagreements[0]}")
            shown = set(run.feedback.query("held == 0")["decoder"])
            if missing := len(run.entries("decoder")) - len(shown):
                name = f"Epochs that ended before their feedback, {pairs:,} pairs"
                yield Result(name, str(missing), "", "none", False)
            errors, late = _onset_errors_s(run), _late_percent(run)
            yield Result(
                f"Worst of {len(errors)} timed onsets, {pairs:,} pairs",
                f"{1000 * max(errors):.1f} ms",
                f"bare loop's worst frame: {1000 * (max(intervals) - lab.FRAME_S):.1f} ms late",
                f"within half a frame, {500 * lab.FRAME_S:.1f} ms",
                max(errors) <= lab.FRAME_S / 2,
            )
            yield Result(
                f"Late frames, {pairs:,} pairs",
                f"{late:.2f}%",
                f"bare loop: {bare:.2f}%",
                "at most 0.5 points more",
                late - bare <= 0.5,
            )
