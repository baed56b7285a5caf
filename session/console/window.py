"""The console's window."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QCloseEvent, QColor

from hemoloop.decoders.cap import listed
from hemoloop.recordings.actions import describe_action
from hemoloop.session import theme
from hemoloop.session.console.buttons import Buttons
from hemoloop.session.console.messages import Hello, State, Update
from hemoloop.session.console.outcomes import decision_in_words
from hemoloop.session.console.plots import FeedbackPlot, MontagePlot, SignalPlot
from hemoloop.session.console.recent import RecentSignal
from hemoloop.session.console.status import status_in_words
from hemoloop.session.fitting.step import STREAM
from hemoloop.session.fitting.view import LOOK_INTERVAL_S, FittingView
from hemoloop.session.widgets import label

_SIZE = (620, 900)
_LEAST_HEIGHT = 580
_DRAW_INTERVAL_S = 0.45
_QUALITY_INTERVAL_S = 1.0
_MOST_LINES = 500


class ConsoleWindow(widgets.QWidget):
    """It takes clicks but never the keyboard, which stays with the participant."""

    def __init__(self, hello: Hello, ask: Callable[..., None]) -> None:
        super().__init__()
        self._hello, self._ask = hello, ask
        self._signals = [
            RecentSignal(info, hello.channels if name == STREAM else None)
            for name, info in hello.streams.items()
        ]
        self._cap = next((s for s in self._signals if s.info.name == STREAM and s.watch), None)
        self.fitting: FittingView | None = None
        """While the run waits for the cap's approval."""
        self._running = widgets.QWidget()
        self._drawn = self._judged = 0.0
        self._hint = label("Click a channel to exclude it", "muted")
        self.setWindowTitle("hemoloop console")
        self.setWindowFlag(Qt.WindowType.WindowDoesNotAcceptFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setStyleSheet(theme.STYLE)
        self.place, self.time_left = label(wraps=True), label()
        self.alarm = label("", "alarm", True)
        self.scale, self.faults = label("", "muted"), label("", "muted", True)
        self.outcome = label("Feedback and decisions appear here.", "muted", True)
        self.progress, self.tabs = widgets.QProgressBar(), widgets.QTabBar()
        self.lines = widgets.QListWidget()
        self.signal_plot, self.feedback_plot = SignalPlot(), FeedbackPlot()
        self.montage_plot = MontagePlot(self._toggle)
        self.buttons = Buttons(self, ask)
        self._lay_out()

    def _lay_out(self) -> None:
        hello, column = self._hello, widgets.QVBoxLayout(self)
        badges = [*hello.labels, *(["blinded"] if hello.is_blinded else [])]
        badge = label(" · ".join(badges).upper(), "badge")
        for signal in self._signals:
            self.tabs.addTab(signal.info.name)
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.currentChanged.connect(self._draw_soon)
        self.progress.setTextVisible(False)
        self.progress.setRange(0, 1000)
        self.lines.setWordWrap(True)
        self.lines.setSelectionMode(self.lines.SelectionMode.NoSelection)
        self.lines.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column.addLayout(_row(label(hello.title, "title"), badge))
        column.addLayout(_row(label(hello.subtitle, "muted"), self.time_left))
        for widget in self.progress, self.place, self.alarm:
            column.addWidget(widget)
        running = widgets.QVBoxLayout(self._running)
        running.setContentsMargins(0, 0, 0, 0)
        running.addLayout(_row(self.tabs, self.scale))
        running.addWidget(self.signal_plot, 10)
        running.addWidget(self.feedback_plot, 2)
        running.addWidget(self.outcome)
        running.addWidget(self.montage_plot, 6)
        running.addLayout(_row(self.faults, self._hint, 1))
        column.addWidget(self._running, 18)
        column.addWidget(self.lines, 4)
        self._column = column
        column.addLayout(self.buttons)
        badge.setVisible(bool(badges))
        self._hint.setVisible(bool(self._signals))
        self.alarm.hide()
        self.feedback_plot.hide()
        if hello.is_blinded:
            self.outcome.setText("Feedback and decisions are hidden, because this run is blinded.")

    def open(self) -> None:
        """Fills a monitor of its own, or else keeps to the right edge, clear of the participant's."""
        occupied = [QRect(*rectangle) for rectangle in self._hello.occupied]
        screens = widgets.QApplication.screens()
        free = [s for s in screens if not any(s.geometry().contains(r.topLeft()) for r in occupied)]
        wanted = self._hello.monitor
        screen = (free or screens)[0] if wanted is None else screens[min(wanted, len(screens) - 1)]
        area = screen.availableGeometry().adjusted(8, 40, -8, -8)
        below = max(r.bottom() for r in occupied) + 40 if occupied else 0
        is_wide = any(r.right() > area.right() - _SIZE[0] for r in occupied)
        if screen not in free and is_wide and area.bottom() - below >= _LEAST_HEIGHT:
            area.setTop(below)
        width, height = min(_SIZE[0], area.width()), min(_SIZE[1], area.height())
        alone = screen in free
        self.setGeometry(area if alone else QRect(area.right() - width, area.top(), width, height))
        self.show()
        if any(self.geometry().intersects(rectangle) for rectangle in occupied):
            self.lower()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """A slip of the mouse must not take the controls away, nor hide what the run waits for."""
        if event and event.spontaneous():
            event.ignore()
            if self.fitting is None:
                self.showMinimized()

    def take(self, updates: Sequence[Update]) -> None:
        for update in updates:
            for signal in self._signals:
                signal.extend(*update.samples[signal.info.name])
            for entry in update.entries:
                self._take_entry(entry)
            self.feedback_plot.values.extend(update.feedback)
            if update.feedback:
                self.feedback_plot.show()
                self.outcome.setText(_feedback(update.feedback[-1][1], update.state))
        self._show_state(updates[-1].state)
        self._show_fitting(updates[-1].state)
        if self._signals and not (self.fitting or self.isMinimized()):
            self._draw(updates[-1].state.now)

    def _show_fitting(self, state: State) -> None:
        cap = self._cap
        if not (cap and cap.watch):
            return
        if state.is_fitting and self.fitting is None:
            toggle, approve = partial(self._toggle, signal=cap), partial(self._ask, "approve")
            self.fitting = FittingView(cap.watch, toggle, approve)
            # Below the messages, so that a new one does not move its button.
            self._column.insertWidget(self._column.indexOf(self.lines) + 1, self.fitting, 100)
        elif self.fitting and not state.is_fitting:
            self.fitting.hide()
            self.fitting.deleteLater()
            self.fitting = None
            self._draw_soon()
        self._running.setVisible(not state.is_fitting)
        self.lines.setVisible(not state.is_fitting or self.lines.count() > 0)
        self.lines.setMaximumHeight(56 if state.is_fitting else widgets.QWIDGETSIZE_MAX)
        if self.fitting and state.now > self._judged + LOOK_INTERVAL_S - 0.05:
            self._judged = state.now
            self.fitting.look(state.now, cap.excluded)

    def _take_entry(self, entry: dict[str, Any]) -> None:
        kind = entry["kind"]
        if kind == "event":
            self.signal_plot.events.append((entry["time"], entry["row"]["trial_type"]))
        elif kind == "decision":
            self.outcome.setText(decision_in_words(entry, self._hello.meanings))
        else:
            text = describe_action(entry) if kind == "action" else entry["message"]
            line = widgets.QListWidgetItem(f"{_clock(entry['time'] - self._hello.started)}  {text}")
            line.setForeground(QColor(theme.AMBER if kind == "warning" else theme.INK))
            self.lines.insertItem(0, line)
            self.lines.takeItem(_MOST_LINES)
        for signal in (s for s in self._signals if s.info.name == entry.get("stream")):
            if entry["action"] == "exclude":
                signal.excluded.add(entry["channel"])
            else:
                signal.take_back(entry["channel"], entry["time"])
            self._draw_soon()

    def _show_state(self, state: State) -> None:
        self.place.setText(status_in_words(state))
        text = f"{_clock(state.now - self._hello.started)} elapsed"
        if state.total_s:
            self.progress.setValue(int(1000 * min(1, state.done_s / state.total_s)))
            text += f" · {_clock(max(0, state.total_s - state.done_s))} left, plus breaks"
        self.progress.setVisible(bool(state.total_s))
        self.time_left.setText(text)
        alarms = state.alarms or ([] if state.is_fitting else self._cap_problems())
        self.alarm.setText(" ".join(alarms))
        self.alarm.setVisible(bool(alarms))
        self.buttons.show_state(state)

    def _cap_problems(self) -> list[str]:
        cap = self._cap
        if not (cap and cap.watch and cap.state) or cap.state.judgement.untested == "brief":
            return []
        problems, faults = cap.state.problems, cap.state.faults
        needed = cap.watch.used or faults
        excluded = [name for name in faults if name in cap.excluded and name in needed]
        if problems and excluded:
            return [
                *problems,
                f"You have excluded {listed(excluded)}. Click one to take it back in.",
            ]
        return problems

    def _draw_soon(self) -> None:
        self._drawn = self._judged = 0.0

    def _draw(self, now: float) -> None:
        signal = self._signals[self.tabs.currentIndex()]
        if now > self._drawn + _DRAW_INTERVAL_S:
            self._drawn = now
            self.scale.setText(self.signal_plot.show_signal(signal, now))
            self.feedback_plot.show_values(now, signal.window_s)
        if now > self._judged + _QUALITY_INTERVAL_S:
            self._judged = now
            self.faults.setText(self.montage_plot.show_quality(signal, now))
            if self._cap and self._cap is not signal:
                self._cap.faults(now)

    def _toggle(self, channel: str, signal: RecentSignal | None = None) -> None:
        signal = signal or self._signals[self.tabs.currentIndex()]
        self._ask("exclude", signal.info.name, channel, channel not in signal.excluded)


def _row(left: widgets.QWidget, right: widgets.QWidget, stretch: int = 0) -> widgets.QHBoxLayout:
    row = widgets.QHBoxLayout()
    row.addWidget(left, stretch)
    row.addStretch()
    row.addWidget(right)
    return row


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(int(seconds), 60))


def _feedback(value: float, state: State) -> str:
    if state.is_feedback_held:
        return f"Feedback is held at {value:.2f}, because the decoder has no new value."
    return f"Latest feedback value: {value:.2f}"
