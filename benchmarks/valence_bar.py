"""Valence's bar through a trial, with the paper's model and with one for each window length."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from benchmarks.valence import _session
from hemoloop.decoders.valence import CLASSES
from hemoloop.recordings.run import Run

CHILDREN = 4
_METHODS = ("calibrated", "published")
_QUICKER = ("training.repeats=1", "rig.screen.refresh_hz=20")
_SHOWN_S = (2, 6, 10, 20)


def _bars(run: Run) -> pd.DataFrame:
    """Each value shown, with its window's length and the probability that it gave the truth."""
    trials = run.events[run.events["trial_type"].isin(CLASSES)]
    rows = run.feedback.merge(trials[["block", "trial", "trial_type"]], on=["block", "trial"])
    length_s = (rows["last_sample"] - rows["first_sample"] + 1) / run.stream("nirs").rate
    truth = rows["value"].where(rows["trial_type"] == "positive", 1 - rows["value"])
    return pd.DataFrame({"seconds": 2 * (length_s / 2).round(), "truth": truth})


def _children(count: int, effect: float) -> dict[str, pd.DataFrame]:
    """Two blocks of each child's session 2, after the same session 1, by each method."""
    found: dict[str, list[pd.DataFrame]] = {method: [] for method in _METHODS}
    changes = (f"simulator.effect={effect}", *_QUICKER)
    for child in range(1, count + 1):
        with tempfile.TemporaryDirectory() as folder:
            _session(first := Path(folder) / "first", child, 1, *changes)
            for method in _METHODS:
                study = shutil.copytree(first, Path(folder) / method)
                run = _session(study, child, 2, *changes, "blocks=2", f"feedback_method={method}")
                found[method].append(_bars(run))
    return {method: pd.concat(tables) for method, tables in found.items()}


def _scores(truth: pd.Series) -> tuple[float, str]:
    """The Brier score, and all in words. A bar in the very middle is half right."""
    brier, right = float(((1 - truth) ** 2).mean()), (np.sign(truth - 0.5).mean() + 1) / 2
    sure, at_an_end = np.maximum(truth, 1 - truth).mean(), ((truth - 0.5).abs() > 0.4).mean()
    return (
        brier,
        f"{right:.0%} right, {sure:.0%} sure, {at_an_end:.0%} at an end, Brier {brier:.2f}",
    )


def measure(children: int = CHILDREN) -> Iterator[Result]:
    for name, effect, lengths in ("responders", 1, _SHOWN_S), ("no response", 0, _SHOWN_S[-1:]):
        bars = _children(children, effect)
        for seconds in lengths:
            (ours, text), (theirs, beside) = (
                _scores(own["truth"][own["seconds"] == seconds]) for own in bars.values()
            )
            yield Result(
                f"valence: calibrated bar at {seconds} s, {name}, {children} children",
                text,
                f"published: {beside}",
                "a lower Brier score",
                ours < theirs,
            )
