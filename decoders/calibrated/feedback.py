"""The decoder of calibrated feedback."""

from statistics import NormalDist
from typing import Literal

import numpy as np

from hemoloop.decoders.calibrated.options import CalibratedOptions
from hemoloop.decoders.control import Control
from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.filtered import haemoglobin
from hemoloop.decoders.optics import DEFAULT_DPF
from hemoloop.decoders.quality import QualityLimits, faults_in
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.sealed import unseal
from hemoloop.recordings.streams import Array, Samples, Span

CALIBRATED_COLUMNS = {
    "change": "The signal's change since the epoch began, less the noise predicted, in µM",
    "score": "That change in the wanted direction, in SDs of this participant's noise",
    "threshold": "The score at which feedback begins",
}
"""The `feedback_columns` of a protocol that uses `CalibratedFeedback`."""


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

    def prepare(self, samples: Samples) -> None:
        control = self.control
        self._control = Control(**unseal(control)) if isinstance(control, str) else control
        faults = self.choose("faults", lambda: faults_in(samples, self.rest, self.quality))
        self._left_out = {*faults, *self.exclude}
        rest = self._level(samples, self.rest)
        self._mean = finite_mean(rest)
        self._sd = 2 * np.sqrt(finite_mean((rest - self._mean) ** 2))

    def _level(self, samples: Samples, span: Span) -> Array:
        level = np.zeros(span.size)
        for sign, region in ((1, self.channels), (-1, self.minus)):
            if names := [name for name in region if name not in self._left_out]:
                found = haemoglobin(samples, span, names, self.rest, dpf=self.dpf)
                level += sign * finite_mean(getattr(found, self.signal), axis=1)
            elif region:
                level += np.nan
        return level

    def decode(self, samples: Samples, span: Span) -> Reading:
        change = float(finite_mean(self._level(samples, span)) - self._mean)
        score = (1 if self.direction == "up" else -1) * change / (float(self._sd) or np.nan)
        threshold = NormalDist().inv_cdf(1 - self.calibration.noise_share)
        own = float(np.clip((score - threshold) / self.calibration.full_sd, 0, 1))
        value = self._control.shown(own, samples.read(span)[0][-1] - self.onset)
        if isinstance(self.control, str):
            return {"value": value}
        return {"value": value, "change": change, "score": score, "threshold": threshold}
