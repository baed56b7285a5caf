"""The live fitting view."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QResizeEvent

from hemoloop.decoders.cap import REMEDIES
from hemoloop.decoders.quality import PairQuality
from hemoloop.session import theme
from hemoloop.session.fitting.head_map import HeadMap, Legend
from hemoloop.session.fitting.layout import on_head
from hemoloop.session.fitting.pair_table import MEASURES, PairTable, spelt
from hemoloop.session.fitting.watch import CapState, CapWatch
from hemoloop.session.widgets import label

LOOK_INTERVAL_S = 0.5
_CONFIRM_MS = 4000
_WIDE_PX, _TALL_PX = 900, 680
_LIGHT_DECADES = 3


class FittingView(widgets.QWidget):
    """`approve` is given the record of what was on show. Without it there is no button."""

    def __init__(
        self,
        watch: CapWatch,
        clicked: Callable[[str], None] = lambda name: None,
        approve: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        super().__init__()
        self.watch, self._approve = watch, approve
        self.state: CapState | None = None
        self.verdict, self.advice = (
            label("Waiting for the signal.", "verdict", True),
            label(wraps=True),
        )
        self.facts, self.caveat = label("", "muted", True), label("", "caution", True)
        self.detail, self.measures = label("", "muted"), widgets.QTabBar()
        self.head_map = HeadMap(clicked)
        self.head_map.head, self.head_map.used = on_head(watch.montage), watch.used
        self.head_map.on_point = lambda name: self._show_pair()
        self.table = PairTable(watch.montage.names, watch.used, self.head_map.point_at)
        self._wave = pg.PlotCurveItem(pen=pg.mkPen(theme.BLUE, width=1.5))
        self.button = widgets.QPushButton("Approve and start")
        self.button.setObjectName("approve")
        self.button.setCheckable(True)
        self.button.clicked.connect(self._press)
        self._unconfirmed = QTimer()
        self._unconfirmed.setSingleShot(True)
        self._unconfirmed.timeout.connect(self._show_button)
        self._lay_out()

    def _lay_out(self) -> None:
        for name in "Verdict", *MEASURES:
            self.measures.addTab(name)
        self.measures.setDrawBase(False)
        self.measures.setExpanding(False)
        self.measures.currentChanged.connect(self._show_map)
        plot = pg.PlotWidget(background=theme.PANEL, enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.hideAxis("left")
        plot.hideAxis("bottom")
        plot.setFixedHeight(44)
        plot.addItem(self._wave)
        self._plot = plot
        self._details = widgets.QWidget()
        self._details.hide()
        head, details = widgets.QVBoxLayout(), widgets.QVBoxLayout(self._details)
        details.setContentsMargins(0, 0, 0, 0)
        self.table.setMinimumSize(460, 114)
        head.addWidget(self.measures)
        head.addWidget(self.head_map, 1)
        head.addWidget(Legend("Used for feedback" if self.watch.used else None))
        for widget in self.detail, plot, self.table:
            details.addWidget(widget)
        self._middle = widgets.QBoxLayout(widgets.QBoxLayout.Direction.TopToBottom)
        self._middle.addLayout(head, 3)
        self._middle.addWidget(self._details, 1)
        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        # Two lines each, so that the head does not jump when the words change.
        self.verdict.setMinimumHeight(54)
        self.advice.setMinimumHeight(36)
        column.addWidget(self.verdict)
        column.addWidget(self.advice)
        column.addLayout(self._middle, 1)
        for widget in self.facts, self.caveat, self.button:
            column.addWidget(widget)
        self.button.setVisible(self._approve is not None)
        self._show_button()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        is_wide, ways = self.width() >= _WIDE_PX, widgets.QBoxLayout.Direction
        self._middle.setDirection(ways.LeftToRight if is_wide else ways.TopToBottom)
        self._middle.setStretch(1, 2 if is_wide else 1)
        self._details.setVisible(is_wide or self.height() >= _TALL_PX)

    def look(self, now: float, excluded: Collection[str] = ()) -> None:
        state = self.state = self.watch.look(now, excluded)
        if state.is_listening:
            text, colour = state.problems[0], theme.GREY
        elif state.problems:
            text, colour = f"Not ready. {' '.join(state.problems)}", theme.ALARM
        else:
            tally = self.watch.channels.tally(state.faults)
            text, colour = (
                f"Ready. {state.count} {tally and f'Good channels for feedback: {tally}.'}",
                theme.READY,
            )
        self.verdict.setText(text.strip())
        if (style := f"background: {colour}") != self.verdict.styleSheet():
            self.verdict.setStyleSheet(style)
        self.advice.setText(state.suspect.advice if state.suspect else "")
        self._show_facts(state)
        self._show_map()
        self._show_pair()
        self._show_button()
        self.table.show_state(state)

    def _show_facts(self, state: CapState) -> None:
        found, head, montage = state.judgement, self.head_map.head, self.watch.montage
        facts = [f"Using {self.watch.signal}, at {found.rate or self.watch.info.rate:.3g} Hz."]
        cautions = [state.caveat]
        if per_minute := found.per_minute:
            facts.append(f"Heart rate: {per_minute:.0f} beats a minute.")
        if head.is_placed:
            facts.append(
                "The probe is drawn flat, with the participant's left on the left."
                if head.is_flat
                else "The head is seen from above."
            )
        elif montage.has_sides:
            cautions.append(
                "The probe's positions are not known, so these rows do not show left and right."
            )
        (cautions if montage.is_mounting_assumed else facts).append(montage.orientation_note)
        self.facts.setText(" ".join(filter(None, facts)))
        self.caveat.setText(" ".join(filter(None, cautions)))
        self.caveat.setVisible(any(cautions))

    def _show_map(self) -> None:
        if (state := self.state) is None:
            return
        head, measure = self.head_map, self.measures.tabText(self.measures.currentIndex())
        head.faults, head.suspects = state.faults, state.suspect.optodes if state.suspect else ()
        head.readings = _readings(state.judgement.pairs, measure) if measure in MEASURES else None
        head.tips = partial(_tip, state)
        head.update()

    def _show_pair(self) -> None:
        """The pulse of the pair under the mouse, or else of the one that most needs mending."""
        if (state := self.state) is None:
            return
        pairs, used, beat = state.judgement.pairs, self.watch.used, state.judgement.heartbeat
        index, pair = min(
            enumerate(pairs),
            key=lambda own: (
                own[1].name != self.head_map.pointed,
                state.faults.get(own[1].name) not in REMEDIES,
                own[1].name not in used,
            ),
        )
        ends = self.watch.montage.pairs[index]
        between = f" ({ends.source} to {ends.detector})" if ends.source not in pair.name else ""
        verdict = state.faults.get(pair.name, "good")
        self.detail.setText(
            f"Channel {pair.name}{between}: {verdict}. Its signal, filtered to show the pulse:"
        )
        self._wave.setData(beat.waves[:, index, beat.best[index]].real if beat else np.empty(0))
        for widget in self._plot, self.detail:
            widget.setVisible(state.judgement.untested != "slow")

    def _show_button(self) -> None:
        is_asking = self._unconfirmed.isActive()
        self.button.setEnabled(self.state is not None)
        self.button.setChecked(is_asking)
        if self.state and self.state.problems:
            self.button.setText(
                "Click again to start with a cap that is not ready"
                if is_asking
                else "Start anyway…"
            )
        else:
            self.button.setText("Approve and start")

    def _press(self) -> None:
        assert self.state and self._approve
        if self.state.problems and not self._unconfirmed.isActive():
            self._unconfirmed.start(_CONFIRM_MS)
        else:
            self._unconfirmed.stop()
            self._approve(self.watch.record(self.state))
        self._show_button()


def _tip(state: CapState, name: str) -> str:
    pair = next(own for own in state.judgement.pairs if own.name == name)
    measures = ", ".join(f"{measure.lower()} {spelt(pair, measure)}" for measure in MEASURES)
    return f"{name}: {state.faults.get(name, 'good')}. {measures.capitalize()}."


def _readings(pairs: list[PairQuality], measure: str) -> dict[str, tuple[str, float]]:
    """Each pair's measure in words, and as a shade. Light is shaded against the brightest pair's."""
    shades = np.array([getattr(pair, MEASURES[measure]) for pair in pairs])
    if measure == "Light":
        brightest = max((own for own in shades if math.isfinite(own)), default=1.0)
        shades = 1 + np.log10(shades / brightest) / _LIGHT_DECADES
    shades = np.nan_to_num(shades).clip(0, 1)
    return {p.name: (spelt(p, measure), shade) for p, shade in zip(pairs, shades, strict=True)}
