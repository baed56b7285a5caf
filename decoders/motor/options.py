"""The tasks, and what a lab may change in their decoding."""

import itertools
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import Field, model_validator

from hemoloop.decoders.optics import DEFAULT_DPF
from hemoloop.decoders.quality import QualityLimits
from hemoloop.recordings.options import Options

MOVE_OF = {"left_hand": "left", "left_foot": "forward", "right_foot": "back", "right_hand": "right"}
LIMBS = tuple(MOVE_OF)
Preprocessing = Literal["none", "cbsi", "car", "trca", "car+trca"]
Chromophores = Literal["hbo", "hbt", "hbo+hbr"]
Feature = Literal["mean", "median", "max", "slope"]


class Pipeline(NamedTuple):
    preprocessing: Preprocessing
    chromophores: Chromophores
    feature: Feature
    per_chromophore: int

    def __str__(self) -> str:
        steps = "no preprocessing" if self.preprocessing == "none" else spelt(self.preprocessing)
        count = f"{self.per_chromophore} features" + (" each" if "+" in self.chromophores else "")
        return f"{steps}, {spelt(self.chromophores)}, {self.feature}, {count}"


def spelt(choice: object) -> str:
    """One of a pipeline's choices as a paper writes it."""
    written = {word.lower(): word for word in ("HbO", "HbR", "HbT", "CBSI", "CAR", "TRCA")}
    return " + ".join(written.get(word, word) for word in str(choice).split("+"))


class MotorOptions(Options):
    rate: float = Field(10.0, ge=1, le=100, description="Trials are resampled to this, in Hz")
    filter_order: int = Field(20, ge=1, le=500, description="Of the FIR low-pass, at that rate")
    cutoff_hz: float = Field(0.1, gt=0, description="Of the low-pass")
    baseline_s: float = Field(2.0, ge=1, description="The baseline: this much of the task's start")
    level_s: float = Field(10.0, ge=1, description="Mean, median and max: this much of its end")
    slope_s: float = Field(7.0, ge=2, description="Slope: this much of its start")
    longest_gap_s: float = Field(1.5, gt=0, description="A channel missing for longer is left out")
    dpf: tuple[Annotated[float, Field(gt=0, le=20)], ...] = Field(
        (DEFAULT_DPF,), min_length=1, description="Pathlength factor: one, or one per wavelength"
    )
    preprocessing: tuple[Preprocessing, ...] = Field(
        get_args(Preprocessing), min_length=1, description="Methods to search"
    )
    chromophores: tuple[Chromophores, ...] = Field(
        get_args(Chromophores), min_length=1, description="Signals to search"
    )
    features: tuple[Feature, ...] = Field(
        get_args(Feature), min_length=1, description="Feature types to search"
    )
    feature_counts: tuple[Annotated[int, Field(ge=1)], ...] = Field(
        (4, 5, 6, 7, 8), min_length=1, description="Features kept per chromophore, to search"
    )
    trca_components: int = Field(12, ge=2, description="Leading components offered to elimination")
    exclude_channels: tuple[str, ...] = Field((), description="Channels to leave out, by name")
    quality: QualityLimits | None = Field(None, description="Without limits, no channel is judged")

    @model_validator(mode="after")
    def _can_be_filtered(self) -> "MotorOptions":
        if self.cutoff_hz >= self.rate / 2:
            raise ValueError("cutoff_hz must be below half of rate.")
        return self

    @property
    def pipelines(self) -> list[Pipeline]:
        """In the order that settles ties."""
        choices = self.preprocessing, self.chromophores, self.features, self.feature_counts
        return [Pipeline(*each) for each in dict.fromkeys(itertools.product(*choices))]
