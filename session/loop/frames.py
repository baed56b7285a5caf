"""When each frame is due, and how many were late."""

import math
from collections import Counter, deque
from typing import Any

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.device import Log
from hemoloop.hardware.rig import ScreenOptions
from hemoloop.session.loop.refresh import keeps_its_beat, measure_period
from hemoloop.stimuli.stage import Stage

_FASTEST_DISPLAY_HZ = 520
_FAST_DISPLAY_HZ = 100
_RATE_TOLERANCE = 0.1
_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swrast", "gdi generic")
_LATE_PERIODS = 1.5
_LEAST_COSTS, _MOST_COSTS = 5, 120
_MARGIN_S, _MARGIN_STEP_S = 0.003, 0.001
_SMOOTHING = 0.1


class Frames:
    """On a real display the flip waits for the blank. Elsewhere the clock sets the pace."""

    def __init__(self, clock: Clock, refresh_hz: float) -> None:
        self.period = 1 / refresh_hz
        self._clock = clock
        self._waits_for_blank = False
        self._last_due = self._last_flip = -math.inf
        self._drawing_s = self._flipping_s = 0.0
        self._began_drawing = self._began_flipping = self._cost_s = 0.0
        self._intervals_ms: Counter[int] = Counter()
        self._late = 0
        self._costs_s: deque[float] = deque(maxlen=_MOST_COSTS)
        self._margin_s, self._is_late_draw = _MARGIN_S, False

    @property
    def description(self) -> dict[str, Any]:
        return {"refresh_hz": 1 / self.period, "pace": "flip" if self._waits_for_blank else "clock"}

    def measure(self, stage: Stage, options: ScreenOptions, log: Log) -> None:
        from pyglet.gl import gl_info

        is_software = any(name in gl_info.get_renderer().lower() for name in _SOFTWARE_RENDERERS)
        if options.pace == "clock" or (options.pace == "auto" and is_software):
            return
        period = measure_period(stage, self._clock)
        if len(stage.windows) > 1 and period > (1 + _RATE_TOLERANCE) * self.period:
            together, period = period, measure_period(stage, self._clock, all_windows=False)
            if together > _LATE_PERIODS * period:
                log.warn(
                    f"With all {len(stage.windows)} windows changing, frames come at "
                    f"{1 / together:.1f} Hz, and with one, at {1 / period:.1f} Hz. Let programs "
                    "decide on vertical sync in the graphics driver, or set screen.panels = true."
                )
        is_fast = 1 / period > min(_FAST_DISPLAY_HZ, (1 + _RATE_TOLERANCE) / self.period)
        self.adopt(period, log, not is_fast or keeps_its_beat(stage, self._clock, period))

    def adopt(self, measured_period: float, log: Log, is_steady: bool = True) -> None:
        """Takes the display's own pace, and warns if it is not the expected one."""
        hertz, expected = 1 / measured_period, 1 / self.period
        if hertz > _FASTEST_DISPLAY_HZ or not is_steady:
            log.warn(
                "The display does not wait for its vertical blank, so frames are paced by the "
                "clock and may tear. Turn vertical sync on in the graphics driver."
            )
            return
        if abs(hertz / expected - 1) > _RATE_TOLERANCE:
            log.warn(
                f"The display runs at {hertz:.1f} Hz, not {expected:g}. Check its settings, or "
                "correct screen.refresh_hz in the rig file."
            )
        self.period, self._waits_for_blank = measured_period, True

    def flip_at(self, moment: float) -> float:
        """When a frame wanted at `moment` will show."""
        moment = max(moment, self._clock.now() + self._drawing_s + self._flipping_s)
        if not self._waits_for_blank or math.isinf(self._last_flip):
            return moment
        periods = max(1, round((moment - self._last_flip) / self.period))
        return self._last_flip + periods * self.period

    @property
    def next_due(self) -> float:
        return self.flip_at(self._last_due + self.period)

    def wait_to_draw(self, due: float, is_live: bool = False) -> None:
        """Live feedback is drawn as late as is safe, so that it shows the newest sample."""
        if self._waits_for_blank:
            self._is_late_draw = is_live and len(self._costs_s) >= _LEAST_COSTS
            lead = 0.9 * self.period
            if self._is_late_draw:
                lead = min(lead, max(self._costs_s) + self._margin_s)
        else:
            self._is_late_draw = is_live or self._clock.is_virtual
            lead = self._drawing_s + self._flipping_s if self._is_late_draw else self.period
        self._clock.wait_until(due - lead)
        self._last_due, self._began_drawing = due, self._clock.now()

    @property
    def holds_flip(self) -> bool:
        """Whether the clock must stand in for the blank, since this frame was drawn early."""
        return not (self._waits_for_blank or self._is_late_draw)

    def drawn(self) -> None:
        self._cost_s = self._clock.now() - self._began_drawing
        self._costs_s.append(self._cost_s)

    def wait_to_flip(self) -> None:
        if self.holds_flip:
            self._clock.wait_until(self._last_due - self._flipping_s)
        self._began_flipping = self._clock.now()

    def flipped(self, time: float, is_timed: bool) -> None:
        if self._waits_for_blank:
            # The graphics card's share cannot be timed, so each missed blank buys it more room.
            if self._is_late_draw and time > self._last_due + self.period / 2:
                self._margin_s += _MARGIN_STEP_S
            self._last_due = time
        else:
            flipping_s = min(time - self._began_flipping, self.period / 2)
            self._flipping_s += _SMOOTHING * (flipping_s - self._flipping_s)
            self._drawing_s += _SMOOTHING * (min(self._cost_s, self.period / 2) - self._drawing_s)
        if is_timed and not self._clock.is_virtual:
            self._intervals_ms[round(1000 * (time - self._last_flip))] += 1
            self._late += time - self._last_flip > _LATE_PERIODS * self.period
        self._last_flip = time

    def take_counts(self) -> dict[str, Any]:
        """The frames since the last call."""
        counts = {"late": self._late, "intervals_ms": dict(self._intervals_ms)}
        self._intervals_ms, self._late = Counter(), 0
        self._costs_s.clear()
        return counts
