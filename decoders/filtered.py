"""Filtered HbO and HbR of named channels, in one call."""

import math
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

# Imported here, so that a script which asks for this module pays at launch and not at an onset.
import scipy.signal  # noqa: F401

from hemoloop.decoders.filters import CausalFilter, Track, butterworth
from hemoloop.decoders.optics import DEFAULT_DPF, HBO, HBR, haemoglobin_for
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.channel_names import Names, as_names, find_channels
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, Samples, Span, measured_rate

Kept = TypeVar("Kept")
_ORDER = 3
_FORGOTTEN = 1e-5
_RATE_SAMPLES = 128
_RATE_TOLERANCE = 0.1
_UNDECLARED_RATE = 10.0
_KEPT_SELECTIONS, _SPARE_TRACKS = 16, 12


@dataclass(frozen=True)
class Concentrations:
    """What `haemoglobin` gives. Values are in µM, as samples × channels, and NaN where missing."""

    hbo: Array
    """Oxygenated haemoglobin."""
    hbr: Array
    """Deoxygenated haemoglobin."""
    times: Array
    """Each row's timestamp."""
    channels: tuple[str, ...]
    """Each column's name."""

    @property
    def hbt(self) -> Array:
        """HbO plus HbR."""
        return self.hbo + self.hbr


def haemoglobin(
    samples: Samples,
    span: Span,
    channels: Names | None = None,
    baseline: Span | None = None,
    low_hz: float | None = None,
    high_hz: float = 0.2,
    dpf: float | Sequence[float] = DEFAULT_DPF,
) -> Concentrations:
    """Filtered HbO and HbR of the named channels, or of all but the short ones.

    Each channel's mean over `baseline` is subtracted; without that or `low_hz`, values have an
    arbitrary offset. The filter is a causal Butterworth of order 3: a low-pass at `high_hz`, or a
    band-pass from `low_hz`. A sample's value does not depend on the span or on earlier calls.
    """
    names = None if channels is None else as_names(channels)
    options = names, low_hz, high_hz, tuple(np.atleast_1d(dpf).tolist())
    # The work is kept with the samples, so that it is shared by all decoders and freed with them.
    selections = vars(samples).setdefault("_filtered", {})
    filtered = _recent(selections, options, partial(_Filtered, samples, *options))
    _forget(selections, _KEPT_SELECTIONS)
    with filtered.lock:
        values = filtered[span] - (0 if baseline is None else filtered.mean(baseline))
    times = samples.read(span)[0]
    return Concentrations(values[:, :, HBO], values[:, :, HBR], times, filtered.channels)


class _Filtered:
    """A stream in stretches, each from a filter that started one stretch earlier.

    One filter for the whole run would need the run's first samples, which a live signal may have
    dropped, and would delay an onset to catch up. A stretch is so long that a filter has forgotten
    its start by then, so the joins do not show.
    """

    def __init__(
        self,
        samples: Samples,
        names: tuple[str, ...] | None,
        low_hz: float | None,
        high_hz: float,
        dpf: tuple[float, ...],
    ) -> None:
        info = samples.info
        convert = haemoglobin_for(info, dpf)
        assert info.montage
        if names is None:
            places = [place for place, pair in enumerate(convert.pairs) if not pair.is_short]
        else:
            places = find_channels(info.montage, names)
        if not places:
            raise UserError("No channel is chosen. Name at least one.")
        if not 0 <= (low_hz or 0) < high_hz:
            raise UserError(f"A filter cannot pass from {low_hz or 0:g} to {high_hz:g} Hz.")
        self._samples, self._convert = samples, convert.only(places)
        self.channels = tuple(pair.name for pair in self._convert.pairs)
        self._design = partial(butterworth, _ORDER, low_hz, high_hz)
        self._rate = info.rate or _UNDECLARED_RATE
        self._declared = self._design(self._rate)
        slowest = max(np.abs(np.roots(section[3:])).max() for section in self._declared)
        self._stretch = max(2 * _RATE_SAMPLES, math.ceil(math.log(_FORGOTTEN, slowest)))
        self.lock = threading.Lock()
        """A script's own thread may ask while a decoder does."""
        self._tracks: dict[Hashable, Track] = {}
        self._means: dict[Hashable, Array] = {}

    def __getitem__(self, span: Span) -> Array:
        parts, (first, stop), length = [np.empty((0, len(self.channels), 2))], span, self._stretch
        while first < stop:
            if first < _RATE_SAMPLES:
                start, end = None, _RATE_SAMPLES
            else:
                start = max(0, first // length - 1) * length
                end = start + 2 * length
            parts.append(self._track(start)[Span(first, min(stop, end))])
            first = end
        # The next stretch's filter keeps up, so that no update has it all to do.
        if span.size and stop % length >= _RATE_SAMPLES:
            self._track(stop - stop % length)[Span(stop, stop)]
        _forget(self._tracks, len(parts) + _SPARE_TRACKS)
        return np.concatenate(parts)

    def mean(self, span: Span) -> Array:
        mean = _recent(self._means, tuple(span), lambda: finite_mean(self[span]))
        _forget(self._means, _SPARE_TRACKS)
        return mean

    def _track(self, start: int | None) -> Track:
        """The filter that starts at a sample; or for None, that of the stream's opening."""

        def make() -> Track:
            sections = self._declared
            if start is not None:
                rate = measured_rate(self._samples.read(Span(start, start + _RATE_SAMPLES))[0])
                if rate and abs(rate / self._rate - 1) > _RATE_TOLERANCE:
                    sections = self._design(rate)
            return Track(self._samples, start or 0, [self._convert, CausalFilter(sections)])

        return _recent(self._tracks, start, make)


def _recent(kept: dict[Hashable, Kept], key: Hashable, make: Callable[[], Kept]) -> Kept:
    """The item under a key, made if need be, and moved to the dictionary's end."""
    item = kept.pop(key, None)
    item = kept[key] = make() if item is None else item
    return item


def _forget(kept: dict[Hashable, Any], most: int) -> None:
    for key in list(kept)[:-most]:
        kept.pop(key, None)
