"""Group tests, each on one number a participant. A sample that is too small gets none."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hemoloop.recordings.streams import Array

FEWEST = 5
"""Participants that a test needs, in each group."""
_HEADINGS = ["Question", "Test", "n", "Estimate", "95% CI from", "To", "Statistic", "df", "p"]
TOO_FEW = f"None: fewer than {FEWEST} participants"
_NO_SPREAD = "None: the values do not vary"
_TINY = 1e-10
_SHUFFLES = 1999


@dataclass(frozen=True)
class GroupTest:
    question: str
    test: str
    n: int
    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    statistic: float = np.nan
    df: str | None = None
    p: float = np.nan


def one_sample(
    question: str, values: Any, against: float = 0.0, alternative: str = "two-sided"
) -> GroupTest:
    """The estimate is the mean itself, and its interval is two-sided whatever the alternative."""
    x = _finite(values)
    mean = float(x.mean()) if len(x) else np.nan
    if refusal := _refusal(x):
        return GroupTest(question, refusal, len(x), mean)
    found = stats.ttest_1samp(x, against, alternative=alternative)
    name = "One-sample t" + ", one-sided" * (alternative != "two-sided")
    low, high = mean - half_interval(x), mean + half_interval(x)
    return GroupTest(
        question, name, len(x), mean, low, high, found.statistic, str(found.df), found.pvalue
    )


def paired(question: str, a: pd.Series, b: pd.Series, alternative: str = "two-sided") -> GroupTest:
    """a − b, in the participants who have both."""
    found = one_sample(question, a - b, alternative=alternative)
    return replace(found, test=found.test.replace("One-sample", "Paired"))


def independent(question: str, a: Any, b: Any) -> GroupTest:
    x, y = _finite(a), _finite(b)
    n, difference = len(x) + len(y), float(x.mean() - y.mean()) if len(x) and len(y) else np.nan
    if refusal := _refusal(x, y):
        return GroupTest(question, refusal, n, difference)
    found = stats.ttest_ind_from_stats(*_moments(x), *_moments(y), equal_var=False)
    errors = np.array([own.var(ddof=1) / len(own) for own in (x, y)])
    df = errors.sum() ** 2 / (errors**2 / [len(x) - 1, len(y) - 1]).sum()
    half = stats.t.ppf(0.975, df) * np.sqrt(errors.sum())
    interval = difference - half, difference + half
    return GroupTest(
        question, "Welch's t", n, difference, *interval, found[0], f"{df:.1f}", found[1]
    )


def shuffled(question: str, a: Any, b: Any) -> GroupTest:
    """a − b by permutation of Welch's t, for values far from normal, such as rates of rare success."""
    found, x = independent(question, a, b), _finite(a)
    if np.isnan(found.p):
        return found
    both = np.tile(np.concatenate([x, _finite(b)]), (_SHUFFLES, 1))
    groups = np.split(np.random.default_rng(0).permuted(both, axis=1), [len(x)], axis=1)
    errors = np.sqrt(sum(own.var(axis=1, ddof=1) / own.shape[1] for own in groups))
    differences = np.abs(groups[0].mean(axis=1) - groups[1].mean(axis=1))
    p = (1 + np.sum(differences >= abs(found.statistic) * errors - _TINY)) / (1 + _SHUFFLES)
    name = "Permutation of Welch's t"
    return GroupTest(question, name, found.n, found.estimate, statistic=found.statistic, p=p)


def compare(
    measure: str,
    table: pd.DataFrame,
    a: str,
    b: str,
    between: Callable[[str, Any, Any], GroupTest] = independent,
) -> GroupTest:
    """Within participants if enough had both conditions, and otherwise between those who had one."""
    question, both = f"{measure}: {a} − {b}", table[[a, b]].notna().all(axis=1)
    apart = table[~both]
    if both.sum() >= FEWEST or both.sum() > min(apart[a].count(), apart[b].count()):
        return paired(question, table[a], table[b])
    return between(question, apart[a], apart[b])


def several(question: str, groups: Iterable[Any]) -> GroupTest:
    """Welch's ANOVA, which allows groups of unequal size and spread."""
    samples = [_finite(group) for group in groups]
    n, k = sum(map(len, samples)), len(samples)
    if refusal := _refusal(*samples) or max(map(_refusal, samples)):
        return GroupTest(question, refusal, n)
    means, sds, sizes = np.array([_moments(x) for x in samples]).T
    weights = sizes / sds**2
    doubt = ((1 - weights / weights.sum()) ** 2 / (sizes - 1)).sum() / (k**2 - 1)
    between = weights @ (means - np.average(means, weights=weights)) ** 2 / (k - 1)
    f, df = between / (1 + 2 * (k - 2) * doubt), (k - 1, 1 / (3 * doubt))
    shown = "{}, {:.1f}".format(*df)
    return GroupTest(question, "Welch's ANOVA", n, statistic=f, df=shown, p=stats.f.sf(f, *df))


