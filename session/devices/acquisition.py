"""Moves one input's samples into the recording and the live signal, and watches them."""

import threading
from collections import deque

import numpy as np

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.inputs.input import Input
from hemoloop.recordings.streams import Array, steps_from
from hemoloop.session.devices.live_signal import LiveSignal
from hemoloop.session.devices.log import SessionLog
from hemoloop.session.devices.recorder import Recorder

_DECODED_KEEP_S = 3600.0
_ALONGSIDE_KEEP_S = 15.0
_GAP_STEPS = 1.8
_JITTER_S = 0.005
_ALLOWED_LAG_S = 2.0
_MOST_ENTRIES = 1000


class Acquisition:
    def __init__(
        self, device: Input, clock: Clock, log: SessionLog, is_decoded: bool, stale_s: float | None
    ) -> None:
        self.name = device.info.name
        self._dtype = np.float32 if device.channel_format == "float32" else np.float64
        keep_s = _DECODED_KEEP_S if is_decoded else _ALONGSIDE_KEEP_S
        self.signal = LiveSignal(device.info, keep_s, self._dtype)
        self.is_stale = False
        self._device, self._clock, self._log = device, clock, log
        self._period_s = 1 / device.info.rate if device.info.rate else 0.0
        self._stale_s = stale_s or max(1.5, 4 * self._period_s)
        self._heard = self._stopped_at = clock.now()
        self._last_time: float | None = None
        self._steps: deque[float] = deque(maxlen=32)
        # A stream with no rate may be silent by nature, until it has shown that it is steady.
        self._is_watched = bool(is_decoded or stale_s or device.info.rate)
        self._entries = 0
        self._has_nan = False
        self._recorder = Recorder(device, clock, log)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_reading, name=self.name, daemon=True)
        if not clock.is_virtual:
            self._thread.start()

    def poll(self) -> None:
        """Called on each frame, to notice a signal that has stopped or come back."""
        if self._clock.is_virtual:
            self._take(*self._device.read(0.0))
        now = self._clock.now()
        newest = self._heard if self._last_time is None else self.signal.newest_time
        silence_s = now - min(self._heard, newest + _ALLOWED_LAG_S)
        is_stale = self._is_watched and silence_s > self._stale_s
        if is_stale and not self.is_stale:
            self._stopped_at = newest
            self._log.entry("signal_stopped", stream=self.name, last_sample_time=newest)
            self._log.warn(
                f"The '{self.name}' signal has stopped. Check the device, its cable and its program. "
                "The run does not pause, and feedback from this signal stays at its last value."
            )
        elif self.is_stale and not is_stale:
            self._log.entry("signal_returned", stream=self.name)
            self._log.warn(
                f"The '{self.name}' signal is back after {now - self._stopped_at:.1f} s."
            )
        self.is_stale = is_stale

    def close(self) -> None:
        self._closing.set()
        if self._clock.is_virtual:
            self._take(*self._device.read(0.0))
        else:
            self._thread.join()

    def _keep_reading(self) -> None:
        self._recorder.keep_reading(self._take, self._closing)

    def _take(self, times: Array, values: Array) -> None:
        if not len(times):
            return
        # Decoders must see exactly what is recorded, and only after it is queued for the disk.
        values = values.astype(self._dtype, copy=False)
        self._recorder.write(times, values)
        first = self.signal.count
        self.signal.append(times, values)
        self._heard = self._clock.now()
        self._check_times(times, first)
        self._check_values(values)

    def _check_times(self, times: Array, first: int) -> None:
        steps = steps_from(times[0] if self._last_time is None else self._last_time, times)
        self._last_time = float(times[-1])
        suspects = (steps < -_JITTER_S) | (steps > _GAP_STEPS * self._period_s + _JITTER_S)
        room = _MOST_ENTRIES - self._entries if self._is_watched else 0
        for index in suspects.nonzero()[0][:room]:
            step = steps[index]
            # The declared rate may be wrong, so a gap must also be long beside recent steps.
            usual = np.median(self._steps) if len(self._steps) > 1 else self._stale_s
            if step < 0 or step > _GAP_STEPS * usual + _JITTER_S:
                self._entries += 1
                self._log.entry(
                    "backward_step" if step < 0 else "gap", stream=self.name,
                    sample=first + index, start=times[index] - step, end=times[index],
                )  # fmt: skip
        self._steps.extend(steps[-32:].tolist())
        if not self._is_watched and len(self._steps) == self._steps.maxlen:
            self._is_watched = max(self._steps) < self._stale_s / 3

    def _check_values(self, values: Array) -> None:
        has_nan = not np.isfinite(values).all()
        if has_nan and not self._has_nan:
            broken = ~np.isfinite(values).all(axis=0)
            self._log.warn(
                f"{broken.sum()} of the {broken.size} columns of '{self.name}' have samples that are "
                "not numbers (NaN). They are recorded as sent, and left out of feedback and results."
            )
        self._has_nan = has_nan
