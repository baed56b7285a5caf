"""A run's mean time courses, stored with its results so that a study can average them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from hemoloop.decoders.hemispheres import halves
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.cells import plain

if TYPE_CHECKING:
    from hemoloop.recordings.montage import Montage, Pair
    from hemoloop.recordings.streams import Array

KEY = "time_courses"
MOST_CHANNELS = 64
"""With more long channels, a plot of each would be unreadable and the results large."""
_DIGITS = 5
Layout = Literal["sites", "trial_types", "measures", "probe", "spectrogram"]


@dataclass
class TimeCourses:
    """One figure of a study's grand averages, with one run's share of it.

    Put a list of `stored()` under `time_courses` in a run's results. The study's report averages
    the courses of one title and the same labels within each participant, and then over them.
    """

    title: str
    text: str = ""
    onset: str = "onset"
    """What happens at time zero, for the axis."""
    step_s: float = 0.5
    """Courses are stored at the multiples of this, whatever the device's rate."""
    shaded: Sequence[tuple[float, float]] = ()
    """Stretches of time, such as the task."""
    layout: Layout = "sites"
    """What the lines of a panel are: `sites`, `trial_types` or `measures`. Or `probe`, with a panel
    where each site, a channel, lies; or `spectrogram`, with a row for each frequency."""
    left_out: str = ""
    """Why this participant is not to be averaged, if so."""
    trial_types: list[str] = field(default_factory=list, init=False)
    courses: list[dict[str, Any]] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if self.layout not in get_args(Layout):
            raise ValueError(f"a layout is one of {get_args(Layout)}, not {self.layout!r}")
        if not self.step_s > 0:
            raise ValueError("step_s must be more than 0")

    def add(
        self,
        times: Array,
        trials: Array,
        measure: str,
        unit: str = "",
        trial_type: str = "",
        site: str = "",
        frequency_hz: float | None = None,
    ) -> None:
        """Adds the mean of `trials`, which are trials × evenly spaced `times`, with NaN in gaps."""
        times, trials = np.asarray(times, float), np.asarray(trials, float)
        if trial_type not in self.trial_types:  # One with no trial keeps its place in the figure.
            self.trial_types.append(trial_type)
        if not trials.size:
            return
        if trials.ndim != 2 or trials.shape[1] != len(times):
            raise ValueError(f"{measure} must be trials × {len(times)} times, not {trials.shape}")
        if not (count := int(np.isfinite(trials).any(axis=1).sum())):
            return
        first, values = _on_steps(times, finite_mean(trials), self.step_s)
        self.courses.append({
            "measure": measure, "unit": unit, "trial_type": trial_type, "site": site,
            "frequency_hz": frequency_hz, "trials": count, "start_s": round(first, 6),
            "values": [float(f"{value:.{_DIGITS}g}") for value in values],
        })  # fmt: skip

    def stored(self) -> dict[str, Any]:
        """For results.json."""
        return plain(asdict(self))


def stored(*figures: TimeCourses) -> dict[str, Any]:
    """The entry in a run's results, without figures that have nothing to show."""
    return {KEY: [figure.stored() for figure in figures if figure.courses]}


def hemispheres(montage: Montage, names: Sequence[str]) -> Mapping[str, list[int]]:
    """The places in `names` of each side's long channels, or of all if the sides are unknown."""
    sides = zip(("left hemisphere", "right hemisphere"), halves(montage), strict=True)
    groups = dict(sides) if any(halves(montage)) else {"all channels": _long_pairs(montage)}
    places = {name: place for place, name in enumerate(names)}
    found = {
        site: [places[pair.name] for pair in pairs if pair.name in places]
        for site, pairs in groups.items()
    }
    return {site: own for site, own in found.items() if own}


def channels(montage: Montage, names: Sequence[str]) -> Mapping[str, int]:
    """The place in `names` of each long channel. A dense cap has none."""
    long = {pair.name for pair in _long_pairs(montage)}
    found = {name: place for place, name in enumerate(names) if name in long}
    return found if len(long) <= MOST_CHANNELS else {}


def _long_pairs(montage: Montage) -> list[Pair]:
    return [pair for pair in montage.pairs if not pair.is_short]


def _on_steps(times: Array, values: Array, step_s: float) -> tuple[float, Array]:
    """A triangular window, which averages a faster series and interpolates a slower one."""
    steps = np.arange(np.ceil(times[0] / step_s - 1e-6), np.floor(times[-1] / step_s + 1e-6) + 1)
    spacing = np.ptp(times) / (len(times) - 1) if len(times) > 1 else step_s
    found = np.full(len(steps), np.nan)
    for index, time in enumerate(steps * step_s):
        # Narrower at the ends, where a one-sided window would be biased.
        reach = max(spacing, min(step_s, time - times[0], times[-1] - time))
        near = slice(*np.searchsorted(times, (time - reach, time + reach)))
        weights, known = 1 - abs(times[near] - time) / reach, np.isfinite(values[near])
        if weights[known].sum() > weights.sum() / 2:
            found[index] = np.average(values[near][known], weights=weights[known])
    return float(steps[0] * step_s) if len(steps) else 0.0, found
