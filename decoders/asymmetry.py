"""Prefrontal asymmetry (Charles, De Castro Martins and Cavazza 2020)."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from hemoloop.decoders.cleaning import (
    CleaningOptions,
    MotionRejection,
    ShortRegression,
    check_cleaning,
    nearest_shorts,
)
from hemoloop.decoders.control import Control
from hemoloop.decoders.decoder import Decoder, Reading, cut_before, remade, replaying
from hemoloop.decoders.filters import Step, Track
from hemoloop.decoders.hemispheres import halves, outermost
from hemoloop.decoders.mapping import Mapping
from hemoloop.decoders.optics import DEFAULT_DPF, HBO, haemoglobin_for
from hemoloop.decoders.published import anger_rule, heuristic_rule
from hemoloop.decoders.quality import QualityLimits, faults_in
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.options import Options
from hemoloop.recordings.sealed import unseal
from hemoloop.recordings.streams import Array, Samples, Span, StreamInfo, measured_rate

MIN_SAMPLES = 3
_MOST_LISTED = 60
# Rounding alone leaves this much range, in µM, in a signal that does not move.
_FLAT_RANGE = 1e-9
_LONGEST_STEP_S = 2.0


class AsymmetryOptions(Options):
    channels_per_side: int = Field(
        4, ge=1, description="How many of the outermost channels on each side are averaged"
    )
    left: tuple[str, ...] = Field(
        (), description="Left channels by name, in place of the outermost"
    )
    right: tuple[str, ...] = Field(
        (), description="Right channels by name, in place of the outermost"
    )
    exclude: tuple[str, ...] = Field((), description="Channels to leave out")
    dpf: tuple[Annotated[float, Field(gt=0, le=20)], ...] = Field(
        (DEFAULT_DPF,),
        min_length=1,
        description="The differential pathlength factor: one, or one for each wavelength",
    )
    quality: QualityLimits = QualityLimits()
    cleaning: CleaningOptions = CleaningOptions()


def sides(info: StreamInfo, options: AsymmetryOptions) -> tuple[list[str], list[str]]:
    """The names of the left and right channels. Refuses a stream that cannot give asymmetry."""
    pairs = haemoglobin_for(info, options.dpf).pairs
    check_cleaning(info, options.cleaning)
    names = [pair.name for pair in pairs]
    for name in (*options.left, *options.right, *options.exclude):
        if name not in names:
            raise UserError(f"The montage has no channel '{name}'. {suggest(name, names)}")
    if options.left or options.right:
        if not (options.left and options.right) or set(options.left) & set(options.right):
            raise UserError("Set both asymmetry.left and asymmetry.right, with no channel in both.")
        return list(options.left), list(options.right)
    assert info.montage
    count = options.channels_per_side
    left, right = outermost(info.montage, count)
    if min(len(left), len(right)) < count:
        raise UserError(_why_no_sides(info.montage, count))
    return [pair.name for pair in left], [pair.name for pair in right]


def _why_no_sides(montage: Montage, count: int) -> str:
    names = montage.names
    listed = ", ".join(names[:_MOST_LISTED]) + (" and more" if names[_MOST_LISTED:] else "")
    by_name = f"name the sides in asymmetry.left and asymmetry.right from: {listed}."
    x = [pair.x for pair in montage.pairs if pair.x is not None and not pair.is_short]
    left, right = map(len, halves(montage))
    if not montage.has_sides:
        return (
            "Asymmetry compares left with right, and the probe's positions do not say where on "
            f"the head it is. Give positions in the rig file, or {by_name}"
        )
    if x and bool(left) != bool(right):
        return (
            f"Asymmetry compares left with right, and no channel is on the "
            f"{'right' if left else 'left'}: the long channels lie at x = {min(x):.0f} to "
            f"{max(x):.0f} mm. Use a probe that covers both sides, or correct the positions in "
            "the rig file."
        )
    return (
        f"Asymmetry needs {2 * count} long channels with known positions, {count} on each side, and "
        f"the montage has {left} on the left and {right} on the right. Give positions in the rig "
        f"file, lower asymmetry.channels_per_side, or {by_name}"
    )


def unlogged_sides(info: StreamInfo, options: AsymmetryOptions) -> tuple[list[str], list[str]]:
    """The sides of a stored run that did not log them: the two ends, with ties broken by name."""
    if options.left or info.montage is None:
        return sides(info, options)
    placed = sorted((p.x, p.name) for p in info.montage.pairs if p.x is not None and not p.is_short)
    if len(placed) < 2 * (count := options.channels_per_side):
        return sides(info, options)
    return [name for _, name in placed[:count]], [name for _, name in placed[-count:]]


def usable(times: Array, values: Array, planned_s: float) -> Array | None:
    """The values without NaN, or None if they are missing or flat for over half of `planned_s`."""
    good = np.isfinite(values)
    times, values = times[good], values[good]
    changes = times[np.abs(np.diff(values, prepend=math.inf)) > _FLAT_RANGE]
    steps = np.diff(changes)
    alive_s = steps[steps <= _LONGEST_STEP_S].sum()
    return values if len(changes) >= MIN_SAMPLES and alive_s >= planned_s / 2 else None


class Asymmetry:
    """Left and right HbO in one block, in µM relative to its rest.

    Channels that are bad during the rest are left out, unless `faults` names others in their
    place. So is any later sample that is dark, saturated or NaN. A side with no channel is NaN.
    `chooser` makes and logs the choices. With `sides_only`, no other long pair is converted.
    """

    def __init__(
        self,
        samples: Samples,
        options: AsymmetryOptions,
        rest: Span,
        faults: dict[str, str] | None = None,
        chooser: Decoder | None = None,
        sides_only: bool = False,
    ) -> None:
        self._samples, self._limits = samples, options.quality
        info, choose = samples.info, (chooser or replaying()).choose
        left, right = self.sides = choose(
            "sides", lambda: sides(info, options), lambda: unlogged_sides(info, options)
        )
        if faults is None:
            faults = choose("faults", lambda: faults_in(samples, rest, options.quality))
        self.faults = faults | dict.fromkeys(options.exclude, "excluded")
        self.left_out = {name: self.faults[name] for name in (*left, *right) if name in self.faults}
        self.names = [[n for n in side if n not in self.faults] for side in (left, right)]
        """The left and right channels in use."""
        self.uncorrected: list[str] = []
        """Those that short-channel regression was wanted for, and could not serve."""
        convert, cleaning = haemoglobin_for(info, options.dpf), options.cleaning
        if sides_only:
            wanted = {*left, *right}
            convert = convert.only(
                [
                    index
                    for index, pair in enumerate(convert.pairs)
                    if pair.name in wanted or (pair.is_short and cleaning.short_channels)
                ]
            )
        self.pairs = [pair.name for pair in convert.pairs]
        self._sides = [[self.pairs.index(name) for name in side] for side in self.names]
        rate = measured_rate(samples.read(rest)[0]) or info.rate
        window = round(cleaning.motion_window_s * rate)

        def to_hbo() -> list[Step]:
            rejection = [MotionRejection(samples.info, window, cleaning.motion_limit)]
            return [*(rejection if cleaning.motion else ()), lambda v: convert(v)[:, :, HBO]]

        steps = to_hbo()
        if cleaning.short_channels:
            fit = Track(samples, rest.first, to_hbo())[rest]

            def scalp(mirrored: bool = True) -> list[list[str]]:
                found = nearest_shorts(convert.pairs, self._sides, self.faults, mirrored)
                return [[self.pairs[index] for index in region] for region in found]

            shorts = choose("short_channels", scalp, lambda: scalp(mirrored=False))
            nearest = [[self.pairs.index(name) for name in region] for region in shorts]
            regression = ShortRegression(convert.pairs, self._sides, fit, self.faults, nearest)
            steps.append(regression)
            self.uncorrected = [n for s in self.names for n in s if n not in regression.corrected]
        self._track = Track(samples, rest.first, steps)
        self._baseline = finite_mean(self._track[rest])

    def hbo(self, span: Span) -> Array:
        """Samples × pairs."""
        return self._track[span] - self._baseline

    def side_means(self, hbo: Array) -> tuple[Array, Array]:
        left, right = (finite_mean(hbo[:, side], axis=1) for side in self._sides)
        return left, right

    def left_and_right(self, span: Span) -> tuple[Array, Array]:
        return self.side_means(self.hbo(span))

    def usable(self, span: Span, planned_s: float = 0.0) -> Array | None:
        """The span's asymmetry without NaN, or None if it is missing or flat."""
        times = self._samples.read(span)[0]
        return usable(times, np.subtract(*self.left_and_right(span)), planned_s)

    def lost_sides(self, *spans: Span) -> list[str]:
        """The sides with no good channel at rest, or whose channels all went bad in a span."""
        if self._limits.rule == 1:
            return []
        later = [faults_in(self._samples, span, self._limits) for span in spans]

        def has_gone(names: list[str], faults: dict[str, str]) -> bool:
            # Missing and saturated samples are left out one by one, and `usable` counts them.
            found = {faults.get(name) for name in names}
            return None not in found and not found.isdisjoint(("no pulse", "noisy", "flat"))

        return [
            side
            for side, names in zip(("left", "right"), self.names, strict=True)
            if not names or any(has_gone(names, faults) for faults in later)
        ]


