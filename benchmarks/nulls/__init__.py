"""Made-up data in which nothing is to be found, put to each test that a report prints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

INVALID = " (not valid)"
"""Ends the name of a test that is known to fail, and that is marked so wherever it is printed."""


@dataclass(frozen=True)
class Case:
    """One kind of null data. Each test that `draw` names becomes a row of the table."""

    report: str
    null: str
    """What is awkward about the data."""
    draws: int
    draw: Callable[[np.random.Generator], Mapping[str, object]]
    """Makes the data once, and gives each test's p, or several. NaN is a test that was refused."""
