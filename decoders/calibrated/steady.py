"""The signals that calibrated feedback works on: haemoglobin, less jumps and the pulse."""

from typing import Literal

import numpy as np

from hemoloop.decoders.filters import Track, hold_last
from hemoloop.decoders.optics import HBO, HBR, Haemoglobin
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.streams import Array, Samples, Span, measured_rate

Signal = Literal["hbo", "hbr", "hbt"]
_RECENT_S = 60.0
_SMOOTHING_S = 1.3
# Smoothing costs half its length in lag, so it must take out this share of the noise.
_LEAST_SMOOTHED = 0.03
_SLOW_CHANGE_S = 3.0
_FROZEN_S = 3.0
# A jump is this many times the step that four fifths of a channel's steps are within.
_JUMP_STEPS = 7.0
# HbR's change in a response, as a multiple of HbO's.
_RESPONSE_RATIO, _RATIO_ROOM = -0.3, 0.45
_AT_ONCE = 64


class JumpRepair:
    """Takes out the sudden shifts that a moved optode makes, as a step for a `Track`.

    A response raises HbO and lowers HbR by less, or the reverse. If every sudden shift in a sample
    looks like that, all are left in, so an abrupt response is not taken for movement.
    `usual` shows how large this participant's steps are, as samples × pairs × 2.
    """

    def __init__(self, usual: Array) -> None:
        steps = np.abs(np.diff(usual, axis=0, prepend=np.nan))
        rows = (0.8 * np.isfinite(steps).sum(axis=0)).astype(int)
        large = np.take_along_axis(np.sort(steps, axis=0), rows[None], axis=0)[0]
        self._limit = np.where(large > 0, _JUMP_STEPS * large, np.inf)
        self._last = np.full(usual.shape[1:], np.nan)
        self._removed = np.zeros(usual.shape[1:])

    def __call__(self, chunk: Array) -> Array:
        held = np.concatenate([self._last[None], chunk])
        if np.isnan(chunk).any():
            held = hold_last(held.reshape(len(held), -1)).reshape(held.shape)
        self._last, steps = held[-1].copy(), held[1:] - held[:-1]
        is_sudden = (np.abs(steps) > self._limit).any(axis=2)
        if not is_sudden.any():
            return chunk - self._removed
        hbo, hbr = steps[:, :, HBO], steps[:, :, HBR]
        is_unlike = np.abs(hbr - _RESPONSE_RATIO * hbo) > _RATIO_ROOM * np.abs(hbo)
        is_jump = is_sudden & (is_sudden & is_unlike).any(axis=1, keepdims=True)
        jumps = np.where(is_jump[:, :, None], np.nan_to_num(steps), 0.0)
        removed = np.concatenate([self._removed[None], jumps]).cumsum(axis=0)[1:]
        self._removed = removed[-1].copy()
        return chunk - removed


class SteadySignals:
    """Two columns for each pair: every pair's wanted signal, and then every pair's other one.

    The other one is HbR, or HbO where HbR is wanted. `history` must have a sample.
    """

    def __init__(
        self, samples: Samples, convert: Haemoglobin, signal: Signal, history: Span
    ) -> None:
        self._first, self._signal = history.first, signal
        end = samples.read(Span(history.stop - 1, history.stop))[0][0]
        first = samples.span(end - _RECENT_S, end).first
        times, values = samples.read(
            Span(min(max(first, history.first), history.stop - 1), history.stop)
        )
        rate, recent = measured_rate(times) or samples.info.rate or 1.0, convert(values)
        self._taps = _taps(self._columns(recent), rate)
        self._frozen = max(4, round(_FROZEN_S * rate))
        self._track = Track(samples, history.first, [convert, JumpRepair(recent), self._columns])

    def _columns(self, haemoglobin: Array) -> Array:
        hbo, hbr = haemoglobin[:, :, HBO], haemoglobin[:, :, HBR]
        if self._signal == "hbr":
            return np.concatenate([hbr, hbo], axis=1)
        return np.concatenate([hbo + hbr if self._signal == "hbt" else hbo, hbr], axis=1)

    def at(self, samples: Array) -> Array:
        """Samples × columns, each smoothed up to its sample, and NaN if missing there or frozen."""
        track = self._track[Span(self._first, int(samples.max()) + 1)]
        rows = samples - self._first
        parts = (rows[first : first + _AT_ONCE] for first in range(0, len(rows), _AT_ONCE))
        return np.concatenate([self._smoothed(track, part) for part in parts])

    def _smoothed(self, track: Array, rows: Array) -> Array:
        windows = track[np.maximum(rows[:, None] - np.arange(len(self._taps)), 0)]
        newest, smooth = windows[:, 0], self._taps @ windows
        if np.isnan(smooth).any():
            smooth = self._taps @ np.where(np.isnan(windows), newest[:, None], windows)
        earlier = track[np.maximum(rows[:, None] - self._frozen * np.arange(1, 5) // 4, 0)]
        is_frozen = (earlier == newest[:, None]).all(axis=1)
        return np.where(is_frozen, np.nan, smooth)


def _taps(recent: Array, rate: float) -> Array:
    """A rounded moving average, or none for a signal that its device has smoothed."""
    count, lag = max(1, round(_SMOOTHING_S * rate)), max(1, round(_SLOW_CHANGE_S * rate))
    taps = np.sqrt(np.sin(np.pi * (np.arange(count) + 0.5) / count))
    taps /= taps.sum()
    if len(recent) < 2 * (lag + count):
        return taps
    # Each change is paired with those of the next samples, which smoothing would average it with.
    changes = recent[lag:] - recent[:-lag]
    rows = np.arange(0, len(changes) - count, max(1, count // 2))
    smooth = taps @ changes[rows[:, None] + np.arange(count)]
    rough = finite_mean((changes[rows + count // 2] - smooth) ** 2)
    shares = (rough / (finite_mean(smooth**2) + rough + 1e-30))[np.isfinite(rough)]
    return np.ones(1) if len(shares) and shares.max() < _LEAST_SMOOTHED else taps
