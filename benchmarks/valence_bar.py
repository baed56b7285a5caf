"""Valence's bar through a trial, with the paper's model and with one for each window length."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from benchmarks.valence import _session
from hemoloop.decoders.decoder import FeedbackValues
from hemoloop.decoders.stored import logged_decoder
from hemoloop.decoders.valence import CLASSES
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Span

CHILDREN = 3
_METHODS = ("calibrated", "published")
_QUICKER = ("training.repeats=1", "rig.screen.refresh_hz=20")
_SHOWN_S = (2, 6, 20)


def _bars(run: Run) -> pd.DataFrame:
    """Each update's window, and the probability that each method gave the truth from its samples."""
    trials, stream = run.events[run.events["trial_type"].isin(CLASSES)], run.stream("nirs")
    rows = run.feedback.merge(trials[["block", "trial", "trial_type"]], on=["block", "trial"])
    papers = {
        entry["id"]: FeedbackValues(logged_decoder(run.parts[0], entry).as_published(), stream)
        for entry in run.entries("decoder")
    }
    spans = [Span(int(row.first_sample), int(row.last_sample) + 1) for row in rows.itertuples()]
    published = [papers[n].next(s)["value"] for n, s in zip(rows["decoder"], spans, strict=True)]
    bars = pd.DataFrame({"calibrated": rows["value"], "published": published})
    is_negative = rows["trial_type"] == "negative"
    bars[is_negative] = 1 - bars[is_negative]
    return bars.assign(seconds=[2 * round(span.size / stream.rate / 2) for span in spans])


def _child(number: int, effect: float) -> pd.DataFrame:
    """Two blocks of session 2."""
    changes = (f"simulator.effect={effect}", "feedback_method=calibrated", *_QUICKER)
    with tempfile.TemporaryDirectory() as folder:
        _session(Path(folder), number, 1, *changes)
        return _bars(_session(Path(folder), number, 2, *changes, "blocks=2"))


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
        bars = pd.concat(_child(number, effect) for number in range(1, children + 1))
        for seconds in lengths:
            (ours, text), (theirs, beside) = (
                _scores(bars.loc[bars["seconds"] == seconds, method]) for method in _METHODS
            )
            yield Result(
                f"valence: calibrated bar at {seconds} s, {name}, {children} children",
                text,
                f"published: {beside}",
                "a lower Brier score",
                ours < theirs,
            )
