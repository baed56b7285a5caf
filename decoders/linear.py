"""A linear discriminant that can be stored as JSON and applied without scikit-learn."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from hemoloop.recordings.streams import Array


class LinearClassifier(BaseModel):
    """Standardisation and then LDA. A missing (NaN) feature counts as its training mean."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    classes: tuple[str, ...]
    mean: tuple[float, ...]
    scale: tuple[float, ...]
    weights: tuple[tuple[float, ...], ...]
    """Classes × features, on standardised features."""
    intercepts: tuple[float, ...]

    @model_validator(mode="after")
    def _fits_together(self) -> "LinearClassifier":
        if not len(self.classes) == len(self.weights) == len(self.intercepts) >= 2:
            raise ValueError("each of two or more classes needs weights and an intercept")
        if {len(row) for row in (self.scale, *self.weights)} != {len(self.mean)}:
            raise ValueError("each feature needs a mean, a scale and weights")
        if any(scale <= 0 for scale in self.scale):
            raise ValueError("scales must be above 0")
        return self

    @classmethod
    def fit(
        cls,
        features: Array,
        labels: Sequence[str] | Array,
        shrinkage: float | str | None = None,
        equal_priors: bool = False,
    ) -> "LinearClassifier":
        """Fits trials × features. `shrinkage` is scikit-learn's: 0 to 1, or "auto".

        The pooled covariance is divided by the number of trials, whichever version is installed.
        """
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        features, targets = np.asarray(features, dtype=float), np.asarray(labels, dtype=str)
        classes, counts = np.unique(targets, return_counts=True)
        if not 2 <= len(classes) < len(targets):
            raise ValueError("LDA needs two classes or more, and more trials than classes")
        mean, scale = standardisation(features)
        standard = _standardised(features, mean, scale)
        priors = np.full(len(classes), 1 / len(classes)) if equal_priors else counts / len(targets)
        weights, intercepts = np.zeros((len(classes), len(mean))), np.log(priors)
        # With no spread inside any class there is nothing to fit, and the priors decide.
        if any(np.ptp(standard[targets == name], axis=0).any() for name in classes):
            solver = "svd" if shrinkage is None else "lsqr"
            lda = LinearDiscriminantAnalysis(solver, shrinkage, priors)
            with np.errstate(invalid="ignore"):  # Equal class means explain 0/0 of the variance.
                lda.fit(standard, targets)
            # For two classes scikit-learn gives one row: the second against the first.
            intercepts = np.zeros(len(classes))
            weights[-len(lda.coef_) :], intercepts[-len(lda.coef_) :] = lda.coef_, lda.intercept_
            if solver == "svd" and _svd_variance_is_unbiased():
                factor = len(targets) / (len(targets) - len(classes))
                of_priors = np.log(priors / (priors[0] if len(classes) == 2 else 1))
                weights, intercepts = (
                    factor * weights,
                    factor * (intercepts - of_priors) + of_priors,
                )
        return cls(
            classes=classes.tolist(), mean=mean.tolist(), scale=scale.tolist(),
            weights=weights.tolist(), intercepts=intercepts.tolist(),
        )  # fmt: skip

    def probabilities(self, features: Array) -> Array:
        """In the order of `classes`, for one trial's features or for trials × features."""
        standard = _standardised(np.asarray(features), np.array(self.mean), np.array(self.scale))
        scores = standard @ np.array(self.weights).T + self.intercepts
        odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
        return odds / odds.sum(axis=-1, keepdims=True)

    def predict(self, features: Array) -> Array:
        """The likeliest class of one trial, or of each."""
        return np.array(self.classes)[self.probabilities(features).argmax(axis=-1)]


@cache
def _svd_variance_is_unbiased() -> bool:
    """Older scikit-learn divides by trials less classes, which halves this weight of 2."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    return LinearDiscriminantAnalysis().fit([[-1], [1], [1], [3]], [0, 0, 1, 1]).coef_.item() < 1.5


def standardisation(features: Array) -> tuple[Array, Array]:
    """Each column's mean and SD without its NaNs. A constant or empty column has the scale 1."""
    known = np.isfinite(features)
    counts = np.maximum(known.sum(axis=0), 1)
    mean = np.where(known, features, 0.0).sum(axis=0) / counts
    spread = np.sqrt((np.where(known, features - mean, 0.0) ** 2).sum(axis=0) / counts)
    return mean, np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)


def _standardised(features: Array, mean: Array, scale: Array) -> Array:
    return np.where(np.isfinite(features), (features - mean) / scale, 0.0)
