"""From starting the process to a byte sent on its first flip, beside a bare PsychoPy window."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import lab
from benchmarks.harness import Result, left_out, sized
from hemoloop.hardware import lsl
from hemoloop.session.protocol import built_in_protocols
from tests.far_ends import SerialDevice, serial_table

_ROUNDS, _MOST_RATIO = sized(5, short=3), 1.5
_PROTOCOLS = sized(list(built_in_protocols()), short=["grip", "attention"])


def _launch_s(folder: Path, protocol: str | None) -> float:
    with SerialDevice(folder / "box") as box:
        command = lab.python(lab.SCRIPTS / "bare.py", box.port, 1, 1)
        if protocol:
            command = lab.run_command(
                protocol, lab.write_rig(folder, serial_table(box), simulate=True)
            )
        if protocol == "grip":
            # Setting up the simulated amplifiers is no part of a lab's launch.
            command.append("--set=simulator.alongside=[]")
        started = lsl.library().local_clock()
        with subprocess.Popen(command) as process:
            while not box.codes and process.poll() is None:
                time.sleep(0.02)
            process.kill()
    return next(time for time, byte in box.received if byte) - started


def measure() -> Iterator[Result]:
    pairs: dict[str, list[tuple[float, float]]] = {name: [] for name in _PROTOCOLS}
    with lab.lab(sound=True) as folder:
        for turn, name in enumerate(_PROTOCOLS * _ROUNDS):
            # A computer's speed wanders, so a bare window opens just after or just before each.
            ours = _launch_s(folder, name)
            if turn % 2 == 0:
                bare = _launch_s(folder, None)
            pairs[name].append((ours, bare))
    for name, times in pairs.items():
        ours, bare = np.median(times, axis=0)
        ratio = float(np.median(np.divide(*np.transpose(times))))
        yield Result(
            f"Launch to first screen, {name}",
            f"{ours:.2f} s ({ratio:.2f}×)",
            f"bare window: {bare:.2f} s",
            f"at most {_MOST_RATIO}×",
            ratio <= _MOST_RATIO,
        )
    if others := [name for name in built_in_protocols() if name not in pairs]:
        yield left_out(f"Launch to first screen, {', '.join(others)}")
