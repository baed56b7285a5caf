"""Brings a sender's timestamps onto the session's clock."""

import math
from collections import deque

import numpy as np

from hemoloop.hardware.device import Log
from hemoloop.hardware.inputs.stamp_mender import TOLERANCE_S, Arrival, StampMender
from hemoloop.recordings.streams import Array

_LATE_LIMIT_S = 2.0
_SLOW_S = 0.3
_WINDOW_S = 5.0
_LOG_INTERVAL_S = 5.0
_MOST_ENTRIES = 1000
# A marker may be sent a little before its moment, or well after it.
_MARKER_EARLY_S, _MARKER_LATE_S = 2.0, 60.0
_MOST_DRIFT = 2e-4


class ClockDomain:
    """Applies the measured clock offset, and checks that the result is believable.

    Some senders stamp with a clock of their own, such as Unix time, which LSL cannot correct.
    Their samples seem to come from the future, or to be always late. From then on the smallest
    recent lag is taken as a further offset, which also follows a clock that drifts.
    """

    def __init__(self, name: str, log: Log, rate: float = 0.0) -> None:
        self._name, self._log, self._rate = name, log, rate
        self._mender = StampMender(rate)
        self._lags: deque[tuple[float, float]] = deque()
        self._watched_since: float | None = None
        self._heard = self._logged = -math.inf
        self._is_foreign = self._is_slow = False
        self._extra = 0.0
        self._entries = 0

    def correct(self, times: Array, offset: float, now: float) -> Array:
        stamps = np.where(np.isfinite(times), times + offset, np.nan)
        if self._watched_since is None and np.isnan(stamps).all():
            self._report(times, list(range(len(times))))
            return now - np.arange(len(times))[::-1] / (self._rate or 1000)
        mended, bad = self._mender.mend(stamps, self._arrival(stamps, now))
        self._report(times, bad)
        shift = self._mender.shift
        if self._is_foreign and shift and abs(shift + self._extra) < TOLERANCE_S:
            # Only its first stamps were off LSL's clock.
            self._mender, self._is_foreign, self._extra = StampMender(self._rate), False, 0.0
            self._lags.clear()
            mended = self._mender.mend(stamps, Arrival(now, 0.0, 0.0))[0]
        least = self._watch(now - float(mended[-1]), now)
        if now >= self._logged + _LOG_INTERVAL_S:
            self._logged = now
            extra, lag = self._extra + self._mender.shift, least + self._mender.shift
            self._log.entry("clock_offset", stream=self._name, offset=offset, extra=extra, lag=lag)
        return mended + self._extra

    def _arrival(self, stamps: Array, now: float) -> Arrival:
        if self._lags:
            delay = min(max(0.0, self._lags[0][1] - self._extra), _LATE_LIMIT_S / 2)
            return Arrival(now - self._extra, delay, now - self._heard)
        ends = np.sort(self._mender.ends(stamps))
        if ((now - _LATE_LIMIT_S < ends) & (ends < now + TOLERANCE_S)).any():
            return Arrival(now, 0.0, 0.0)
        # Its clock is not known yet, so most of its stamps are taken to be right.
        return Arrival(float(ends[len(ends) // 2]), 0.0, 0.0)

    def _report(self, sent: Array, bad: list[int]) -> None:
        if not bad or self._entries == _MOST_ENTRIES:
            return
        self._entries += 1
        self._log.entry("stamps_mended", stream=self._name, count=len(bad), first=sent[bad[0]])
        if self._entries == 1:
            self._log.warn(
                f"The '{self._name}' stream sent a timestamp that cannot be right. Such samples are "
                "dated by those before them, and the sender's own stamps are kept in the recording."
            )

    def _watch(self, lag: float, now: float) -> float:
        """Follows a clock that is not LSL's, and returns the smallest recent lag."""
        is_first = self._watched_since is None
        # A backlog after a silence is late, not wrongly stamped, so the watch starts again.
        if self._watched_since is None or now - self._heard > _WINDOW_S / 2:
            self._watched_since = now
        self._heard = now
        least = self._least_recent_lag(now, lag)
        is_settled = is_first or now - self._watched_since >= _WINDOW_S
        error = least - self._extra
        if error < -TOLERANCE_S - 1e-5 or (is_settled and error > _LATE_LIMIT_S):
            self._is_foreign, self._logged = True, -math.inf
            self._log.warn(_off_the_clock(self._name, error))
        elif is_settled and error > _SLOW_S and not (is_first or self._is_slow):
            # A slow link and a slow clock look the same, so nothing is corrected yet.
            self._is_slow = True
            self._log.warn(
                f"Samples of '{self._name}' arrive {error:.1f} s after their timestamps, so feedback "
                "is that late. Its link is slow, or its clock is falling behind."
            )
        if self._is_foreign and (is_settled or error < 0):
            self._extra = least
        return least

    def _least_recent_lag(self, now: float, lag: float) -> float:
        while self._lags and self._lags[-1][1] >= lag:
            self._lags.pop()
        self._lags.append((now, lag))
        while self._lags[0][0] < now - _WINDOW_S:
            self._lags.popleft()
        return self._lags[0][1]


class MarkerClock:
    """The same for markers. They have no rhythm, so each stamp is judged by its arrival alone."""

    def __init__(self, name: str, log: Log) -> None:
        self._name, self._log = name, log
        self._extra: float | None = None
        self._heard = 0.0
        self._entries = 0

    def correct(self, times: Array, offset: float, now: float) -> Array:
        corrected = times + offset
        if not self._entries:
            self._entries = 1
            self._log.entry("clock_offset", stream=self._name, offset=offset, extra=0.0, lag=None)
        # The newest marker of a backlog has waited least, so it tells most about the clock.
        for index in reversed(range(len(times))):
            lag = now - float(corrected[index])
            if not -_MARKER_EARLY_S < lag < _MARKER_LATE_S:
                corrected[index] = now - self._wait_s(lag, now)
                self._report(float(times[index]), lag)
        return corrected

    def _wait_s(self, lag: float, now: float) -> float:
        """How long ago a marker on another clock was sent, judging by the quickest of its kind."""
        if not math.isfinite(lag):
            return 0.0
        if self._extra is None or lag - self._extra > _MARKER_LATE_S:
            self._extra = lag
        self._extra = min(lag, self._extra + _MOST_DRIFT * (now - self._heard))
        self._heard = now
        return lag - self._extra

    def _report(self, stamp: float, lag: float) -> None:
        if self._entries == 1:
            self._log.warn(_off_the_clock(self._name, lag))
        if self._entries < _MOST_ENTRIES:
            self._entries += 1
            self._log.entry("stamps_mended", stream=self._name, count=1, first=stamp)


def _off_the_clock(name: str, lag: float) -> str:
    where = f"{abs(lag):.3f} s {'behind' if lag > 0 else 'ahead of'}" if lag == lag else "off"
    return (
        f"The '{name}' stream is stamped {where} LSL's clock. Its samples are aligned by their "
        "arrival, so the device's own delay is not corrected."
    )
