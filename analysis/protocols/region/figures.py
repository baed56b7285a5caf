"""The figures of a region report."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hemoloop.analysis.asymmetry import figures as shared
from hemoloop.analysis.block_names import block_names, block_titles
from hemoloop.analysis.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, new_figure
from hemoloop.analysis.probe_map import probe_figure, sides_figure
from hemoloop.analysis.protocols.region.results import Results, courses, plotted_signals
from hemoloop.analysis.protocols.region.trials import Trial, course_times
from hemoloop.decoders.region import SIGNALS
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run

_COLOURS = {"hbo": RED, "hbr": BLUE, "hbt": GREEN}
_TIME = "Time from the start of the effort (s)"
_MOST_COLUMNS = 3
_DIRECTIONS = {"up": ORANGE, "down": BLUE}


def verdicts(results: Results) -> list[Figure]:
    """Each trial's difference beside the run's noise, with transfer blocks on a tinted ground."""
    judged = [row for row in results["trials"] if row["null_sd"] is not None]
    names = block_names(results["trials"])
    rows = [row | {"name": f"{names[row['block']]}.{row['trial']}"} for row in judged]
    figures = shared.verdicts({"blocks": rows, "session_calibrated": None})
    for axes in (figure.axes[0] for figure in figures):
        transfer = [x for x, row in enumerate(judged) if row["phase"] != "training"]
        for x in transfer:
            axes.axvspan(x - 0.5, x + 0.5, color=PURPLE, alpha=0.12, lw=0, zorder=0)
        ticks = range(0, len(rows), 1 + len(rows) // 20)
        axes.set_xticks(ticks, [rows[x]["name"].replace(" ", "\n") for x in ticks])
        axes.margins(y=0.08)
        axes.set_xlabel("Block.trial" + " (tinted: no feedback)" * bool(transfer))
    return figures


def time_courses(run: Run, trials: Sequence[Trial]) -> list[Figure]:
    found = {signal: courses(trials, signal) for signal in plotted_signals(run)}
    if not (names := list(found["hbo"])):
        return []
    columns = 2 if len(names) == 4 else min(len(names), _MOST_COLUMNS)
    rows = -(-len(names) // columns)
    figure, panels = new_figure(rows, columns, 2.1 * rows + 0.8, sharey=True, squeeze=False)
    lines, times = {}, course_times(run)
    for axes, name in zip(panels.flat, names, strict=False):
        axes.axvspan(0, run.settings["feedback_s"], color=ORANGE, alpha=0.13, lw=0)
        axes.axhline(0, color=GREY, lw=0.6)
        for signal, own in found.items():
            lines[SIGNALS[signal]] = shared.mean_and_error(axes, times, own[name], _COLOURS[signal])
        axes.set_title(f"{name.capitalize()} (n = {len(found['hbo'][name])})")
    for axes in panels.flat[len(names) :]:
        axes.remove()
    figure.legend(lines.values(), lines.keys(), loc="outside upper right", ncols=len(lines))
    figure.supxlabel(_TIME, size=9)
    figure.supylabel("Change (µM)", size=9)
    return [figure]


def feedback(trials: Sequence[Trial]) -> list[Figure]:
    """A row for each block, with its efforts side by side. Feedback after a trial is a flat bar."""
    shown = [trial for trial in trials if len(trial.shown)]
    blocks = [list(own) for _, own in groupby(shown, lambda trial: trial.block)]
    if not blocks:
        return []
    titles = block_titles(
        {"block": t.block, "practice": t.practice, "phase": t.phase} for t in trials
    )
    figure, panels = new_figure(len(blocks), 1, 0.7 * len(blocks) + 0.9, sharex=True, squeeze=False)
    for axes, block in zip(panels.flat, blocks, strict=True):
        for trial in block:
            start, end = trial.task
            shares = (trial.shown["onset"].to_numpy(float) - start) / (end - start)
            values = trial.shown["value"].to_numpy(float)
            if shares[0] > 0.99:
                shares, values = np.array([0, 1]), values[[-1, -1]]
            left, colour = trial.number - 0.45, _DIRECTIONS[trial.direction]
            axes.axvspan(left, left + 0.9, color=GREY, alpha=0.1, lw=0)
            axes.fill_between(left + 0.9 * shares, values, step="post", color=colour, lw=0)
        axes.set(ylim=(0, 1), yticks=(0, 1), ylabel=titles[block[0].block])
    most = max(trial.number for trial in shown)
    axes.set(xlabel="Trial", xticks=range(1, most + 1, 1 + most // 25), xlim=(0.5, most + 0.5))
    used = {trial.direction for trial in shown}
    keys = [Patch(color=c, label=way.capitalize()) for way, c in _DIRECTIONS.items() if way in used]
    figure.legend(handles=keys, loc="outside upper right", ncols=2)
    return [figure]


def region(montage: Montage, results: Results) -> Figure:
    channels, minus = results["region"]["channels"], results["region"]["minus"]
    if localiser := results["localiser"]:
        title = "Response to the localiser"
        return probe_figure(montage, {title: localiser["t"]}, "t", marked={title: channels})
    return sides_figure(montage, minus, channels, ("Subtracted", "Region"))
