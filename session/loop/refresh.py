"""Measures a display's refresh, and tells it from swaps that wait for nothing."""

from collections.abc import Sequence

import numpy as np

from hemoloop.hardware.clock import Clock
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.basic import Blank
from hemoloop.stimuli.stage import Stage

_SETTLING_FRAMES, _TEST_FRAMES = 5, 25
# A display keeps its beat when a frame is held back by these shares of a period.
_HOLD_UPS = (0.0, 0.2, 0.4)
_ROUNDS = 30
_OFF_BEAT_PERIODS, _LEAST_ON_BEAT = 0.1, 0.6


def measure_period(stage: Stage, clock: Clock, all_windows: bool = True) -> float:
    return float(np.median(_intervals(stage, clock, [0.0] * _TEST_FRAMES, all_windows)))


def keeps_its_beat(stage: Stage, clock: Clock, period: float) -> bool:
    """Swaps that wait for no blank can be steady too, but they come later when they are held up."""
    delays = [share * period for share in _HOLD_UPS] * _ROUNDS
    beats = _intervals(stage, clock, delays, all_windows=False) / period
    is_on_beat = np.abs(beats - np.maximum(1, np.round(beats))) < _OFF_BEAT_PERIODS
    return bool(is_on_beat.mean() >= _LEAST_ON_BEAT)


def _intervals(stage: Stage, clock: Clock, delays: Sequence[float], all_windows: bool) -> Array:
    blank, flips = Blank(stage), []
    for delay in [0.0] * _SETTLING_FRAMES + list(delays):
        clock.wait_until(clock.now() + delay)
        for screen in stage.screens.values() if all_windows else ():
            screen.forget()  # or a side window would rest
        stage.draw(blank, 0.0)
        stage.flip(lambda: flips.append(clock.now()))
    return np.diff(flips[_SETTLING_FRAMES - 1 :])
