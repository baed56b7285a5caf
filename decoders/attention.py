"""Decodes the attended location as soon as the movies end, from earlier trials alone."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.linear import LinearClassifier, standardisation
from hemoloop.decoders.optics import haemoglobin_for
from hemoloop.decoders.short_channels import ScalpFit, ScalpRegression, gaussian_basis
from hemoloop.decoders.shrinkage_lda import fit_lda
from hemoloop.decoders.targeted_pca import MotionOptions
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array, Samples, Span, StreamInfo

LOCATIONS = ("left", "centre", "right")
_BIN_S = 0.5
_LEAST_PRESENT = 0.8


class AnalysisOptions(Options):
    min_snr: float = Field(
        1.5, ge=0, description="A channel is pruned if the mean/SD of its light is below this"
    )
    flag_pruned: int = Field(
        20,
        ge=1,
        description="The report flags a participant who has this many pruned channels or more",
    )
    motion: MotionOptions = MotionOptions()
    reject_motion: bool = Field(
        True, description="Whether to leave out trials that still show motion after correction"
    )
    correct_only: bool = Field(False, description="Whether to leave out trials with a wrong answer")
    low_hz: float = Field(
        0.01, ge=0.001, description="The lower edge of the band-pass filter, in Hz"
    )
    high_hz: float = Field(
        0.5, gt=0, le=4, description="The upper edge of the band-pass filter, in Hz"
    )
    filter_order: int = Field(
        3, ge=1, le=8, description="The order of the zero-phase Butterworth band-pass filter"
    )
    dpf: float = Field(1.0, gt=0, le=20, description="The differential pathlength factor")
    baseline_s: float = Field(
        2.0, ge=0.5, le=10, description="Each epoch's baseline is this many seconds before the cue"
    )
    gaussians: int = Field(
        16,
        ge=2,
        le=60,
        description="How many Gaussian basis functions model the response in the GLM",
    )
    spacing_s: float = Field(
        1.0, ge=0.2, le=5, description="The time between those Gaussians, in seconds"
    )
    width_s: float = Field(
        1.0, ge=0.2, le=5, description="The standard deviation of each Gaussian, in seconds"
    )
    windows_s: tuple[Annotated[float, Field(ge=0.1)], ...] = Field(
        (0.1, 0.2, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0),
        min_length=1,
        description="Where each decoded window ends, in seconds from the cue",
    )
    folds: int = Field(5, ge=2, le=30, description="How many folds cross-validation has")
    repeats: int = Field(
        10, ge=1, le=100, description="How many times cross-validation is repeated"
    )
    permutations: int = Field(
        199,
        ge=19,
        le=100_000,
        description="How many times the labels are shuffled to find the accuracy's p",
    )
    live_after: int = Field(
        5, ge=3, description="Live decoding starts once each location has had this many trials"
    )

    @property
    def centres_s(self) -> Array:
        return self.spacing_s * np.arange(1, self.gaussians + 1) - self.baseline_s

    @property
    def end_s(self) -> float:
        """Where an epoch of the GLM ends, from the cue."""
        return float(self.centres_s[-1] + self.spacing_s)

    @model_validator(mode="after")
    def _fits_together(self) -> "AnalysisOptions":
        if self.low_hz >= self.high_hz:
            raise ValueError("low_hz must be below high_hz.")
        if max(self.windows_s) > self.end_s:
            raise ValueError(f"windows_s must end within the Gaussians' {self.end_s:g} s.")
        return self


class AttentionModel(BaseModel):
    """Pairs are counted in the montage's order."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    trials: int
    long: tuple[int, ...]
    short: tuple[int, ...]
    partners: tuple[int, ...]
    weights: tuple[float, ...]
    classifier: LinearClassifier


