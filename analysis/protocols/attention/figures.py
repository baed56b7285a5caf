"""The attention report's figures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from hemoloop.analysis.classification import draw_confusion
from hemoloop.analysis.plots import BLUE, GREY, INK, ORANGE, RED, new_figure
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.protocols.attention.epochs import Epochs
from hemoloop.decoders.attention import LOCATIONS
from hemoloop.decoders.hemispheres import MIDLINE_MM
from hemoloop.recordings.streams import Array

_COLOURS = dict(zip(LOCATIONS, (BLUE, GREY, RED), strict=True))


def accuracy_figure(panels: dict[str, dict[str, Any]], has_short: bool) -> Figure:
    figure, grid = new_figure(1, len(panels), height=3.0, sharey=True, squeeze=False)
    lines = {
        "accuracy": ("With short channels", BLUE),
        "accuracy_without_short": ("Without", ORANGE),
    }
    for axes, (title, scores) in zip(grid[0], panels.items(), strict=True):
        windows = [row["window_s"] for row in scores["windows"]]
        for key in lines if has_short else ["accuracy"]:
            label, colour = lines[key] if has_short else ("Accuracy", BLUE)
            axes.plot(
                windows,
                [100 * row[key] for row in scores["windows"]],
                "o-",
                ms=4,
                color=colour,
                label=label,
            )
        axes.axhline(100 * scores["chance"], color=GREY, ls=":", label="Chance")
        limit = 100 * scores["chance_limit_05"]
        axes.plot(
            windows[-1], limit, "_", ms=14, mew=1.5, color=INK, label="p = .05 by permutation"
        )
        axes.set(title=title, xlabel="Window from the cue (s)", ylim=(0, 102))
    grid[0, 0].set_ylabel("Cross-validated accuracy (%)")
    grid[0, 0].legend(loc="lower right", ncols=2, fontsize=8)
    return figure


def response_figure(
    epochs: Epochs, fitted: Array, locations: Array, cue_s: float, movies_s: float
) -> Figure:
    """`fitted` is each trial in the GLM's basis, without the scalp's part."""
    x = np.array([pair.x for pair in epochs.long_pairs], dtype=float)
    sides = {"Left hemisphere": x < -MIDLINE_MM, "Right hemisphere": x > MIDLINE_MM}
    sides = sides if epochs.montage.has_sides else {}
    sides = {name: own for name, own in sides.items() if own.any()} or {
        "All pairs": np.ones(len(x), bool)
    }
    signals = {"HbO": fitted[:, 0], "HbR": fitted[:, 1], "HbT": fitted.sum(axis=1)}
    figure, grid = new_figure(3, len(sides), height=5.6, sharex=True, sharey="row", squeeze=False)
    for row, (name, signal) in zip(grid, signals.items(), strict=True):
        for axes, pairs in zip(row, sides.values(), strict=True):
            axes.axvspan(0, cue_s, color=GREY, alpha=0.08, lw=0)
            axes.axvspan(cue_s, cue_s + movies_s, color=GREY, alpha=0.18, lw=0)
            axes.axhline(0, color=GREY, lw=0.5)
            for location, colour in _COLOURS.items():
                trials = signal[locations == location][..., pairs].mean(axis=-1)
                _mean_and_interval(axes, epochs.times, trials, colour, f"Attend {location}")
        row[0].set_ylabel(f"Δ{name} (µM)")
    for title, top, bottom in zip(sides, grid[0], grid[-1], strict=True):
        top.set_title(title)
        bottom.set_xlabel("Time from the cue (s)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _mean_and_interval(axes: Any, times: Array, trials: Array, colour: str, label: str) -> None:
    if not len(trials):
        return
    mean = trials.mean(axis=0)
    axes.plot(times, mean, color=colour, label=f"{label} ({len(trials)})")
    if len(trials) > 2:
        half = stats.t.ppf(0.975, len(trials) - 1) * stats.sem(trials)
        axes.fill_between(times, mean - half, mean + half, color=colour, alpha=0.18, lw=0)


def contrast_figure(epochs: Epochs, contrast: dict[str, float]) -> Figure:
    return probe_figure(epochs.montage, {"Attend left − attend right": contrast}, "ΔHbT (µM)")


def live_figure(trials: list[int], hits: list[bool], scores: dict[str, Any]) -> Figure:
    figure, (axes, confusion) = new_figure(1, 2, height=2.6, width_ratios=(2.4, 1))
    draw_confusion(confusion, scores, "Live decisions")
    axes.plot(trials, 100 * np.cumsum(hits) / np.arange(1, len(hits) + 1), color=BLUE)
    axes.axhline(100 / len(LOCATIONS), color=GREY, ls=":")
    axes.set(title="Live accuracy so far", xlabel="Trial", ylabel="Accuracy (%)", ylim=(-2, 102))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return figure
