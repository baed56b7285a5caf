"""F tests of effects within participants, in a mixed model that allows missing cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from hemoloop.analysis.study.statistics import FEWEST, TOO_FEW, GroupTest, corrected_df
from hemoloop.analysis.study.summary import PARTICIPANT
from hemoloop.recordings.streams import Array

_TINY = 1e-9


def mixed_test(
    question: str,
    table: pd.DataFrame,
    value: str,
    factors: Sequence[str],
    within: Sequence[str] = (),
) -> GroupTest:
    """The effect of one factor, or the interaction of two, on `value`.

    Rows are first averaged for each participant and cell. Each participant has their own level
    and, in an interaction, their own effect of each factor, so `within` adds nothing. What is left
    is judged against its variation between participants. With no cell missing, F is that of a
    repeated-measures ANOVA. Neighbouring channels move together, so the degrees of freedom are
    corrected for non-sphericity.
    """
    means, design = _cells(table[table[value].notna()], value, factors)
    left, information = _beyond_own_effects(means, design)
    if (n := len(left)) < FEWEST:
        return GroupTest(question, TOO_FEW, n)
    sizes, axes = np.linalg.eigh(information)
    kept = sizes > _TINY * sizes[-1]
    # The squared length of these rows' sum is the effect's sum of squares. Their spread gives its
    # error, and stays right if the cells that few participants have are also the noisy ones.
    shares = left @ axes[:, kept] / np.sqrt(sizes[kept])
    residuals = shares - shares.mean(axis=0)
    effect, error = (shares.sum(axis=0) ** 2).sum(), n * (residuals**2).sum() / (n - 1)
    if error <= _TINY**2 * (table[value] ** 2).sum():
        return GroupTest(question, "None: nothing is left to test against", n)
    f, df = effect / error, corrected_df(residuals, int(kept.sum()))
    shown = "{:g}, {:g}".format(*df.round(1))
    return GroupTest(question, "Mixed model F", n, statistic=f, df=shown, p=stats.f.sf(f, *df))


def _cells(rows: pd.DataFrame, value: str, factors: Sequence[str]) -> tuple[Array, Array]:
    """Participants × cells, with NaN where missing, and cells × a participant's own effects."""
    people, *levels = (pd.factorize(rows[name])[0] for name in (PARTICIPANT, *factors))
    cells, places = np.unique(np.column_stack(levels), axis=0, return_inverse=True)
    sums, counts = np.zeros((2, people.max(initial=-1) + 1, len(cells)))
    np.add.at(sums, (people, places.ravel()), rows[value].to_numpy(float))
    np.add.at(counts, (people, places.ravel()), 1)
    own = [level[:, None] == np.unique(level) for level in cells.T if len(factors) > 1]
    return sums / np.where(counts, counts, np.nan), np.hstack([np.ones((len(cells), 1)), *own])


def _beyond_own_effects(means: Array, design: Array) -> tuple[Array, Array]:
    """The means less each participant's own effects, and the information that they hold.

    A missing cell is 0, and a participant with too few cells to show the effect has no row.
    """
    rows, information = [], np.zeros((len(design),) * 2)
    for values in means:
        own = design * (present := np.isfinite(values))[:, None]
        remover = np.diag(present) - own @ np.linalg.pinv(own, _TINY)
        if np.trace(remover) > 0.5:
            rows.append(remover @ np.nan_to_num(values))
            information += remover
    return np.array(rows), information