class AttentionDecoder(Decoder):
    """Reads `epoch`: HbT less its baseline, as half seconds × pairs. With a model it predicts too.

    The means over half seconds stand in for the paper's filter, which looks into the future.
    """

    onset: float
    baseline_s: float
    duration_s: float
    dpf: float
    model: AttentionModel | None = None

    def decode(self, samples: Samples, span: Span) -> Reading:
        times, values = samples.read(span)
        total = haemoglobin_for(samples.info, (self.dpf,))(values).sum(axis=2)
        middles = _bin_middles(self.baseline_s, self.duration_s)
        bins = np.floor((times - self.onset - middles[0]) / _BIN_S + 0.5)
        members = [total[bins == index] for index in range(len(middles))]
        # Below 2 Hz some bins are empty, and take the one before. Two in a row are a gap.
        members = [
            own if len(own) else last
            for last, own in zip([*members[1:2], *members], members, strict=False)
        ]
        if not all(map(len, members)):
            return {"epoch": None, "prediction": None}
        epoch = np.array([own.mean(axis=0) for own in members])
        epoch -= epoch[middles < 0].mean(axis=0)
        return {"epoch": epoch} | self._prediction(epoch, middles)

    def _prediction(self, epoch: Array, middles: Array) -> Reading:
        if (model := self.model) is None:
            return {"prediction": None}
        scalp = ScalpFit(np.array([model.partners]), np.array([model.weights]))
        areas = _areas(epoch[None], middles, list(model.long), list(model.short), scalp)[0]
        if not np.isfinite(areas).any():
            return {"prediction": None}
        odds = model.classifier.probabilities(areas)
        return {
            "prediction": LOCATIONS[odds.argmax()],
            "probabilities": dict(zip(LOCATIONS, odds, strict=True)),
        }


def train(
    examples: Sequence[dict[str, Any]],
    info: StreamInfo,
    duration_s: float,
    options: AnalysisOptions,
) -> AttentionModel | None:
    """A model from trials with a `location` and an `epoch`, or None while they are too few."""
    examples = [example for example in examples if example["epoch"] is not None]
    labels = np.array([LOCATIONS.index(example["location"]) for example in examples], dtype=int)
    if np.bincount(labels, minlength=len(LOCATIONS)).min() < options.live_after or not info.montage:
        return None
    epochs = np.array([example["epoch"] for example in examples], dtype=float)
    present = np.isfinite(epochs).all(axis=1)
    usable = np.flatnonzero((present.mean(axis=0) >= _LEAST_PRESENT) & present[-3:].any(axis=0))
    long, short = ([int(i) for i in usable if info.montage.pairs[i].is_short == s] for s in (0, 1))
    if not long:
        return None
    middles = _bin_middles(options.baseline_s, duration_s)
    centres = options.centres_s[options.centres_s <= max(duration_s, options.centres_s[0])]
    filled = np.where(present[:, None], epochs, 0.0)[:, None]
    scalp = ScalpRegression(
        filled[..., long], filled[..., short], gaussian_basis(middles, centres, options.width_s)
    ).fit(np.arange(len(labels)), labels)
    areas = _areas(epochs, middles, long, short, scalp)
    mean, scale = standardisation(areas)
    weights, intercepts = fit_lda(np.nan_to_num((areas - mean) / scale), labels)
    classifier = LinearClassifier(
        classes=LOCATIONS, mean=mean.tolist(), scale=scale.tolist(),
        weights=weights.T.tolist(), intercepts=intercepts[0].tolist(),
    )  # fmt: skip
    return AttentionModel(
        trials=len(labels), long=tuple(long), short=tuple(short), classifier=classifier,
        partners=scalp.partners[0].tolist(), weights=scalp.weights[0].tolist(),
    )  # fmt: skip


def _bin_middles(baseline_s: float, duration_s: float) -> Array:
    return _BIN_S * (np.arange(-int(baseline_s / _BIN_S), max(1, int(duration_s / _BIN_S))) + 0.5)


def _areas(
    epochs: Array, middles: Array, long: list[int], short: list[int], scalp: ScalpFit
) -> Array:
    """Trials × long pairs. A missing short pair leaves its long ones uncorrected."""
    areas = _BIN_S * epochs[:, None, middles > 0].sum(axis=2, keepdims=True)
    return scalp.remove(areas[..., long], np.nan_to_num(areas[..., short]))[:, 0, 0]
