"""Trains the valence model, and cross-validates it with every choice made inside the folds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from hemoloop.decoders.features import FEATURES, Feature
from hemoloop.decoders.floating_search import floating_search
from hemoloop.decoders.linear import LinearClassifier, standardisation
from hemoloop.decoders.valence.bar import CLASSES, POSITIVE, ValenceModel
from hemoloop.decoders.valence.windows import WindowModels, train_windows
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array

MIN_TRIALS_PER_CLASS = 4
_LEAST_PRESENT = 0.8
_INNER_FOLDS = 5


class TrainingOptions(Options):
    feature: Feature | Literal["best"] = Field(
        "best",
        description="The feature type to use, or best for the one that does best in session 1",
    )
    channels: int = Field(
        5, ge=1, le=20, description="How many channels are selected for each of HbO and HbR"
    )
    folds: int = Field(10, ge=2, le=100, description="How many folds cross-validation has")
    repeats: int = Field(
        10, ge=1, le=100, description="How many times cross-validation is repeated"
    )
    leave_out: tuple[str, ...] = Field(
        (), description='Earlier runs not to train on, each written like "ses-1/run-01"'
    )


@dataclass(frozen=True)
class Examples:
    """Trials in the order they were shown: labels, and trials × columns for each feature type."""

    labels: Array
    features: dict[Feature, Array]

    @classmethod
    def of(
        cls, trials: Iterable[dict[str, Any]], names: Iterable[Feature] = FEATURES
    ) -> "Examples":
        """From trials as they are logged: a `label`, and a list for each feature type."""
        trials = list(trials)
        features = {name: np.array([trial[name] for trial in trials], float) for name in names}
        return cls(np.array([trial["label"] for trial in trials], str), features)

    def __getitem__(self, rows: Array) -> "Examples":
        return Examples(self.labels[rows], {name: own[rows] for name, own in self.features.items()})

    @property
    def rarer_count(self) -> int:
        return min(int(np.sum(self.labels == label)) for label in CLASSES)

    @property
    def are_enough(self) -> bool:
        return self.rarer_count >= MIN_TRIALS_PER_CLASS


def train(examples: Examples, feature: Feature, names: list[str], channels: int) -> ValenceModel:
    """A model for the trials to come. It avoids channels that the newest trial had lost."""
    features = examples.features[feature]
    working = np.where(np.isfinite(features[-1]), features, np.nan)
    columns, classifier = _fit(working, examples.labels, channels)
    if not columns:
        columns, classifier = _fit(features, examples.labels, channels)
    hbo, hbr = (tuple(names[c // 2] for c in columns if c % 2 == offset) for offset in (0, 1))
    return ValenceModel(feature=feature, hbo=hbo, hbr=hbr, classifier=classifier)


def window_models(
    trials: Sequence[dict[str, Any]], lengths: Sequence[float], names: list[str]
) -> WindowModels | None:
    """From trials as they are logged. None if there are no lengths."""
    if not lengths:
        return None
    rises = np.array([trial["rises"] for trial in trials], float)
    return train_windows(rises, Examples.of(trials, ()).labels == POSITIVE, lengths, names)


def _fit(features: Array, labels: Array, channels: int) -> tuple[list[int], LinearClassifier]:
    known = np.isfinite(features)
    mean, scale = standardisation(features)
    standard = np.where(known, (features - mean) / scale, 0.0)
    presence = known.mean(axis=0)
    usable = np.flatnonzero((presence >= _LEAST_PRESENT * presence.max()) & standard.any(axis=0))
    columns: list[int] = []
    for own in usable[usable % 2 == 0], usable[usable % 2 == 1]:
        columns += own[floating_search(standard[:, own], labels == POSITIVE, channels)].tolist()
    # The classes are equally likely by design, even if a lost trial unbalances the training set.
    return columns, LinearClassifier.fit(features[:, columns], labels, equal_priors=True)


def _folds(examples: Examples, folds: int, repeats: int) -> Iterator[tuple[Array, Array]]:
    from sklearn.model_selection import RepeatedStratifiedKFold

    splitter = RepeatedStratifiedKFold(
        n_splits=min(folds, examples.rarer_count), n_repeats=repeats, random_state=0
    )
    return splitter.split(examples.labels, examples.labels)


def _predict(training: Examples, test: Examples, feature: Feature, channels: int) -> Array:
    columns, classifier = _fit(training.features[feature], training.labels, channels)
    return classifier.predict(test.features[feature][:, columns])


def cross_validate(
    examples: Examples,
    options: TrainingOptions,
    report: Callable[[float], None] = lambda fraction: None,
) -> dict[Feature, Array]:
    """For each feature type, the accuracy in each repeat. All types get the same folds."""
    splits = list(_folds(examples, options.folds, options.repeats))
    correct = {name: np.zeros(options.repeats) for name in examples.features}
    for index, (rows, held_out) in enumerate(splits):
        training, test = examples[rows], examples[held_out]
        for name, counts in correct.items():
            hits = _predict(training, test, name, options.channels) == test.labels
            counts[index * options.repeats // len(splits)] += hits.sum()
        report((index + 1) / len(splits))
    return {name: counts / len(examples.labels) for name, counts in correct.items()}


def best_feature(accuracies: dict[Feature, Array]) -> Feature:
    """The first of the most accurate types."""
    return max(accuracies, key=lambda name: round(float(accuracies[name].mean()), 9))


def nested_predictions(examples: Examples, options: TrainingOptions) -> Sequence[str]:
    """A prediction for each trial by a model whose feature type, too, was chosen without it.

    The best of seven cross-validated accuracies is above 50% even for noise. This is not.
    """
    inner = options.model_copy(update={"folds": _INNER_FOLDS, "repeats": 1})
    predicted = np.empty(len(examples.labels), object)
    for rows, held_out in _folds(examples, options.folds, 1):
        training, feature = examples[rows], next(iter(examples.features))
        if len(examples.features) > 1 and training.rarer_count > 2:
            feature = best_feature(cross_validate(training, inner))
        predicted[held_out] = _predict(training, examples[held_out], feature, options.channels)
    return predicted.tolist()
