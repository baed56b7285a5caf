"""Real recordings with known responses added to their light, laid out as a protocol's blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.harness import RECORDINGS
from hemoloop.decoders.optics import (
    DEFAULT_DPF,
    HBO,
    Haemoglobin,
    absorption,
    optical_columns,
    pair_columns,
)
from hemoloop.decoders.quality import QualityLimits, faults_in
from hemoloop.decoders.response import epoch_response
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.streams import Array, Channel, Span, Stream, StreamInfo

# The split is by person, and was fixed before any result was seen. Tune on the first alone.
DEVELOPMENT = {
    "COBI forehead band": ("cobi/sampleNIR.nir",),
    "NIRSport2, no task": ("no-task/pretrain_1.snirf",),
    "Homer tapping": (
        "tapping-homer/Fingertapping_08192013.nirs",
        "tapping-homer/Fingertapping_08212013.nirs",
    ),
    "n-back, 7 people": tuple(f"n-back/sub_{n}.csv" for n in (1, 5, 7, 13, 14, 15, 20)),
}
HELD_OUT = {
    "Homer SNIRF": ("tapping-homer/neuro_run01.snirf",),
    "XDF tapping": ("tapping-xdf/tapping.xdf",),
    "Hitachi ETG-4000": ("hitachi/sample_MES_Probe1.csv",),
    "n-back, 8 people": tuple(f"n-back/sub_{n}.csv" for n in (21, 22, 23, 24, 25, 27, 28, 29)),
}
DELAY_S = 7.0
_NEIGHBOUR_MM = 30.0
_SPREAD = 0.5
_N_BACK_RATE, _N_BACK_BLOCK = 5.2, 426


@dataclass(frozen=True)
class Design:
    """Seconds of each part of a block. Without a view, the rest is the reference."""

    rest: float
    view: float
    feedback: float
    after: float
    lead_in: float
    """The signal before the first block: instructions, and anger's story."""

    def onsets(self, first: float, last: float) -> Array:
        period = self.rest + self.view + self.feedback + self.after
        return np.arange(first + self.lead_in + self.rest + self.view, last - self.feedback, period)

    def reference(self, onset: float) -> tuple[float, float]:
        return onset - (self.view - DELAY_S if self.view else self.rest), onset


ANGER = Design(rest=20, view=22, feedback=22, after=5, lead_in=30)
HEURISTIC = Design(rest=20, view=0, feedback=40, after=15, lead_in=10)


def load(file: str, mend_joins: bool = True) -> Stream:
    if not file.startswith("n-back"):
        return next(s for s in read_recording(RECORDINGS / file).streams if s.info.kind == "nirs")
    # The two sites' HbO and HbR by intensity. The rests between blocks were cut out, with a jump.
    values = np.loadtxt(RECORDINGS / file, delimiter=",", skiprows=1)[:, [0, 2, 4, 6]]
    for join in range(_N_BACK_BLOCK, len(values), _N_BACK_BLOCK) if mend_joins else ():
        values[join:] -= values[join] - values[join - 1]
    sites = ("AB", "CD")
    channels = [Channel(f"{s} {kind}", kind, "uM", s) for s in sites for kind in ("hbo", "hbr")]
    montage = Montage("n-back", tuple(map(Pair, sites)))
    info = StreamInfo("nirs", "nirs", _N_BACK_RATE, tuple(channels), montage)
    return Stream(info, np.arange(len(values)) / _N_BACK_RATE, values)


def stripped(stream: Stream) -> Stream:
    """With no positions, no optodes' names and no short channels."""
    pairs = [Pair(p.name, distance_mm=p.distance_mm) for p in stream.info.montage.pairs]
    montage = replace(
        stream.info.montage, pairs=tuple(p for p in pairs if not p.is_short), optodes={}
    )
    return replace(stream, info=replace(stream.info, montage=montage))


@dataclass(frozen=True)
class Target:
    """A region, perhaps less a second, and how strongly each pair responds with the first."""

    channels: tuple[str, ...]
    minus: tuple[str, ...]
    strengths: dict[str, float]

    def plain(self, stream: Stream) -> Array:
        """The signal that the published mapping works on."""
        hbo, names = Haemoglobin(stream.info)(stream.values)[:, :, HBO], stream.info.montage.names
        hbo = hbo - finite_mean(hbo)
        first, *second = (
            finite_mean(hbo[:, [names.index(name) for name in region]], axis=1)
            for region in (self.channels, self.minus)
            if region
        )
        return first - sum(second)


