"""attention: listeners whose signal has nothing to do with the location."""

from functools import cache
from typing import Any

import numpy as np

from benchmarks.nulls import Case
from benchmarks.nulls.noise import drifting
from hemoloop.analysis.classification import binomial_p
from hemoloop.analysis.protocols.attention.decoding import Decoding
from hemoloop.analysis.protocols.attention.epochs import STEP_S, Epochs
from hemoloop.analysis.study import statistics
from hemoloop.decoders.attention import LOCATIONS, AnalysisOptions
from hemoloop.decoders.shrinkage_lda import fit_lda
from hemoloop.recordings.montage import fnir_16
from hemoloop.recordings.streams import Array

OPTIONS = AnalysisOptions(windows_s=(1.0,), gaussians=2, permutations=19, repeats=4)
POOL = 1500
_TIMES = STEP_S * np.arange(-5, 11)
_LOCATIONS = np.repeat(LOCATIONS, (8, 12, 16))


def listener(
    rng: np.random.Generator, options: AnalysisOptions = OPTIONS
) -> tuple[Decoding, Array]:
    """Five long pairs and a short one, and each trial's location."""
    slopes = drifting(rng, len(_LOCATIONS), 2, 6)[:, :, None]
    signal = slopes * _TIMES[:, None] + rng.normal(0, 0.3, (len(slopes), 2, len(_TIMES), 6))
    epochs = Epochs(fnir_16(), _TIMES, signal[..., :5], signal[..., 5:], [], {}, [], 0.0)
    return Decoding(epochs, options), rng.permutation(_LOCATIONS)


def _scores(rng: np.random.Generator) -> dict[str, Any]:
    decoding, locations = listener(rng)
    tasks = {"Left or right": ("left", "right"), "Three locations": LOCATIONS}
    return {name: decoding.scores(locations, classes) for name, classes in tasks.items()}


def _run(rng: np.random.Generator) -> dict[str, object]:
    return {f"{name}, permutations": own["p"] for name, own in _scores(rng).items()}


def _live(rng: np.random.Generator) -> dict[str, object]:
    labels, features, hits = rng.permutation(45) % 3, drifting(rng, 45, 5), []
    for trial in range(len(labels)):
        if np.bincount(labels[:trial], minlength=3).min() >= OPTIONS.live_after:
            weights, intercepts = fit_lda(features[:trial], labels[:trial])
            hits.append((features[trial] @ weights + intercepts).argmax() == labels[trial])
    return {"Live decoding, binomial": binomial_p(sum(hits), len(hits), 1 / 3)}


@cache
def _accuracies() -> Array:
    """Left or right, in a pool of listeners from which each study is drawn."""
    rng, found = np.random.default_rng(0), []
    for _ in range(POOL):
        decoding, locations = listener(rng)
        trials = np.flatnonzero(locations != "centre")
        labels = (locations[trials] == "left").astype(int)
        found.append(np.mean(decoding.predict(trials, labels, rng, slice(None), True) == labels))
    return np.array(found)


def _study(rng: np.random.Generator) -> dict[str, object]:
    tests = {n: statistics.one_sample("", rng.choice(_accuracies(), n), 0.5) for n in (5, 12)}
    return {f"A window against chance, {n} listeners": test.p for n, test in tests.items()}


CASES = [
    Case("attention run", "Drift; 8 to 16 trials a location; 4 repeats, 19 shuffles", 500, _run),
    Case("attention run", "Drift; trained again after each of 45 trials", 600, _live),
    Case("attention study", "Cross-validated accuracies of such runs", 2000, _study),
]
