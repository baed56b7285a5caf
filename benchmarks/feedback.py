"""Calibrated feedback beside the published mapping, on real noise with responses added.

`python -m benchmarks feedback` checks the targets. `python -m benchmarks.feedback VARIANT...`
prints rows like those of docs/methods/calibrated-feedback.md, for any of VARIANTS.
"""

import sys
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache
from itertools import islice

import numpy as np

from benchmarks import added_responses as added
from benchmarks.added_responses import DEVELOPMENT, HELD_OUT, Design, Target
from benchmarks.harness import RECORDINGS, Result
from hemoloop.decoders import CalibratedFeedback
from hemoloop.decoders.decoder import FeedbackValues
from hemoloop.decoders.mapping import Mapping
from hemoloop.recordings.streams import Array, Stream

MOST_FALSE, LEAST_GAIN, MOST_LAG_S = 0.12, 0.10, 1.0
RESPONSE_SD = 2.0
EPOCHS = 40
"""For each row, at least. They reuse the same minutes of noise, in other channels."""
_STEP_S = 0.5
_MOST_SHIFT = 8


@dataclass(frozen=True)
class Variant:
    design: Design = added.ANGER
    is_stripped: bool = False
    hbr_ratio: float = -1 / 3
    mends_joins: bool = True
    unevenness: float = 0.0
    """Each pair's response is its usual one times 1 ± this."""


VARIANTS = {
    "plain": Variant(),
    "stripped": Variant(is_stripped=True, mends_joins=False),
    "unexpected": Variant(hbr_ratio=0.0, unevenness=0.8),
    "heuristic": Variant(design=added.HEURISTIC),
}


@dataclass(frozen=True)
class Figures:
    false: float
    published_false: float
    hits: float
    published_hits: float
    """With its threshold moved, in hindsight, to give the calibrated feedback's false rate."""
    r: float
    published_r: float
    more_lag_s: float

    @property
    def are_met(self) -> bool:
        return (
            self.false <= MOST_FALSE
            and self.hits - self.published_hits >= LEAST_GAIN
            and self.r > self.published_r
            and self.more_lag_s < MOST_LAG_S
        )


def calibrated(stream: Stream, target: Target, design: Design, onsets: Array) -> Array:
    """Epochs × steps × (the value shown, and how far the score is over its threshold)."""
    tasks = tuple(stream.span(onset, onset + design.feedback) for onset in onsets)
    epochs = []
    for index, onset in enumerate(onsets):
        decoder = CalibratedFeedback(
            channels=target.channels,
            minus=target.minus,
            rest=stream.span(onset - design.view - design.rest, onset - design.view),
            start=tasks[index].first,
            tasks=tasks[:index],
        )
        values = FeedbackValues(decoder, stream)
        readings = map(values.next, added.every(stream, onset, onset + design.feedback, _STEP_S))
        epochs.append(
            [(r["value"], -9 if r["held"] else r["score"] - r["threshold"]) for r in readings]
        )
    return np.array(epochs)


def published(stream: Stream, target: Target, design: Design, onsets: Array) -> Array:
    """The same, with the score in SDs of the reference."""
    signal, epochs = target.plain(stream), []
    for onset in onsets:
        reference = signal[slice(*stream.span(*design.reference(onset)))]
        reference = reference[np.isfinite(reference)]
        mapping, shown = Mapping.from_reference(reference), _at(stream, signal, design, onset)
        scores = (shown - mapping.minimum) / reference.std(ddof=1)
        epochs.append(np.column_stack([list(map(mapping, shown)), scores]))
    return np.nan_to_num(epochs)


def _at(stream: Stream, signal: Array, design: Design, onset: float) -> Array:
    spans = added.every(stream, onset, onset + design.feedback, _STEP_S)
    return signal[[span.first for span in spans]]


_load = cache(added.load)


