"""valence's runs: sessions whose features ignore the emotion, and that lose trials unevenly."""

from functools import partial

import numpy as np

from benchmarks.nulls import Case
from benchmarks.nulls.noise import drifting
from benchmarks.nulls.valence import uneven
from hemoloop.analysis.protocols.valence.results import _offline
from hemoloop.decoders.features import FEATURES
from hemoloop.decoders.valence.training import Examples, TrainingOptions

_OPTIONS = TrainingOptions(channels=1, folds=5, repeats=1)


def _first_session(rng: np.random.Generator, types: int) -> dict[str, object]:
    truth = uneven(rng)
    features = {name: drifting(rng, len(truth), 8) for name in list(FEATURES)[:types]}
    offline = _offline(Examples(truth, features), _OPTIONS)
    assert offline
    return {"Session 1": offline["held_out"]["p"]}


CASES = [
    Case(
        "valence run",
        "Drift; 40% of positive trials lost",
        300,
        partial(_first_session, types=1),
    ),
    Case(
        "valence run",
        "The same; 2 features compared",
        100,
        partial(_first_session, types=2),
    ),
]
