"""Tests against chance for trials that are not independent tosses of a fair die.

Their false-positive rates are in docs/methods/tests.md.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from hemoloop.recordings.streams import Array

_FOLD_INFLATION = 2
_MOST_POINTS = 20


def numbered(truth: Iterable[Any], predicted: Iterable[Any]) -> tuple[Array, Array]:
    """Both, with each class as a number from 0."""
    true, said = np.unique([*truth, *predicted], return_inverse=True)[1].reshape(2, -1)
    return true, said


def matching_chances(true: Array, said: Array) -> Array:
    """For each trial, the share of all predictions that name its class."""
    return np.bincount(said, minlength=true.max() + 1)[true] / len(said)


def cross_validated_p(accuracy: float, n: int, chance: float) -> float:
    """The one-sided binomial test on half as many trials.

    In cross-validation each of two trials helps to classify the other, so a likeness that is luck
    counts twice. That up to doubles the accuracy's variance.
    """
    right, wrong = np.array([accuracy, 1 - accuracy]) * n / _FOLD_INFLATION
    return float(special.betainc(right, wrong + 1, chance)) if right else 1.0


def closed_loop(true: Array, said: Array) -> tuple[float, float]:
    """The chance level and one-sided p, where what is wanted depends on the earlier predictions.

    Shuffling would break that dependence, so the wanted classes stay as they were. Each trial's
    chance is that of the classifier making the wanted prediction unaided. It is estimated in three
    ways, each of which some kind of bias can mislead, and p is the largest of the three. The level
    leaves out the share of all predictions, whose small error would add up over a study.

    A hit on a class that is nearly always wanted says little, since a bias would give it too. So
    each hit earns points in proportion to how often some other class was wanted.
    """
    trials = np.arange(len(true))
    points = np.rint(_MOST_POINTS * (1 - matching_chances(true, true))).astype(int)
    earned = int(points[true == said].sum())
    to_come = np.eye(max(true.max(), said.max()) + 1)[said][::-1].cumsum(axis=0)[::-1]
    # Unlike the share of all predictions, this owes nothing to those that set the wanted class.
    shares = to_come / to_come.sum(axis=1, keepdims=True)
    remaining, by_luck = shares[trials, true], shares[trials[1:], said[:-1]]
    habit = max(0.0, np.sum((said[1:] == said[:-1]) - by_luck) / max(np.sum(1 - by_luck), 1e-9))
    repeating = remaining.copy()
    repeating[1:] += habit * ((true[1:] == said[:-1]) - remaining[1:])
    estimates = matching_chances(true, said), remaining, repeating
    p = max(_at_least(earned, points, chances) for chances in estimates)
    return float(max(remaining.mean(), repeating.mean())), p


def _at_least(earned: int, points: Array, chances: Array) -> float:
    """The tail of a Poisson binomial distribution in which each trial is worth its own points."""
    totals = np.ones(1)
    for worth, chance in zip(points, chances, strict=True):
        totals = (1 - chance) * np.pad(totals, (0, worth)) + chance * np.pad(totals, (worth, 0))
    return min(1.0, float(totals[earned:].sum()))
