"""A run's share of Figures 5, 8 and 11 of Charles, De Castro Martins and Cavazza (2020)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hemoloop.analysis.asymmetry.blocks import Block
from hemoloop.analysis.asymmetry.resampling import common_times, resampled
from hemoloop.analysis.time_courses import TimeCourses, stored

_RATE = 10.0
_SITES = ("left", "right", "left − right")
_ONSET = "the start of feedback"


def time_courses(blocks: Sequence[Block], rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    pairs = zip(blocks, rows, strict=True)
    scored = [(block, row) for block, row in pairs if row["valid"] and not block.practice]
    if not scored:
        return stored()
    first, times = scored[0][0], common_times([block for block, _ in scored], _RATE)
    courses = np.array([_sides(block, times) for block, _ in scored])
    shaded = [
        (round(start - first.task[0], 1), round(end - first.task[0], 1))
        for start, end in (first.reference, first.feedback)
    ]
    text = (
        "HbO on each side, and the asymmetry, in all valid blocks except practice. The two shaded "
        "windows are those that the tests compare: first the reference, then feedback."
    )
    if first.run.settings.get("later", {}).get("detrend"):
        text += " Each block is detrended as for the published test, which tilts the curves."
    every = TimeCourses("Time course", text, _ONSET, shaded=shaded)
    text = (
        "After Figures 5, 8 and 11 of Charles, De Castro Martins and Cavazza (2020). Success is "
        "judged from this same signal, so successful and failed blocks would look different even in "
        "pure noise. For evidence of an effect, see the time course of all blocks. The published "
        "test is not a valid one: it finds success in noise too often."
    )
    by_verdict = TimeCourses("Successful and failed blocks", text, _ONSET, shaded=shaded)
    groups = [(every, "all valid blocks", np.ones(len(scored), bool))]
    for test in "published", "calibrated":
        passed = np.array([row[f"success_{test}"] for _, row in scored])
        groups += [(by_verdict, f"successful, {test} test", passed)]
        groups += [(by_verdict, f"failed, {test} test", ~passed)]
    for figure, name, chosen in groups:
        for place, site in enumerate(_SITES):
            figure.add(times, courses[chosen, place], "HbO", "µM", name, site)
    return stored(every, by_verdict)


def _sides(block: Block, times: Any) -> list[Any]:
    left, right = block.signal.side_means(block.analysed_hbo)
    return [resampled(block, series, times) for series in (left, right, left - right)]