class _BlockDecoder(Decoder):
    options: AsymmetryOptions
    rest: Span
    reference: Span
    """The analysed part of `view`, or the rest in a block that has none."""
    reference_s: float = 0.0
    """Its planned length, by which a reference that is mostly missing is known."""

    def prepare(self, samples: Samples) -> None:
        self._asymmetry = Asymmetry(samples, self.options, self.rest, chooser=self, sides_only=True)
        self._reference = self._asymmetry.usable(self.reference, self.reference_s)


class AsymmetryFeedback(_BlockDecoder):
    """The newest sample's asymmetry, mapped from 0 to 1. Without a usable reference it holds."""

    threshold_sd: float = 1.28
    fixed_mapping: tuple[float, float] | None = None
    """In place of the mapping from the reference."""
    control: Control | str = Control()
    """A string is a sealed Control. The reading then has nothing but what the screen shows."""
    onset: float = 0.0
    """When the epoch is due, from which a control's trace counts."""

    def prepare(self, samples: Samples) -> None:
        super().prepare(samples)
        control = self.control
        self._control = Control(**unseal(control)) if isinstance(control, str) else control
        self._mapping: Mapping | None = None
        if self._reference is not None:
            self._mapping = (
                Mapping(*self.fixed_mapping)
                if self.fixed_mapping
                else Mapping.from_reference(self._reference, self.threshold_sd)
            )

    def at_rest(self, samples: Samples, tested: Span) -> Decoder:
        return remade(self, cut_before(self, tested) | {"reference_s": 0.0, "control": Control()})

    def decode(self, samples: Samples, span: Span) -> Reading:
        left, right = (side[-1] for side in self._asymmetry.left_and_right(span))
        reading = {"asymmetry": left - right, "left": left, "right": right}
        if mapping := self._mapping:
            t = samples.read(span)[0][-1] - self.onset
            reading |= {
                "value": self._control.shown(mapping(left - right), t),
                "mapping_min": mapping.minimum,
                "mapping_max": mapping.maximum,
            }
        return {"value": reading.get("value")} if isinstance(self.control, str) else reading


