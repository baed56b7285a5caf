"""The tests that studies share, on small, skewed and uneven samples."""

import numpy as np
import pandas as pd

from benchmarks.nulls import Case
from benchmarks.nulls.noise import skewed
from hemoloop.analysis.study import statistics


def _means(rng: np.random.Generator) -> dict[str, object]:
    values = skewed(rng, 6, 4) * rng.lognormal(0, 0.3, (6, 1))
    table = pd.DataFrame(values + rng.normal(0, 2, (6, 1)))
    table.iloc[0, 1] = table.iloc[1, 3] = table.iloc[2, 2] = np.nan
    each = [statistics.one_sample("", column).p for column in values.T]
    return {
        "One-sample t": each,
        "Any q among four tests": statistics.false_discovery(each).min(),
        "Paired t": statistics.paired("", table[0], table[1]).p,
        "t on learning slopes": statistics.trend("", table).p,
    }


def _groups(rng: np.random.Generator) -> dict[str, object]:
    small, middle, large = 2 * skewed(rng, 5), skewed(rng, 8), skewed(rng, 15)
    return {
        "Welch's t": statistics.independent("", small, large).p,
        "Welch's ANOVA": statistics.several("", (small, middle, large)).p,
    }


def _covariate(rng: np.random.Generator) -> dict[str, object]:
    outcome, covariate = pd.Series(skewed(rng, 8)), pd.Series(rng.lognormal(0, 1, 8))
    return {"Pearson's r": statistics.correlation("", outcome, covariate).p}


def _successes(rng: np.random.Generator) -> dict[str, object]:
    rates = pd.Series(rng.binomial(6, 0.05, 25) / 6)
    apart = pd.DataFrame({"a": rates[:5], "b": rates[5:]})
    both = pd.DataFrame(rates.to_numpy()[:16].reshape(8, 2), columns=["a", "b"])
    return {
        f"Success rates {name}": statistics.compare("", table, "a", "b", statistics.shuffled).p
        for name, table in (("between groups", apart), ("within people", both))
    }


CASES = [
    Case("any study", "6 people; skewed values, some missing", 1000, _means),
    Case("any study", "Skewed groups of 5 to 15; unequal variances", 10_000, _groups),
    Case("any study", "8 people; both measures skewed", 500, _covariate),
    Case("anger, rapport or heuristic study", "Rare successes; small groups", 1000, _successes),
]
