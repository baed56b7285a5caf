"""The figures of a valence report."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hemoloop.analysis.classification import draw_confusion
from hemoloop.analysis.plots import BLUE, GREY, INK, ORANGE, WIDTH_IN, new_figure
from hemoloop.analysis.probe_map import is_placed, positions
from hemoloop.decoders.statistics import finite_mean
from hemoloop.decoders.valence.bar import CLASSES, NEGATIVE, POSITIVE, Responses, SignalOptions
from hemoloop.decoders.valence.trials import recorded_blocks, span_from
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array

COLOURS = {POSITIVE: ORANGE, NEGATIVE: BLUE}
_RESPONSE_POINTS = 41


def _chance(axes: Any, limit: float | None) -> None:
    axes.axhline(0.5, color=GREY, lw=0.8)
    if limit:
        axes.axhline(limit, color=INK, lw=0.8, ls="--")
    axes.set_ylim(0, 1.04)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def online_figure(run: Run, results: dict[str, Any]) -> Figure:
    figure, (blocks, bar, confusion) = new_figure(1, 3, width_ratios=(1.2, 1.2, 0.8))
    scored = [block for block in results["blocks"] if block["n"]]
    numbers = [block["block"] for block in scored]
    blocks.bar(numbers, [block["accuracy"] for block in scored], 0.6, color="#b9c7d6")
    for block in (block for block in scored if block["chance_limit_05"]):
        ends = block["block"] - 0.5, block["block"] + 0.5
        blocks.plot(ends, [block["chance_limit_05"]] * 2, color=INK, lw=0.8, ls="--")
    _chance(blocks, None)
    blocks.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    blocks.set(title="Accuracy by block", xlabel="Block")
    for label, (times, values) in bar_courses(run).items():
        _mean_and_error(bar, times, values, label)
    bar.axhline(0.5, color=GREY, lw=0.8)
    bar.set(title="The bar", xlabel="Time in the trial (s)", ylabel="P(positive)", ylim=(0, 1))
    bar.legend(loc="best", handlelength=1.2)
    figure.set_layout_engine("constrained", wspace=0.08)
    draw_confusion(confusion, results, "Decisions")
    return figure


def bar_courses(run: Run) -> dict[str, tuple[Array, Array]]:
    """For each emotion, the times of the updates and the bar's value as trials × times."""
    trial_s, update_s = run.settings["trial_s"], run.settings["update_s"]
    times = np.append(np.arange(0, trial_s - 1e-6, update_s), trial_s)
    events, feedback, courses = run.events[run.events["complete"]], run.feedback, {}
    for label in POSITIVE, NEGATIVE:
        rows = []
        for trial in events[events["trial_type"] == label].itertuples():
            own = feedback[(feedback["block"] == trial.block) & (feedback["trial"] == trial.trial)]
            # An update reaches the screen a little after it is due.
            shown = np.searchsorted(own["onset"] - trial.onset, times + update_s / 2)
            shown[-1] = len(own)
            rows.append(np.append(0.5, own["value"].to_numpy(float))[shown])
        if rows:
            courses[label] = times, np.array(rows)
    return courses


def _mean_and_error(axes: Any, times: Array, trials: Array, label: str) -> None:
    mean, count = finite_mean(trials), np.isfinite(trials).sum(axis=0)
    error = np.sqrt(finite_mean((trials - mean) ** 2) / np.maximum(count - 1, 1))
    axes.fill_between(times, mean - error, mean + error, color=COLOURS[label], alpha=0.2, lw=0)
    axes.plot(times, mean, color=COLOURS[label], label=label.capitalize())


def feature_figure(offline: dict[str, Any]) -> Figure:
    figure, (axes, confusion) = new_figure(1, 2, width_ratios=(3, 1))
    names, found = zip(*offline["by_feature"].items(), strict=True)
    axes.bar(
        ["RMS" if name == "rms" else name.replace("_", " ").capitalize() for name in names],
        [own["accuracy"] for own in found], 0.6, yerr=[own["sd"] for own in found], ecolor=INK,
        color=[BLUE if name == offline["feature"] else "#b9c7d6" for name in names],
    )  # fmt: skip
    _chance(axes, offline["held_out"]["chance_limit_05"])
    axes.set_title("Accuracy of each feature type")
    figure.set_layout_engine("constrained", wspace=0.08)
    draw_confusion(confusion, offline["held_out"], "Held-out trials")
    return figure


def trial_responses(run: Run) -> tuple[Array, dict[str, Array]]:
    """Times, and for each emotion its trials × times × columns, as the classifier sees them."""
    stream = run.stream("nirs")
    responses = Responses(stream, SignalOptions(**run.settings["signal"]))
    grid = np.linspace(0, run.settings["trial_s"], _RESPONSE_POINTS)
    found: dict[str, list[Array]] = {label: [] for label in reversed(CLASSES)}
    for block in recorded_blocks(run):
        resting = span_from(stream, block.baseline_onset, block.baseline_s)
        baseline = responses.baseline(resting, block.faults)
        for _, label, onset in block.trials:
            span = span_from(stream, onset, block.trial_s)
            if own := responses.during(span, baseline, block.trial_s):
                columns = [np.interp(onset + grid, own[0], column) for column in own[1].T]
                found[label].append(np.column_stack(columns))
    return grid, {label: np.array(trials) for label, trials in found.items() if trials}


def response_figure(montage: Montage, times: Array, trials: dict[str, Array], name: str) -> Figure:
    """A small plot for each channel, where it lies. `trials` are trials × times × channels."""
    changes = {label: own - own[:, :1] for label, own in trials.items()}
    means = np.array([finite_mean(own) for own in changes.values()])
    reach = 1.25 * np.abs(means[np.isfinite(means)]).max(initial=1e-3)
    xy = positions(montage)
    apart = np.abs(xy[:, None] - xy).max(axis=2)
    side = 0.92 * max(apart[apart > 0].min(initial=30), apart.max() / 14)
    width, height = np.ptp(xy, axis=0) + 1.2 * side
    figure, axes = new_figure(height=min((WIDTH_IN - 0.4) * height / width, 7) + 0.75)
    for index, (x, y) in enumerate(xy):
        left = x - side / 2
        across = left + side * times / times[-1]
        axes.fill_between([left, left + side], y - side / 2, y + side / 2, color="#f3f5f8", lw=0)
        axes.plot([left, left + side], [y, y], color=GREY, lw=0.5)
        axes.text(left + side / 25, y + side * 0.46, montage.names[index], size=7, va="top")
        for label, own in changes.items():
            _mean_and_error(axes, across, y + own[:, :, index] * side / 2 / reach, label)
    handles, labels = axes.get_legend_handles_labels()
    count = len(changes)
    figure.legend(handles[:count], labels[:count], loc="outside lower right", ncols=2)
    sides = "; the child's left is on the left" if is_placed(montage) and montage.has_sides else ""
    sides += " (assumed)" * montage.is_mounting_assumed
    axes.set_title(f"{name}: each box spans {times[-1]:g} s and ±{reach:.2g} µM{sides}")
    axes.set(aspect="equal")
    axes.margins(0.01)
    axes.set_axis_off()
    return figure
