"""Late frames in each protocol's busiest scene, as the X server saw them, beside a bare loop."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import lab
from benchmarks.harness import Result, left_out, sized
from benchmarks.scripts.busiest import BUSIEST
from benchmarks.turns import Contender, contender

_SECONDS = sized(40, short=10)
# Reaching a protocol's busiest epoch takes up to a minute, so the short form keeps just one.
_PROTOCOLS = sized(list(BUSIEST), short=["attention"])


def _intervals_of_a_turn(one: Contender, middle: list[int]) -> np.ndarray:
    assert one.process.stdin and one.process.stdout
    with one.turn():
        print(file=one.process.stdin, flush=True)
        start, end = lab.next_list(one.process.stdout)
    flips = one.screen.flips(*middle)
    # The server stamps a flip within a millisecond or so of the process.
    return np.diff(flips[(start - 0.004 < flips) & (flips < end + 0.004)])


def late_percents(folder: Path, protocol: str, *ways: tuple[str, bool]) -> list[float]:
    """For each way, with or without the console. A late frame is over half a period behind."""
    with contextlib.ExitStack() as stack:
        started, middles = [], []
        for way, console in ways:
            study = Path(tempfile.mkdtemp(dir=folder))
            rig = lab.write_rig(study, simulate=True, console=console)
            command = lab.python("-m", "benchmarks.scripts.busiest", protocol, way, study, rig)
            started.append(stack.enter_context(contender(command)))
        for one in started:
            assert one.process.stdout
            middles.append(lab.next_list(one.process.stdout))
            one.freeze()
        intervals: list[list[float]] = [[] for _ in ways]
        while min(map(sum, intervals)) < _SECONDS:
            for one, middle, own in zip(started, middles, intervals, strict=True):
                own.extend(found := _intervals_of_a_turn(one, middle))
                if not len(found):
                    raise RuntimeError(f"The X server saw no frames of {protocol} at {middle}")
    return [float(100 * np.mean(np.array(own) > 1.5 * lab.FRAME_S)) for own in intervals]


def measure() -> Iterator[Result]:
    with lab.lab(sound=True) as folder:
        for protocol in _PROTOCOLS:
            ours, bare = late_percents(folder, protocol, ("session", False), ("bare", False))
            yield Result(
                f"Late frames, {protocol} `{BUSIEST[protocol]}`"
                + sized("", short=f", {_SECONDS} s or more"),
                f"{ours:.2f}%",
                f"bare loop: {bare:.2f}%",
                "at most 0.5 points more",
                ours - bare <= 0.5,
            )
    if others := [protocol for protocol in BUSIEST if protocol not in _PROTOCOLS]:
        yield left_out(f"Late frames, {', '.join(others)}")
