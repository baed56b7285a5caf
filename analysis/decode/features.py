"""The features of the general pipelines. None uses a label, so they are computed once."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.signal import sosfiltfilt, welch

from hemoloop.decoders.filters import CausalFilter, butterworth, hold_last
from hemoloop.decoders.optics import Haemoglobin, optical_columns, optical_density
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, Stream, StreamInfo

SLOW_BAND_HZ = (0.01, 0.2)
BAND_EDGES_HZ = (4.0, 8.0, 13.0, 30.0, 45.0)
SLOW_FEATURES = ("mean", "slope")
_MOST_MISSING = 0.2


def _columns(info: StreamInfo, long_only: bool) -> list[int]:
    """The rawest optical measure, or else the columns of the stream's own kind."""
    kinds = ("light",), ("od",), ("hbo", "hbr"), ("hbt",), (info.kind,)
    found = (info.columns(*each) for each in kinds)
    pairs = info.montage.pairs if info.montage and long_only else ()
    short = {pair.name for pair in pairs if pair.is_short}
    columns = next(filter(None, found), range(len(info.channels)))
    return [index for index in columns if info.channels[index].pair not in short]


def _slow_signal(stream: Stream, long_only: bool) -> Array:
    """HbO and HbR, which have less noise in common than two wavelengths, or else what there is."""
    info = stream.info
    if info.montage and any(optical_columns(info, pair) for pair in info.montage.pairs):
        used = [not (long_only and pair.is_short) for pair in info.montage.pairs]
        return Haemoglobin(info)(stream.values)[:, used].reshape(len(stream.times), 2 * sum(used))
    values = stream.values[:, _columns(info, long_only)].astype(float)
    return optical_density(values) if info.columns("light") else values


def slow_features(stream: Stream, starts: Sequence[float], length: float, long_only: bool) -> Array:
    """Each signal's mean in each window, after a band-pass with no delay."""
    return slow_views(stream, starts, length, long_only, ("mean",))[:, 0]


def slow_views(
    stream: Stream,
    starts: Sequence[float],
    length: float | Array,
    long_only: bool,
    names: Sequence[str] = SLOW_FEATURES,
    high_pass: float | None = None,
    causal: bool = False,
) -> Array:
    """Windows × features × signals. Each window may have its own `length`."""
    times, values = np.maximum.accumulate(stream.times), _slow_signal(stream, long_only)
    if not values.size:
        raise UserError("The recording has only short channels. Leave out --long-only.")
    band = (SLOW_BAND_HZ[0] if high_pass is None else high_pass, SLOW_BAND_HZ[1])
    rate, known = stream.rate, np.isfinite(values)
    grid = np.arange(times[0], times[-1], 1 / rate)
    even = (_filtered_live if causal else _filtered)(times, values, grid, band, rate)
    views = np.full((len(starts), len(names), values.shape[1]), np.nan)
    lengths = np.broadcast_to(length, len(starts))
    for view, start, seconds in zip(views, starts, lengths, strict=True):
        inside = even[slice(*np.searchsorted(grid, (start, start + seconds)))]
        samples = known[slice(*stream.span(start, start + seconds))]
        if len(inside) < 2 or len(samples) < max(1, seconds * rate / 2):
            continue
        ramp = (np.arange(len(inside)) - (len(inside) - 1) / 2) / rate
        found = {"mean": inside.mean(axis=0), "slope": ramp @ inside / (ramp @ ramp)}
        is_recorded = samples.mean(axis=0) >= 1 - _MOST_MISSING
        view[:] = np.where(is_recorded, [found[name] for name in names], np.nan)
    return views


def _filtered(
    times: Array, values: Array, grid: Array, band: tuple[float, float], rate: float
) -> Array:
    even, known = np.zeros((len(grid), values.shape[1])), np.isfinite(values)
    for index in np.flatnonzero(known.any(axis=0)):
        rows = known[:, index]
        even[:, index] = np.interp(grid, times[rows], values[rows, index] - values[rows, index][0])
    # The padding lets the high-pass settle before the first trial.
    padding = min(len(grid) - 1, round(rate / (band[0] or band[1])))
    return sosfiltfilt(butterworth(3, *band, rate), even, axis=0, padlen=padding)


def _filtered_live(
    times: Array, values: Array, grid: Array, band: tuple[float, float], rate: float
) -> Array:
    """From past samples alone. A steeper filter would ring on into the next trial."""
    newest = np.searchsorted(times, grid + 1e-6, side="right") - 1
    return CausalFilter(butterworth(1, *band, rate))(hold_last(values)[newest])


def band_features(stream: Stream, starts: Sequence[float], length: float, long_only: bool) -> Array:
    """Each column's log power in the theta, alpha, beta and low gamma bands."""
    columns, rate = _columns(stream.info, long_only), stream.rate
    if rate < 2 * BAND_EDGES_HZ[-1] or length < 0.5:
        raise UserError(
            f"Band power needs {2 * BAND_EDGES_HZ[-1]:g} samples a second and a window of 0.5 s. "
            f"The signal has {rate:.3g}, and the window is {length:g} s. Try --pipeline standard."
        )
    features = []
    for start in starts:
        values = stream.read(stream.span(start, start + length))[1][:, columns]
        known = np.isfinite(values).all(axis=0)
        size = min(len(values), round(rate))
        hz, power = welch(np.where(known, values, 0.0), rate, nperseg=size, axis=0)
        bands = np.array(
            [power[(hz >= a) & (hz < b)].mean(axis=0) for a, b in pairwise(BAND_EDGES_HZ)]
        )
        features.append(np.log(np.where(bands > 0, bands, np.nan)).ravel())
    return np.array(features)
