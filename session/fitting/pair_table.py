"""Every pair's measures in rows, with the bad ones first."""

import math
from collections.abc import Callable, Collection
from typing import Any

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QColor

from hemoloop.decoders.cap import REMEDIES
from hemoloop.decoders.quality import PairQuality
from hemoloop.session import theme
from hemoloop.session.fitting.watch import CapState

MEASURES = {"Light": "light", "Saturation": "saturated", "Coupling": "coupling", "Pulse": "pulse"}
_HEADINGS = ("Channel", "Verdict", *MEASURES)


def spelt(pair: PairQuality, measure: str) -> str:
    value = getattr(pair, MEASURES[measure])
    if not math.isfinite(value):
        return "–"
    if measure == "Light":
        return (
            f"{value / 1000:.0f}k"
            if value >= 9999.5
            else format(value, ".0f" if value >= 10 else ".2g")
        )
    return f"{value:.0%}" if measure == "Saturation" else f"{value:.2f}"


class _Rows(QAbstractTableModel):
    def __init__(self, pairs: list[PairQuality]) -> None:
        super().__init__()
        self.pairs = pairs
        self.faults: dict[str, str] = {}

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.pairs)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_heading = (
            role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        )
        return _HEADINGS[section] if is_heading else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        pair = self.pairs[index.row()]
        fault = self.faults.get(pair.name)
        if role == Qt.ItemDataRole.DisplayRole:
            return [pair.name, fault or "good", *(spelt(pair, m) for m in MEASURES)][index.column()]
        if role == Qt.ItemDataRole.ForegroundRole:
            return QColor(theme.RED if fault in REMEDIES else theme.MUTED if fault else theme.INK)
        return Qt.AlignmentFlag.AlignCenter if role == Qt.ItemDataRole.TextAlignmentRole else None


class PairTable(widgets.QTableView):
    def __init__(self, names: list[str], used: Collection[str], pointed: Callable[[str], None]):
        super().__init__()
        self._used, self._rows = used, _Rows([PairQuality(name, None) for name in names])
        self.setModel(self._rows)
        self.setShowGrid(False)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseTracking(True)
        self.entered.connect(lambda index: pointed(self._rows.pairs[index.row()].name))
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        across.setSectionResizeMode(across.ResizeMode.Stretch)
        down.setDefaultSectionSize(22)
        down.hide()

    def show_state(self, state: CapState) -> None:
        def urgency(pair: PairQuality) -> tuple[bool, bool]:
            return state.faults.get(pair.name) not in REMEDIES, pair.name not in self._used

        rows = self._rows
        rows.pairs, rows.faults = sorted(state.judgement.pairs, key=urgency), state.faults
        rows.dataChanged.emit(rows.index(0, 0), rows.index(len(rows.pairs) - 1, len(_HEADINGS) - 1))
