"""Valence's model for each length of window, on made-up rises whose best probabilities are known."""

import numpy as np
import pytest

from hemoloop.decoders.valence.windows import train_windows, window_lengths

NAMES = ["1", "2", "3"]
# Half the distance between the classes in each window, in SDs. It is in two of the six columns.
APART = np.array([0.0, 0.3, 1.0])


def trials(rng, count, apart=APART):
    is_positive = rng.permutation(count) % 2 == 1
    rises = rng.standard_normal((count, len(apart), 2 * len(NAMES)))
    rises[:, :, :2] += np.multiply.outer(np.where(is_positive, 1, -1), apart)[:, :, None]
    return rises, is_positive


def test_probabilities_are_those_of_bayes_rule_in_each_window():
    rng = np.random.default_rng(0)
    models, unseen = train_windows(*trials(rng, 400), (2, 4, 6), NAMES), trials(rng, 200)[0]
    for index, window in enumerate(models.windows):
        best = 1 / (1 + np.exp(-2 * APART[index] * unseen[:, index, :2].sum(axis=1)))
        ours = [window.positive(rises) for rises in unseen[:, index]]
        assert np.abs(ours - best).mean() < 0.06


def test_with_few_trials_of_noise_the_bar_stays_near_the_middle():
    rng, none, shown = np.random.default_rng(1), np.zeros(1), []
    for _ in range(20):
        (window,) = train_windows(*trials(rng, 24, none), (2,), NAMES).windows
        shown += [window.positive(rises) for rises in trials(rng, 20, none)[0][:, 0]]
    assert np.abs(np.subtract(shown, 0.5)).mean() < 0.05


def test_the_fewest_trials_and_lost_channels_still_give_a_model():
    rises, is_positive = trials(np.random.default_rng(2), 4)
    rises[:, :, 2:4], rises[-1, :, 4] = np.nan, np.nan
    models = train_windows(rises, is_positive, (2, 4, 6), NAMES)
    assert models.columns == (("1", 0), ("1", 1), ("3", 1))
    assert models.nearest(5.9).positive(np.array([9.0, np.nan, 0.0])) == 0.5


@pytest.mark.parametrize(
    "trial_s, update_s, lengths",
    [(6, 2, [2, 4, 6]), (5, 2, [2, 4, 5]), (4, 9, [4]), (20, 0.5, list(range(2, 21, 2)))],
)
def test_each_update_has_a_window_unless_they_are_many(trial_s, update_s, lengths):
    assert window_lengths(trial_s, update_s) == lengths
