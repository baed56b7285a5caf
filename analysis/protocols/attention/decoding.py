"""Cross-validated decoding. The GLM and the classifier both see the training folds alone."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hemoloop.analysis.protocols.attention.epochs import STEP_S, Epochs
from hemoloop.decoders.attention import AnalysisOptions
from hemoloop.decoders.short_channels import ScalpFit, ScalpRegression, gaussian_basis
from hemoloop.decoders.shrinkage_lda import fit_lda
from hemoloop.recordings.streams import Array

_FEWEST_TRAINING_TRIALS = 2
_VALUES_AT_ONCE = 250_000


def trials_needed(options: AnalysisOptions) -> int:
    """Of each location."""
    return max(options.folds, 2 * _FEWEST_TRAINING_TRIALS)


def stratified_folds(
    labels: Array, count: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Training and test trials of each fold."""
    order = np.lexsort((rng.random(len(labels)), labels))
    for fold in range(count):
        yield np.setdiff1d(order, order[fold::count]), order[fold::count]


class Decoding:
    def __init__(self, epochs: Epochs, options: AnalysisOptions) -> None:
        self.windows_s = sorted(set(options.windows_s))
        self.basis = gaussian_basis(epochs.times, options.centres_s, options.width_s)
        self.regression = ScalpRegression(epochs.long, epochs.short, self.basis)
        self._options = options
        # The trapezoid rule from the cue to each window's end, as windows × times.
        steps, ends = (
            np.round(epochs.times / STEP_S),
            np.round(np.array(self.windows_s) / STEP_S)[:, None],
        )
        rule = STEP_S * (((steps >= 0) & (steps < ends)) / 2 + ((steps > 0) & (steps <= ends)) / 2)
        self._areas = rule @ epochs.long, rule @ epochs.short

    def predict(
        self,
        trials: Array,
        labels: Array,
        rng: np.random.Generator,
        windows: slice,
        uses_short: bool,
    ) -> Array:
        """One cross-validation's predictions, as windows × trials."""
        order = np.lexsort((rng.random(len(labels)), labels))
        predictions = self._cross_validate(trials[order][None], labels[order], windows, uses_short)
        return predictions[0][:, np.argsort(order)]

    def _cross_validate(
        self, trials: Array, labels: Array, windows: slice, uses_short: bool
    ) -> Array:
        """Many at once, as sets × windows × trials. Each row of `trials` has the sorted `labels`."""
        long, short = (areas[:, :, windows][trials] for areas in self._areas)
        predictions = np.empty((len(trials), long.shape[3], len(labels)), int)
        for fold in range(self._options.folds):
            test, areas = np.arange(len(labels)) % self._options.folds == fold, long
            if uses_short:
                scalp = self.regression.fit(trials[:, ~test], labels[~test])
                areas = ScalpFit(scalp.partners[:, None], scalp.weights[:, None]).remove(
                    long, short
                )
            total = areas.sum(axis=2).swapaxes(1, 2)
            weights, intercepts = fit_lda(total[:, :, ~test], labels[~test])
            predictions[..., test] = (total[:, :, test] @ weights + intercepts).argmax(axis=-1)
        return predictions

    def _shuffled_accuracies(self, trials: Array, labels: Array) -> Array:
        """At the longest window. Each is a mean over the same repeats as the real labels get."""
        options, rng, in_order = self._options, np.random.default_rng(0), np.sort(labels)
        keys = [np.random.default_rng(n).random(len(labels)) for n in range(options.repeats)]
        shuffles = (rng.permutation(labels) for _ in range(options.permutations))
        sets = np.array([trials[np.lexsort((key, own))] for own in shuffles for key in keys])
        pairs = self._areas[0].shape[-1]
        step = max(1, _VALUES_AT_ONCE // (pairs * (pairs + len(labels))))
        hits = [
            self._cross_validate(sets[at : at + step], in_order, slice(-1, None), True) == in_order
            for at in range(0, len(sets), step)
        ]
        return np.concatenate(hits).reshape(options.permutations, -1).mean(axis=1)

    def scores(self, locations: Array, classes: Sequence[str]) -> dict[str, Any]:
        """Accuracy at each window. `accuracy`, `p` and `confusion` are the longest window's."""
        options, trials = self._options, np.flatnonzero(np.isin(locations, classes))
        labels = np.array([classes.index(location) for location in locations[trials]], dtype=int)
        if np.bincount(labels, minlength=len(classes)).min() < trials_needed(options):
            return unscored(classes, len(trials))

        def repeated(uses_short: bool) -> Array:
            rngs = (np.random.default_rng(repeat) for repeat in range(options.repeats))
            return np.array(
                [self.predict(trials, labels, rng, slice(None), uses_short) for rng in rngs]
            )

        predictions = repeated(uses_short=True)
        by_window = (predictions == labels).mean(axis=(0, 2))
        without = (repeated(uses_short=False) == labels).mean(axis=(0, 2))
        null = self._shuffled_accuracies(trials, labels)
        confusion = [
            [np.sum(predictions[:, -1, labels == true] == said) for said in range(len(classes))]
            for true in range(len(classes))
        ]
        return unscored(classes, len(trials)) | {
            "accuracy": by_window[-1],
            "p": (1 + np.sum(null >= by_window[-1] - 1e-12)) / (1 + len(null)),
            "chance_limit_05": np.quantile(null, 0.95),
            "accuracy_without_short": without[-1],
            "windows": [
                {"window_s": window, "accuracy": own, "accuracy_without_short": other}
                for window, own, other in zip(self.windows_s, by_window, without, strict=True)
            ],
            "confusion": confusion,
        }


def unscored(classes: Sequence[str], trials: int = 0) -> dict[str, Any]:
    empty = dict.fromkeys(
        ("accuracy", "p", "chance_limit_05", "accuracy_without_short", "confusion")
    )
    return {
        "classes": list(classes),
        "chance": 1 / len(classes),
        "n": trials,
        "windows": [],
    } | empty
