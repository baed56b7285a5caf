"""From the flip to the trigger's arrival in another process, beside a bare `callOnFlip` write."""

import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import lab
from benchmarks.harness import IS_SHORT, Result, sized
from hemoloop.recordings.run import Run
from tests.far_ends import MarkerRecorder, Sender, SerialDevice, marker_table, serial_table, unique

_ROUNDS, _CODES, _EPOCH_S = sized(8, short=2), sized(200, short=120), 0.05
_MOST_RATIOS = {50: 1.2, 99: 1.5}


def _latencies_ms(folder: Path, is_ours: bool) -> dict[str, np.ndarray]:
    with (
        SerialDevice(folder / "box") as box,
        MarkerRecorder(unique("codes")) as markers,
        Sender(unique("probe")) as probe,
    ):
        if is_ours:
            rig = lab.write_rig(folder, serial_table(box), marker_table(markers), probe.table())
            changes = f"count={_CODES}", f"epoch_s={_EPOCH_S}"
            subprocess.run(lab.run_command(lab.SCRIPTS / "paced.py", rig, *changes), check=True)
            flips = Run(lab.last_run(folder)).events.dropna(subset="code")["onset"].to_numpy()
        else:
            arguments = lab.SCRIPTS / "bare.py", box.port, _EPOCH_S, _CODES, markers.name
            flips = np.array(lab.printed(lab.python(*arguments)))
    arrivals = {"serial": [time for time, byte in box.received if byte], "LSL": markers.arrivals}
    return {wire: 1000 * (np.array(times) - flips) for wire, times in arrivals.items()}


def measure() -> Iterator[Result]:
    found = defaultdict(list)
    with lab.lab() as folder:
        for is_ours in (True, False) * _ROUNDS:
            for wire, latencies in _latencies_ms(folder, is_ours).items():
                found[wire, is_ours].extend(latencies)
    for wire in "serial", "LSL":
        for percentile, most in _MOST_RATIOS.items():
            ours, bare = (np.percentile(found[wire, own], percentile) for own in (True, False))
            yield Result(
                f"Flip to {wire} trigger, {'median' if percentile == 50 else 'p99'}"
                + sized("", short=f" of {len(found[wire, True])} codes"),
                f"{ours:.2f} ms ({ours / bare:.2f}×)",
                f"bare `callOnFlip`: {bare:.2f} ms",
                f"at most {most}×",
                # The p99 of a few hundred codes rests on two or three of them.
                None if IS_SHORT and percentile == 99 else bool(ours <= most * bare),
            )