class AsymmetryCheck(_BlockDecoder):
    """Whether a block is valid: both sides have a good signal in its reference and feedback."""

    feedback_s: float = 0.0
    """The planned length of the span that is judged."""

    def decode(self, samples: Samples, span: Span) -> Reading:
        feedback = self._asymmetry.usable(span, self.feedback_s)
        reading = {"valid": False, "left_out": self._asymmetry.left_out}
        later = () if self._reference is None or feedback is None else (self.reference, span)
        if lost := self.choose("lost_sides", lambda: self._asymmetry.lost_sides(*later)):
            return reading | {"lost_sides": lost}
        if self._reference is None or feedback is None:
            return reading
        return reading | {"valid": True} | self._test(feedback, self._reference)

    def _test(self, feedback: Array, reference: Array) -> Reading:
        return {}


class AsymmetryTest(AsymmetryCheck):
    """The anger study's verdict on a block: is asymmetry higher than in the reference?"""

    critical_t: float = 2.05

    def _test(self, feedback: Array, reference: Array) -> Reading:
        return anger_rule(feedback, reference, self.critical_t)


class AsymmetryAboveZero(AsymmetryCheck):
    """The heuristic study's verdict on a block: is asymmetry above its level at rest?"""

    alpha: float = 0.05

    def _test(self, feedback: Array, reference: Array) -> Reading:
        return heuristic_rule(feedback, self.alpha)
