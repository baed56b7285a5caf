"""Cuts a task out of a stream, the same way for training and for control."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.decoders.filters import fir_lowpass
from hemoloop.decoders.motor.options import MotorOptions
from hemoloop.decoders.optics import HBO, Haemoglobin
from hemoloop.decoders.quality import faults_in
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.streams import Array, Samples, Span, StreamInfo

_FEWEST_CHANNELS = 4
_MARGIN_S = 0.5


def motor_channels(info: StreamInfo, options: MotorOptions) -> FeedbackChannels:
    limits, exclude = options.quality, options.exclude_channels
    return FeedbackChannels.all_long(info, _FEWEST_CHANNELS, limits, exclude)


class TrialCutter:
    """Refuses a stream or options that cannot give trials."""

    def __init__(self, info: StreamInfo, options: MotorOptions, task_s: float) -> None:
        self._convert = Haemoglobin(info, options.dpf)
        self._options, self._task_s = options, task_s
        self.names = [pair.name for pair in self._convert.pairs]
        for name in options.exclude_channels:
            if name not in self.names:
                raise UserError(f"The montage has no channel '{name}'. {suggest(name, self.names)}")
        self._left_out = np.array(
            [pair.is_short or pair.name in options.exclude_channels for pair in self._convert.pairs]
        )
        if (count := int((~self._left_out).sum())) < _FEWEST_CHANNELS:
            raise UserError(
                f"Four tasks need at least {_FEWEST_CHANNELS} long channels, and there are {count}. "
                "Check the montage and decoding.exclude_channels."
            )
        self.seconds = np.arange(round(task_s * options.rate)) / options.rate
        lead_in = np.arange(-options.filter_order, 0) / options.rate
        self._grid = np.concatenate([lead_in, self.seconds])

    @cached_property
    def _filter(self) -> Array:
        """The causal filter as a matrix, which drops the lead-in as well."""
        options, matrix = self._options, np.zeros((len(self.seconds), len(self._grid)))
        taps = fir_lowpass(options.filter_order, options.cutoff_hz, options.rate)[::-1]
        rows = np.arange(len(self.seconds))[:, None]
        matrix[rows, rows + np.arange(len(taps))] = taps
        return matrix

    def span(self, samples: Samples, onset: float) -> Span:
        return samples.span(onset + self._grid[0] - _MARGIN_S, onset + self._task_s)

    def faults(self, samples: Samples, span: Span) -> dict[str, str]:
        limits = self._options.quality
        return faults_in(samples, span, limits) if limits else {}

    def cut(
        self, samples: Samples, span: Span, onset: float, faults: Collection[str] | None = None
    ) -> Array:
        """Filtered µM from the baseline, as `seconds` × pairs × 2.

        A channel that is left out, bad in this trial, or missing for too long is NaN throughout.
        """
        times, values = samples.read(span)
        order = np.argsort(times, kind="stable")
        times, haemoglobin = times[order] - onset, self._convert(values[order])
        columns = haemoglobin.reshape(len(times), 2 * len(self.names))
        gridded, known = self._resampled(times, columns), np.isfinite(columns)
        for index in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
            rows = known[:, index]
            gridded[:, [index]] = self._resampled(times[rows], columns[rows, index, None])
        trial = (self._filter @ gridded).reshape(len(self.seconds), -1, 2)
        faults = self.faults(samples, span) if faults is None else faults
        trial[:, self._left_out | [name in faults for name in self.names]] = np.nan
        return trial - trial[self.seconds < self._options.baseline_s].mean(axis=0)

    def _resampled(self, times: Array, values: Array) -> Array:
        """Columns that share their timestamps, interpolated onto the grid."""
        moments = np.concatenate([self._grid[:1], times, self._grid[-1:]])
        if len(times) < 2 or np.diff(moments).max() > self._options.longest_gap_s:
            return np.full((len(self._grid), values.shape[1]), np.nan)
        position = np.interp(self._grid, times, np.arange(len(times)))
        before = np.minimum(position.astype(int), len(times) - 2)
        step = (position - before)[:, None] * (values[before + 1] - values[before])
        return np.where(np.ptp(values, axis=0) > 0, values[before] + step, np.nan)


_last_cutter: list[tuple[tuple[StreamInfo, MotorOptions, float], TrialCutter]] = []


def cutter_for(info: StreamInfo, options: MotorOptions, task_s: float) -> TrialCutter:
    """The last one again if it fits, since making one takes longer than a decision."""
    for arguments, cutter in _last_cutter:
        if arguments == (info, options, task_s):
            return cutter
    _last_cutter[:] = [((info, options, task_s), cutter := TrialCutter(info, options, task_s))]
    return cutter


def present(trials: Array) -> Array:
    """Which channels a trial has, or each of several trials."""
    return np.isfinite(trials[..., 0, :, HBO])
