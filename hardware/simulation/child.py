"""A participant in the valence protocol."""

import numpy as np

from hemoloop.hardware.simulation.participant import Participant
from hemoloop.recordings.montage import hitachi, mounted
from hemoloop.recordings.streams import Array, Event

# Channels 2 and 3 lie in the bottom row, near Fp1 and Fp2.
_PAPERS_MOUNTING = "bottom-left"
_WATCHING_UM = 0.15
_EMOTION_UM = 0.35
_REGION_WIDTH_MM = 22.0
_PROBE_SHIFT_MM = 5.0
_DAILY_GAIN_SD = 0.15
_DAILY_PATTERN = 0.2
_TRIAL_GAIN_SD = 0.3
_LAPSES = 0.05


class Child(Participant):
    """Each emotion raises HbO in a lateral region of the child's own, on opposite sides.

    From day to day the probe sits a little differently, and the response changes in size and
    pattern. Now and then the child's attention lapses for a trial.
    """

    def connect(self) -> None:
        self._head = self.wear(
            mounted(grid := hitachi(3, 5), _PAPERS_MOUNTING), (695, 830), rate=10.0
        )
        # By channel, a child is the same whichever way up the grid is drawn.
        places = np.array([(pair.x, pair.y) for pair in grid.pairs], dtype=float)
        sides = self.person.permutation([-1, 1])
        centres = [
            (side * self.person.uniform(30, 50), self.person.uniform(-20, 20)) for side in sides
        ]
        today = np.random.default_rng([int(self.person.integers(2**32)), self.day])
        places += today.normal(0, _PROBE_SHIFT_MM, 2)
        self._patterns: dict[str, Array] = {}
        for label, centre in zip(("positive", "negative"), centres, strict=True):
            region = np.exp(-0.5 * ((places - centre) ** 2).sum(axis=1) / _REGION_WIDTH_MM**2)
            pattern = region + today.normal(0, _DAILY_PATTERN, len(places))
            self._patterns[label] = _EMOTION_UM * today.lognormal(0, _DAILY_GAIN_SD) * pattern

    def react(self, event: Event) -> None:
        if event.label in self._patterns:
            gain = self.rng.lognormal(0, _TRIAL_GAIN_SD) * (self.rng.random() >= _LAPSES)
            pattern = _WATCHING_UM + gain * self._patterns[event.label]
            self._head.activate(event.onset, event.duration, self.options.effect * pattern)