def one_way(question: str, groups: Iterable[Any]) -> GroupTest:
    samples = [_finite(group) for group in groups]
    n = sum(map(len, samples))
    if refusal := _refusal(*samples):
        return GroupTest(question, refusal, n)
    f, p = stats.f_oneway(*samples)
    df = f"{len(samples) - 1}, {n - len(samples)}"
    return GroupTest(question, "One-way ANOVA", n, statistic=f, df=df, p=p)


def repeated(question: str, table: pd.DataFrame) -> GroupTest:
    """Across the columns, in the participants who have them all, corrected for non-sphericity."""
    x = table.dropna().to_numpy(float)
    (n, k), name = x.shape, "Repeated-measures ANOVA"
    if refusal := _refusal(*(x - x.mean(axis=1, keepdims=True)).T):
        return GroupTest(question, refusal, n)
    effects = x.mean(axis=0) - x.mean()
    residuals = x - x.mean(axis=1, keepdims=True) - effects
    f, df = n * (n - 1) * (effects**2).sum() / (residuals**2).sum(), corrected_df(residuals, k - 1)
    shown = "{:g}, {:g}".format(*df.round(1))
    return GroupTest(question, name, n, statistic=f, df=shown, p=stats.f.sf(f, *df))


def corrected_df(residuals: Array, df: int) -> Array:
    """Both degrees of freedom of a repeated-measures F, by Huynh and Feldt (1976).

    `residuals` is participants × cells, and `df` the effect's before correction.
    """
    n, products = len(residuals), residuals @ residuals.T
    dimensions = np.trace(products) ** 2 / (products**2).sum()
    spare = n - 1 - dimensions
    corrected = np.clip((n * dimensions - 2) / spare, 1, df) if spare > 0 else df
    return corrected * np.array([1.0, n - 1])


def correlation(question: str, a: pd.Series, b: pd.Series) -> GroupTest:
    x, y = pd.concat([a, b], axis=1).astype(float).dropna().to_numpy().T
    if refusal := _refusal(x) or _refusal(y):
        return GroupTest(question, refusal, len(x))
    found = stats.pearsonr(x, y)
    (low, high), r, df = found.confidence_interval(), found.statistic, len(x) - 2
    t = r * np.sqrt(df / max(1 - r**2, _TINY))
    return GroupTest(question, "Pearson's r", len(x), r, low, high, t, str(df), found.pvalue)


def trend(question: str, table: pd.DataFrame, alternative: str = "two-sided") -> GroupTest:
    """Each participant's least-squares slope across the columns, against zero."""
    rows = (row.dropna() for _, row in table.iterrows())
    slopes = [
        np.polyfit(r.index.to_numpy(float), r.to_numpy(float), 1)[0] for r in rows if len(r) > 1
    ]
    found = one_sample(question, slopes, alternative=alternative)
    return replace(found, test=found.test.replace("One-sample t", "t on the slopes"))


def half_interval(values: Any) -> float:
    """Half the width of the mean's 95% interval; NaN for a sample that gets no test."""
    x = _finite(values)
    if len(x) < FEWEST:
        return np.nan
    return float(stats.t.ppf(0.975, len(x) - 1) * x.std(ddof=1) / np.sqrt(len(x)))


def false_discovery(p: Any) -> Array:
    """Benjamini and Hochberg's q, over the tests that were made."""
    q = np.array(p, dtype=float)
    if (made := np.isfinite(q)).any():
        q[made] = stats.false_discovery_control(q[made])
    return q


def table_of_tests(tests: Sequence[GroupTest], corrected: bool = False) -> pd.DataFrame:
    table = pd.DataFrame(map(astuple, tests), columns=_HEADINGS)
    return table.assign(q=false_discovery(table["p"])) if corrected else table


def _finite(values: Any) -> Array:
    x = np.asarray(values, dtype=float)
    return x[np.isfinite(x)]


def _moments(x: Array) -> tuple[float, float, int]:
    return x.mean(), x.std(ddof=1), len(x)


def _refusal(*samples: Array) -> str:
    if min(map(len, samples)) < FEWEST:
        return TOO_FEW
    varies = any(np.ptp(x) > _TINY * max(1.0, np.abs(x).max()) for x in samples)
    return "" if varies else _NO_SPREAD
