"""A GLM that takes the scalp's signal out of long channels (Gagnon and others 2011)."""

from dataclasses import dataclass

import numpy as np

from hemoloop.recordings.streams import Array


def gaussian_basis(times: Array, centres: Array, width_s: float) -> Array:
    """Orthonormal columns that span Gaussians with the given centres and standard deviation."""
    gaussians = np.exp(-0.5 * ((times[:, None] - centres) / width_s) ** 2)
    columns, sizes, _ = np.linalg.svd(gaussians, full_matrices=False)
    return columns[:, sizes > 1e-8 * sizes[0]]


@dataclass(frozen=True)
class ScalpFit:
    """Each long channel's short channel, and that one's weight; both are … × chromophores × long."""

    partners: Array
    weights: Array

    def remove(self, long: Array, short: Array) -> Array:
        """Takes … × chromophores × times × channels; areas may stand in for times."""
        if not short.shape[-1]:
            return long
        is_partner = np.arange(short.shape[-1])[:, None] == self.partners[..., None, :]
        return long - short @ (is_partner * self.weights[..., None, :])


class ScalpRegression:
    """Least squares for long = each condition's response in the basis + weight × short.

    Each trial is reduced to sums once, so that fitting any subset of trials is quick.
    Epochs are trials × chromophores × times × channels.
    """

    def __init__(self, long: Array, short: Array, basis: Array) -> None:
        self._products = long.swapaxes(-1, -2) @ short
        self._short_squares = (short**2).sum(axis=-2)
        self._in_basis = basis.T @ long, basis.T @ short
        self._sums, self._count = (long.sum(axis=-2), short.sum(axis=-2)), long.shape[-2]

    def fit(self, trials: Array, conditions: Array) -> ScalpFit:
        """From the numbered trials alone. `conditions` has one entry for each of them.

        `trials` may have leading axes, to fit many sets whose conditions lie in the same order.
        """

        def totals(rows: Array, *each_trials: Array) -> list[Array]:
            counts = (rows[..., None] == np.arange(len(self._products))).sum(axis=-2, dtype=float)
            return [np.tensordot(counts, values, 1) for values in each_trials]

        products, squares, long_sum, short_sum = totals(
            trials, self._products, self._short_squares, *self._sums
        )
        if not products.shape[-1]:
            return ScalpFit(np.zeros(products.shape[:-1], int), np.zeros(products.shape[:-1]))
        count = len(conditions) * self._count
        covariance = products - long_sum[..., None] * short_sum[..., None, :] / count
        spread = np.sqrt(np.maximum(squares - short_sum**2 / count, 1e-300))
        # The long channel's own spread is the same for every short one, so it cannot change the best.
        partners = (covariance / spread[..., None, :]).argmax(axis=-1)
        for condition, size in zip(*np.unique(conditions, return_counts=True), strict=True):
            long, short = totals(trials[..., conditions == condition], *self._in_basis)
            products = products - long.swapaxes(-1, -2) @ short / size
            squares = squares - (short**2).sum(axis=-2) / size
        weights = products / np.where(squares > 1e-12, squares, np.inf)[..., None, :]
        return ScalpFit(partners, np.take_along_axis(weights, partners[..., None], -1)[..., 0])
