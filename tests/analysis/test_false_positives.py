"""The printed tests on null data that once fooled them. The benchmark has the full table."""

import importlib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

from hemoloop.analysis import chance, classification
from hemoloop.analysis.protocols.attention.decoding import stratified_folds
from hemoloop.analysis.study import robot_effects
from hemoloop.analysis.study.mixed_model import mixed_test
from hemoloop.analysis.study.protocols.valence import chance_tests
from hemoloop.analysis.study.robot_effects import ACCURACY, CHANCE, LAST, TRIALS
from hemoloop.decoders.shrinkage_lda import fit_lda


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: importlib.import_module(f"benchmarks.{name}")


def passed(days, test):
    found = (classification.score(*np.hstack(day), list("0123"), test=test) for day in days)
    return np.mean([own["p"] <= 0.05 for own in found])


def test_a_classifier_that_favours_forward_does_not_pass_and_a_responder_does(benchmark):
    control_day, rng = benchmark("nulls.robot").control_day, np.random.default_rng(0)
    biased = [np.hstack(control_day(rng)) for _ in range(300)]
    binomial = [classification.binomial_p(np.sum(a == b), len(a), 0.25) for a, b in biased]
    assert np.mean(np.array(binomial) <= 0.05) > 0.12
    assert np.mean([chance.closed_loop(*day)[1] <= 0.05 for day in biased]) < 0.05
    assert passed([control_day(rng, skill=0.6) for _ in range(20)], "closed_loop") >= 0.9


def test_a_constant_prediction_is_at_chance_however_often_it_is_right():
    truth, predicted = ["a"] * 27 + ["b"] * 3, ["a"] * 30
    for test in "shuffled", "closed_loop", "cross_validated":
        scores = classification.score(truth, predicted, list("abcd"), test=test)
        assert scores["chance_level"] == approx(0.9) and scores["p"] > 0.5 > scores["p_binomial"]
        assert "chance 90%" in classification.describe(scores)
        assert classification.score([], [], list("abcd"), test=test)["p"] is None
    assert classification.biased_chance(truth, predicted, 2) == approx(0.9)
    assert classification.biased_chance(["a", "b"] * 15, predicted, 2) == 0.5
    assert chance.closed_loop(np.array([2]), np.array([2])) == (1, 1)


def test_known_answers():
    assert chance.cross_validated_p(40 / 60, 60, 0.5) == approx(stats.binom.sf(19, 30, 0.5))
    # Both hit. Each has a chance of 1/2 by its share, but the last is certain once the first is out.
    assert chance.closed_loop(np.array([0, 1]), np.array([0, 1])) == approx((0.75, 0.5))


def test_rare_moves_that_were_all_right_outweigh_many_missed_forwards():
    wanted, said = np.zeros(60, int), np.tile([0, 3], 30)
    wanted[5::10] = said[5::10] = 1, 2, 1, 2, 1, 2
    assert np.mean(wanted == said) == 0.6 and chance.closed_loop(wanted, said)[1] < 0.001


def test_a_groups_accuracy_is_judged_against_each_runs_own_chance():
    noise = np.random.default_rng(0).normal(0, 2, 8)
    days = pd.DataFrame({"Participant": range(8), ACCURACY: 40 + noise, CHANCE: 40, TRIALS: 30})
    (test,) = robot_effects.accuracy_tests(days, days.assign(Robot="virtual"))
    assert test.p == approx(stats.ttest_1samp(noise, 0, alternative="greater").pvalue)


def test_children_whose_classifiers_favour_the_commoner_emotion_are_at_chance():
    leaning = np.random.default_rng(0).uniform(75, 95, 8)
    specificity = leaning + np.resize([-2, 2], 8)
    sessions = pd.DataFrame(
        {"Participant": range(8), "Session": 2, "Online trials": 45}
        | {"Sensitivity (%)": 100 - leaning, "Specificity (%)": specificity}
    )
    (test,) = chance_tests(sessions)
    assert (test.estimate, test.p) == approx((50, 1))


def maps(effect):
    """Eight people, in which each level of `effect` has a pattern, and one robot lacks a task."""
    rng, names = np.random.default_rng(0), ["Participant", "Robot", "Task", "Channel"]
    rows = pd.MultiIndex.from_product(map(range, (8, 2, 4, 5)), names=names).to_frame(False)
    patterns = rng.normal(0, 5, (4, 5))[rows[effect], rows["Channel"]]
    rows[LAST] = patterns + rng.normal(size=len(rows))
    return rows[(rows["Robot"] == 0) | (rows["Task"] < 3)]


@pytest.mark.parametrize(("real", "absent"), [("Task", "Robot"), ("Robot", "Task")])
def test_a_missing_task_does_not_make_one_effect_pass_for_the_other(real, absent):
    rows = maps(real)
    assert mixed_test("", rows, LAST, ["Channel", absent]).p < 0.001
    p = {test.question: test.p for test in robot_effects.model_tests(rows)}
    assert p[f"Channel × {real.lower()}"] < 0.001 and p[f"Channel × {absent.lower()}"] > 0.05
    lowest = robot_effects.channel_tests(rows).groupby("Effect")["q"].min()
    assert lowest[real] < 0.001 and lowest[absent] > 0.05


def test_robots_with_no_task_in_common_are_not_compared():
    rows = maps("Task").query("(Robot == 1) == (Task == 0)")
    _, tasks, robots = robot_effects.model_tests(rows)
    assert tasks.p < 0.001 and np.isnan(robots.p)
    assert robot_effects.channel_tests(rows).query("Effect != 'Task'")["p"].isna().all()


def test_each_of_attentions_shuffles_is_scored_as_the_real_labels_are(benchmark):
    nulls = benchmark("nulls.attention")
    decoding, locations = nulls.listener(np.random.default_rng(1))
    classes, options, rng = sorted(set(locations)), nulls.OPTIONS, np.random.default_rng(0)
    long, short = decoding._areas

    def accuracy(labels):
        """A plain loop over repeats and folds."""
        hits = []
        for repeat in range(options.repeats):
            for train, test in stratified_folds(labels, 5, np.random.default_rng(repeat)):
                total = (
                    decoding.regression.fit(train, labels[train]).remove(long, short).sum((1, 2))
                )
                weights, intercepts = fit_lda(total[train], labels[train])
                hits += list((total[test] @ weights + intercepts).argmax(axis=1) == labels[test])
        return np.mean(hits)

    labels = np.searchsorted(classes, locations)
    null = np.array([accuracy(rng.permutation(labels)) for _ in range(options.permutations)])
    found = decoding.scores(locations, classes)
    assert found["accuracy"] == approx(accuracy(labels))
    assert found["chance_limit_05"] == approx(np.quantile(null, 0.95))
    assert found["p"] == approx((1 + np.sum(null >= accuracy(labels))) / 20)


def test_every_case_of_the_benchmark_runs_and_is_in_the_docs(benchmark, monkeypatch):
    table, page = benchmark("false_positives"), (ROOT / "docs/methods/tests.md").read_text("utf-8")
    for family in "attention", "region":
        monkeypatch.setattr(benchmark(f"nulls.{family}"), "POOL", 4)
    for case in table.cases():
        names = [rate.test for rate in table.rates(case, draws=1)]
        assert f"| {case.report} | {case.null} |" in page
        assert names and all(f"| {name} |" in page for name in names)
