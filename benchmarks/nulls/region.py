"""region: sessions of the default length, in a signal that drifts and ignores the task."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.null_noise import SYNTHETIC, Source
from benchmarks.nulls import Case
from hemoloop.analysis.study.protocols.region import group_tests
from hemoloop.decoders.calibration import Block, Calibration, calibrate
from hemoloop.recordings.streams import Array

POOL = 120
_TRIALS, _TRAINING = 16, 12
_BASELINE_S, _REST_S, _JITTER_S, _EFFORT_S, _DELAY_S = 60, 25, 3, 25, 6


def _session(rng: np.random.Generator, source: Source, signs: Array) -> Calibration:
    blocks, end = [], float(_BASELINE_S)
    for number, sign in enumerate(signs):
        rest, onset = end, end + _REST_S + rng.uniform(-_JITTER_S, _JITTER_S)
        end = onset + _EFFORT_S
        windows = (rest + _DELAY_S, onset), (onset + _DELAY_S, end), (onset, end)
        blocks.append(Block(*windows, scored=number < _TRAINING, sign=int(sign)))
    noise = source(end + 12, rng)
    return calibrate([(noise.times, noise.values)], blocks)


def _run(rng: np.random.Generator) -> dict[str, object]:
    source = list(SYNTHETIC.values())[rng.integers(len(SYNTHETIC))]
    balanced = rng.permuted(np.tile([1, -1], (_TRIALS // 2, 1)), axis=1).ravel()
    found = _session(rng, source, (np.ones(_TRIALS), -np.ones(_TRIALS), balanced)[rng.integers(3)])
    return {
        "A trial's success": [verdict.p for verdict in found.blocks if verdict],
        "The session's success": found.session.p if found.session else np.nan,
    }


@cache
def _differences() -> Array:
    """Sessions × trials, from which each study is drawn. Every session drifts the same way."""
    rng, source = np.random.default_rng(0), SYNTHETIC["Warm-up drift"]
    sessions = (_session(rng, source, np.ones(_TRIALS)) for _ in range(POOL))
    return np.array([[own.difference if own else np.nan for own in s.blocks] for s in sessions])


def _group(rng: np.random.Generator, people: range) -> pd.DataFrame:
    phases = ["transfer before training"] * 4 + ["training"] * 8 + ["transfer"] * 4
    trials = pd.DataFrame(product(people, phases), columns=["Participant", "Phase"])
    trials["Fitted difference (µM)"] = rng.choice(_differences(), len(people)).ravel()
    return trials[rng.random(len(trials)) > 0.15].assign(Direction="up")


def _study(rng: np.random.Generator) -> dict[str, object]:
    tests = group_tests({"own": _group(rng, range(12)), "sham": _group(rng, range(12, 18))})
    found: dict[str, list[float]] = {}
    for test in tests:
        name = (
            "A phase against 0" if "against 0" in test.question else "Transfer, after less before"
        )
        found.setdefault("Conditions differ" if "−" in test.question else name, []).append(test.p)
    return dict(found)


CASES = [
    Case("region run", "Nine kinds of noise; aiming up, down or both", 200, _run),
    Case("region study", "18 people who drift alike; trials lost", 200, _study),
]