def trials(file: str, variant: Variant, epochs: int) -> Iterator[tuple[Array, Array, Array]]:
    """Whole runs on random regions: each method on noise, on a steady response and on one that
    comes and goes; and the truth of the last."""
    rng = np.random.default_rng(zlib.crc32(file.encode()))
    noise, design = _load(file, variant.mends_joins), variant.design
    times, length = noise.times, len(design.onsets(noise.times[0] + 30, noise.times[-1]))
    for target in islice(added.targets(noise, rng), 2 * -(-epochs // (2 * length))):
        onsets = design.onsets(times[0] + rng.uniform(0, 60), times[-1])
        strengths = {
            name: strength * (1 + variant.unevenness * rng.uniform(-1, 1))
            for name, strength in target.strengths.items()
        }
        target = replace(target, strengths=strengths)
        unit = added.with_response(noise, target, added.steady(times, onsets[:1], design), 0)
        plain = target.plain(noise)
        size = RESPONSE_SD * added.null_sd(noise, plain, design)
        size /= added.contrast(noise, target.plain(unit) - plain, design, onsets[0])
        fitful = added.on_and_off(times, onsets, design, rng)
        streams = [
            added.with_response(noise, target, size * response, variant.hbr_ratio)
            for response in (0 * times, added.steady(times, onsets, design), fitful)
        ]
        if variant.is_stripped:
            streams = list(map(added.stripped, streams))
        ours, theirs = (
            np.array([method(stream, target, design, onsets) for stream in streams])
            for method in (calibrated, published)
        )
        yield ours, theirs, np.array([_at(noise, fitful, design, onset) for onset in onsets])


def _following(shown: Array, truth: Array) -> tuple[float, float]:
    """The correlation, and the delay at which it peaks."""
    shifts, steps = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 1), np.arange(truth.shape[1])
    inner = steps[_MOST_SHIFT:-_MOST_SHIFT]
    r = [np.corrcoef(shown[:, inner].ravel(), truth[:, inner - s].ravel())[0, 1] for s in shifts]
    peak = int(np.clip(np.argmax(r), 1, len(r) - 2))
    a, b, c = r[peak - 1 : peak + 2]
    lag_s = _STEP_S * (shifts[peak] + np.clip((a - c) / (2 * (a - 2 * b + c)), -1, 1))
    return float(np.corrcoef(shown.ravel(), truth.ravel())[0, 1]), float(lag_s)


def figures(runs: Sequence[tuple[Array, Array, Array]]) -> Figures:
    """Of one recording. Hits count from DELAY_S on, and are compared at that part's false rate."""
    ours, theirs = (np.concatenate([run[method] for run in runs], axis=1) for method in (0, 1))
    truth, late = np.concatenate([run[2] for run in runs]), round(added.DELAY_S / _STEP_S)
    matched = np.quantile(theirs[0, :, late:, 1], 1 - np.mean(ours[0, :, late:, 0] > 0))
    (r, lag_s), (published_r, published_lag_s) = (
        _following(method[2, :, :, 0], truth) for method in (ours, theirs)
    )
    return Figures(
        float(np.mean(ours[0, :, :, 0] > 0)),
        float(np.mean(theirs[0, :, :, 0] > 0)),
        float(np.mean(ours[1, :, late:, 0] > 0)),
        float(np.mean(theirs[1, :, late:, 1] > matched)),
        r,
        published_r,
        lag_s - published_lag_s,
    )


def _mean(each: Sequence[Figures]) -> Figures:
    return Figures(*np.mean([astuple(one) for one in each], axis=0).tolist())


def rows(variant: Variant, epochs: int = EPOCHS) -> Iterator[tuple[str, Figures | None]]:
    """Each source, and then its half's mean. None where the recordings are not there."""
    for half, sources in ("development", DEVELOPMENT), ("held out", HELD_OUT):
        found = []
        for name, files in sources.items():
            if not all((RECORDINGS / file).exists() for file in files):
                yield f"{name} ({half})", None
                continue
            each = [figures(list(trials(file, variant, epochs // len(files)))) for file in files]
            found.append(_mean(each))
            yield f"{name} ({half})", found[-1]
            if len(each) > 2:
                shares = " ".join(f"{own.false:.1%}" for own in each)
                print(f"{name}, each one's noise rewarded: {shares}", file=sys.stderr)
        if found:
            yield f"Mean, {half}", _mean(found)


def measure() -> Iterator[Result]:
    target = (
        f"≤ {MOST_FALSE:.0%} false, ≥ {100 * LEAST_GAIN:.0f} points more hits, higher r, "
        f"< {MOST_LAG_S:g} s later"
    )
    for variant in "plain", "stripped":
        for name, own in rows(VARIANTS[variant]):
            name = f"Calibrated feedback, {variant}: {name}"
            if own is None:
                yield Result(name, "skipped: no recording", "", target, None)
                continue
            yield Result(
                name,
                f"{own.false:.1%} false, {own.hits:.0%} hits, r {own.r:.2f}, {own.more_lag_s:+.1f} s",
                f"published: {own.published_hits:.0%} hits at that rate, r {own.published_r:.2f}",
                target,
                own.are_met,
            )


def _print_rows(variant: str) -> None:
    for name, own in rows(VARIANTS[variant]):
        if own:
            print(
                f"| {variant} | {name} | {100 * own.false:.1f} / {100 * own.published_false:.0f} "
                f"| {100 * own.hits:.0f} / {100 * own.published_hits:.0f} "
                f"| {own.r:.2f} / {own.published_r:.2f} | {own.more_lag_s:.1f} "
                f"| {'met' if own.are_met else '**missed**'} |",
                flush=True,
            )


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(VARIANTS):
        sys.exit(f"There is no variant {', '.join(unknown)}. Choose from: {', '.join(VARIANTS)}.")
    for chosen in sys.argv[1:] or VARIANTS:
        _print_rows(chosen)
