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
    rate: float = Field(
        10.0, ge=1, le=100, description="The rate to which trials are resampled, in Hz"
    )
    filter_order: int = Field(
        20, ge=1, le=500, description="The order of the FIR low-pass filter, after resampling"
    )
    cutoff_hz: float = Field(0.1, gt=0, description="The cut-off of the low-pass filter, in Hz")
    baseline_s: float = Field(
        2.0, ge=1, description="A trial's baseline is this many seconds at the start of its task"
    )
    level_s: float = Field(
        10.0,
        ge=1,
        description="The mean, median and max features use this many seconds at the end of the task",
    )
    slope_s: float = Field(
        7.0, ge=2, description="The slope feature uses this many seconds at the start of the task"
    )
    longest_gap_s: float = Field(
        1.5,
        gt=0,
        description="A channel is left out of a trial if it has a gap of more than this many seconds",
    )
    dpf: tuple[Annotated[float, Field(gt=0, le=20)], ...] = Field(
        (DEFAULT_DPF,),
        min_length=1,
        description="The differential pathlength factor: one value, or one for each wavelength",
    )
    preprocessing: tuple[Preprocessing, ...] = Field(
        get_args(Preprocessing),
        min_length=1,
        description="The preprocessing methods that the search tries",
    )
    chromophores: tuple[Chromophores, ...] = Field(
        get_args(Chromophores),
        min_length=1,
        description="The haemoglobin signals that the search tries",
    )
    features: tuple[Feature, ...] = Field(
        get_args(Feature), min_length=1, description="The feature types that the search tries"
    )
    feature_counts: tuple[Annotated[int, Field(ge=1)], ...] = Field(
        (4, 5, 6, 7, 8),
        min_length=1,
        description="The numbers of features kept for each chromophore that the search tries",
    )
    trca_components: int = Field(
        12, ge=2, description="How many leading TRCA components feature elimination chooses from"
    )
    exclude_channels: tuple[str, ...] = Field((), description="The names of channels to leave out")
    quality: QualityLimits | None = Field(
        None, description="The limits by which channels are judged. If unset, no channel is judged"
    )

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
