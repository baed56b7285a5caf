"""The valence protocol's speed, and its accuracy with and without a simulated response."""

import contextlib
import io
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.harness import IS_FULL, Result, left_out
from hemoloop.analysis.findings import analyse
from hemoloop.decoders.decoder import rebuild
from hemoloop.decoders.valence.bar import SignalOptions
from hemoloop.decoders.valence.training import Examples, train
from hemoloop.decoders.valence.trials import recorded_trials
from hemoloop.experiments.valence import PROTOCOL
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Span
from hemoloop.session.planning.plan import Request
from hemoloop.session.start.run_and_report import run_protocol

CHILDREN, RESPONDERS = 18, 10
# Two repeats of cross-validation in place of ten: the estimate is noisier, and as unbiased.
_QUICKER = "training.repeats=2"


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _speed(Path(folder))
    if not IS_FULL:
        yield left_out("valence: accuracy with and without a response")
        return
    yield from _null()
    yield from _responders()


def _session(study: Path, child: int, number: int, *changes: str, report: bool = False) -> Run:
    request = Request(
        f"c{child}", number, changes=changes, seed=10 * child + number, out=study, fast=True
    )
    with contextlib.redirect_stdout(io.StringIO()):
        return Run(run_protocol(PROTOCOL, request, report))


def _seconds(work: Callable[[], Any], times: int) -> list[float]:
    found = []
    for _ in range(times):
        start = time.perf_counter()
        work()
        found.append(time.perf_counter() - start)
    return found


def _speed(study: Path) -> Iterator[Result]:
    runs: list[Run] = []
    slowest = max(_seconds(lambda: runs.append(_session(study, 0, len(runs) + 1, report=True)), 4))
    yield Result(
        "valence: slowest of sessions 1-4 with --fast, report included", f"{slowest:.1f} s",
        "43 min in real time", "under 30 s", slowest < 30,
    )  # fmt: skip
    decision = runs[-1].entries("decision")[-1]
    decoder, stream = rebuild(decision["decoder"]), runs[-1].stream("nirs")
    feature = decision["decoder"]["fields"]["model"]["feature"]
    assert stream.info.montage
    names = stream.info.montage.names

    def retrain() -> None:
        trials = [trial for run in runs for trial in recorded_trials(run, SignalOptions())]
        assert len(trials) == 240
        train(Examples.of(trials, [feature]), feature, names, 5)

    seconds = float(np.median(_seconds(retrain, 3)))
    yield Result(
        "valence: retraining on 240 trials, from raw light", f"{seconds:.2f} s",
        f"1/{510 / seconds:.0f} of a block", "under 2 s", seconds < 2,
    )  # fmt: skip
    decoder.prepare(stream)
    times = 1e3 * np.array(_seconds(lambda: decoder.decode(stream, Span(*decision["span"])), 500))
    median, slow = np.percentile(times, (50, 99))
    yield Result(
        "valence: one live decision on 20 s, from raw light", f"{median:.2f} ms (p99 {slow:.2f})",
        f"{median / 16.7:.0%} of a frame", "under 5 ms", bool(median < 5),
    )  # fmt: skip


def _children(count: int, effect: float) -> list[list[dict[str, Any]]]:
    """The results of each child's sessions 1 and 2."""
    results = []
    for child in range(1, count + 1):
        with tempfile.TemporaryDirectory() as folder:
            changes = f"simulator.effect={effect}", _QUICKER
            runs = [_session(Path(folder), child, number, *changes) for number in (1, 2)]
            results.append([analyse(run).results for run in runs])
    return results


def _null() -> Iterator[Result]:
    first, second = zip(*_children(CHILDREN, 0), strict=True)
    kinds = {
        "session 1, cross-validated": first,
        "session 2, online": second,
        "session 2, cross-validated": [results["offline"] for results in second],
    }
    for name, own in kinds.items():
        accuracies = [results["accuracy"] for results in own]
        low, high = stats.ttest_1samp(accuracies, 0.5).confidence_interval(0.99)
        yield Result(
            f"valence: no response, {name}, {CHILDREN} children",
            f"{np.mean(accuracies):.1%} (99% CI {low:.1%} to {high:.1%})",
            f"p < .05 in {sum(results['p'] < 0.05 for results in own)}", "50% in the CI",
            bool(low <= 0.5 <= high),
        )  # fmt: skip
    best = [max(own["accuracy"] for own in r["offline"]["by_feature"].values()) for r in first]
    name = "valence: no response, the best of seven types, which the headline avoids"
    yield Result(name, f"{np.mean(best):.1%}", "50%", "", None)


def _responders() -> Iterator[Result]:
    online = [second for _, second in _children(RESPONDERS, 1)]
    accuracies, found = [own["accuracy"] for own in online], sum(own["p"] < 0.01 for own in online)
    yield Result(
        f"valence: responders, session 2, online, {len(online)} children",
        f"{np.mean(accuracies):.0%} ({min(accuracies):.0%} to {max(accuracies):.0%})",
        f"p < .01 in {found}", "p < .01 in all", found == len(online),
    )  # fmt: skip
