"""The localiser's linear model, against statsmodels and a known answer."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import GLSAR

from hemoloop.decoders.localiser import best_channels, fit_task
from hemoloop.decoders.response import epoch_response

TIMES = np.arange(222.0)
TASKS = tuple((20.0 + 35 * n, 35.0 + 35 * n) for n in range(6))
RESPONSE = sum(epoch_response(TIMES, *task) for task in TASKS)


def noise(rng):
    return lfilter([1], [1, -0.8], rng.normal(0, 0.1, len(TIMES)))


def test_it_agrees_with_statsmodels():
    values = 0.5 * RESPONSE + 0.002 * TIMES + noise(np.random.default_rng(1))
    design = np.column_stack([RESPONSE, np.ones(len(TIMES)), TIMES])
    theirs = GLSAR(values, design, rho=3).iterative_fit(10)
    size, t = fit_task(TIMES, values, TASKS)
    assert size == pytest.approx(theirs.params[0], rel=0.01)
    assert t == pytest.approx(theirs.tvalues[0], rel=0.05)


def test_t_has_about_unit_spread_on_autocorrelated_noise():
    rng = np.random.default_rng(2)
    t = [fit_task(TIMES, noise(rng), TASKS)[1] for _ in range(200)]
    assert abs(np.mean(t)) < 0.2 and 0.85 < np.std(t) < 1.3


@pytest.mark.parametrize("values", [np.ones(222), np.full(222, np.nan)])
def test_a_dead_channel_has_no_fit(values):
    assert fit_task(TIMES, values, TASKS) is None


def test_weak_channels_are_dropped_only_beside_a_clear_one():
    assert best_channels({"a": 2.0, "b": 9.0, "c": 5.0}, 3) == ["b", "c"]
    assert best_channels({"a": 0.2, "b": 2.0, "c": -1.0}, 2) == ["b", "a"]
