"""attention: listeners whose signal has nothing to do with the location."""

from functools import cache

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
POOL = 800
_TASKS = {"Left or right": ("left", "right"), "Three locations": LOCATIONS}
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


def _run(rng: np.random.Generator) -> dict[str, object]:
    decoding, locations = listener(rng)
    return {task: decoding.scores(locations, classes)["p"] for task, classes in _TASKS.items()}


def _live(rng: np.random.Generator) -> dict[str, object]:
    labels, features, hits = rng.permutation(45) % 3, drifting(rng, 45, 5), []
    for trial in range(len(labels)):
        if np.bincount(labels[:trial], minlength=3).min() >= OPTIONS.live_after:
            weights, intercepts = fit_lda(features[:trial], labels[:trial])
            hits.append((features[trial] @ weights + intercepts).argmax() == labels[trial])
    return {"Live decoding": binomial_p(sum(hits), len(hits), 1 / 3)}


@cache
def _accuracies(task: str) -> Array:
    """Of a pool of listeners, from which each study is drawn."""
    rng, found = np.random.default_rng(0), []
    for _ in range(POOL):
        decoding, locations = listener(rng)
        trials = np.flatnonzero(np.isin(locations, _TASKS[task]))
        labels = np.unique(locations[trials], return_inverse=True)[1]
        found.append(np.mean(decoding.predict(trials, labels, rng, slice(None), True) == labels))
    return np.array(found)


def _study(rng: np.random.Generator) -> dict[str, object]:
    return {
        task: statistics.one_sample("", rng.choice(_accuracies(task), 12), 1 / len(classes)).p
        for task, classes in _TASKS.items()
    }


CASES = [
    Case("attention run", "Drift; unequal classes; 19 shuffles", 400, _run),
    Case("attention run", "Drift", 500, _live),
    Case("attention study", "12 such listeners", 1000, _study),
]
