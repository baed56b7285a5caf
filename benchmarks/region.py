"""Whether the localiser's choice makes noise pass the region protocol's tests.

Each made-up session has the default localiser and baseline, and 8 training trials, on a signal that
answers none of them. Beside it, the region is chosen from the very trials that are then tested, which
shows that such a bias would be seen. `python -m benchmarks.region N` runs N sessions of each source.
"""

import sys
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.calibration import MOST_FALSE
from benchmarks.harness import RECORDINGS, Result
from hemoloop.analysis.protocols.region.verdicts import after
from hemoloop.decoders.calibration import Block, Calibration, calibrate
from hemoloop.decoders.localiser import Localiser
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.recordings.montage import MONTAGES
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.streams import Stream
from hemoloop.session.region import RegionSettings

SESSIONS = 150
_TRIALS, _RATE, _SECONDS = 8, 5.0, 740.0
_PATCH = {"4", "6", "7", "9"}
_FILES = (
    "cobi/sampleNIR.nir", "no-task/pretrain_1.snirf", "hitachi/sample_MES_Probe1.csv",
    "tapping-homer/Fingertapping_08192013.nirs", "tapping-homer/Fingertapping_08212013.nirs",
    "tapping-homer/neuro_run01.snirf", "tapping-xdf/tapping.xdf",
)  # fmt: skip
_SETTINGS = RegionSettings()
_CYCLE_S = _SETTINGS.localiser.rest_s + _SETTINGS.localiser.task_s
_TASKS = tuple(
    (n * _CYCLE_S + _SETTINGS.localiser.rest_s, (n + 1) * _CYCLE_S)
    for n in range(_SETTINGS.localiser.trials)
)
Source = Callable[[np.random.Generator], Stream]


def simulated(rng: np.random.Generator, patch_um: float = 0.0) -> Stream:
    head = SimulatedNirs(MONTAGES["hitachi-2x3x3"](), (760, 850), _RATE, rng)
    pattern = patch_um * np.isin(head.montage.names, list(_PATCH))
    times, parts = np.arange(0, _SECONDS, 1 / _RATE), []
    # The head forgets old activity, so it is told of each task in its turn.
    for own, (start, end) in zip(
        np.split(times, np.searchsorted(times, [t[0] for t in _TASKS])),
        (*_TASKS, (0, 0)),
        strict=True,
    ):
        parts.append(head.generate(0, own))
        head.activate(start, end - start, pattern)
    return Stream(head.info, times, np.concatenate(parts))


def recorded() -> Source:
    """Any of the recordings from a random time on, looped as --replay does."""
    found = (read_recording(RECORDINGS / file).streams for file in _FILES)
    streams = [next(own for own in each if own.info.kind == "nirs") for each in found]

    def draw(rng: np.random.Generator) -> Stream:
        stream = streams[rng.integers(len(streams))]
        count = len(stream.times)
        steps = np.arange(round(_SECONDS * stream.rate))
        rows = (rng.integers(count) + steps) % count
        return Stream(stream.info, steps / stream.rate, stream.values[rows])

    return draw


def chosen(stream: Stream, tasks: tuple[tuple[float, float], ...]) -> list[str]:
    assert stream.info.montage
    names = tuple(pair.name for pair in stream.info.montage.pairs if not pair.is_short)
    span = stream.span(tasks[0][0] - _SETTINGS.localiser.rest_s, tasks[-1][1] + _SETTINGS.recover_s)
    localiser = Localiser(options=_SETTINGS.region, candidates=names, tasks=tasks)
    return localiser.decode(stream, span)["channels"]


def session(stream: Stream, rng: np.random.Generator) -> tuple[Calibration, Calibration]:
    """With the localiser's region, and with one chosen from the tested trials."""
    s, blocks = _SETTINGS, []
    end = s.localiser_s + s.baseline_s
    for rest_s in s.rest_s + s.jitter_s * rng.uniform(-1, 1, _TRIALS):
        rest, onset, end = end, end + rest_s, end + rest_s + s.feedback_s
        blocks.append(Block((rest + s.delay_s, onset), (onset + s.delay_s, end), (onset, end)))
    others = [Block((task[0], task[0]), task, task, scored=False) for task in _TASKS]

    def judged(tasks: tuple[tuple[float, float], ...]) -> Calibration:
        options = s.region.model_copy(update={"channels": tuple(chosen(stream, tasks))})
        return calibrate([after(stream, _TASKS[-1][1], options, {})], blocks + others)

    return judged(_TASKS), judged(tuple(block.task for block in blocks))


def false_rates(sessions: Sequence[Calibration]) -> list[float]:
    """Of trials, and of sessions."""
    trials = [verdict.success for own in sessions for verdict in own.blocks if verdict]
    whole = [own.session.success for own in sessions if own.session]
    return [float(np.mean(trials)), float(np.mean(whole))]


def measure(count: int = SESSIONS) -> Iterator[Result]:
    rng, target = np.random.default_rng(16), f"≤ {MOST_FALSE:.1%} false"
    has_recordings = all((RECORDINGS / file).exists() for file in _FILES)
    for name, source in ("simulator", simulated), ("recordings", has_recordings and recorded()):
        title = f"Localised region on noise, {name} (trials / sessions)"
        if not source:
            yield Result(title, "skipped: no recording", "", target, None)
            continue
        both = zip(*(session(source(rng), rng) for _ in range(count)), strict=True)
        ours, circular = map(false_rates, both)
        beside = f"chosen from the tested trials: {_percents(circular)}"
        yield Result(title, _percents(ours), beside, target, max(ours) <= MOST_FALSE)
    picks = [set(chosen(simulated(rng, 0.5), _TASKS)) for _ in range(max(1, count // 3))]
    inside = sum(len(own & _PATCH) for own in picks) / sum(map(len, picks))
    title = "Localiser's channels that lie in a simulated patch of 0.5 µM"
    yield Result(
        title, f"{inside:.0%}", f"by chance: {len(_PATCH) / 24:.0%}", "≥ 90%", inside >= 0.9
    )


def _percents(shares: list[float]) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in shares) + "%"


if __name__ == "__main__":
    for result in measure(*map(int, sys.argv[1:])):
        print(f"{result.name}: {result.ours}; {result.beside}", flush=True)
