"""Figures that show every participant behind a group's mean."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.plots import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, new_figure
from hemoloop.analysis.study.statistics import FEWEST, half_interval, table_of_tests, trend
from hemoloop.analysis.study.summary import Part

_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE)
LEGEND = (
    "Faint marks are participants, and bold marks are their means. Error bars are 95% confidence "
    f"intervals, drawn when there are at least {FEWEST} participants."
)
Curves = Mapping[str, pd.DataFrame]
"""By label, tables of participants × positions on the x axis."""


def draw_curves(axes: Any, curves: Curves, chance: float | None = None) -> None:
    places = sorted({place for table in curves.values() for place in table.columns})
    step = 0.08 * min(np.diff(places), default=1)
    for index, ((label, table), colour) in enumerate(zip(curves.items(), cycle(_COLOURS))):
        x = table.columns.to_numpy(float) + step * (index - (len(curves) - 1) / 2)
        faint = float(np.clip(3 / max(1, len(table)), 0.06, 0.35))
        axes.plot(x, table.to_numpy(float).T, ".-", color=colour, lw=0.6, ms=3, alpha=faint)
        errors = [half_interval(table[place]) for place in table]
        _draw_means(axes, x, table.mean(), errors, fmt="o-", color=colour, label=label)
    if len(curves) > 1:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=len(curves))
    if all(float(place).is_integer() for place in places):
        axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    _draw_chance(axes, chance)


def draw_levels(axes: Any, table: pd.DataFrame, chance: float | None = None) -> None:
    """A column of dots for each column of the table. A line joins a participant's own."""
    x = np.arange(table.shape[1])
    spread = np.linspace(-0.1, 0.1, len(table)) if len(table) > 1 else np.zeros(len(table))
    axes.plot(
        x[:, None] + spread, table.to_numpy(float).T, "o-", color=GREY, lw=0.5, ms=3, alpha=0.6
    )
    for place, (_, values) in enumerate(table.items()):
        _draw_means(axes, place + 0.22, values.mean(), half_interval(values), fmt="o", color=BLUE)
    axes.set_xticks(x, [str(name)[:1].upper() + str(name)[1:] for name in table.columns])
    axes.set_xlim(-0.5, len(x) - 0.4)
    _draw_chance(axes, chance)


def learning(
    measure: str, by: Mapping[str, Curves], chance: float | None = None, note: str = ""
) -> list[Part]:
    """A learning curve and its slope for each unit of time in `by` that has two points or more."""
    panels = {
        unit: shown
        for unit, curves in by.items()
        if (shown := {label: table for label, table in curves.items() if table.shape[1] > 1})
    }
    if not panels:
        return []
    figure, grid = new_figure(1, len(panels), 3.1, 9 if len(panels) > 1 else 5.5, squeeze=False)
    tests, rows = [], []
    for axes, (unit, curves) in zip(grid[0], panels.items(), strict=True):
        draw_curves(axes, curves, chance)
        axes.set(title=f"By {unit}", xlabel=unit.capitalize(), ylabel=measure)
        for label, table in curves.items():
            tests.append(trend(f"Change per {unit}" + f", {label}" * bool(label), table))
            points = table.rename_axis(columns="Number").melt(
                ignore_index=False, value_name=measure
            )
            rows.append(points.dropna().reset_index().assign(By=unit, Curve=label))
    tables, files = {"learning tests": table_of_tests(tests)}, {"learning": pd.concat(rows)}
    text = (
        f"{LEGEND} A slope is fitted to each participant, and the slopes are tested against zero."
    )
    return [Part("Learning", f"{text} {note}".strip(), [figure], tables, files)]


def _draw_means(axes: Any, x: Any, means: Any, errors: Any, **look: Any) -> None:
    errors = errors if np.isfinite(errors).any() else None
    axes.errorbar(x, means, errors, lw=1.8, elinewidth=1.2, ms=5, capsize=2.5, zorder=3, **look)


def _draw_chance(axes: Any, chance: float | None) -> None:
    if chance is not None:
        axes.axhline(chance, color=INK, lw=0.7, ls=(0, (5, 4)), zorder=0)
