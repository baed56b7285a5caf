"""Group tests against SciPy and statsmodels."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.linalg import helmert
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway

from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.mixed_model import mixed_test
from hemoloop.analysis.study.summary import pooled

TABLE = pd.DataFrame(np.random.default_rng(0).normal([0, 0.5, 0.9], [1, 2, 1], (9, 3)))
A, B = TABLE[0], TABLE[1]


def agree(ours, theirs):
    assert (ours.statistic, ours.p) == approx((theirs.statistic, theirs.pvalue))
    assert (ours.low, ours.high) == approx(tuple(theirs.confidence_interval()))


def test_t_tests():
    agree(statistics.one_sample("", [*A, np.nan], 0.3), stats.ttest_1samp(A, 0.3))
    agree(statistics.paired("", A[::-1], B[:7]), stats.ttest_rel(A[:7], B[:7]))
    agree(statistics.independent("", A[:6], B), stats.ttest_ind(A[:6], B, equal_var=False))
    one_sided = stats.ttest_rel(B, A, alternative="greater")
    assert statistics.paired("", B, A, "greater").p == approx(one_sided.pvalue)


def test_correlations_and_slopes():
    ours, theirs = statistics.correlation("", A, B[::-1]), stats.linregress(A, B)
    assert (ours.estimate, ours.p) == approx((theirs.rvalue, theirs.pvalue))
    assert ours.statistic == approx(theirs.slope / theirs.stderr)
    slopes = [stats.linregress(row.index, row).slope for _, row in TABLE.iterrows()]
    agree(statistics.trend("", TABLE), stats.ttest_1samp(slopes, 0))


def test_repeated_measures():
    theirs = AnovaRM(TABLE.melt(ignore_index=False).reset_index(), "value", "index", ["variable"])
    f, *df, p = theirs.fit().anova_table.iloc[0]
    ours = statistics.repeated("", TABLE)
    assert (ours.statistic, ours.p) == approx((f, p)) and ours.df == "{:.0f}, {:.0f}".format(*df)


def test_false_discovery_counts_only_the_tests_made():
    q = statistics.false_discovery([0.01, np.nan, 0.04, 0.03])
    assert np.isnan(q[1]) and q[[0, 2, 3]] == approx(
        multipletests([0.01, 0.04, 0.03], method="fdr_bh")[1]
    )


@pytest.mark.parametrize("table", [TABLE[:0], TABLE[:1], TABLE[:4], 0 * TABLE + 0.1], ids=len)
def test_too_few_or_equal_values_get_no_test(table):
    a, b = table[0], table[1]
    for test in (
        statistics.one_sample("", a),
        statistics.paired("", a, b),
        statistics.independent("", a, b),
        statistics.one_way("", [a, b]),
        statistics.several("", [a, b]),
        statistics.shuffled("", a, b),
        statistics.repeated("", table),
        statistics.correlation("", a, B),
        statistics.trend("", table),
    ):
        assert np.isnan(test.p) and test.test.startswith("None")


def test_a_participant_is_one_unit_however_many_runs():
    rows = pd.DataFrame({"Participant": [*"aab"], "x": [100, 50, 10], "n": [1, 3, 2]})
    assert pooled(rows, "x", weight="n").to_dict() == {"a": 62.5, "b": 10}


def cells(seed, people=7, channels=3):
    rng, names = np.random.default_rng(seed), ["Participant", "Channel", "Task"]
    rows = pd.MultiIndex.from_product(map(range, (people, channels, 4)), names=names).to_frame(
        False
    )
    own = rng.normal(0, 1.5, (people, channels))[rows["Participant"], rows["Channel"]]
    return rows.assign(y=own + rng.normal(size=len(rows)))


def test_with_missing_cells_the_effect_is_judged_against_each_participants_share_of_it():
    rows = cells(1).sample(frac=0.85, random_state=0)
    for c, t in product((1, 2), (1, 2, 3)):
        rows[f"x{c}{t}"] = 1.0 * (rows["Channel"] == c) * (rows["Task"] == t)
    own = "0 + C(Participant) : (C(Channel) + C(Task))"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Missing cells leave the design short of full rank.
        left = pd.DataFrame({n: ols(f"{n} ~ {own}", rows).fit().resid for n in rows.columns[3:]})
    y, x = left.pop("y"), left
    scores = x.mul(y, axis=0).groupby(rows["Participant"]).sum()
    inverse = np.linalg.inv(x.T @ x)
    effect, error = scores.sum() @ inverse @ scores.sum(), 7 * np.trace(inverse @ scores.cov())
    assert mixed_test("", rows, "y", ["Channel", "Task"]).statistic == approx(effect / error)


@pytest.mark.parametrize("factors", [["Channel"], ["Task"], ["Channel", "Task"]], ids=str)
@pytest.mark.parametrize("has_common_average", [False, True])
def test_on_balanced_data_f_is_anovarms(factors, has_common_average):
    rows = cells(3)
    rows["y"] += np.random.default_rng(0).normal(size=(7, 4))[rows["Participant"], rows["Task"]]
    if has_common_average:
        rows["y"] -= rows.groupby(["Participant", "Task"])["y"].transform("mean")
    ours = mixed_test("", rows, "y", factors, factors[:-1])
    if has_common_average and factors == ["Task"]:
        assert ours.test.startswith("None")
    else:
        with np.errstate(all="ignore"):  # After the common average, task's own F is 0 / 0.
            theirs = AnovaRM(rows, "y", "Participant", ["Channel", "Task"]).fit().anova_table
        assert ours.statistic == approx(theirs.loc[":".join(factors), "F Value"], rel=1e-9)


def test_welchs_anova_and_the_permutation_test():
    ours, theirs = statistics.several("", [A[:5], B, TABLE[2]]), anova_oneway([A[:5], B, TABLE[2]])
    assert (ours.statistic, ours.p) == approx((theirs.statistic, theirs.pvalue))
    few, many = np.zeros(5), np.array([0, 0, 0, 0, 1, 1, 1, 1, 0, 0]) / 6
    exact = stats.permutation_test(
        (few, many), lambda a, b: abs(a.mean() - b.mean()) / np.hypot(stats.sem(a), stats.sem(b)),
        vectorized=False, alternative="greater",
    )  # fmt: skip
    assert statistics.shuffled("", few, many).p == approx(exact.pvalue, abs=0.03)
    assert statistics.independent("", few, many).p < 0.05 < exact.pvalue


def test_sessions_of_unequal_spread_lose_degrees_of_freedom():
    assert float(statistics.repeated("", TABLE * [1, 10, 1]).df.split(",")[0]) < 1.2


def test_the_mixed_model_with_every_cell_is_a_repeated_measures_anova():
    rows = cells(2)
    theirs = AnovaRM(rows, "y", "Participant", ["Task"], aggregate_func="mean").fit()
    f, *df, _ = theirs.anova_table.iloc[0]
    ours = mixed_test("", rows, "y", ["Task"])
    means = rows.pivot_table("y", "Participant", "Task").to_numpy()
    variances = np.linalg.eigvalsh(np.cov(helmert(4) @ means.T))
    box = variances.sum() ** 2 / (variances**2).sum()
    epsilon = min(1, (7 * box - 2) / (3 * (6 - box)))
    assert ours.statistic == approx(f, rel=1e-4)
    assert ours.p == approx(stats.f.sf(f, *np.multiply(df, epsilon)), rel=1e-3)
    assert np.isnan(mixed_test("", cells(2, people=4), "y", ["Task"]).p)


def test_channels_that_move_together_are_not_many_observations():
    rows, rng = cells(0, people=8, channels=12), np.random.default_rng(0)
    shared = rng.normal(size=(8, 4))[rows["Participant"], rows["Task"]] * (rows["Channel"] - 5.5)
    found = mixed_test(
        "", rows.assign(y=shared + rows["y"] / 100), "y", ["Channel", "Task"], ["Channel"]
    )
    assert float(found.df.split(",")[0]) < 4  # Of 33, only the tasks' 3 are independent.
