"""From a trial's samples to the probability that the feedback bar shows."""

import threading
import weakref
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.features import Feature, feature
from hemoloop.decoders.filters import (
    CausalFilter,
    chebyshev_lowpass,
    check_below_nyquist,
    hold_last,
)
from hemoloop.decoders.linear import LinearClassifier
from hemoloop.decoders.optics import DEFAULT_DPF, haemoglobin_for
from hemoloop.decoders.quality import QualityLimits, faults_in
from hemoloop.decoders.statistics import finite_mean
from hemoloop.decoders.valence.windows import WindowModels, rise
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array, Samples, Span, StreamInfo, measured_rate

CLASSES = NEGATIVE, POSITIVE = "negative", "positive"
_MIN_SAMPLES = 3
_judging = threading.Lock()
_last_judged: list[Any] = []
_lowpass = lru_cache(maxsize=16)(chebyshev_lowpass)


class SignalOptions(Options):
    filter_order: int = Field(
        3, ge=1, le=10, description="The order of the Chebyshev type II low-pass filter"
    )
    stop_hz: float = Field(0.5, gt=0, description="Where the filter's stop band begins, in Hz")
    attenuation_db: float = Field(
        50.0, gt=0, le=200, description="The filter's attenuation in its stop band, in dB"
    )
    lead_in_s: float = Field(
        20.0,
        ge=0,
        le=50,
        description="The filter starts this many seconds before each trial, so that it has settled",
    )
    slope_window_s: float = Field(
        4.0, ge=1, description="The length of each window of the moving-slope feature, in seconds"
    )
    slope_overlap_s: float = Field(
        0.5, ge=0, description="How much those windows overlap, in seconds"
    )
    exclude: tuple[str, ...] = Field((), description="The names of channels to leave out")
    dpf: tuple[Annotated[float, Field(gt=0, le=20)], ...] = Field(
        (DEFAULT_DPF,),
        min_length=1,
        description="The differential pathlength factor: one value, or one for each wavelength",
    )
    quality: QualityLimits = QualityLimits()

    @model_validator(mode="after")
    def _windows_advance(self) -> "SignalOptions":
        if self.slope_overlap_s > self.slope_window_s - 0.1:
            raise ValueError("slope_overlap_s must be 0.1 s shorter than slope_window_s, or more.")
        return self

    def lowpass(self, rate: float) -> Array:
        return _lowpass(self.filter_order, self.attenuation_db, self.stop_hz, round(rate, 2))


class Baseline(BaseModel):
    """A block's resting level. Columns are each pair's HbO and HbR in turn; a bad one is None."""

    model_config = ConfigDict(frozen=True)

    level: tuple[float | None, ...] = ()
    rate: float = 0.0
    faults: dict[str, str] = {}


class ValenceModel(BaseModel):
    """A feature type, the channels chosen for each chromophore, and the LDA on them."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    feature: Feature
    hbo: tuple[str, ...]
    hbr: tuple[str, ...]
    classifier: LinearClassifier
    """Its features are those of `hbo`, then those of `hbr`."""

    @model_validator(mode="after")
    def _fits_together(self) -> "ValenceModel":
        if self.classifier.classes != CLASSES:
            raise ValueError(f"the classes must be {' and '.join(CLASSES)}")
        if len(self.hbo) + len(self.hbr) != len(self.classifier.mean):
            raise ValueError("the classifier must have one feature for each channel")
        return self

    def columns(self, names: list[str]) -> list[int]:
        chosen = enumerate((self.hbo, self.hbr))
        return [2 * names.index(name) + offset for offset, own in chosen for name in own]


def check_signal(info: StreamInfo, options: SignalOptions) -> None:
    """Refuses a stream that cannot be decoded."""
    names = [pair.name for pair in haemoglobin_for(info, options.dpf).pairs]
    for name in options.exclude:
        if name not in names:
            raise UserError(f"The montage has no channel '{name}'. {suggest(name, names)}")
    if set(names) <= set(options.exclude):
        raise UserError("signal.exclude names every channel. Leave some in.")
    check_below_nyquist(options.stop_hz, info.rate or 4 * options.stop_hz)


def valence_channels(info: StreamInfo, options: SignalOptions, chosen: int) -> FeedbackChannels:
    """Any long channel may be among the `chosen` number that a model uses."""
    every = FeedbackChannels.all_long(info, chosen, options.quality, options.exclude)
    return replace(every, fewest=max(1, min(chosen, len(every.names))))


class Responses:
    """Low-passed HbO and HbR in µM from a block's baseline."""

    def __init__(
        self, samples: Samples, options: SignalOptions, only: Collection[str] = ()
    ) -> None:
        """With `only`, the other pairs are not converted, and have no columns."""
        self.samples, self._options = samples, options
        every = haemoglobin_for(samples.info, options.dpf)
        self.rows = [i for i, pair in enumerate(every.pairs) if not only or pair.name in only]
        """Where its pairs are in the montage."""
        self._convert = every.only(self.rows)
        self.names = [pair.name for pair in self._convert.pairs]

    def can_filter(self, span: Span) -> bool:
        rate = measured_rate(self.samples.read(span)[0])
        return span.size >= _MIN_SAMPLES and rate > 2.02 * self._options.stop_hz

    def faults(self, span: Span) -> dict[str, str]:
        """A block's three decoders ask for the same, so the last answer is kept."""
        question = span, self._options.quality
        with _judging:
            if not (
                _last_judged and _last_judged[0]() is self.samples and _last_judged[1] == question
            ):
                faults = faults_in(self.samples, *question)
                _last_judged[:] = weakref.ref(self.samples), question, faults
            return dict(_last_judged[2])

    def baseline(self, span: Span, faults: dict[str, str] | None = None) -> Baseline:
        """`faults` are the pairs to leave out, if they were judged before."""
        options = self._options
        if not self.can_filter(span):
            return Baseline()
        times, values = self.samples.read(span)
        rate = measured_rate(times)
        faults = self.faults(span) if faults is None else faults
        unused = {*faults, *options.exclude, *(p.name for p in self._convert.pairs if p.is_short)}
        level = finite_mean(self._convert(values))
        level[[name in unused for name in self.names]] = np.nan
        known = tuple(float(value) if np.isfinite(value) else None for value in level.flat)
        return Baseline(level=known, rate=round(rate, 2), faults=faults)

    def during(
        self, span: Span, baseline: Baseline, duration_s: float = 0.0
    ) -> tuple[Array, Array] | None:
        """Times, and samples × columns. None if too little of `duration_s` was recorded."""
        options, most_missing = self._options, self._options.quality.max_missing
        wanted = max(_MIN_SAMPLES, (1 - most_missing) * duration_s * baseline.rate - 1)
        if not baseline.level or span.size < wanted:
            return None
        onset = float(self.samples.read(Span(span.first, span.first + 1))[0][0])
        # The filter has settled by the onset, so no trial needs the whole block filtered again.
        first = self.samples.span(onset - options.lead_in_s - 0.5 / baseline.rate, onset).first
        times, values = self.samples.read(Span(min(first, span.first), span.stop))
        change = self._convert(values).reshape(len(times), -1) - np.array(baseline.level, float)
        response = CausalFilter(options.lowpass(baseline.rate))(change)[-span.size :]
        if (missing := np.isnan(response)).any():
            response = hold_last(hold_last(response)[::-1])[::-1]
            response[:, missing.mean(axis=0) > most_missing] = np.nan
        return times[-span.size :], response

    def feature(self, name: Feature, times: Array, response: Array) -> Array:
        options = self._options
        return feature(name, times, response, options.slope_window_s, options.slope_overlap_s)


