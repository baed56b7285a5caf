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
_BEFORE_JUMP_S, _AFTER_JUMP_S = 1.5, 3.0
_AT_ONCE = 64


class JumpRepair:
    """Takes out the sudden shifts that a moved optode makes, as a step for a `Track`.

    A response raises HbO and lowers HbR by less, or the reverse. If every sudden shift in a sample
    looks like that, all are left in, so an abrupt response is not taken for movement.
    `usual` shows how large this participant's steps are, as samples × pairs × 2.
    """

    def __init__(self, usual: Array, rate: float) -> None:
        steps = np.abs(np.diff(usual, axis=0, prepend=np.nan))
        rows = (0.8 * np.isfinite(steps).sum(axis=0)).astype(int)
        large = np.take_along_axis(np.sort(steps, axis=0), rows[None], axis=0)[0]
        self._limit = np.where(large > 0, _JUMP_STEPS * large, np.inf)
        self._before = np.full((max(1, round(_BEFORE_JUMP_S * rate)), *usual.shape[1:]), np.nan)
        self._after = max(2, round(_AFTER_JUMP_S * rate))
        self._removed, self._jumps, self._level = np.zeros((3, *usual.shape[1:]))
        self._unsettled = np.zeros((usual.shape[1], 1), dtype=int)
        """For how many more samples each pair's jump may yet turn out to be a spike."""

    def __call__(self, chunk: Array) -> Array:
        held, lead = np.concatenate([self._before, chunk]), len(self._before)
        if np.isnan(chunk).any():
            held = hold_last(held.reshape(len(held), -1)).reshape(held.shape)
        self._before, steps = held[-lead:].copy(), held[lead:] - held[lead - 1 : -1]
        is_sudden = (np.abs(steps) > self._limit).any(axis=2)
        if not (is_sudden.any() or self._unsettled.any()):
            return chunk - self._removed
        hbo, hbr = steps[:, :, HBO], steps[:, :, HBR]
        is_unlike = np.abs(hbr - _RESPONSE_RATIO * hbo) > _RATIO_ROOM * np.abs(hbo)
        is_jump = is_sudden & (is_sudden & is_unlike).any(axis=1, keepdims=True)
        repaired, wait = np.empty_like(chunk), self._unsettled.max()
        for row, has_jump in enumerate(is_jump.any(axis=1).tolist()):
            if has_jump:
                self._begin(is_jump[row, :, None], steps[row], held[row])
            wait = self._after if has_jump else wait
            offset = self._offset(held[row + lead]) if wait > 0 else self._removed
            repaired[row], wait = chunk[row] - offset, wait - 1
        return repaired

    def _begin(self, is_jump: Array, steps: Array, earlier: Array) -> None:
        self._level = np.where(is_jump & (self._unsettled == 0), earlier, self._level)
        self._jumps = self._jumps + np.where(is_jump & np.isfinite(steps), steps, 0.0)
        self._unsettled = np.where(is_jump, self._after, self._unsettled)

    def _offset(self, newest: Array) -> Array:
        """No more of a jump than still lies between the signal and its level before.

        A spike has one sudden side and one slow. Taking out the first alone would leave a shift.
        """
        low, high = np.minimum(self._jumps, 0), np.maximum(self._jumps, 0)
        offset = self._removed + np.fmin(np.fmax(newest - self._level, low), high)
        settles = self._unsettled == 1
        self._removed = np.where(settles, offset, self._removed)
        self._jumps = np.where(settles, 0.0, self._jumps)
        self._unsettled = np.maximum(self._unsettled - 1, 0)
        return offset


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
        self._tap_lags = np.arange(len(self._taps))
        self._frozen_lags = max(4, round(_FROZEN_S * rate)) * np.arange(1, 5) // 4
        self._track = Track(
            samples, history.first, [convert, JumpRepair(recent, rate), self._columns]
        )

    def _columns(self, haemoglobin: Array) -> Array:
        hbo, hbr = haemoglobin[:, :, HBO], haemoglobin[:, :, HBR]
        if self._signal == "hbr":
            return np.concatenate([hbr, hbo], axis=1)
        return np.concatenate([hbo + hbr if self._signal == "hbt" else hbo, hbr], axis=1)

    def at(self, samples: Array) -> Array:
        """Samples × columns, each smoothed up to its sample, and NaN if missing there or frozen."""
        track = self._track[Span(self._first, int(samples.max()) + 1)]
        rows = samples - self._first
        if len(rows) <= _AT_ONCE:
            return self._smoothed(track, rows)
        parts = (rows[first : first + _AT_ONCE] for first in range(0, len(rows), _AT_ONCE))
        return np.concatenate([self._smoothed(track, part) for part in parts])

    def _smoothed(self, track: Array, rows: Array) -> Array:
        windows = track[np.maximum(rows[:, None] - self._tap_lags, 0)]
        newest, smooth = windows[:, 0], self._taps @ windows
        if np.isnan(smooth).any():
            smooth = self._taps @ np.where(np.isnan(windows), newest[:, None], windows)
        earlier = track[np.maximum(rows[:, None] - self._frozen_lags, 0)]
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
