"""valence's runs: sessions whose features ignore the emotion, and that lose trials unevenly."""

from functools import partial

import numpy as np

from benchmarks.nulls import Case
from benchmarks.nulls.noise import drifting
from benchmarks.nulls.valence import labels
from hemoloop.analysis.classification import biased_chance, binomial_p
from hemoloop.analysis.protocols.valence.results import _offline
from hemoloop.decoders.features import FEATURES
from hemoloop.decoders.valence.bar import NEGATIVE, POSITIVE
from hemoloop.decoders.valence.training import Examples, TrainingOptions
from hemoloop.recordings.streams import Array

_OPTIONS = TrainingOptions(channels=1, folds=5, repeats=1)


def _uneven(rng: np.random.Generator, blocks: int = 5) -> Array:
    truth = labels(rng, blocks)
    return truth[rng.random(len(truth)) > np.where(truth == POSITIVE, 0.4, 0.05)]


def _first_session(rng: np.random.Generator, types: int) -> dict[str, object]:
    truth = _uneven(rng)
    features = {name: drifting(rng, len(truth), 8) for name in list(FEATURES)[:types]}
    offline = _offline(Examples(truth, features), _OPTIONS)
    assert offline
    return {"Session 1, cross-validated": offline["held_out"]["p"]}


def _online(rng: np.random.Generator) -> dict[str, object]:
    truth = _uneven(rng)
    said = np.where(drifting(rng, len(truth), 1)[:, 0] < 2, NEGATIVE, POSITIVE)
    chance = biased_chance(truth.tolist(), said.tolist(), 2)
    return {"Online session, binomial": binomial_p(int(np.sum(truth == said)), len(truth), chance)}


CASES = [
    Case(
        "valence run",
        "Drift; 40% of positive trials lost; 5 folds",
        500,
        partial(_first_session, types=1),
    ),
    Case(
        "valence run",
        "The same, choosing between 2 feature types",
        150,
        partial(_first_session, types=2),
    ),
    Case("valence run", "The same losses, and a bias towards negative", 2000, _online),
]
