"""The figures of an asymmetry report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hemoloop.analysis.asymmetry.blocks import Block
from hemoloop.analysis.asymmetry.resampling import common_times, resampled
from hemoloop.analysis.asymmetry.results import Results
from hemoloop.analysis.block_names import block_names, block_titles
from hemoloop.analysis.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    new_figure,
    with_gaps,
)
from hemoloop.decoders.statistics import finite_mean

_TIME = "Time from the start of feedback (s)"
_PLOTTED_HZ = 2.0
_GAP_S = 2.0
_COLUMNS = 3
_BLOCKS_PER_FIGURE = 12


def verdicts(results: Results) -> list[Figure]:
    """Each block's difference beside the run's noise, as the calibrated test sees them.

    A row with a `name` is labelled by that, and not by its block.
    """
    names = block_names(results["blocks"])
    points = [
        (row.get("name", names[row["block"]]).replace(" ", "\n"), row["difference_calibrated"],
         row["null_sd"], row["success_calibrated"])
        for row in results["blocks"]
        if row["null_sd"] is not None
    ]  # fmt: skip
    if session := results["session_calibrated"]:
        points.append(("Session", session["difference"], session["null_sd"], session["success"]))
    if not points:
        return []
    labels, differences, sds, successes = map(np.array, zip(*points, strict=True))
    figure, axes = new_figure(height=2.5)
    x = np.arange(len(points))
    axes.axhline(0, color=GREY, lw=0.8)
    axes.bar(x, 4 * sds, 0.5, -2 * sds, color=GREY, alpha=0.25, label="Noise alone, ±2 SD")
    for chosen, face, label in (
        (successes, BLUE, "Calibrated success"),
        (~successes, "w", "No success"),
    ):
        axes.plot(x[chosen], differences[chosen], "o", color=BLUE, mfc=face, ms=7, label=label)
    ticks = x[::-1][:: 1 + len(x) // 16]
    axes.set_xticks(ticks, labels[ticks])
    axes.use_sticky_edges = False
    axes.set(xlabel="Block", ylabel="Fitted difference (µM)", xlim=(-0.7, len(x) - 0.3))
    figure.legend(loc="outside upper right", ncols=3)
    return [figure]


def time_courses(blocks: Sequence[Block], rows: Sequence[Results]) -> list[Figure]:
    """Left, right and asymmetry in successful and failed blocks, by each test."""
    scored = [
        (b, row) for b, row in zip(blocks, rows, strict=True) if row["valid"] and not b.practice
    ]
    if not scored:
        return []
    grid = common_times([block for block, _ in scored], _PLOTTED_HZ)
    courses = np.array([_courses(block, grid) for block, _ in scored])
    figure, panels = new_figure(2, 2, 5.0, sharex=True, sharey=True)
    lines: dict[str, Any] = {}
    for test, pair in zip(("published", "calibrated"), panels, strict=True):
        successes = np.array([row[f"success_{test}"] for _, row in scored])
        for axes, chosen, word in zip(
            pair, (successes, ~successes), ("Successful", "Failed"), strict=True
        ):
            doubt = ", not valid" * (test == "published")
            axes.set_title(f"{word}, {test} test{doubt} (n = {chosen.sum()})")
            if not chosen.any():
                axes.text(0.5, 0.5, "No blocks", color=GREY, ha="center", transform=axes.transAxes)
                continue
            _shade(axes, scored[0][0])
            for index, (name, colour) in enumerate(
                (("Left", RED), ("Right", BLUE), ("Left − right", INK))
            ):
                lines[name] = mean_and_error(axes, grid, courses[chosen, index], colour)
    figure.legend(lines.values(), lines.keys(), loc="outside upper right", ncols=3)
    figure.supxlabel(_TIME, size=9)
    figure.supylabel("HbO (µM)", size=9)
    return [figure]


def _courses(block: Block, grid: np.ndarray) -> list[np.ndarray]:
    left, right = block.signal.side_means(block.analysed_hbo)
    return [resampled(block, series, grid) for series in (left, right, left - right)]


def mean_and_error(axes: Any, grid: np.ndarray, courses: np.ndarray, colour: str) -> Any:
    mean, count = finite_mean(courses), np.isfinite(courses).sum(axis=0)
    error = np.sqrt(finite_mean((courses - mean) ** 2) / np.maximum(count - 1, 1))
    axes.fill_between(grid, mean - error, mean + error, color=colour, alpha=0.18, lw=0)
    return axes.plot(grid, mean, color=colour)[0]


def mappings(blocks: Sequence[Block]) -> list[Figure]:
    """Each block's live asymmetry and mapping, above the feedback that was shown."""
    starts = range(0, len(blocks), _BLOCKS_PER_FIGURE)
    titles = block_titles({"block": b.number, "practice": b.practice} for b in blocks)
    return [_mappings(blocks[start : start + _BLOCKS_PER_FIGURE], titles) for start in starts]


