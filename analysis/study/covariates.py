"""A protocol's outcome against each column of the study's participants table."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hemoloop.analysis.plots import BLUE, new_figure
from hemoloop.analysis.study.figures import draw_levels
from hemoloop.analysis.study.statistics import (
    FEWEST,
    GroupTest,
    correlation,
    independent,
    several,
    table_of_tests,
)
from hemoloop.analysis.study.summary import PARTICIPANT, Part
from hemoloop.recordings.tables import one_spelling

_MOST_PANELS = 12
_MOST_LEVELS = 6
_COLUMNS = 3
_LABEL_WIDTH = 28


def covariate_parts(outcome: pd.Series | None, table: pd.DataFrame) -> list[Part]:
    """`table` has a row for each participant."""
    if outcome is None or outcome.empty:
        return []
    table = table.reindex(outcome.index).dropna(axis=1, how="all")
    if table.columns.empty:
        return []
    table = pd.concat([_spelt_alike(values) for _, values in table.items()], axis=1)
    tests = [_test(outcome, values) for _, values in table.items()]
    drawn = [v for _, v in table.items() if _is_number(v) or v.nunique() <= _MOST_LEVELS]
    text = (
        f"Each column of the participants table against the main outcome: {outcome.name}. Numbers "
        "are correlated with it. Words define groups, which are compared if each has at least "
        f"{FEWEST} participants. q is p corrected for the false discovery rate over this table."
    )
    if len(drawn) > _MOST_PANELS:
        text += f" The first {_MOST_PANELS} columns are drawn."
    values = pd.concat([outcome.index.to_series(name=PARTICIPANT), outcome, table], axis=1)
    figures = [_figure(outcome, drawn[:_MOST_PANELS])] if drawn else []
    tables = {"covariate tests": table_of_tests(tests, corrected=True)}
    return [Part("Covariates", text, figures, tables, {"covariates": values})]


def _is_number(values: pd.Series) -> bool:
    return values.dtype.kind in "fiu"


def _spelt_alike(values: pd.Series) -> pd.Series:
    if _is_number(values):
        return values
    texts = [None if pd.isna(value) else str(value) for value in values]
    return pd.Series(one_spelling(texts), values.index, object, values.name)


def _groups(outcome: pd.Series, values: pd.Series) -> dict[str, pd.Series]:
    return {str(level): own for level, own in outcome.groupby(values)}


def _test(outcome: pd.Series, values: pd.Series) -> GroupTest:
    name = str(values.name)
    if _is_number(values):
        return correlation(name, outcome, values)
    groups = _groups(outcome, values)
    if len(groups) == 1:
        return GroupTest(name, "None: one group", int(values.count()))
    if len(groups) == 2:
        return independent(f"{name}: {' − '.join(groups)}", *groups.values())
    return several(name, groups.values())


def _figure(outcome: pd.Series, columns: list[pd.Series]) -> Figure:
    across = min(_COLUMNS, len(columns))
    rows = -(-len(columns) // across)
    figure, grid = new_figure(
        rows, across, 2.5 * rows, 0.6 + 2.8 * across, squeeze=False, sharey=True
    )
    for axes, values in zip(grid.flat, columns, strict=False):
        if _is_number(values):
            _draw_scatter(axes, values, outcome)
        else:
            draw_levels(axes, pd.DataFrame(_groups(outcome, values)))
        axes.set_xlabel(fill(str(values.name), _LABEL_WIDTH, max_lines=2))
    for axes in grid[:, 0]:
        axes.set_ylabel(fill(str(outcome.name)[:1].upper() + str(outcome.name)[1:], _LABEL_WIDTH))
    for spare in grid.flat[len(columns) :]:
        spare.set_axis_off()
    return figure


def _draw_scatter(axes: Any, values: pd.Series, outcome: pd.Series) -> None:
    x, y = values.dropna().to_numpy(float), outcome[values.notna()].to_numpy(float)
    axes.plot(x, y, "o", color=BLUE, ms=4, alpha=0.8)
    if len(x) >= FEWEST and np.ptp(x):
        axes.plot(*np.polynomial.Polynomial.fit(x, y, 1).linspace(2), color=BLUE, lw=1)
