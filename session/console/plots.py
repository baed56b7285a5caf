"""The console's live plots."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
import pyqtgraph as pg

from hemoloop.decoders.statistics import finite_mean
from hemoloop.session import theme
from hemoloop.session.console.recent import RecentSignal
from hemoloop.session.fitting.head_map import HeadMap
from hemoloop.session.fitting.layout import in_rows, on_head
from hemoloop.session.fitting.watch import faults_in_words

_AXIS_PX = 76
_LETTER_PX = 8
_MOST_NAMES = 20
_MOST_EVENTS = 24


class _Plot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(background=theme.PANEL, enableMenu=False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.disableAutoRange()
        for side in "left", "bottom":
            self.getAxis(side).setPen(theme.GREY)
            self.getAxis(side).setTextPen(theme.MUTED)
        self.getAxis("left").setWidth(_AXIS_PX)


class SignalPlot(_Plot):
    """Every channel of one stream, stacked on one scale, with a line at each event."""

    def __init__(self) -> None:
        super().__init__()
        self.events: deque[tuple[float, str]] = deque(maxlen=_MOST_EVENTS)
        self._curves = [pg.PlotCurveItem(connect="finite") for _ in range(2)]
        label = {"position": 0.97, "color": theme.AMBER, "anchors": [(0, 0.5), (0, 0.5)]}
        self._marks = [
            pg.InfiniteLine(pen=theme.GREY, label="", labelOpts=label) for _ in range(_MOST_EVENTS)
        ]
        self._signal: RecentSignal | None = None
        for item in *self._curves, *self._marks:
            self.addItem(item)

    def show_signal(self, signal: RecentSignal, now: float) -> str:
        """Draws it, and returns a caption that gives the scale."""
        if signal is not self._signal:
            self._set_up(signal)
        times, traces = signal.traces()
        centred = traces - finite_mean(traces)
        # A few broken channels must not flatten the others.
        peaks = np.nan_to_num(np.abs(centred)).max(axis=(0, 2), initial=0)
        spacing = _round_up(2 * np.median(peaks[peaks > 0])) if peaks.any() else 1.0
        lanes = np.clip(centred / spacing, -1, 1) - np.arange(traces.shape[1])[:, None]
        longest_s = max(1.0, 4 / (signal.info.rate or 4))
        breaks = [*(np.flatnonzero(np.diff(times) > longest_s) + 1), len(times)]
        x = np.tile(np.insert(times - now, breaks, np.nan), traces.shape[1])
        for curve, lines in zip(self._curves, np.moveaxis(lanes, 2, 0), strict=False):
            curve.setData(x, np.insert(lines, breaks, np.nan, axis=0).T.ravel(), connect="finite")
        following = [*(time for time, _ in self.events), math.inf][1:]
        for mark, (time, name), end in zip(self._marks, self.events, following, strict=False):
            room_px = (end - time) / signal.window_s * self.width()
            mark.setVisible(time > now - signal.window_s)
            mark.setPos(time - now)
            mark.label.setText(name if room_px > _LETTER_PX * (len(name) + 1) else "")
        unit = "µM" if signal.is_optical else signal.info.channels[0].unit
        colours = "HbO is red and HbR blue. " if signal.is_optical else ""
        if len(signal.lanes) < len(signal.names):
            colours = f"{len(signal.lanes)} of {len(signal.names)} channels. {colours}"
        return f"{colours}Rows are {spacing:g} {unit or 'units'} apart."

    def _set_up(self, signal: RecentSignal) -> None:
        self._signal, count = signal, len(signal.lanes)
        for mark in self._marks:
            mark.hide()
        self._curves[0].setPen(theme.RED if signal.is_optical else theme.INK)
        self._curves[1].setPen(theme.BLUE)
        self._curves[1].setVisible(signal.is_optical)
        ticks = [(-index, name[:10]) for index, name in enumerate(signal.lanes)]
        self.getAxis("left").setTicks([ticks[:: math.ceil(count / _MOST_NAMES)]])
        seconds = np.linspace(-signal.window_s, 0, 5 if signal.is_optical else 6)[:-1]
        self.getAxis("bottom").setTicks([[(s, f"{s:g} s") for s in seconds]])
        self.setRange(xRange=(-signal.window_s, 0), yRange=(-count, 1 + 0.08 * count), padding=0)


class FeedbackPlot(_Plot):
    def __init__(self) -> None:
        super().__init__()
        self.values: deque[tuple[float, float]] = deque(maxlen=4000)
        self._curve = pg.PlotCurveItem(pen=theme.GREEN)
        self.addItem(self._curve)
        self.hideAxis("bottom")

    def show_values(self, now: float, window_s: float) -> None:
        times, values = np.array(self.values, dtype=float).reshape(-1, 2).T
        shown = times > now - window_s
        times, values = times[shown], values[shown]
        joined = np.diff(times, append=np.inf) < 3
        self._curve.setData(times - now, values, connect=joined)
        low, high = values.min(initial=0), values.max(initial=1)
        self.getAxis("left").setTicks([[(level, f"{level:.2g}") for level in (low, high)]])
        self.setXRange(-window_s, 0, padding=0)
        self.setYRange(low, high, padding=0.15)


class MontagePlot(HeadMap):
    """Each channel where it lies on the head, or in rows if that is not known."""

    def __init__(self, clicked: Callable[[str], None]) -> None:
        super().__init__(clicked, has_outline=False)
        self._signal: RecentSignal | None = None

    def show_quality(self, signal: RecentSignal, now: float) -> str:
        """Draws it, and returns a caption that names each fault."""
        faults, watch = signal.faults(now), signal.watch
        if signal is not self._signal or faults != self.faults:
            if signal is not self._signal:
                self.head = on_head(watch.montage, False) if watch else in_rows(signal.names)
            self._signal, self.faults, self.used = signal, faults, watch.used if watch else ()
            self.update()
        return " ".join(faults_in_words(faults)) or "All channels are good."


def _round_up(size: float) -> float:
    """To 1, 2 or 5 times a power of ten, so that the scale does not change at every update."""
    power = 10.0 ** math.floor(math.log10(size))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= size)
