"""From starting the process to a byte sent on its first flip, beside a bare PsychoPy window."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import lab
from benchmarks.harness import Result, sized
from hemoloop.hardware import lsl
from hemoloop.session.protocol import built_in_protocols
from tests.far_ends import SerialDevice, serial_table

_ROUNDS, _MOST_RATIO = sized(5, short=3), 1.5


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
    names = [None, *built_in_protocols()]
    with lab.lab(sound=True) as folder:
        rounds = [[_launch_s(folder, name) for name in names] for _ in range(_ROUNDS)]
    bare, *others = np.median(rounds, axis=0)
    for name, ours in zip(names[1:], others, strict=True):
        yield Result(
            f"Launch to first screen, {name}, finding its streams included",
            f"{ours:.2f} s ({ours / bare:.2f}×)",
            f"bare window: {bare:.2f} s",
            f"at most {_MOST_RATIO}×",
            bool(ours <= _MOST_RATIO * bare),
        )
