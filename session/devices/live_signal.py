"""The recent samples of one input."""

import threading

import numpy as np

from hemoloop.recordings.streams import Array, Span, StreamInfo, excluded_spans

_MOST_BYTES = 40_000_000
_BLOCK_S, _MOST_CAP_BYTES = 900, 600_000_000


class LiveSignal:
    """A ring that one thread fills and others read. Samples keep their number in the recording."""

    def __init__(self, info: StreamInfo, keep_s: float, dtype: type = np.float64) -> None:
        self.info = info
        self.count = 0
        self.newest_time = -np.inf
        row_bytes = 16 + np.dtype(dtype).itemsize * len(info.channels)
        rate = info.rate or 100
        # A dense cap gets room for a whole block, from which a model may be trained.
        block_bytes = min(_BLOCK_S * rate * row_bytes, _MOST_CAP_BYTES) if info.montage else 0
        most_rows = int(max(_MOST_BYTES, block_bytes)) // row_bytes
        # Twice the declared rate, because it may be wrong.
        self._size = min(int(2 * keep_s * rate) + 1024, most_rows)
        # Filled, so that its memory is claimed now and not bit by bit through the session.
        self._times, self._ordered = np.full(self._size, np.nan), np.full(self._size, np.nan)
        self._values: Array = np.full((self._size, len(info.channels)), np.nan, dtype)
        self._lock = threading.RLock()
        self._excluded: list[int] = []
        self._changes: list[tuple[str, int, bool]] = []

    @property
    def oldest(self) -> int:
        return max(0, self.count - self._size)

    def append(self, times: Array, values: Array) -> None:
        ordered = np.maximum(np.maximum.accumulate(times), self.newest_time)
        rows = np.arange(self.count, self.count + len(times)) % self._size
        with self._lock:
            self._times[rows], self._ordered[rows], self._values[rows] = times, ordered, values
            if self._excluded:
                self._values[rows[:, None], self._excluded] = np.nan
            self.count += len(times)
            self.newest_time = ordered[-1]

    def exclude(self, columns: list[int], excluded: bool) -> int:
        """Makes columns NaN, or real again, and returns the first sample that this touches."""
        with self._lock:
            others = [column for column in self._excluded if column not in columns]
            self._excluded = others + columns if excluded else others
            channel = self.info.channels[columns[0]]
            self._changes.append((channel.pair or channel.label, self.count, excluded))
            return self.count

    @property
    def exclusions(self) -> tuple[tuple[str, Span], ...]:
        """As a recorded Stream has them."""
        with self._lock:
            return excluded_spans(self._changes, self.count)

    def span(self, start: float, end: float) -> Span:
        with self._lock:
            first = self._search(start)
            return Span(first, max(first, self._search(end)))

    def _search(self, time: float) -> int:
        seam = self.count % self._size
        older = self._ordered[seam:] if self.count >= self._size else self._ordered[:0]
        return self.oldest + int(older.searchsorted(time) + self._ordered[:seam].searchsorted(time))

    def read_since(self, first: int, stride: int = 1) -> tuple[int, Array, Array]:
        """What is still in memory from sample `first` on, after the number of the next to come."""
        with self._lock:
            return self.count, *self.read(Span(max(first, self.oldest), self.count), stride)

    def read(self, span: Span, stride: int = 1) -> tuple[Array, Array]:
        with self._lock:
            if not self.oldest <= span.first <= span.stop <= self.count:
                raise IndexError(f"Samples {span.first} to {span.stop - 1} are not in memory")
            if (first := span.first % self._size) + span.size <= self._size:
                whole = slice(first, first + span.size, stride)
                return self._times[whole].copy(), self._values[whole].astype(float)
            rows = np.arange(span.first, span.stop, stride) % self._size
            return self._times[rows], self._values[rows].astype(float, copy=False)
