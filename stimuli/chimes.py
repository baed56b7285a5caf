"""Feedback for the ear."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hemoloop.stimuli.gauge import Gauge
from hemoloop.stimuli.sound import RATE, Clip, tone
from hemoloop.stimuli.stage import Stage

EVERY_S = 0.5
_LOWEST_HZ, _LENGTH_S, _DECAY_S = 262.0, 0.4, 0.12
# Two octaves of a pentatonic scale, in which no step sounds wrong.
_SEMITONES = (0, 2, 4, 7, 9, 12, 14, 16, 19, 21, 24)


class Chimes(Gauge):
    """Two chimes a second, whose pitch rises with the feedback. If it `sinks`, the pitch falls.

    It draws nothing. `play` is `session.play_now`, and the protocol needs `sound=True`.
    """

    def __init__(self, stage: Stage, play: Callable[[Clip], None], sinks: bool = False) -> None:
        super().__init__(stage)
        self._play, self._next_s, self._is_fed = play, 0.0, False
        self._notes = [_chime(step) for step in _SEMITONES[:: -1 if sinks else 1]]

    def start(self, epoch: str) -> None:
        super().start(epoch)
        self._next_s, self._is_fed = 0.0, False

    def feed(self, value: float, reading: dict[str, Any]) -> None:
        super().feed(value, reading)
        self._is_fed = True

    def update(self, t: float) -> None:
        if self._is_fed and t >= self._next_s:
            self._next_s = max(self._next_s, t - EVERY_S / 5) + EVERY_S
            # Rounded up, so that any reward is heard.
            self._play(self._notes[int(np.ceil(self.target * (len(self._notes) - 1)))])


def _chime(semitones: int) -> Clip:
    steady = tone(round(_LOWEST_HZ * 2 ** (semitones / 12)), _LENGTH_S)
    fading = np.exp(-np.arange(len(steady.samples), dtype=np.float32) / RATE / _DECAY_S)
    return Clip(steady.name, steady.samples * fading[:, None])
