"""From a sample's push in another process to the X server's first flip that shows it."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import lab
from benchmarks.harness import Result, sized
from hemoloop.hardware import lsl
from hemoloop.recordings.run import Run
from tests.far_ends import Sender, unique
from tests.screen_watcher import ScreenWatcher

_SLACK_MS = 5
_ANGER = (
    "practice_blocks=0",
    "blocks=1",
    "story_s=1",
    "rest_s=3",
    "view_s=9",
    f"feedback_s={sized(90, short=25)}",
)
_GRIP = (
    "mvc_grips=2",
    "baseline_s=1",
    "trials_per_hand=1",
    f"cycles={sized(10, short=3)}",
    "rest_s=[1, 1]",
    "simulator.alongside=[]",
)


def _latencies_ms(
    folder: Path, protocol: str, sender: Sender, table: str, *changes: str
) -> np.ndarray:
    pushed, alter = [], sender.alter

    def note_the_push(sample: np.ndarray) -> np.ndarray:
        pushed.append(lsl.library().local_clock())
        return alter(sample)

    sender.alter = note_the_push
    with sender, ScreenWatcher() as screen:
        rig = lab.write_rig(folder, table, simulate=True)
        command = lab.run_command(protocol, rig, "simulator.reading_s=0.3", *changes)
        subprocess.run(command, check=True)
        flips = screen.flips(*screen.middle)
    run, latencies = Run(lab.last_run(folder)), []
    stamps = run.stream(run.feedback["stream"].iloc[0]).times
    counter = np.interp(stamps, sender.sent, np.arange(len(sender.sent))).round().astype(int)
    for _, rows in run.feedback.dropna(subset="last_sample").groupby("decoder"):
        newest = rows["last_sample"].to_numpy(int)
        samples = np.arange(newest[0] + 1, newest[-1] + 1)
        logged = rows["onset"].to_numpy()[np.searchsorted(newest, samples)]
        shown = flips[np.searchsorted((flips[:-1] + flips[1:]) / 2, logged)]
        latencies.append(shown - np.array(pushed)[counter[samples]])
    return 1000 * np.concatenate(latencies)


def measure() -> Iterator[Result]:
    with lab.lab(sound=True) as folder:
        # Faster than the paper's 2 Hz and out of step with the frames, to try every phase often.
        probe = Sender(unique("probe"), rate=11.3)
        force = Sender(unique("force"), 1, rate=1000, kind="Force")
        # A brief squeeze in each second, so that every calibration grip holds one.
        squeeze = np.random.default_rng(0).normal(
            300 * np.sin(np.pi * np.arange(1000) / 1000) ** 40
        )
        force.alter = lambda sample: squeeze[sample.astype(int) % 1000]
        sensor = f'[inputs.force]\ndevice = "lsl"\nname = "{force.name}"'
        runs = {
            "anger": _latencies_ms(folder, "anger", probe, probe.table(), *_ANGER),
            "grip": _latencies_ms(folder, "grip", force, sensor, *_GRIP),
        }
    limit_ms = 1000 * lab.FRAME_S
    for name, latencies in runs.items():
        median, p99 = np.percentile(latencies, (50, 99))
        yield Result(
            f"Sample to the flip that shows it, {name}, p99"
            + sized("", short=f" of {len(latencies):,} samples"),
            f"{p99:.1f} ms (median {median:.1f})",
            f"the wait for a frame: {limit_ms:.1f} ms",
            f"within {limit_ms + _SLACK_MS:.1f} ms",
            bool(p99 <= limit_ms + _SLACK_MS),
        )
