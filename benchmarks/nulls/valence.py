"""valence: children whose signal has nothing to do with the emotion."""

import numpy as np
import pandas as pd

from benchmarks.nulls import INVALID, Case
from hemoloop.analysis.classification import biased_chance, binomial_p
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.protocols.valence import chance_tests
from hemoloop.analysis.study.protocols.valence_rates import first_against_last, rate_p, rate_test
from hemoloop.decoders.valence.bar import CLASSES, NEGATIVE, POSITIVE
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.affect.schedule import order

_EACH, _LONGEST_RUN = 6, 3


def labels(rng: np.random.Generator, blocks: int) -> Array:
    return np.concatenate([order(CLASSES[b % 2], _EACH, _LONGEST_RUN, rng) for b in range(blocks)])


def uneven(rng: np.random.Generator, blocks: int = 5) -> Array:
    """The labels of a session's scored trials."""
    truth = labels(rng, blocks)
    return truth[rng.random(len(truth)) > np.where(truth == POSITIVE, 0.4, 0.05)]


def online(rng: np.random.Generator, blocks: int = 5) -> tuple[Array, Array]:
    """Those labels, and the predictions of a classifier with a wandering bias to negative."""
    truth = uneven(rng, blocks)
    leaning = rng.normal(0.5, 0.5) + rng.normal(0, 0.2, len(truth)).cumsum()
    return truth, np.where(leaning > rng.normal(size=len(truth)), NEGATIVE, POSITIVE)


def _binomial(truth: Array, said: Array) -> float | None:
    chance = biased_chance(truth.tolist(), said.tolist(), 2)
    return binomial_p(int(np.sum(truth == said)), len(truth), chance)


def _online_run(rng: np.random.Generator) -> dict[str, object]:
    return {"Online session": _binomial(*online(rng)), "Online block": _binomial(*online(rng, 1))}


def _session(child: int, number: int, truth: Array, said: Array) -> dict[str, float]:
    hits = pd.Series(100 * (truth == said))
    return {
        "Participant": child,
        "Session": number,
        "Online trials": len(hits),
        "Accuracy": hits.mean(),
        "Sensitivity (%)": hits[truth == POSITIVE].mean(),
        "Specificity (%)": hits[truth == NEGATIVE].mean(),
    }


def _study(rng: np.random.Generator) -> dict[str, object]:
    sessions = pd.DataFrame(
        _session(child, number, *online(rng, blocks))
        for child in range(7)
        for number, blocks in ((2, 1), (3, 5), (4, 5))
        if (child, number) not in ((0, 4), (1, 3))
    )
    accuracy = sessions.pivot(index="Participant", columns="Session", values="Accuracy")
    ratings = pd.Series(rng.choice(5, len(accuracy), p=(0.05, 0.05, 0.1, 0.2, 0.6)))
    overall = accuracy.mean(axis=1)
    return {
        "Balanced accuracy against 50%": [test.p for test in chance_tests(sessions)],
        f"Plain accuracy against 50%{INVALID}": statistics.one_sample("", overall, 50).p,
        "Sessions differ, one-way": statistics.one_way("", accuracy.to_numpy().T).p,
        "Sessions differ, within children": statistics.repeated("", accuracy).p,
        "Correlation with ratings": statistics.correlation("", overall, ratings).p,
    }


def _rates(rng: np.random.Generator) -> dict[str, object]:
    counts, ends = np.zeros((7, 2, 2), int), []
    for child, own in enumerate(counts):
        truth, predicted = online(rng, 2 if child == 0 else 5)
        own[:] = [
            [np.sum((truth == c) & (predicted == c)), np.sum(truth == c)]
            for c in (POSITIVE, NEGATIVE)
        ]
        hits = 100 * (truth == predicted)
        # About a block's worth of scored trials at each end.
        ends.append((child, 2, hits[:10].mean(), hits[-10:].mean()))
    rates = [pd.Series(100 * own) for own in (counts[..., 0] / counts[..., 1]).T]
    table = pd.DataFrame(
        ends, columns=["Participant", "Session", "First block (%)", "Last block (%)"]
    )
    return {
        f"A child's specificity, the paper's limit{INVALID}": binomial_p(*counts[1, 1], 0.5),
        "A child's sensitivity": [rate_p(*own.ravel()) for own in counts],
        "A child's specificity": [rate_p(*own[::-1].ravel()) for own in counts],
        "The group's sensitivity": rate_test("", *rates).p,
        "The group's specificity": rate_test("", *rates[::-1]).p,
        "Last against first block": first_against_last(table)[0].p,
    }


CASES = [
    Case("valence run", "A biased classifier; 40% of positive trials lost", 2000, _online_run),
    Case("valence study", "7 such children; sessions missing or short", 500, _study),
    Case("valence study", "The same", 500, _rates),
]
