"""From raw light to each trial's haemoglobin, as Ning and others (2024) do it."""

from dataclasses import dataclass, replace

import numpy as np

from hemoloop.decoders.attention import AnalysisOptions
from hemoloop.decoders.filters import butterworth
from hemoloop.decoders.optics import Haemoglobin, optical_columns, optical_density
from hemoloop.decoders.targeted_pca import targeted_pca
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.streams import Array, Stream, StreamInfo

STEP_S = 0.1
_LONGEST_GAP_S = 1.0
_MOST_MISSING = 0.05


@dataclass(frozen=True)
class Epochs:
    """`long` and `short` are trials × (HbO, HbR) × times × pairs, in µM from the baseline."""

    montage: Montage
    times: Array
    long: Array
    short: Array
    long_pairs: list[Pair]
    pruned: dict[str, str]
    """The reason, by pair."""
    faults: list[str | None]
    """For each onset, why it is left out. The epochs are those with None."""
    motion_share: float


def cut_epochs(stretches: list[Stream], onsets: Array, options: AnalysisOptions) -> Epochs:
    info = stretches[0].info
    Haemoglobin(info)
    assert info.montage
    times = STEP_S * np.arange(
        round(-options.baseline_s / STEP_S), round(options.end_s / STEP_S) + 1
    )
    grids = onsets[:, None] + times
    covered = [(s, own) for s in stretches if len(own := np.flatnonzero(_covers(s, grids)))]
    pruned = {
        pair.name: fault
        for pair in info.montage.pairs
        for stretch, _ in covered
        if (fault := _fault(stretch, pair, options.min_snr))
    }
    pairs = [pair for pair in info.montage.pairs if pair.name not in pruned]
    is_short = np.array([pair.is_short for pair in pairs], dtype=bool)
    epochs = np.zeros((len(onsets), 2, len(times), len(pairs)))
    faults: list[str | None] = ["no signal"] * len(onsets)
    marked = []
    for stretch, trials in covered if (~is_short).any() else ():
        clean = _Cleaned(stretch, pairs, options)
        marked.append(clean.motion_before)
        for trial in trials:
            epochs[trial] = clean.haemoglobin(grids[trial])
            moved = clean.has_motion(grids[trial, 0], onsets[trial] + max(options.windows_s))
            faults[trial] = "motion" if moved and options.reject_motion else None
    epochs = epochs[[fault is None for fault in faults]]
    epochs -= epochs[:, :, times < 0].mean(axis=2, keepdims=True)
    return Epochs(
        info.montage, times, epochs[..., ~is_short], epochs[..., is_short],
        [pair for pair in pairs if not pair.is_short], pruned, faults,
        float(np.concatenate(marked).mean()) if marked else 0.0,
    )  # fmt: skip


def upper_edge_hz(options: AnalysisOptions, rate: float) -> float:
    """Of the band-pass. A device slower than twice `high_hz` has nothing above it to remove."""
    return max(min(options.high_hz, 0.45 * rate), 1.01 * options.low_hz)


def _covers(stream: Stream, grids: Array) -> Array:
    """For each row of times, whether samples run through it without a gap."""
    times = stream.times[np.isfinite(stream.values).any(axis=1)]
    edges = np.r_[-np.inf, np.maximum.accumulate(times), np.inf]
    after = np.searchsorted(edges, grids)
    longest = max(_LONGEST_GAP_S, 2.5 / stream.rate) if stream.rate else 0
    return (edges[after] - edges[after - 1] <= longest).all(axis=1)


def _columns(info: StreamInfo, pair: Pair) -> list[int]:
    sent = [i for i in info.columns("hbo", "hbr") if info.channels[i].pair == pair.name]
    return optical_columns(info, pair) or (sent if len(sent) == 2 else [])


def _fault(stream: Stream, pair: Pair, min_snr: float) -> str | None:
    info = stream.info
    if not (columns := _columns(info, pair)):
        return "no signal"
    values = stream.values[:, columns].astype(float)
    is_light = info.channels[columns[0]].kind == "light"
    is_present = np.isfinite(values).all(axis=1)
    # Samples that the whole device lost are gaps, and no fault of this pair.
    sent = np.isfinite(stream.values).any(axis=1).sum() if not is_present.all() else len(values)
    values = values[is_present]
    if len(values) < max(2, (1 - _MOST_MISSING) * sent):
        return "missing or excluded"
    if not np.ptp(values, axis=0).all():
        return "flat"
    if not is_light:
        return None
    if (values.mean(axis=0) < min_snr * values.std(axis=0)).any():
        return "low SNR"
    ceiling = (info.montage and info.montage.saturation) or np.inf
    if ((values <= 0) | (values >= ceiling)).any(axis=1).mean() > _MOST_MISSING:
        return "dark or saturated"
    return None


class _Cleaned:
    """One stretch on an even grid of times, corrected for motion and band-passed."""

    def __init__(self, stream: Stream, pairs: list[Pair], options: AnalysisOptions) -> None:
        from scipy.signal import sosfiltfilt

        info, rate = stream.info, stream.rate
        assert info.montage
        columns = [column for pair in pairs for column in _columns(info, pair)]
        stamps = np.maximum.accumulate(stream.times)
        self._times = stamps[0] + np.arange(round((stamps[-1] - stamps[0]) * rate) + 1) / rate
        density = np.empty((len(self._times), len(columns)), order="F")
        for position, column in enumerate(columns):
            values = stream.values[:, column].astype(float)
            if info.channels[column].kind == "light":
                values = optical_density(values, float(np.mean(values[np.isfinite(values)])))
            known = np.isfinite(values)
            density[:, position] = np.interp(self._times, stamps[known], values[known])
        channels = [info.channels[column] for column in columns]
        motion = options.motion
        if channels[0].kind not in ("light", "od"):
            motion = motion.model_copy(update={"amplitude": np.inf})
        density, self.motion_before, self._motion = targeted_pca(density, rate, motion)
        band = butterworth(options.filter_order, options.low_hz, upper_edge_hz(options, rate), rate)
        pad = min(len(density) - 1, round(rate / options.low_hz))
        self._density = sosfiltfilt(band, density, axis=0, padtype="even", padlen=pad)
        as_density = [replace(c, kind="od", unit="") if c.kind == "light" else c for c in channels]
        kept = replace(
            info, channels=tuple(as_density), montage=replace(info.montage, pairs=tuple(pairs))
        )
        self._convert = Haemoglobin(kept, (options.dpf,))

    def haemoglobin(self, times: Array) -> Array:
        places = np.interp(times, self._times[[0, -1]], (0, len(self._times) - 1))
        before = np.minimum(places.astype(int), len(self._times) - 2)
        share = (places - before)[:, None]
        density = (1 - share) * self._density[before] + share * self._density[before + 1]
        return self._convert(density).transpose(2, 0, 1)

    def has_motion(self, start: float, end: float) -> bool:
        return bool(self._motion[slice(*np.searchsorted(self._times, (start, end)))].any())
