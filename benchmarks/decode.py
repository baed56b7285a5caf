"""`decode` on public recordings, on made-up responses in real noise, and on meaningless labels."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks import decode_textbook
from benchmarks.harness import RECORDINGS, Result
from hemoloop.analysis.decode.decoding import DecodeOptions, decode
from hemoloop.analysis.decode.sources import Source, load_sources
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.decoders.response import epoch_response
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, Channel, Event, Stream, StreamInfo

Draw = Callable[[np.random.Generator], Source]

# These options give the pipeline of release 0.1.
_ONE_WINDOW = {"window": (5, 15), "feature": "mean", "high_pass": 0.01, "blocks": False}
_LABELLED = (
    ("tapping-xdf/*.xdf", "LEFT,RIGHT,NOTHING", (3, 15)),
    ("tapping-xdf/*.xdf", "LEFT,RIGHT", (3, 15)),
    ("tapping-homer/*.nirs", "1,rest", (3, 13)),
    ("tapping-homer/*.snirf", "1,rest", (3, 13)),
    ("hitachi/*.csv", "3,rest", (3, 13)),
)
_MARGIN = 0.02
_MOST_FALSE = 0.075
_SHUFFLES = 19
_N_BACK_HZ, _N_BACK_BLOCK = 5.2, 426
_PAIRS = 24


def measure(draws: int = 200) -> Iterator[Result]:
    if not all(any(RECORDINGS.glob(files)) for files in ("no-task/*.snirf", "n-back/*.csv")):
        yield Result("Decode", "skipped: no recordings", "", "", None)
        return
    yield from _labelled()
    yield from _simulated(max(1, draws // 20))
    yield from _nulls(draws)
    yield from _meaningless_blocks(max(1, draws // 2))


def _run(sources: Sequence[Source], classes: str, **options: Any) -> dict[str, Any]:
    options = {"permutations": 0} | options
    return decode(sources, DecodeOptions(classes=tuple(classes.split(",")), **options))


def _compared(name: str, sets: Sequence[Sequence[Source]], classes: str, textbook: float) -> Result:
    ours, causal, one_window = (
        float(np.mean([_run(sources, classes, **options)["accuracy"] for sources in sets]))
        for options in ({}, {"pipeline": "causal"}, _ONE_WINDOW)
    )
    least = max(textbook, one_window) - _MARGIN
    return Result(
        f"Decode: {name}, {classes}",
        f"{ours:.3f} (causal {causal:.2f})",
        f"textbook {textbook:.3f}, one window {one_window:.3f}",
        f"≥ {least:.3f}",
        ours >= least,
    )


def _labelled() -> Iterator[Result]:
    for files, classes, window in _LABELLED:
        sources = load_sources(sorted(RECORDINGS.glob(files)), None, None, [])
        textbook = decode_textbook.accuracy(sources, classes.split(","), window)
        yield _compared(files, [sources], classes, textbook)
    people = [_n_back(table, table[::_N_BACK_BLOCK, -1].astype(int), 20) for table in _tables()]
    halves = [decode_textbook.by_halves(person, ("0", "2")) for person in people]
    yield _compared("n-back", [[person] for person in people], "0,2", float(np.mean(halves)))


def _simulated(draws: int) -> Iterator[Result]:
    for task_s, every_s in (4, 15), (20, 42):
        sets = [
            [_responding(np.random.default_rng(seed), task_s, every_s)] for seed in range(draws)
        ]
        for classes in "a,b", "a,rest":
            each = [decode_textbook.accuracy(own, classes.split(","), (3, 13)) for own in sets]
            name = f"simulated task of {task_s} s every {every_s} s"
            yield _compared(name, sets, classes, float(np.mean(each)))


def _nulls(draws: int) -> Iterator[Result]:
    cases: tuple[tuple[str, Draw, str, dict[str, Any]], ...] = (
        ("n-back's blocks, random labels", _relabelled, "a,b", {}),
        ("the same, high-pass 0.001 Hz", _relabelled, "a,b", {"high_pass": 0.001}),
        ("the same, with drift and no high-pass", _drifting, "a,b", {"high_pass": 0}),
        ("the same, with drift, causal", _drifting, "a,b", {"pipeline": "causal"}),
        ("no task, alternating blocks of 4 trials", partial(_taking_turns, 4), "a,b", {}),
        ("no task, alternating trials", partial(_taking_turns, 1), "a,b", {}),
        ("no task, random order", partial(_at_random, every_s=30), "a,b", {}),
        ("no task, onset or rest", partial(_at_random, every_s=15), "a,rest", {}),
    )
    for name, draw, classes, options in cases:
        yield _null(name, draws, draw, classes, options)


def _null(name: str, draws: int, draw: Draw, classes: str, options: dict[str, Any]) -> Result:
    found = []
    for seed in range(draws):
        own = options | {"permutations": _SHUFFLES, "repeats": 1, "seed": seed}
        try:
            found.append(_run([draw(np.random.default_rng([seed, 2]))], classes, **own))
        except UserError:  # By chance, too few blocks.
            continue
    accuracy = float(np.mean([each["accuracy"] for each in found]))
    false = float(np.mean([(each["p"] or 1) <= 0.05 for each in found]))
    error = (false * (1 - false) / len(found)) ** 0.5
    return Result(
        f"Decode, {len(found)} nulls: {name}",
        f"{accuracy:.3f}, p ≤ 0.05 in {100 * false:.1f} ± {100 * error:.1f}%",
        "chance 0.50, and 5%",
        f"0.45 to 0.55, and ≤ {_MOST_FALSE:.1%}",
        abs(accuracy - 0.5) <= 0.05 and false - error <= _MOST_FALSE,
    )


def _meaningless_blocks(draws: int) -> Iterator[Result]:
    for files in dict.fromkeys(files for files, _, _ in _LABELLED):
        sources = load_sources(sorted(RECORDINGS.glob(files)), None, None, [])
        found = []
        for seed in range(draws):
            rng = np.random.default_rng([seed, 3])
            with suppress(UserError):  # By chance, a class is all in one block.
                own = [_in_blocks(rng, source) for source in sources]
                found.append(_run(own, "a,b", repeats=1)["accuracy"])
        yield Result(
            f"Decode, {len(found)} sets of meaningless blocks: {files}",
            f"{np.mean(found):.3f} ± {np.std(found) / len(found) ** 0.5:.3f}",
            "chance 0.50",
            "0.45 to 0.55",
            bool(abs(np.mean(found) - 0.5) <= 0.05),
        )


def _in_blocks(rng: np.random.Generator, source: Source) -> Source:
    """Eight blocks of five trials that fill the recording, and ignore its own events."""
    times = source.stream.times
    onsets = np.linspace(times[0] + rng.uniform(0, 20), times[-1] - 20, 40)
    labels = rng.permutation(["a", "b"] * 4).repeat(5)
    events = [Event(float(onset), str(label)) for onset, label in zip(onsets, labels, strict=True)]
    return replace(source, events=events)


def _source(values: Array, rate: float, onsets: Array, labels: Array) -> Source:
    channels = tuple(Channel(str(column), "hbo") for column in range(values.shape[1]))
    stream = Stream(
        StreamInfo("nirs", "nirs", rate, channels), np.arange(len(values)) / rate, values
    )
    events = [Event(float(onset), str(label)) for onset, label in zip(onsets, labels, strict=True)]
    return Source("made up", 0, stream, events)


@cache
def _tables() -> list[Array]:
    paths = sorted(RECORDINGS.glob("n-back/*.csv"))
    return [np.loadtxt(path, delimiter=",", skiprows=1) for path in paths]


def _n_back(table: Array, labels: Array, every_s: float) -> Source:
    block_s = _N_BACK_BLOCK / _N_BACK_HZ
    within = np.arange(0, block_s - 15, every_s)
    onsets = (block_s * np.arange(len(labels))[:, None] + within).ravel()
    return _source(table[:, :-1], _N_BACK_HZ, onsets, labels.repeat(len(within)))


def _relabelled(rng: np.random.Generator) -> Source:
    table = _tables()[rng.integers(len(_tables()))]
    return _n_back(table, rng.permutation(["a", "b"] * 8), rng.choice([5, 10, 20]))


def _drifting(rng: np.random.Generator) -> Source:
    """Each signal climbs or falls by several of its SDs in the session."""
    source = _relabelled(rng)
    values = source.stream.values
    drift = np.outer(np.linspace(0, 1, len(values)), rng.normal(0, 5 * values.std(axis=0)))
    return replace(source, stream=replace(source.stream, values=values + drift))


@cache
def _no_task() -> tuple[Array, float]:
    (source,) = load_sources(sorted(RECORDINGS.glob("no-task/*.snirf")), None, None, [])
    return Haemoglobin(source.stream.info)(source.stream.values), source.rate


def _noise(rng: np.random.Generator, every_s: float, jitter: float) -> tuple[Array, float, Array]:
    """Some pairs' HbO and HbR, their rate, and onsets that fill the recording."""
    values, rate = _no_task()
    values = values[:, rng.choice(values.shape[1], _PAIRS, replace=False)].reshape(len(values), -1)
    onsets = rng.uniform(10, 30) + np.cumsum(every_s * rng.uniform(1 - jitter, 1 + jitter, 200))
    return values, rate, onsets[onsets < len(values) / rate - 25]


def _taking_turns(trials: int, rng: np.random.Generator) -> Source:
    values, rate, onsets = _noise(rng, rng.uniform(20, 55) / trials, 0)
    return _source(values, rate, onsets, np.resize(np.repeat(["a", "b"], trials), len(onsets)))


def _at_random(rng: np.random.Generator, every_s: float) -> Source:
    values, rate, onsets = _noise(rng, every_s, 0.12)
    return _source(values, rate, onsets, rng.permutation(np.resize(["a", "b"], len(onsets))))


def _responding(rng: np.random.Generator, task_s: float, every_s: float) -> Source:
    """Each class drives a third of the pairs. The events do not say how long the task is."""
    source = _at_random(rng, every_s)
    times, values = source.stream.times, source.stream.values.copy()
    height = 0.25 * np.median(values[:, ::2].std(axis=0)) / epoch_response(times, 0, task_s).max()
    patterns = {label: np.kron(rng.random(_PAIRS) < 1 / 3, [1, -0.35]) for label in "ab"}
    for event in source.events:
        response = epoch_response(times, event.onset, event.onset + task_s)
        values += np.outer(height * rng.lognormal(0, 0.3) * response, patterns[event.label])
    return replace(source, stream=replace(source.stream, values=values))
