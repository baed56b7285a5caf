"""Runs' time courses, averaged within each participant and then over participants."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from hemoloop.analysis.study.statistics import FEWEST
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.streams import Array

Stored = Mapping[str, Any]
"""A `TimeCourses`, as results.json has it."""


class Label(NamedTuple):
    measure: str
    unit: str
    trial_type: str
    site: str
    frequency_hz: float | None


@dataclass(frozen=True)
class Average:
    label: Label
    times: Array
    participants: list[str]
    trials: list[int]
    values: Array
    """Participants × times, with NaN where one has no signal."""

    @cached_property
    def counts(self) -> Array:
        return np.isfinite(self.values).sum(axis=0)

    @cached_property
    def mean(self) -> Array:
        return finite_mean(self.values)

    @cached_property
    def standard_error(self) -> Array:
        spare = np.where(self.counts > 1, self.counts - 1, np.nan)
        return np.sqrt(finite_mean((self.values - self.mean) ** 2) / spare)

    @cached_property
    def half_interval(self) -> Array:
        """Of the mean's 95% interval at each time; NaN where a test would have too few."""
        half = stats.t.ppf(0.975, np.maximum(self.counts - 1, 1)) * self.standard_error
        return np.where(self.counts >= FEWEST, half, np.nan)

    @property
    def drawn(self) -> Array:
        """The mean where over half have a value. One long run must not pass for the group."""
        return np.where(2 * self.counts > len(self.participants), self.mean, np.nan)


@dataclass(frozen=True)
class GrandAverage:
    """What one figure shows."""

    title: str
    by_condition: Mapping[str, Sequence[Average]]
    is_detailed: bool
    """Whether it is by channel or frequency, and so too large to list for each participant."""


def averages(figures: Sequence[tuple[str, Stored]]) -> list[Average]:
    """From each run's participant and its share of one figure."""
    shares = defaultdict(list)
    for participant, figure in figures:
        for course in figure["courses"]:
            label = Label(*(course[name] for name in Label._fields))
            shares[label].append((participant, figure["step_s"], course))
    return [_average(label, own) for label, own in shares.items()]


def _average(label: Label, shares: Sequence[tuple[str, float, Stored]]) -> Average:
    step_s = Counter(step for _, step, _ in shares).most_common(1)[0][0]
    axes = [own["start_s"] + step * np.arange(len(own["values"])) for _, step, own in shares]
    steps = np.concatenate(axes).round(6) / step_s
    first, last = np.ceil(steps.min() - 1e-6), np.floor(steps.max() + 1e-6)
    times = (np.arange(first, last + 1) * step_s).round(6) + 0.0
    trials: Counter[str] = Counter()
    rows = {name: row for row, name in enumerate(dict.fromkeys(name for name, *_ in shares))}
    sums, weights = np.zeros((2, len(rows), len(times)))
    for (name, _, course), axis in zip(shares, axes, strict=True):
        values = np.interp(times, axis.round(6), np.array(course["values"], float), np.nan, np.nan)
        sums[rows[name]] += np.nan_to_num(values) * course["trials"]
        weights[rows[name]] += np.isfinite(values) * course["trials"]
        trials[name] += course["trials"]
    means = sums / np.where(weights > 0, weights, np.nan)
    return Average(label, times, list(rows), [trials[name] for name in rows], means)