def targets(stream: Stream, rng: np.random.Generator) -> Iterator[Target]:
    """Patches of up to four good pairs at random: by turns less a far patch, and alone."""
    middle = stream.times[len(stream.times) // 2]
    faults = faults_in(stream, stream.span(middle - 30, middle + 30), QualityLimits())
    long = [pair for pair in stream.info.montage.pairs if not pair.is_short]
    good = [pair for pair in long if pair.name not in faults]
    size = min(4, max(1, len(good) // 4))

    def apart(a: Pair, b: Pair) -> float:
        return math.inf if a.x is None else math.hypot(a.x - b.x, a.y - b.y)

    def around(centre: Pair, pairs: list[Pair]) -> list[Pair]:
        return sorted(pairs, key=lambda pair: (pair is not centre, apart(centre, pair)))

    def touches(a: Pair, b: Pair) -> bool:
        shares = a.source and (a.source == b.source or a.detector == b.detector)
        return bool(shares) or apart(a, b) <= _NEIGHBOUR_MM

    while True:
        for has_minus in (True, False):
            ordered = around(good[rng.integers(len(good))], good)
            region = ordered[:size]
            minus = around(ordered[-1], ordered[size:])[:size] if has_minus else []
            spread = {p.name: _SPREAD for p in long if any(touches(p, own) for own in region)}
            names = tuple(pair.name for pair in region)
            yield Target(names, tuple(p.name for p in minus), spread | dict.fromkeys(names, 1.0))


def with_response(stream: Stream, target: Target, hbo: Array, hbr_ratio: float) -> Stream:
    """`hbo` is the region's response at each sample, in µM."""
    info, values = stream.info, stream.values.astype(float)
    for pair in info.montage.pairs:
        if strength := target.strengths.get(pair.name):
            change = np.outer(strength * hbo, (1, hbr_ratio))
            if columns := optical_columns(info, pair):
                wavelengths = [info.channels[column].wavelength for column in columns]
                density = change @ absorption(wavelengths, pair.distance_mm, (DEFAULT_DPF,)).T
                is_clipped = values[:, columns] >= (info.montage.saturation or math.inf)
                values[:, columns] *= np.where(is_clipped, 1, np.exp(-density))
            else:
                values[:, pair_columns(info, pair.name, "hbo", "hbr")] += change
    return replace(stream, values=values)


def contrast(stream: Stream, signal: Array, design: Design, onset: float) -> float:
    """The mean in the analysed part of feedback, less that in the reference."""
    spans = (
        stream.span(onset + DELAY_S, onset + design.feedback),
        stream.span(*design.reference(onset)),
    )
    during, before = (finite_mean(signal[slice(*span)]) for span in spans)
    return float(during - before)


def null_sd(stream: Stream, signal: Array, design: Design) -> float:
    """The SD of that contrast over all onsets, with no response added."""
    onsets = np.arange(stream.times[0] + design.rest, stream.times[-1] - design.feedback, 2)
    return float(np.nanstd([contrast(stream, signal, design, onset) for onset in onsets]))


def steady(times: Array, onsets: Array, design: Design) -> Array:
    return sum(epoch_response(times, onset, onset + design.feedback) for onset in onsets)


def on_and_off(times: Array, onsets: Array, design: Design, rng: np.random.Generator) -> Array:
    """Effort that starts and stops at random within each epoch, every 4 to 14 s."""
    response = np.zeros(len(times))
    for onset in onsets:
        switches = np.minimum(rng.uniform(4, 14, 20).cumsum() - rng.uniform(4, 14), design.feedback)
        for start, end in np.maximum(switches, 0).reshape(-1, 2):
            response += epoch_response(times, onset + start, onset + end)
    return response


def every(stream: Stream, start: float, end: float, step_s: float) -> list[Span]:
    """The newest sample at each step."""
    stops = np.searchsorted(
        np.maximum.accumulate(stream.times),
        start + step_s * np.arange(1, round((end - start) / step_s) + 1),
    )
    return [Span(int(stop) - 1, int(stop)) for stop in stops]
