"""The decoder of calibrated feedback. docs/methods/calibrated-feedback.md explains the method."""

import contextlib
import math
from typing import Literal

import numpy as np
from pydantic import model_validator

from hemoloop.decoders.calibrated.baseline import HISTORY_S, Baseline
from hemoloop.decoders.calibrated.options import CalibratedOptions
from hemoloop.decoders.calibrated.sharing import helpers
from hemoloop.decoders.calibrated.weights import TooLittleSignal
from hemoloop.decoders.control import Control
from hemoloop.decoders.decoder import Decoder, Reading, remade
from hemoloop.decoders.optics import DEFAULT_DPF, haemoglobin_for
from hemoloop.decoders.quality import QualityLimits, faults_in
from hemoloop.recordings.channel_names import find_channels
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.sealed import unseal
from hemoloop.recordings.streams import Samples, Span

CALIBRATED_COLUMNS = {
    "change": "The signal's change since the epoch began, less the noise predicted, in µM",
    "score": "That change in the wanted direction, in SDs of this participant's noise",
    "threshold": "The score at which feedback begins",
}
"""The `feedback_columns` of a protocol that uses `CalibratedFeedback`."""

# From the threshold, feedback climbs this many times faster until it is in proportion to the
# change. So a steady response shows steadily, although the threshold rises through the epoch.
_CLIMB = 5.0
# A live signal drops its oldest samples while a decoder prepares.
_SOON_DROPPED = 1000


class CalibratedFeedback(Decoder):
    """Feedback from 0 to 1 on a region's signal, above 0 for a stated share of its noise."""

    channels: tuple[str, ...]
    """The region."""
    minus: tuple[str, ...] = ()
    """A second region, whose signal is subtracted."""
    signal: Literal["hbo", "hbr", "hbt"] = "hbo"
    direction: Literal["up", "down"] = "up"
    rest: Span
    """The block's rest. Channels that are bad in it are left out."""
    start: int | None = None
    """The sample at which the effort begins, if later than the end of `rest`."""
    tasks: tuple[Span, ...] = ()
    """Earlier epochs that may hold a response, which must not be learnt as noise."""
    adapt_to: tuple[Span, ...] = ()
    """Those of them that an adaptive threshold follows."""
    calibration: CalibratedOptions = CalibratedOptions()
    exclude: tuple[str, ...] = ()
    dpf: tuple[float, ...] = (DEFAULT_DPF,)
    quality: QualityLimits = QualityLimits()
    control: Control | str = Control()
    """A string is a sealed Control. The reading then has nothing but what the screen shows."""
    onset: float = 0.0
    """When the epoch is due, from which a control's trace counts."""

    @model_validator(mode="after")
    def _has_regions(self) -> "CalibratedFeedback":
        if not self.channels:
            raise ValueError("The region has no channel. Name at least one.")
        return self

    def prepare(self, samples: Samples) -> None:
        control, choose = self.control, self.choose
        self._control = Control(**unseal(control)) if isinstance(control, str) else control
        self._sign = 1.0 if self.direction == "up" else -1.0
        convert = haemoglobin_for(samples.info, self.dpf)
        names = [pair.name for pair in convert.pairs]
        faults = choose("faults", lambda: faults_in(samples, self.rest, self.quality))
        left_out = {*faults, *self._named(samples, self.exclude)}
        regions = [
            [name for name in region if name not in left_out] for region in self._regions(samples)
        ]
        inside = [names.index(name) for region in regions for name in region]
        taken = left_out.union(*regions)
        others = [pair for pair in convert.pairs if pair.name not in taken]
        chosen = choose("helpers", lambda: helpers(others, [convert.pairs[i] for i in inside]))
        history = Span(*choose("history", lambda: self._history(samples)))
        self._baseline: Baseline | None = None
        with contextlib.suppress(TooLittleSignal):
            self._baseline = Baseline(
                samples,
                convert.only(inside + [names.index(name) for name in chosen]),
                regions,
                self.signal,
                history,
                (*self.tasks, *self.adapt_to),
                self.calibration.noise_share,
            )
        self._reached = self._recent_levels()

    def at_rest(self, samples: Samples, tested: Span) -> Decoder:
        # Only the channels' quality is judged in `rest`, and that was logged, so it stays whole.
        earlier = tuple(span for span in self.adapt_to if span.stop <= tested.first)
        changes = {"start": tested.first, "adapt_to": earlier, "control": Control()}
        return remade(self, changes, afresh=("history",))

    @staticmethod
    def _named(samples: Samples, names: tuple[str, ...]) -> list[str]:
        montage = samples.info.montage
        assert montage
        return [montage.pairs[place].name for place in find_channels(montage, names)]

    def _regions(self, samples: Samples) -> list[list[str]]:
        first, second = self._named(samples, self.channels), self._named(samples, self.minus)
        if both := [name for name in first if name in second]:
            raise UserError(f"The channel '{both[0]}' is in both regions. Take it out of one.")
        if self.signal != "hbo" and not samples.info.columns("light", "od", "hbr"):
            raise UserError(
                f"'{samples.info.name}' sends no HbR, so feedback cannot follow {self.signal}."
            )
        return [first, second] if second else [first]

    def _history(self, samples: Samples) -> Span:
        stop = self.rest.stop if self.start is None else self.start
        if stop < 1:
            return Span(0, 0)
        end = samples.read(Span(stop - 1, stop))[0][0]
        first = samples.span(end - HISTORY_S, end).first
        if oldest := getattr(samples, "oldest", 0):
            first = max(first, oldest + _SOON_DROPPED)
        return Span(min(first, stop), stop)

    def _recent_levels(self) -> tuple[float, float]:
        """The change that an adaptive threshold asks for: of a sample, and of an epoch's mean."""
        options, recent = self.calibration, []
        if self._baseline and options.threshold == "adaptive":
            each = map(self._baseline.earlier_changes, self.adapt_to[-options.adaptive_epochs :])
            recent = [self._sign * changes for changes in each if len(changes)]
        if not recent:
            return -math.inf, -math.inf
        samples, means = np.concatenate(recent), [changes.mean() for changes in recent]
        level = 1 - options.adaptive_share
        return float(np.quantile(samples, level)), float(np.quantile(means, level))

    def decode(self, samples: Samples, span: Span) -> Reading:
        reading: Reading = {}
        if change := self._baseline and self._baseline.change(span):
            size, limit = self._sign * change.size, max(change.limit, self._reached[span.size > 1])
            height = min(size - (limit - change.limit), _CLIMB * (size - limit))
            own = min(max(height / (self.calibration.full_sd * change.typical_sd), 0.0), 1.0)
            t = samples.read(Span(span.stop - 1, span.stop))[0][0] - self.onset
            reading = {
                "value": self._control.shown(own, t),
                "change": change.size,
                "score": size / change.sd,
                "threshold": limit / change.sd,
            }
        return {"value": reading.get("value")} if isinstance(self.control, str) else reading
