"""How far the last codes of a long run arrive from where the first ones predict."""

import subprocess
from collections.abc import Iterator

import numpy as np

from benchmarks import lab
from benchmarks.harness import Result, sized
from tests.far_ends import Sender, SerialDevice, serial_table, unique

# No whole number of frames, so that rounding would add up if it could.
_EPOCH_S, _COUNT = 1.373, sized(438, short=23)


def measure() -> Iterator[Result]:
    with lab.lab() as folder, SerialDevice(folder / "box") as box, Sender(unique("probe")) as probe:
        rig = lab.write_rig(folder, serial_table(box), probe.table())
        changes = f"count={_COUNT}", f"epoch_s={_EPOCH_S}"
        subprocess.run(lab.run_command(lab.SCRIPTS / "paced.py", rig, *changes), check=True)
    arrivals = np.array([time for time, byte in box.received if byte])
    errors_ms = 1000 * np.abs(arrivals - arrivals[0] - _EPOCH_S * np.arange(_COUNT))
    yield Result(
        f"Onset error after {(arrivals[-1] - arrivals[0]) / 60:.1f} min",
        f"{errors_ms[-1]:.1f} ms (median {np.median(errors_ms):.1f}, worst {errors_ms.max():.1f})",
        "the schedule",
        f"under one frame, {1000 * lab.FRAME_S:.1f} ms",
        bool(errors_ms[-1] < 1000 * lab.FRAME_S),
    )
