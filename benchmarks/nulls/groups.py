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
        "One-sample t: fitted differences, responses, mean correlations": each,
        "Any q in a table of four such tests": statistics.false_discovery(each).min(),
        "Paired t: hands, conditions": statistics.paired("", table[0], table[1]).p,
        "t on the slopes: learning": statistics.trend("", table).p,
    }


def _groups(rng: np.random.Generator) -> dict[str, object]:
    small, middle, large = 2 * skewed(rng, 5), skewed(rng, 8), skewed(rng, 15)
    covariate = pd.Series(rng.lognormal(0, 1, len(middle)))
    return {
        "Welch's t: two conditions or groups": statistics.independent("", small, large).p,
        "Welch's ANOVA: more groups": statistics.several("", (small, middle, large)).p,
        "Pearson's r: a covariate": statistics.correlation("", pd.Series(middle), covariate).p,
    }


def _successes(rng: np.random.Generator) -> dict[str, object]:
    rates = pd.Series(rng.binomial(6, 0.05, 25) / 6)
    first, second = rates[:8], rates[8:16].reset_index(drop=True)
    return {
        "Success rates between people": statistics.shuffled("", rates[:5], rates[5:]).p,
        "Success rates within people": statistics.paired("", first, second).p,
    }


CASES = [
    Case("any study", "6 people; skewed, of unequal noise; missing cells", 1500, _means),
    Case("any study", "Skewed groups of 5, 8 and 15; the smallest twice as spread", 5000, _groups),
    Case("asymmetry study", "Rare successes; 5 against 20 people, or 8 twice", 1500, _successes),
]