class ValenceBaseline(Decoder):
    """Reads a block's Baseline."""

    options: SignalOptions

    def decode(self, samples: Samples, span: Span) -> Reading:
        responses = Responses(samples, self.options)
        if not responses.can_filter(span):
            return Baseline().model_dump()
        faults = self.choose("faults", lambda: responses.faults(span))
        return responses.baseline(span, faults).model_dump()


class ValenceBar(Decoder):
    """The probability that the emotion is positive, from all samples since the trial began."""

    initial_value: ClassVar[float] = 0.5

    window_s: float | None = None
    options: SignalOptions
    baseline: Baseline | Span
    """Or the samples to read it from."""
    model: ValenceModel
    whole_s: float = 0.0
    """For the decision that is scored: the trial's length, most of which must have samples."""
    windows: WindowModels | None = None
    """In place of `model`, for calibrated feedback."""
    _responses: Responses | None = None

    def as_published(self) -> "ValenceBar":
        """With the paper's model, by which trials are scored whatever the bar shows."""
        return ValenceBar(**dict(self) | {"windows": None}) if self.windows else self

    def prepare(self, samples: Samples) -> None:
        # A block's trials share one decoder, so the first of them does the work for all.
        if self._responses is None or self._responses.samples is not samples:
            used = {*self.model.hbo, *self.model.hbr}
            if self.windows:
                used = {name for name, _ in self.windows.columns}
            responses = Responses(samples, self.options, used)
            self._level, self._responses = self._own_baseline(responses), responses
        if isinstance(self.baseline, Span):
            self.choose("faults", lambda: self._level.faults)

    def _own_baseline(self, responses: Responses) -> Baseline:
        """Of the model's pairs alone, so that an update costs the same on any cap."""
        if isinstance(given := self.baseline, Span):
            if not responses.can_filter(given):
                return Baseline()
            return responses.baseline(given, self.choose("faults", lambda: responses.faults(given)))
        level = [own for row in responses.rows for own in given.level[2 * row : 2 * row + 2]]
        return given.model_copy(update={"level": tuple(level)})

    def decode(self, samples: Samples, span: Span) -> Reading:
        responses, model = self._responses, self.model
        assert responses
        if (found := responses.during(span, self._level, self.whole_s)) is None:
            return {"value": None}
        times, response = found
        if windows := self.windows:
            columns = [2 * responses.names.index(name) + kind for name, kind in windows.columns]
            features = rise(times, response[:, columns])
        else:
            chosen = response[:, model.columns(responses.names)]
            features = responses.feature(model.feature, times, chosen)
        known = int(np.isfinite(features).sum())
        if 2 * known < len(features):
            return {"value": None, "features": known}
        if windows:
            positive = windows.nearest(times[-1] - times[0]).positive(features)
        else:
            positive = float(model.classifier.probabilities(features)[CLASSES.index(POSITIVE)])
        predicted = POSITIVE if positive > 0.5 else NEGATIVE
        return {"value": positive, "predicted": predicted, "features": known}
