"""A trained pipeline, and the decoder that steers with it."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.linear import LinearClassifier, standardisation
from hemoloop.decoders.motor import features
from hemoloop.decoders.motor.elimination import ClassStatistics
from hemoloop.decoders.motor.options import MOVE_OF, MotorOptions, Pipeline
from hemoloop.decoders.motor.trials import cutter_for, present
from hemoloop.recordings.streams import Array, Samples, Span

_LEAST_PRESENT = 0.5


class Selection(BaseModel):
    """What one chromophore gives the classifier: some channels, or some TRCA components."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    chromophore: Literal["hbo", "hbr", "hbt"]
    columns: tuple[int, ...]
    """Counted from 0 among the model's channels, or among the components."""
    weights: tuple[tuple[float, ...], ...] | None = None
    """The chosen components × the model's channels."""

    def of(self, signals: dict[str, Array]) -> Array:
        signal = signals[self.chromophore]
        if self.weights is None:
            return signal[..., self.columns]
        return features.components(signal, np.array(self.weights))


class MotorModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    options: MotorOptions
    pipeline: Pipeline
    channels: tuple[int, ...]
    """The pairs it uses, counted from 0 in the montage."""
    selections: tuple[Selection, ...]
    classifier: LinearClassifier

    @classmethod
    def fit(
        cls, trials: Array, labels: Array, pipeline: Pipeline, options: MotorOptions
    ) -> "MotorModel":
        channels = features.usable_channels(trials)
        signals = features.preprocessed(trials[:, :, channels], pipeline.preprocessing)
        targets, count = np.unique(labels, return_inverse=True)[1], pipeline.per_chromophore
        selections, chosen = [], []
        for name in pipeline.chromophores.split("+"):
            weights = features.spatial_filter(
                signals[name], labels, pipeline.preprocessing, options
            )
            signal = features.components(signals[name], weights)
            values = features.feature_values(signal, pipeline.feature, options)
            statistics = ClassStatistics(standardised(values, values), targets)
            columns = statistics.survivors(np.arange(values.shape[1]), (count,))[count]
            kept = None if weights is None else weights[columns].tolist()
            selections.append(Selection(chromophore=name, columns=columns.tolist(), weights=kept))
            chosen.append(values[:, columns])
        return cls(
            options=options, pipeline=pipeline, channels=channels.tolist(), selections=selections,
            classifier=LinearClassifier.fit(np.hstack(chosen), labels, equal_priors=True),
        )  # fmt: skip

    def probabilities(self, trials: Array) -> Array:
        """Trials × the classifier's classes. NaN for a trial with too little signal to decide on."""
        trials = trials[:, :, self.channels]
        signals = features.preprocessed(trials, self.pipeline.preprocessing)
        values = np.hstack(
            [
                features.feature_values(selection.of(signals), self.pipeline.feature, self.options)
                for selection in self.selections
            ]
        )
        has_signal = present(trials).mean(axis=1) >= _LEAST_PRESENT
        has_signal &= np.isfinite(values).any(axis=1)
        return np.where(has_signal[:, None], self.classifier.probabilities(values), np.nan)


class MotorDecision(Decoder):
    """Which limb was imagined in the task that began at `onset`, and so which move follows."""

    model: MotorModel
    onset: float
    task_s: float

    def decode(self, samples: Samples, span: Span) -> Reading:
        cutter = cutter_for(samples.info, self.model.options, self.task_s)
        faults = self.choose("faults", lambda: cutter.faults(samples, span))
        trial = cutter.cut(samples, span, self.onset, faults)
        (probabilities,), limbs = (
            self.model.probabilities(trial[None]),
            self.model.classifier.classes,
        )
        if np.isnan(probabilities).any():
            return {"predicted": None, "move": None, "probabilities": None}
        predicted = limbs[probabilities.argmax()]
        return {
            "predicted": predicted,
            "move": MOVE_OF[predicted],
            "probabilities": dict(zip(limbs, probabilities, strict=True)),
        }


def standardised(values: Array, training: Array) -> Array:
    """On the training trials' scale, with their mean for what is missing."""
    mean, scale = standardisation(training)
    return np.nan_to_num((values - mean) / scale)
