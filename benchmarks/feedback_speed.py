"""Calibrated feedback at 100 pairs: the time of an update, and onsets while it is being fitted."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks import dense_caps
from benchmarks.harness import IS_SHORT, Result, left_out
from hemoloop.decoders.asymmetry import AsymmetryFeedback, AsymmetryOptions, sides
from hemoloop.decoders.calibrated.asymmetry import CalibratedAsymmetry
from hemoloop.decoders.decoder import Decoder, FeedbackValues
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.streams import Span, Stream

PAIRS = 100
_FEEDBACK_S = 30


def _cap(rate: float, seconds: float) -> Stream:
    places = ((20.0 * (n % 10) - 90, 20.0 * (n // 10)) for n in range(PAIRS))
    pairs = tuple(Pair(str(n), x=x, y=y) for n, (x, y) in enumerate(places, 1))
    head = SimulatedNirs(Montage("dense", pairs), (760, 850), rate, np.random.default_rng(0))
    times = np.arange(0, seconds, 1 / rate)
    return Stream(head.info, times, head.generate(0, times))


def _times_ms(decoder: Decoder, stream: Stream, start: int) -> tuple[float, list[float]]:
    """Of preparing, and of each update."""
    began = time.perf_counter()
    values = FeedbackValues(decoder, stream)
    marks = [began, time.perf_counter()]
    for sample in range(start, len(stream.times)):
        if values.next(Span(sample, sample + 1))["held"]:
            raise RuntimeError("The feedback held, so its time says nothing")
        marks.append(time.perf_counter())
    prepare, *updates = (1000 * np.diff(marks)).tolist()
    return prepare, updates


def updates(rates: Sequence[float] = (10, 50), history_s: float = 600) -> Iterator[Result]:
    for rate in rates:
        stream, options = _cap(rate, history_s + _FEEDBACK_S), AsymmetryOptions()
        rest, (left, right) = stream.span(history_s - 20, history_s), sides(stream.info, options)
        published = AsymmetryFeedback(options=options, rest=rest, reference=rest)
        theirs = float(np.median(_times_ms(published, stream, rest.stop)[1]))
        calibrated = CalibratedAsymmetry(channels=left, minus=right, rest=rest, options=options)
        prepare, each = _times_ms(calibrated, stream, rest.stop)
        median, slow = np.percentile(each, (50, 99)).tolist()
        yield Result(
            f"Calibrated feedback, one update at {PAIRS} pairs and {rate:g} Hz",
            f"{median:.2f} ms ({median / theirs:.1f}×; p99 {slow:.2f})",
            f"published mapping: {theirs:.2f} ms",
            "under 1 ms",
            median < 1,
        )
        yield Result(
            f"Fitting it to {history_s / 60:g} min of that, in a thread",
            f"{prepare:.0f} ms",
            f"{prepare / 1000 / _FEEDBACK_S:.1%} of a {_FEEDBACK_S} s epoch",
            "",
            None,
        )


def measure() -> Iterator[Result]:
    yield from updates()
    if IS_SHORT:
        yield left_out("Onsets and late frames with calibrated feedback")
        return
    for row in dense_caps.measure((PAIRS,), "feedback_method=calibrated", "rest_s=120"):
        yield Result(f"{row.name}, calibrated feedback", row.ours, row.beside, row.target, row.met)
