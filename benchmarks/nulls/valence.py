"""valence: children whose signal has nothing to do with the emotion."""

import numpy as np
import pandas as pd

from benchmarks.nulls import INVALID, Case
from hemoloop.analysis.classification import binomial_p
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.protocols.valence_rates import first_against_last, rate_p, rate_test
from hemoloop.decoders.valence.bar import CLASSES
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.affect.schedule import order

_EACH, _LONGEST_RUN = 6, 3


def labels(rng: np.random.Generator, blocks: int) -> Array:
    return np.concatenate([order(CLASSES[b % 2], _EACH, _LONGEST_RUN, rng) for b in range(blocks)])


def online(rng: np.random.Generator, blocks: int = 5) -> tuple[Array, Array]:
    """The labels and predictions of a session's scored trials, from a bias that wanders."""
    truth = labels(rng, blocks)
    leaning = rng.normal(0.5, 0.5) + rng.normal(0, 0.2, len(truth)).cumsum()
    predicted = np.array(CLASSES)[(leaning > rng.normal(size=len(truth))).astype(int)]
    scored = rng.random(len(truth)) > 0.15
    return truth[scored], predicted[scored]


def _online_run(rng: np.random.Generator) -> dict[str, float | None]:
    hits = {"session": np.equal(*online(rng)), "block": np.equal(*online(rng, 1))}
    return {
        f"Online {name}, binomial": binomial_p(h.sum(), len(h), 0.5) for name, h in hits.items()
    }


def _study(rng: np.random.Generator) -> dict[str, object]:
    accuracy = pd.DataFrame(
        [[np.equal(*online(rng, blocks)).mean() for blocks in (1, 5, 5)] for _ in range(7)]
    )
    accuracy.iloc[0, 2] = accuracy.iloc[1, 1] = np.nan
    ratings = pd.Series(rng.choice(5, len(accuracy), p=(0.05, 0.05, 0.1, 0.2, 0.6)))
    overall = accuracy.mean(axis=1)
    return {
        "A session, or all, against 50%": [
            statistics.one_sample("", own, 0.5).p for own in (*accuracy.to_numpy().T, overall)
        ],
        "Sessions differ, as the paper tests it": statistics.one_way("", accuracy.to_numpy().T).p,
        "Sessions differ, within children": statistics.repeated("", accuracy).p,
        "Questionnaire, Pearson's r": statistics.correlation("", overall, ratings).p,
    }


def _rates(rng: np.random.Generator) -> dict[str, object]:
    counts, ends = np.zeros((7, 2, 2), int), []
    for child, own in enumerate(counts):
        truth, predicted = online(rng, 2 if child == 0 else 5)
        own[:] = [
            [np.sum((truth == c) & (predicted == c)), np.sum(truth == c)] for c in CLASSES[::-1]
        ]
        hits = 100 * (truth == predicted)
        # About a block's worth of scored trials at each end.
        ends.append((child, 2, hits[:10].mean(), hits[-10:].mean()))
    rates = [pd.Series(100 * own) for own in (counts[..., 0] / counts[..., 1]).T]
    table = pd.DataFrame(
        ends, columns=["Participant", "Session", "First block (%)", "Last block (%)"]
    )
    return {
        f"A child's sensitivity at the paper's limit{INVALID}": binomial_p(*counts[1, 0], 0.5),
        "A child's sensitivity": [rate_p(*own.ravel()) for own in counts],
        "A child's specificity": [rate_p(*own[::-1].ravel()) for own in counts],
        "The group's sensitivity": rate_test("", *rates).p,
        "The group's specificity": rate_test("", *rates[::-1]).p,
        "Last against first block": first_against_last(table)[0].p,
    }


CASES = [
    Case("valence run", "A wandering bias; 15% of trials unscored", 4000, _online_run),
    Case(
        "valence study",
        "7 such children; two sessions missing; one session of one block; ratings at the ceiling",
        1000,
        _study,
    ),
    Case(
        "valence study",
        "7 children with a wandering bias to one answer; one short session",
        1000,
        _rates,
    ),
]
