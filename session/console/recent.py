"""The last stretch of a stream, as the console shows it."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.decoders.quality import EXCLUDED
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, StreamInfo
from hemoloop.session.fitting.watch import WAITING, CapState, CapWatch

_MOST_SHOWN_HZ = 8
_MOST_LANES = 48


class RecentSignal:
    """Its channels are an fNIRS stream's pairs, and any other stream's columns."""

    def __init__(self, info: StreamInfo, channels: FeedbackChannels | None = None) -> None:
        self.info = info
        self.excluded: set[str] = set()
        self._taken_back: dict[str, float] = {}
        self.watch: CapWatch | None = None
        self.state: CapState | None = None
        """The cap's, when `faults` last looked."""
        with contextlib.suppress(UserError):
            Haemoglobin(info)
            self.watch = CapWatch(info, channels)
        self.is_optical = self.watch is not None
        self.window_s = 60.0 if self.is_optical else 10.0
        self.names = [c.pair or c.label for c in info.channels]
        self.lanes, self._columns = self.names, list(range(len(info.channels)))
        self._convert: Haemoglobin | None = None
        if self.watch:
            self._choose_lanes(self.watch)
        self._times, self._values = np.empty(0), np.empty((0, len(self._columns)))

    def _choose_lanes(self, watch: CapWatch) -> None:
        """Of a dense cap, an even sample of feedback's pairs: more would be a blur, and slow."""
        pairs, self.names = watch.montage.pairs, watch.montage.names
        if len(pairs) > _MOST_LANES:
            pairs = tuple(pair for pair in pairs if pair.name in watch.used) or pairs
            pairs = pairs[:: math.ceil(len(pairs) / _MOST_LANES)]
        self.lanes = [pair.name for pair in pairs]
        self._columns = [i for i, c in enumerate(self.info.channels) if c.pair in self.lanes]
        channels = tuple(self.info.channels[index] for index in self._columns)
        montage = replace(watch.montage, pairs=pairs)
        self._convert = Haemoglobin(replace(self.info, channels=channels, montage=montage))

    def extend(self, times: Array, values: Array) -> None:
        if len(times):
            kept = self._times > times[-1] - self.window_s
            self._times = np.concatenate([self._times[kept], times])
            self._values = np.concatenate([self._values[kept], values[:, self._columns]])
        if self.watch:
            self.watch.extend(times, values)

    def take_back(self, channel: str, time: float) -> None:
        self.excluded.discard(channel)
        self._taken_back[channel] = time
        if self.watch:
            self.watch.take_back(channel, time)

    def traces(self) -> tuple[Array, Array]:
        """Times, and samples × lanes × lines: HbO and HbR in µM, or the column itself."""
        if self._convert is None:
            return self._times, self._values[:, :, None]
        rows = slice(None, None, max(1, int(self.info.rate // _MOST_SHOWN_HZ)))
        return self._times[rows], self._convert(self._values[rows])

    def faults(self, now: float) -> dict[str, str]:
        if self.watch:
            self.state = self.watch.look(now, self.excluded)
            return self.state.faults
        columns = zip(self.names, self._values[self._times > now - self.window_s].T, strict=True)
        faults = {name: fault for name, own in columns if (fault := _fault(own))}
        for name, time in self._taken_back.items():
            if name in faults and now - time < self.window_s:
                faults[name] = WAITING
        return faults | dict.fromkeys(self.excluded, EXCLUDED)


def _fault(column: Array) -> str | None:
    finite = column[np.isfinite(column)]
    if len(finite) < max(2, len(column) / 2):
        return "no signal"
    return "flat" if np.ptp(finite) == 0 else None
