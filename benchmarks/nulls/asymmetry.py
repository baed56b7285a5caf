"""anger, rapport and heuristic: the runs of the `calibration` benchmark, on synthetic noise."""

from functools import partial

import numpy as np

from benchmarks.null_noise import SYNTHETIC
from benchmarks.null_runs import DESIGNS, null_runs
from benchmarks.nulls import INVALID, Case


def _run(rng: np.random.Generator, protocol: str) -> dict[str, object]:
    source = list(SYNTHETIC.values())[rng.integers(len(SYNTHETIC))]
    (run,) = null_runs(protocol, source, 1, int(rng.integers(2**31)))
    found = run.calibrated()
    return {
        f"A block, published{INVALID}": [float(not success) for success in run.published(rng)],
        "A block, calibrated": [verdict.p for verdict in found.blocks if verdict],
        "The session, calibrated": found.session.p if found.session else np.nan,
    }


CASES = [
    Case(
        f"{name} run",
        "Nine kinds of noise, with drift, steps and restless spells",
        250,
        partial(_run, protocol=name),
    )
    for name in DESIGNS
]
