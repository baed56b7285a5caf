"""Grand averages, drawn."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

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
)
from hemoloop.analysis.probe_map import is_placed, positions
from hemoloop.analysis.study.averages import Average, Label, Stored
from hemoloop.recordings.montage import Montage

# What makes a line, a column of panels and a row of them.
_ROLES = {
    "sites": ("site", "trial_type", "measure"),
    "trial_types": ("trial_type", "site", "measure"),
    "measures": ("measure", "trial_type", "site"),
}
# As in the runs' own reports.
_COLOURS = {
    "left": RED, "right": BLUE, "left − right": INK, "HbO": RED, "HbR": BLUE,
    "left hemisphere": GREEN, "right hemisphere": PURPLE, "left arm": GREEN, "right arm": PURPLE,
    "left hand": BLUE, "right hand": ORANGE, "positive": ORANGE, "negative": BLUE,
    "attend left": BLUE, "attend centre": GREY, "attend right": RED,
}  # fmt: skip
_OTHERS = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, INK, GREY)
_MOST_COLUMNS = 4
Groups = Mapping[str, Sequence[Average]]
"""By control condition, or under an empty name."""


def line_figures(about: Stored, groups: Groups) -> list[Figure]:
    """A figure for each condition, with the same panels and scales."""
    line, column, row = _ROLES[about["layout"]]
    everything = [average for own in groups.values() for average in own]
    lines, columns, rows = (_levels(about, everything, role) for role in (line, column, row))
    colours = _colours(lines)
    across = 2 if len(columns) == 4 and about["layout"] == "sites" else _across(len(columns))
    down = -(-len(columns) // across)
    figures, scales = [], defaultdict(list)
    for condition, own in groups.items():
        height = len(rows) * down * (2.3 if len(rows) * down == 1 else 1.85) + 0.8
        width = WIDTH_IN if across > 1 else 7
        figure, grid = new_figure(
            len(rows) * down,
            across,
            height,
            width,
            squeeze=False,
            sharex=about["layout"] != "measures",
        )
        for name, panels in zip(rows, grid.reshape(len(rows), -1), strict=True):
            in_row = [a for a in everything if getattr(a.label, row) == name]
            for spare in panels[len(columns) :]:
                spare.remove()
            for place, (title, axes) in enumerate(zip(columns, panels, strict=False)):
                chosen = [
                    a
                    for a in own
                    if (getattr(a.label, row), getattr(a.label, column)) == (name, title)
                ]
                _panel(axes, about, title, {getattr(a.label, line): a for a in chosen}, colours)
                scales[name].append(axes)
                axes.tick_params(labelleft=not place % across)
                axes.tick_params(labelbottom=True)
                if not place % across:
                    axes.set_ylabel(_quantity([average.label for average in in_row]))
        _finish(figure, about, condition, colours)
        figures.append(figure)
    for panels in scales.values():
        limits = [axes.get_ylim() for axes in panels if axes.lines]
        for axes in panels if limits else ():
            axes.set_ylim(np.min(limits), np.max(limits))
    return figures


def probe_figures(about: Stored, groups: Groups, montage: Montage) -> list[Figure]:
    """A small plot where each channel lies, for each condition and measure."""
    everything = [average for own in groups.values() for average in own]
    colours, figures = _colours(_levels(about, everything, "trial_type")), []
    for measure in _levels(about, everything, "measure"):
        reach = _reach(a for a in everything if a.label.measure == measure)
        for condition, own in groups.items():
            if chosen := [average for average in own if average.label.measure == measure]:
                figures.append(_probe(about, chosen, montage, reach, colours))
                _finish(figures[-1], None, condition, colours)
    return figures


def spectrogram_figures(about: Stored, groups: Groups) -> list[Figure]:
    everything = [average for own in groups.values() for average in own]
    sites, types = (_levels(about, everything, role) for role in ("site", "trial_type"))
    reach, figures = _reach(everything, with_interval=False), []
    for condition, own in groups.items():
        shape: dict[str, Any] = {"sharex": True, "sharey": True, "squeeze": False}
        figure, grid = new_figure(len(sites), len(types), 1.6 * len(sites) + 0.6, **shape)
        for (row, column), axes in np.ndenumerate(grid):
            place = sites[row], types[column]
            chosen = [a for a in own if (a.label.site, a.label.trial_type) == place]
            axes.set_title(_title(f"{types[column]}, {sites[row]}", chosen))
            for average in chosen:  # Each is a band of 1 Hz, with times of its own.
                half = about["step_s"] / 2
                x = np.append(average.times - half, average.times[-1] + half)
                y = np.add((-0.5, 0.5), average.label.frequency_hz or 0)
                look = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "rasterized": True}
                cells = axes.pcolormesh(x, y, average.drawn[None], **look)
            axes.axvline(0, color=INK, lw=0.7)
        for axes in grid[:, 0]:
            axes.set_ylabel("Frequency (Hz)")
        figure.colorbar(cells, ax=grid, label=_quantity([own[0].label]), shrink=0.85)
        _finish(figure, about, condition, {})
        figures.append(figure)
    return figures


def _levels(about: Stored, averages: Sequence[Average], role: str) -> list[str]:
    found = [getattr(average.label, role) for average in averages]
    if role == "site":  # The first run may lack a side.
        found = sorted(found, key=lambda site: site.split(" ")[0] != "left" or "−" in site)
    return list(dict.fromkeys([*(about["trial_types"] if role == "trial_type" else ()), *found]))


def _across(count: int) -> int:
    return -(-count // -(-count // _MOST_COLUMNS))


def _colours(names: Sequence[str]) -> dict[str, str]:
    known = {name: _COLOURS[name] for name in names if name in _COLOURS}
    spare = cycle([colour for colour in _OTHERS if colour not in known.values()] or _OTHERS)
    return {name: known.get(name) or next(spare) for name in names}


def _sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def _title(name: str, averages: Sequence[Average]) -> str:
    counts = sorted({len(average.participants) for average in averages}) or [0]
    count = "n\xa0=\xa0" + "\xa0to\xa0".join(map(str, dict.fromkeys([counts[0], counts[-1]])))
    return f"{_sentence_case(name)} ({count})" if name else count


def _quantity(labels: Sequence[Label]) -> str:
    name = labels[0].measure if len({label.measure for label in labels}) == 1 else "Change"
    return name + f" ({labels[0].unit})" * bool(labels[0].unit)


def _panel(
    axes: Any, about: Stored, title: str, lines: Mapping[str, Average], colours: Mapping[str, str]
) -> None:
    columns = axes.get_gridspec().ncols
    axes.set_title(fill(_title(title, list(lines.values())), 96 // columns))
    if not lines:
        axes.text(
            0.5, 0.5, "No data", color=GREY, ha="center", va="center", transform=axes.transAxes
        )
        return
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in about["shaded"]]
    look = {"color": GREY, "alpha": 0.13, "transform": axes.get_xaxis_transform()}
    axes.add_collection(PolyCollection(boxes, linewidths=0, **look), autolim=False)
    for name, average in lines.items():
        _line(axes, average.times, average.drawn, average.half_interval, colours[name], 1.3)
    if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
        axes.axhline(0, color=GREY, lw=0.6, zorder=0)
    axes.axvline(0, color=GREY, lw=0.6, zorder=0)
    axes.margins(x=0)


def _line(axes: Any, x: Any, middle: Any, half: Any, colour: str, width: float) -> None:
    if np.isfinite(half).any():
        axes.fill_between(x, middle - half, middle + half, color=colour, alpha=0.18, lw=0)
    axes.plot(x, middle, color=colour, lw=width)


def _finish(
    figure: Figure, about: Stored | None, condition: str, colours: Mapping[str, str]
) -> None:
    figure.set_layout_engine("constrained", wspace=0.05, hspace=0.06)
    if about:
        figure.supxlabel(f"Time from {about['onset']} (s)", size=9)
    if condition:
        figure.suptitle(_sentence_case(condition), x=0.01, ha="left", size=10.5, weight="bold")
    if len(colours) > 1:
        keys = [Line2D([], [], color=c, label=_sentence_case(name)) for name, c in colours.items()]
        figure.legend(handles=keys, loc="outside upper right", ncols=min(len(keys), 4))


def _reach(averages: Iterable[Average], with_interval: bool = True) -> float:
    sizes = np.concatenate(
        [abs(a.drawn) + with_interval * np.nan_to_num(a.half_interval) for a in averages]
    )
    return float(sizes[np.isfinite(sizes)].max(initial=0)) or 1.0


def _probe(
    about: Stored,
    averages: Sequence[Average],
    montage: Montage,
    reach: float,
    colours: Mapping[str, str],
) -> Figure:
    is_long = [not pair.is_short for pair in montage.pairs]
    xy = positions(montage)[is_long]
    names = [pair.name for pair in montage.pairs if not pair.is_short]
    apart = np.abs(xy[:, None] - xy).max(axis=2)
    side = 0.92 * (apart[apart > 0].min() if apart.any() else 1)
    # Where rows are staggered, there is room for wider boxes.
    dx, dy = np.abs(xy[:, None] - xy).transpose(2, 0, 1)
    wide = 0.92 * dx[(dy < side) & (dx > 0)].min(initial=1.9 * side)
    width, height = np.ptp(xy, axis=0) + 1.1 * np.array([wide, side])
    figure, axes = new_figure(height=min((WIDTH_IN - 0.4) * height / width, 7) + 0.75)
    start, end = min(a.times[0] for a in averages), max(a.times[-1] for a in averages)
    # Names go in the half of each box that the lines mostly leave free.
    do_rise = sum(np.nansum(average.drawn) for average in averages) > 0
    name_y, name_edge = (-0.48, "bottom") if do_rise else (0.46, "top")
    for name, (x, y) in zip(names, xy, strict=True):
        left, scale = x - wide / 2, side / 2 / reach
        axes.fill_between([left, left + wide], y - side / 2, y + side / 2, color="#f3f5f8", lw=0)
        axes.plot([left, left + wide], [y, y], color=GREY, lw=0.5)
        axes.text(left + wide / 25, y + side * name_y, name, size=6.5, va=name_edge)
        for own in (average for average in averages if average.label.site == name):
            across = left + wide * (own.times - start) / ((end - start) or 1)
            colour = colours[own.label.trial_type]
            _line(axes, across, y + scale * own.drawn, scale * own.half_interval, colour, 1)
    label = averages[0].label
    spans = f"{start:g} to {end:g} s and ±{reach:.2g} {label.unit}".replace("-", "−")
    title = f"{_title(label.measure, averages)}: each box spans {spans}"
    if is_placed(montage) and montage.has_sides:
        title += "; left is on the left" + " (assumed)" * montage.is_mounting_assumed
    axes.set_title(title)
    axes.set(aspect="equal")
    axes.margins(0.01)
    axes.set_axis_off()
    return figure
