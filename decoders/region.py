"""The signal of a region of channels, less that of an optional second one."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hemoloop.decoders.asymmetry import usable
from hemoloop.decoders.control import Control
from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.mapping import Mapping
from hemoloop.decoders.optics import DEFAULT_DPF, HBO, HBR, haemoglobin_for
from hemoloop.decoders.quality import QualityLimits, faults_in
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.channel_names import Channels
from hemoloop.recordings.options import Options
from hemoloop.recordings.sealed import unseal
from hemoloop.recordings.streams import Array, Samples, Span

Signal = Literal["hbo", "hbr", "hbt"]
Direction = Literal["up", "down"]
SIGNALS = {"hbo": "HbO", "hbr": "HbR", "hbt": "HbT"}
SIGNS = {"up": 1, "down": -1}
WITH_ACTIVITY = {"hbo": 1, "hbr": -1, "hbt": 1}
"""Which way each signal moves when the cortex beneath works harder."""


class RegionOptions(Options):
    channels: Channels = Field(
        (),
        description="The names of the region's channels. If empty, a localiser task chooses them",
    )
    minus: Channels = Field(
        (), description="The channels of a second region, whose mean is subtracted from the first's"
    )
    signal: Signal = Field("hbo", description="The signal to train: hbo, hbr or hbt")
    direction: Literal["up", "down", "both"] = Field(
        "up", description="Which way the signal should go: up, down, or both in a balanced order"
    )
    exclude: Channels = Field((), description="The names of channels to leave out")
    dpf: tuple[Annotated[float, Field(gt=0, le=20)], ...] = Field(
        (DEFAULT_DPF,),
        min_length=1,
        description="The differential pathlength factor: one value, or one for each wavelength",
    )
    quality: QualityLimits = QualityLimits()


def asks_for_more(signal: str, direction: str) -> bool:
    """Whether moving the signal that way takes more activity. HbR falls as activity rises."""
    return WITH_ACTIVITY[signal] == SIGNS[direction]


def channel_signals(
    samples: Samples, span: Span, names: tuple[str, ...], options: RegionOptions
) -> Array:
    """Samples × channels, unfiltered, in µM from an arbitrary level."""
    convert = haemoglobin_for(samples.info, options.dpf)
    known = [pair.name for pair in convert.pairs]
    both = convert.only([known.index(name) for name in names])(samples.read(span)[1])
    if options.signal == "hbt":
        return both.sum(axis=2)
    return both[:, :, HBO if options.signal == "hbo" else HBR]


class RegionSignal:
    """The mean of the region's good channels, less that of the second region's, in µM from `rest`.

    `options` name the channels as the montage does. A region with no good channel gives NaN.
    """

    def __init__(
        self, samples: Samples, options: RegionOptions, rest: Span, faults: dict[str, str]
    ) -> None:
        self._samples, self._options = samples, options
        faults = faults | dict.fromkeys(options.exclude, "excluded")
        every = (*options.channels, *options.minus)
        self.left_out = {name: faults[name] for name in every if name in faults}
        self._names = tuple(name for name in every if name not in faults)
        self._is_first = np.isin(self._names, options.channels)
        self._levels = finite_mean(channel_signals(samples, rest, self._names, options))

    def __getitem__(self, span: Span) -> Array:
        values = channel_signals(self._samples, span, self._names, self._options) - self._levels
        second = finite_mean(values[:, ~self._is_first], axis=1) if self._options.minus else 0
        return finite_mean(values[:, self._is_first], axis=1) - second

    def usable(self, span: Span, planned_s: float = 0.0) -> Array | None:
        """The span's values without NaN, or None if they are mostly missing or flat."""
        return usable(self._samples.read(span)[0], self[span], planned_s)


class _TrialDecoder(Decoder):
    options: RegionOptions
    rest: Span
    """The analysed part of the trial's rest. Channels that are bad in it are left out."""
    rest_s: float = 0.0
    """Its planned length, by which a rest that is mostly missing is known."""

    def prepare(self, samples: Samples) -> None:
        faults = self.choose("faults", lambda: faults_in(samples, self.rest, self.options.quality))
        self._signal = RegionSignal(samples, self.options, self.rest, faults)
        self._reference = self._signal.usable(self.rest, self.rest_s)


class RegionCheck(_TrialDecoder):
    """Whether a trial is valid: the region has a good signal in its rest and in its effort."""

    effort_s: float = 0.0
    """The planned length of the span that is judged."""

    def decode(self, samples: Samples, span: Span) -> Reading:
        effort = self._signal.usable(span, self.effort_s)
        is_valid = self._reference is not None and effort is not None
        return {"valid": is_valid, "left_out": self._signal.left_out}


class RegionFeedback(_TrialDecoder):
    """The asymmetry papers' mapping of the span's mean, with the rest as its reference."""

    direction: Direction = "up"
    threshold_sd: float = 1.28
    control: Control | str = Control()
    """A string is a sealed Control. The reading then has nothing but what the screen shows."""
    onset: float = 0.0
    """When the epoch is due, from which a control's trace counts."""

    def prepare(self, samples: Samples) -> None:
        super().prepare(samples)
        control, sign = self.control, SIGNS[self.direction]
        self._control = Control(**unseal(control)) if isinstance(control, str) else control
        self._mapping = None
        if self._reference is not None:
            self._mapping = Mapping.from_reference(sign * self._reference, self.threshold_sd)

    def decode(self, samples: Samples, span: Span) -> Reading:
        if not (self._mapping and span.size):
            return {}
        change = float(finite_mean(self._signal[span]))
        own = self._mapping(SIGNS[self.direction] * change)
        value = self._control.shown(own, samples.read(span)[0][-1] - self.onset)
        return {"value": value} | ({} if isinstance(self.control, str) else {"change": change})
