"""Event-locked responses and feedback, drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hemoloop.analysis.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    WIDTH_IN,
    new_figure,
    with_gaps,
)
from hemoloop.analysis.protocols.generic.responses import Response, mean, standard_error

MOST_CHANNELS = 32
COLOURS = {"HbO": RED, "HbR": BLUE, "Beta power": ORANGE}
_TYPE_COLOURS = (GREY, ORANGE, GREEN, PURPLE, SKY, INK)
_SECONDS = "Time from onset (s)"


def label_of(names: Sequence[str], unit: str) -> str:
    return (names[0] if len(names) == 1 else "Change") + f" ({unit})" * bool(unit)


def panels(
    count: int, most_columns: int, height: float, **options: Any
) -> tuple[Figure, list[Any]]:
    rows = -(-count // most_columns)
    columns = -(-count // rows)
    width = WIDTH_IN if columns > 1 else 5.5
    figure, grid = new_figure(rows, columns, rows * height + 0.6, width, squeeze=False, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def by_trial_type(responses: Sequence[Response]) -> Figure:
    """A panel for each trial type, with measures of one unit as the mean of their channels."""
    names = list(dict.fromkeys(name for response in responses for name in response.types))
    figure, grid = panels(len(names), 4, 2.2, sharey=True)
    lines = {}
    for axes, name in zip(grid, names, strict=True):
        for response in (own for own in responses if name in own.types):
            locked, measure = response.types[name], response.measure
            trials, colour = mean(locked.epochs, 2), COLOURS.get(measure.name, GREEN)
            course, error = mean(trials, 0), standard_error(trials)
            (lines[measure.name],) = axes.plot(locked.times, course, color=colour)
            axes.fill_between(
                locked.times, course - error, course + error, color=colour, alpha=0.2, lw=0
            )
        axes.axvspan(0, min(locked.duration_s, locked.times[-1]), color=GREY, alpha=0.13, lw=0)
        axes.axvline(0, color=GREY, lw=0.6)
        axes.axhline(0, color=GREY, lw=0.6)
        axes.set(
            title=f"{name} (n = {int(np.isfinite(trials).any(axis=1).sum())})", xlabel=_SECONDS
        )
    figure.supylabel(label_of(list(lines), responses[0].measure.unit), fontsize=9)
    if len(lines) > 1:
        figure.legend(lines.values(), lines, loc="outside upper right", ncols=len(lines))
    return figure


def by_channel(response: Response) -> Figure:
    """A panel for each channel, or for those that changed most, with a line for each trial type."""
    measure = response.measure
    sizes = np.nan_to_num([np.abs(mean(own.changes, 0)) for own in response.types.values()])
    chosen = sorted(np.argsort(-sizes.max(axis=0), kind="stable")[:MOST_CHANNELS])
    figure, grid = panels(len(chosen), 8 if len(chosen) > 12 else 4, 1.35, sharex=True, sharey=True)
    for axes, channel in zip(grid, chosen, strict=True):
        axes.axhline(0, color=GREY, lw=0.5)
        for index, locked in enumerate(response.types.values()):
            style, colour = divmod(index, len(_TYPE_COLOURS))
            course = mean(locked.epochs[:, :, channel], 0)
            axes.plot(
                locked.times, course, "--" if style else "-", color=_TYPE_COLOURS[colour], lw=1.1
            )
        axes.set_title(measure.channels[channel], fontsize=8)
    names = list(response.types)
    figure.legend(grid[0].lines[1:], names, loc="outside upper right", ncols=min(len(names), 6))
    figure.supxlabel(_SECONDS, fontsize=9)
    figure.supylabel(label_of([measure.name], measure.unit), fontsize=9)
    return figure


def feedback_figure(values: pd.DataFrame, start: float) -> Figure:
    figure, axes = new_figure()
    for shown, own in values.groupby("shown", sort=False):
        label = (
            ("Shown" if shown else "Computed, but hidden") if own["is_known"].all() else "Computed"
        )
        seconds = own["onset"].to_numpy(float) - start
        series = with_gaps(seconds, own["value"].to_numpy(float), 3.0)
        is_sparse = len(own) < 2 or np.median(np.diff(seconds)) > 3
        axes.plot(*series, "o" if is_sparse else "-", color=BLUE if shown else ORANGE, label=label)
    axes.set(xlabel="Time in the run (s)", ylabel="Value")
    figure.legend(loc="outside upper right", ncols=2)
    return figure
