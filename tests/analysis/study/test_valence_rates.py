"""Sensitivity, specificity and the first and last block, against SciPy."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from hemoloop.analysis import Record
from hemoloop.analysis.study.protocols.valence_rates import first_and_last_parts, rate_p, rate_parts

HITS = np.random.default_rng(1).integers(16, 28, (7, 2))


@pytest.mark.parametrize(("hits", "other"), [(22, 22), (30, 0), (24, 10), (16, 29), (0, 30)])
def test_a_childs_p_is_the_larger_of_the_binomial_and_fishers(hits, other):
    binomial = stats.binomtest(hits, 30, alternative="greater").pvalue
    fisher = stats.fisher_exact([[hits, 30 - hits], [30 - other, other]], "greater").pvalue
    assert rate_p(hits, 30, other, 30) == approx(max(binomial, fisher))


def child(number, positive=0, negative=0, blocks=()):
    trials = [
        {"label": label, "predicted": label if trial < hits else other}
        for label, other, hits in (
            ("positive", "negative", positive),
            ("negative", "positive", negative),
        )
        for trial in range(30)
    ]
    results = {"trials": [*trials, {"label": "positive", "predicted": None}]}
    results["blocks"] = [{"accuracy": own, "n": 0 if own is None else 12} for own in blocks]
    return Record(
        Path("run-01"), {"participant": f"c{number}", "session": 2}, "real", False, results
    )


def test_the_groups_rates_are_tested():
    (part,) = rate_parts([child(n, *hits) for n, hits in enumerate(HITS)])
    both = stats.ttest_1samp(HITS.mean(axis=1), 15, alternative="greater").pvalue
    alone = stats.ttest_1samp(HITS, 15, alternative="greater").pvalue
    assert part.tables["rate tests"]["p"].tolist() == approx(np.maximum(alone, both))
    assert part.tables["rate tests"]["Estimate"].tolist() == approx(HITS.mean(axis=0) / 0.3)


def test_a_leaning_to_one_answer_reaches_the_papers_limit_and_passes_no_test():
    (part,) = rate_parts([child(n, 24 + n, 6 - n + n % 3 - 1) for n in range(6)])
    sensitivity = part.tables["rates"].iloc[0]
    assert (sensitivity["At the paper's limit or above"], sensitivity["p ≤ 0.05"]) == (6, 0)
    assert (part.tables["rate tests"]["p"] > 0.4).all()


def test_the_last_scored_block_is_compared_with_the_first():
    records = [child(n, blocks=(a / 30, 0.1, b / 30, None)) for n, (a, b) in enumerate(HITS)]
    (part,) = first_and_last_parts([*records, child(9, blocks=(0.5,))])
    (test,) = part.tables["first and last tests"].to_dict("records")
    assert (test["n"], test["Statistic"]) == (7, approx(stats.ttest_rel(*HITS.T[::-1]).statistic))
