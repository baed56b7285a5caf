"""Drifting signals that the families share."""

import numpy as np

from hemoloop.recordings.streams import Array


def drifting(rng: np.random.Generator, *shape: int) -> Array:
    """White noise on a random walk along the first axis. Half of each is common to the last."""

    def part(size: tuple[int, ...]) -> Array:
        return rng.normal(size=size) + rng.normal(0, 0.3, size).cumsum(axis=0)

    return part(shape) + part((*shape[:-1], 1))


def skewed(rng: np.random.Generator, *shape: int) -> Array:
    """With a mean of 0, an SD of 1 and a skewness of 1."""
    return (rng.gamma(4, size=shape) - 4) / 2
