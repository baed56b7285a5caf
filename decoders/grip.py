"""Grip force as a share of maximum voluntary contraction (Ortega, Zhao and Faisal 2020)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array, Samples, Span, StreamInfo

HANDS = ("left", "right")
LARGEST_DISC = 2.0
Problem = Literal["dead", "saturated", "restless", "uneven"]
_SD_PER_MAD = 1.4826
_CEILING_NOISE_SD, _CEILING_SHARE = 4.0, 0.005


class Sensor(BaseModel):
    """Where one hand's force is found."""

    model_config = ConfigDict(frozen=True)

    stream: str
    column: int


def find_sensors(streams: Mapping[str, StreamInfo]) -> dict[str, Sensor]:
    """Each hand's sensor. `force` has one for both or one for each, unless `force_left` is there."""
    found = [
        Sensor(stream=name, column=column)
        for name in ("force_left", "force")
        if name in streams
        for column in streams[name].columns(name)
    ]
    labels = [streams[sensor.stream].channels[sensor.column].label for sensor in found]
    if len(found) not in (1, 2):
        raise UserError(
            f"The force input has {len(found)} columns ({', '.join(labels)}), and grip needs one, or "
            'one for each hand. Choose in the rig file, as in channels = ["left", "right"].'
        )
    if "force_left" not in streams and [side_of(label) for label in labels] == ["right", "left"]:
        found.reverse()
    return {"left": found[0], "right": found[-1]}


def side_of(label: str) -> str | None:
    """The hand that a column's label names, if it names one."""
    label = label.lower()
    return next((hand for hand in HANDS if hand in label or label == hand[0]), None)


class CalibrationLimits(Options):
    least_snr: float = Field(
        15.0,
        gt=0,
        description="A calibration is dead if no peak reaches this many SDs of the resting noise",
    )
    clipped_s: float = Field(
        0.25,
        gt=0,
        description="A calibration is saturated if two grips stay at one ceiling for this many seconds",
    )
    most_at_rest: float = Field(
        0.1,
        gt=0,
        description="A calibration is restless if force strays by this share of MVC during zeroing",
    )
    most_spread: float = Field(
        0.2, gt=0, description="A calibration is uneven if the SD/mean of its peaks is above this"
    )
    weakest_peak: float = Field(
        0.6,
        ge=0,
        le=1,
        description="A calibration is also uneven if a peak is below this share of the median peak",
    )


class MvcCalibration(Decoder):
    """The zero, from the decoded span, and the mean of the grips' peaks.

    `mvc` is in the sensor's units, and negative if its reading falls under load.
    """

    column: int
    grips: tuple[Span, ...]
    limits: CalibrationLimits = CalibrationLimits()

    def decode(self, samples: Samples, span: Span) -> Reading:
        rest = self._finite(samples, span)[1]
        grips = [self._finite(samples, grip) for grip in self.grips]
        if not len(rest) or not any(len(values) for _, values in grips):
            return {"problem": "dead"}
        zero = np.median(rest)
        # A coarse sensor rests on one value, so its noise is at least its smallest step.
        steps = np.diff(np.unique(rest))
        noise = max(_SD_PER_MAD * np.median(np.abs(rest - zero)), steps.min() if len(steps) else 0)
        grips = [(times, _without_spikes(values) - zero) for times, values in grips]
        highest, lowest = (np.array([(s * v).max(initial=0) for _, v in grips]) for s in (1, -1))
        sign, peaks = (1, highest) if highest.sum() >= lowest.sum() else (-1, lowest)
        ceiling = peaks.max() - min(_CEILING_NOISE_SD * noise, _CEILING_SHARE * peaks.max())
        clipped_s = [np.diff(times)[sign * values[1:] >= ceiling].sum() for times, values in grips]
        stray = np.percentile(np.abs(rest - zero), 90)
        problem = self._problem(peaks, noise, np.array(clipped_s), stray)
        mvc = sign * peaks.mean()
        return {"zero": zero, "noise": noise, "peaks": peaks, "mvc": mvc, "problem": problem}

    def _finite(self, samples: Samples, span: Span) -> tuple[Array, Array]:
        times, values = samples.read(span)
        good = np.isfinite(values[:, self.column])
        return times[good], values[good, self.column]

    def _problem(
        self, peaks: Array, noise: float, clipped_s: Array, stray: float
    ) -> Problem | None:
        limits, mvc = self.limits, peaks.mean()
        if peaks.max() <= limits.least_snr * noise:
            return "dead"
        if (clipped_s >= limits.clipped_s).sum() >= min(2, len(peaks)):
            return "saturated"
        if stray > limits.most_at_rest * mvc:
            return "restless"
        is_spread = peaks.std() > limits.most_spread * mvc
        return (
            "uneven" if is_spread or peaks.min() < limits.weakest_peak * np.median(peaks) else None
        )


def _without_spikes(values: Array) -> Array:
    """A running median of three, so that one wild sample cannot become a peak."""
    if len(values) < 3:
        return values
    padded = np.concatenate([values[2:3], values, values[-3:-2]])
    return np.median([padded[:-2], values, padded[2:]], axis=0)


class _Calibrated(Decoder):
    column: int
    zero: float
    mvc: float
    low: float
    high: float

    def force(self, samples: Samples, span: Span) -> Array:
        return (samples.read(span)[1][:, self.column] - self.zero) / self.mvc


class GripFeedback(_Calibrated):
    """`value` is the disc's radius in ring radii: 1 anywhere in the target range."""

    def at_rest(self, samples: Samples, tested: Span) -> None:
        """The disc shows a force, and is no reward."""

    def decode(self, samples: Samples, span: Span) -> Reading:
        force = float(self.force(samples, span)[-1])
        if not np.isfinite(force):
            return {"value": None}
        size = force / min(max(force, self.low), self.high)
        return {"value": min(max(size, 0.0), LARGEST_DISC), "force": force}


class TimeInRange(_Calibrated):
    """The shares of a trial's samples under, in and over the range while the ring was shown."""

    contractions: tuple[Span, ...]

    def decode(self, samples: Samples, span: Span) -> Reading:
        force = np.concatenate([self.force(samples, own) for own in self.contractions])
        force = force[np.isfinite(force)]
        if not len(force):
            return dict.fromkeys(("in_range", "below", "above", "median_force"))
        below, above = force < self.low, force > self.high
        shares = {
            "in_range": np.mean(~below & ~above),
            "below": below.mean(),
            "above": above.mean(),
        }
        return shares | {"median_force": np.median(force)}


def hand_order(per_hand: int, most_in_a_row: int, rng: np.random.Generator) -> list[str]:
    """As many trials of each hand, drawn evenly from the orders that have no longer streak."""
    while True:
        order = [HANDS[index] for index in rng.permutation(2 * per_hand) % 2]
        starts = range(len(order) - most_in_a_row)
        if all(len(set(order[i : i + most_in_a_row + 1])) == 2 for i in starts):
            return order
