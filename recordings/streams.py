"""Streams of samples, and the events among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.montage import Montage

Array = NDArray[Any]
OPTICAL_KINDS = ("light", "od", "hbo", "hbr", "hbt")
MARKER_KINDS = ("markers", "annotations")
"""Of streams that hold events. `annotations` is MNE-LSL's, which may have a column for each."""
STAMPS_KIND = "stamps"
_SHORTEST_GAP_S = 0.25


@dataclass(frozen=True)
class Channel:
    """One column of a stream.

    `kind` is one of OPTICAL_KINDS, or ambient, eeg, emg, eog, force, breathing or misc. An optical
    column names its pair in the montage. `od` is −ln(light), or −log10(light) if its unit is
    `log10`. Haemoglobin is in uM, mM, M or mM*mm.
    """

    label: str
    kind: str = "misc"
    unit: str = ""
    pair: str | None = None
    wavelength: float | None = None


@dataclass(frozen=True)
class StreamInfo:
    """What a stream holds. `rate` is the declared one, in Hz, and 0 if it is irregular.

    `kind` is nirs, eeg, emg, eog, force, breathing or misc.
    """

    name: str
    kind: str
    rate: float
    channels: tuple[Channel, ...]
    montage: Montage | None = None

    def column(self, label: str) -> int:
        """The index of the column with this label. A misspelt one is refused."""
        labels = [channel.label for channel in self.channels]
        if label not in labels:
            raise UserError(f"'{self.name}' has no column '{label}'. {suggest(label, labels)}")
        return labels.index(label)

    def columns(self, *kinds: str) -> list[int]:
        """The indices of the columns of these kinds, such as `eeg`."""
        return [index for index, channel in enumerate(self.channels) if channel.kind in kinds]


class Span(NamedTuple):
    """Samples `first` up to but not including `stop`, counted from the start of a stream."""

    first: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.first


def excluded_spans(
    changes: Iterable[tuple[str, int, bool]], stop: int
) -> tuple[tuple[str, Span], ...]:
    """From each change's channel, sample and whether it excludes. The last lasts until `stop`."""
    since: dict[str, int] = {}
    ended = []
    for channel, sample, is_excluded in changes:
        if is_excluded:
            since.setdefault(channel, sample)
        elif channel in since:
            ended.append((channel, Span(since.pop(channel), sample)))
    return (*ended, *((channel, Span(first, stop)) for channel, first in since.items()))


class Samples(Protocol):
    """What a decoder may ask of a stream. Live and recorded streams answer alike."""

    @property
    def info(self) -> StreamInfo: ...

    def span(self, start: float, end: float) -> Span:
        """The samples stamped from `start` up to but not including `end`."""

    def read(self, span: Span) -> tuple[Array, Array]:
        """Their timestamps, and their values as float64, samples × columns."""


@dataclass(frozen=True)
class Stream:
    """A recorded stream: `times` in seconds, and `values` as samples × columns."""

    info: StreamInfo
    times: Array
    values: Array
    exclusions: tuple[tuple[str, Span], ...] = ()
    """Each channel that the experimenter excluded, with the samples that are NaN for that reason."""

    @cached_property
    def _ordered_times(self) -> Array:
        # A timestamp that steps back must not derail the binary search.
        return np.maximum.accumulate(self.times)

    @property
    def rate(self) -> float:
        """The measured rate, or the declared one if there are too few samples."""
        return measured_rate(self.times) or self.info.rate

    def span(self, start: float, end: float) -> Span:
        first, stop = np.searchsorted(self._ordered_times, (start, end))
        return Span(int(first), int(max(first, stop)))

    def read(self, span: Span) -> tuple[Array, Array]:
        if not 0 <= span.first <= span.stop <= len(self.times):
            raise IndexError(f"'{self.info.name}' has no samples {span.first} to {span.stop - 1}")
        rows = slice(*span)
        return self.times[rows], np.ascontiguousarray(self.values[rows], dtype=float)

    def since(self, time: float) -> "Stream":
        first = self.span(time, np.inf).first
        return Stream(self.info, self.times[first:], self.values[first:], self._moved(-first))

    @classmethod
    def joined(cls, streams: Sequence["Stream"]) -> "Stream":
        firsts = np.cumsum([0, *(len(own.times) for own in streams[:-1])]).tolist()
        return cls(
            streams[0].info,
            np.concatenate([own.times for own in streams]),
            np.concatenate([own.values for own in streams]),
            tuple(out for own, by in zip(streams, firsts, strict=True) for out in own._moved(by)),
        )

    def _moved(self, by: int) -> tuple[tuple[str, Span], ...]:
        return tuple((name, Span(out.first + by, out.stop + by)) for name, out in self.exclusions)


@dataclass(frozen=True)
class Event:
    """Something that happened. `details` holds a protocol's own columns."""

    onset: float
    label: str
    duration: float = 0.0
    code: int | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Recording:
    """A device's file, and what was suspicious in it.

    `bad` has the labels of the columns that somebody marked as bad, each with any reason given.
    """

    streams: list[Stream]
    events: list[Event]
    warnings: list[str] = field(default_factory=list)
    bad: dict[str, str] = field(default_factory=dict)


def stamps_info(name: str) -> StreamInfo:
    """The stream that is recorded beside an input, with the stamp that its sender gave each sample."""
    return StreamInfo(f"{name} (sender's stamps)", STAMPS_KIND, 0, (Channel("stamp", unit="s"),))


def steps_from(before: float, times: Array) -> Array:
    """As `np.diff` with `prepend`, which is too slow to call for each chunk of a 1 kHz stream."""
    steps = times - before
    steps[1:] = times[1:] - times[:-1]
    return steps


def measured_rate(times: Array) -> float:
    """Samples per second, leaving out gaps; 0 if it cannot be told.

    The mean step is used because the median is wrong for devices that send in bursts.
    """
    steps = np.diff(times)
    if len(steps) == 0:
        return 0.0
    if not (sizes := np.abs(steps)).max() <= _SHORTEST_GAP_S:
        usual_s = max(3 * np.median(steps), 2 * np.percentile(steps, 95))
        steps = steps[sizes <= max(usual_s, _SHORTEST_GAP_S)]
    return float(len(steps) / steps.sum()) if steps.sum() > 0 else 0.0
