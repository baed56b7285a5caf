"""LDA with Ledoit and Wolf's (2004) shrinkage, quick enough to fit thousands of times.

With fewer trials than features it works on the trials' inner products, and never forms the
covariance. scikit-learn's always does, which makes a permutation test take minutes.

A trial may have several views of the same channels, such as their means in several windows. Each
view gets its own discriminant, and these vote. All views share one covariance between channels,
which therefore rests on many more rows than there are trials.
"""

import numpy as np

from hemoloop.recordings.streams import Array

_LEAST_SHRINKAGE = 1e-6
_OUTLIER_MADS = 3 * 1.4826  # Three SDs of a normal distribution.


def predict(training: Array, targets: Array, test: Array) -> Array:
    """The class of each test row, with equal priors. Rows are channels, or views × channels."""
    width = training.shape[-1]
    training, test = tamed(training.reshape(len(training), -1), test.reshape(len(test), -1))
    means, weights, shares = _fit(training, targets, width)
    weights = weights * np.repeat(shares, width)
    return (test @ weights.T - (weights * means).sum(axis=1) / 2).argmax(axis=1)


def votes(training: Array, targets: Array) -> Array:
    """Each view's share of the decision."""
    flat = training.reshape(len(training), -1)
    return _fit(tamed(flat, flat[:0])[0], targets, training.shape[-1])[2]


def _fit(training: Array, targets: Array, width: int) -> tuple[Array, Array, Array]:
    """The classes' means and weights, and votes that grow with a view's Mahalanobis separation."""
    members = targets == np.arange(targets.max() + 1)[:, None]
    means = members @ training / members.sum(axis=1)[:, None]
    residuals = (training - means[targets]).reshape(-1, width)
    weights = _solve(residuals, means.reshape(-1, width)).reshape(means.shape)
    apart = (weights - weights.mean(axis=0)) * (means - means.mean(axis=0))
    separation = apart.sum(axis=0).reshape(-1, width).sum(axis=1)
    return means, weights, separation / (separation.sum() or 1.0)


def tamed(training: Array, test: Array) -> tuple[Array, Array]:
    """Standardised on the training rows, with NaN at their median and outliers pulled in.

    One movement of the head would otherwise decide a window, or tilt a small training set.
    """
    centre = _median(training)
    reach = _OUTLIER_MADS * _median(np.abs(training - centre))
    reach[reach == 0] = np.inf
    rows = np.clip(np.vstack([training, test]) - centre, -reach, reach)
    rows[np.isnan(rows)] = 0.0
    learnt = rows[: len(training)]
    spread = learnt.std(axis=0)
    rows = (rows - learnt.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    return rows[: len(training)], rows[len(training) :]


def _median(rows: Array) -> Array:
    """As np.nanmedian of each column, at a tenth of its cost."""
    ordered, known = np.sort(rows, axis=0), (~np.isnan(rows)).sum(axis=0)
    columns = np.arange(rows.shape[1])
    return (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2


def _solve(residuals: Array, means: Array) -> Array:
    """The means times the inverse of the shrunk covariance."""
    count, width = residuals.shape
    is_wide = count < width
    product = (residuals @ residuals.T if is_wide else residuals.T @ residuals) / count
    level, squares = np.trace(product) / width, np.vdot(product, product)
    spread = squares - width * level**2
    if not level > 1e-12 or not spread > 1e-12:
        return means
    lengths = np.einsum("ij,ij->i", residuals, residuals)
    error = (lengths @ lengths / count - squares) / count
    shrinkage = min(1.0, max(_LEAST_SHRINKAGE, error / spread))
    ridge = shrinkage * level
    system = (1 - shrinkage) * product + ridge * np.eye(len(product))
    if not is_wide:
        return np.linalg.solve(system, means.T).T
    inner = np.linalg.solve(system, residuals @ means.T).T
    return (means - (1 - shrinkage) / count * inner @ residuals) / ridge
