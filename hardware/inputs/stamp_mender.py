"""Mends the timestamps that a steady stream cannot have meant, and no others."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hemoloop.recordings.streams import Array, measured_rate, steps_from

# A smaller fault cannot be told from jitter and lost samples, so it is recorded as it came.
TOLERANCE_S = 0.25
_REMEMBERED = 100
_STEP_AFTER_SAMPLES = 3
_LEAST_STEP_S = 1e-6
_WILD_S = 60.0


class Arrival(NamedTuple):
    """When a chunk came, on the clock of its stamps."""

    time: float
    usual_delay_s: float
    after_silence_s: float


class StampMender:
    """A stamp is bad if it breaks the sequence, and its arrival shows that the break is not real.

    A bad stamp is put one period after the last. The stamps that follow either return to their old
    course, or keep their new one and are shifted along with it. Each is judged by those before it,
    so chunks do not matter.
    """

    def __init__(self, rate: float) -> None:
        self.shift = 0.0
        """What is added to the stamps since the sender's clock stepped."""
        self._declared_s = 1 / rate if rate else 0.1
        self._times: deque[float] = deque(maxlen=_REMEMBERED)
        self._period_s: float | None = None
        self._earlier_shift = 0.0
        self._on_course = _STEP_AFTER_SAMPLES
        self._stamp = math.nan

    def mend(self, stamps: Array, arrival: Arrival) -> tuple[Array, list[int]]:
        """The stamps in sequence, and the places of those that broke it."""
        is_ordinary = self._is_ordinary(steps_from(self._stamp, stamps))
        times = stamps + self.shift
        if self._on_course >= _STEP_AFTER_SAMPLES and is_ordinary.all():
            self._times.extend(times[-_REMEMBERED:].tolist())
            self._stamp, self._period_s = float(stamps[-1]), None
            return times, []
        # Each later sample of the chunk took time too, so an earlier one cannot be as new.
        latest = arrival.time - self._time_after(stamps, 0.0)
        likely = arrival.time - arrival.usual_delay_s - self._time_after(stamps, self._period())
        bad = []
        for index, stamp in enumerate(stamps.tolist()):
            if not self._times:
                is_good = abs(stamp - likely[index]) < _WILD_S
                time = stamp if is_good else likely[index]
                self._on_course = _STEP_AFTER_SAMPLES if is_good else 0
            elif is_ordinary[index] and self._on_course >= _STEP_AFTER_SAMPLES:
                time, is_good, self._period_s = stamp + self.shift, True, None
            else:
                silence_s = 0.0 if index else arrival.after_silence_s
                time, is_good = self._judge(stamp, latest[index], likely[index], silence_s)
            self._times.append(time)
            times[index], self._stamp = time, stamp
            bad += [] if is_good else [index]
        return times, bad

    def ends(self, stamps: Array) -> Array:
        """When the chunk's last sample was taken, going by each of its stamps."""
        ends = stamps + self._time_after(stamps, self._period())
        return ends[np.isfinite(ends)]

    def _is_ordinary(self, steps: Array) -> Array:
        return (steps > 0) & (steps <= self._declared_s + TOLERANCE_S)

    def _time_after(self, stamps: Array, repeat_s: float) -> Array:
        """From each sample to the last, with `repeat_s` where the stamps stand still or nearly so."""
        steps, period = steps_from(self._stamp, stamps), self._period()
        is_ordinary = self._is_ordinary(steps)
        is_ordinary[0] |= not self._times
        # The step after an odd one may be making up for it.
        own = np.where(is_ordinary[:-1], steps[1:], np.minimum(steps[1:], period))
        odd = np.where(np.abs(steps[1:]) <= TOLERANCE_S, repeat_s, period)
        return np.append(np.cumsum(np.where(is_ordinary[1:], own, odd)[::-1])[::-1], 0.0)

    def _period(self) -> float:
        if self._period_s is None:
            rate = measured_rate(np.array(self._times)) if len(self._times) > 2 else 0.0
            self._period_s = 1 / rate if rate else self._declared_s
        return self._period_s

    def _judge(
        self, stamp: float, latest: float, likely: float, silence_s: float
    ) -> tuple[float, bool]:
        period, last = self._period(), self._times[-1]
        expected = last + period
        is_after_gap = silence_s > period + TOLERANCE_S and likely > expected + TOLERANCE_S
        mended = likely if is_after_gap else expected
        mended = min(mended, max(latest + TOLERANCE_S, last + _LEAST_STEP_S))
        is_repeat = stamp == self._stamp
        # A burst may share one stamp. That is no fault unless the sample is late for it.
        if not math.isfinite(stamp) or (is_repeat and likely > stamp + self.shift + period / 2):
            self._on_course = 0
            return mended, False
        if is_repeat:
            return max(last, stamp + self.shift), True
        errors = {s: abs(stamp + s - mended) for s in (0.0, self._earlier_shift, self.shift)}
        shift = min(errors, key=errors.__getitem__)
        if errors[shift] > TOLERANCE_S:
            shift = next((s for s in errors if self._fits(stamp + s, latest, likely, s)), math.nan)
        if math.isnan(shift):
            if self._on_course >= _STEP_AFTER_SAMPLES:
                self._earlier_shift = self.shift
            self.shift, self._on_course = mended - stamp, 0
            return mended, False
        self.shift, self._on_course = shift, self._on_course + 1
        return stamp + shift, True

    def _fits(self, time: float, latest: float, likely: float, shift: float) -> bool:
        """Whether a break in the sequence is real, as it is when samples were lost."""
        if time > latest + TOLERANCE_S:
            return False
        if abs(time - likely) < TOLERANCE_S / 2:
            return True
        if shift != self.shift:
            return False
        follows_a_stray = len(self._times) > 1 and (
            abs(time - self._times[-2] - 2 * self._period()) < self._period() / 2
        )
        return time > self._times[-1] + self._period() or time > likely or follows_a_stray