def _mappings(blocks: Sequence[Block], titles: dict[int, str]) -> Figure:
    columns = min(len(blocks), _COLUMNS + (len(blocks) in (4, 7, 8)))
    rows = -(-len(blocks) // columns)
    figure, panels = new_figure(rows, columns, 1.9 * rows + 0.7, sharey=True, squeeze=False)
    for axes in panels.flat[len(blocks) :]:
        axes.remove()
    # Feedback has a strip of its own, in the axes' coordinates, below the lowest trace.
    strip = 0.2
    is_calibrated = blocks[0].run.settings.get("feedback_method") == "calibrated"
    for axes, block in zip(panels.flat, blocks, strict=False):
        onset, end = block.task
        _shade(axes, block)
        if mapping := block.mapping:
            band = mapping.minimum, mapping.maximum
            axes.fill_between((0, end - onset), *band, color=GREEN, alpha=0.3, lw=0)
        axes.plot(*with_gaps(block.times - onset, block.asymmetry, _GAP_S), color=INK, lw=1)
        if is_calibrated:
            _calibrated_change(axes, block)
        across = axes.get_xaxis_transform()
        axes.fill_between((0, end - onset), 0, strip, fc="w", ec=GREY, lw=0.5, transform=across)
        shown = (
            block.shown["onset"].to_numpy(float) - onset,
            strip * block.shown["value"].to_numpy(float),
        )
        axes.fill_between(*shown, step="post", color=PURPLE, lw=0, transform=across)
        axes.set_title(titles[block.number] + ": invalid" * (block.published is None))
    low, high = panels[0, 0].get_ylim()
    panels[0, 0].set_ylim(low - (high - low) * strip / (1 - strip), high)
    keys: list[Patch | Line2D] = [
        Patch(color=GREEN, alpha=0.3, lw=0, label="Mapping"),
        Patch(color=PURPLE, lw=0, label="Feedback shown, 0 to 1"),
    ]
    if is_calibrated:
        keys[:1] = [
            Line2D([], [], color=GREEN, label="Change, less predicted noise"),
            Line2D([], [], color=GREEN, ls="--", lw=1, label="Threshold"),
        ][: 0 if blocks[0].run.meta["blinded"] else 2]
    figure.legend(handles=keys, loc="outside upper right", ncols=3)
    figure.supxlabel(_TIME, size=9)
    figure.supylabel("Left − right HbO (µM)", size=9)
    return figure


def _calibrated_change(axes: Any, block: Block) -> None:
    """A blinded run does not log these columns, and then nothing is drawn."""
    onset, change, score, threshold = (
        block.shown.reindex(columns=["onset", "change", "score", "threshold"]).to_numpy(float).T
    )
    sd = np.divide(change, score, out=np.full(len(score), np.nan), where=score != 0)
    axes.plot(onset - block.task[0], change, color=GREEN, lw=1.5)
    axes.plot(onset - block.task[0], threshold * sd, color=GREEN, ls="--", lw=1)


def _shade(axes: Any, block: Block) -> None:
    for window, colour in (block.reference, GREY), (block.feedback, ORANGE):
        axes.axvspan(*np.subtract(window, block.task[0]), color=colour, alpha=0.13, lw=0)
