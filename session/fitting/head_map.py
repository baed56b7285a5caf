"""A mark for each channel, on a head. Its shape says what its colour says."""

import html
import re
from collections.abc import Callable, Collection, Mapping

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
)
from PyQt6.QtWidgets import QWidget

from hemoloop.decoders.cap import REMEDIES
from hemoloop.decoders.quality import EXCLUDED
from hemoloop.recordings.streams import Array
from hemoloop.session import theme
from hemoloop.session.fitting.layout import OPTODE_SIZE, HeadLayout, in_rows
from hemoloop.session.fitting.watch import WAITING

_DARK = "#10131a"
_LARGEST_PX, _SMALLEST_TEXT_PX = 52, 8
_SIDE_PX, _EDGE_PX = 56, 18
_WIDEST_HEAD = 1.7
_HEAD_MM = 125  # from the top of the head to its widest, along the scalp
_CENTRED = Qt.AlignmentFlag.AlignCenter


class HeadMap(QWidget):
    def __init__(self, clicked: Callable[[str], None], has_outline: bool = True) -> None:
        super().__init__()
        self.head: HeadLayout = in_rows(["?"])
        self.faults: Mapping[str, str] = {}
        self.used: Collection[str] = ()
        self.suspects: Collection[str] = ()
        self.readings: Mapping[str, tuple[str, float]] | None = None
        """In place of names and verdicts' colours: each mark's text, and its shade from 0 to 1."""
        self.pointed: str | None = None
        self.on_point: Callable[[str | None], None] = lambda name: None
        self.tips: Callable[[str], str] = str
        self._clicked, self._has_outline = clicked, has_outline
        self.setMouseTracking(True)
        self.setMinimumHeight(90)

    def marks(self) -> tuple[Array, float]:
        """The centres of the channels and then of the optodes, and a channel's width, in pixels."""
        return self._placed()[:2]

    def _placed(self) -> tuple[Array, float, Array]:
        """Also gives the head's centre and its two radii."""
        head, points = self.head, self.head.everything
        is_framed = self._has_outline and head.is_placed
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        points = points - middle * (not head.is_placed, head.is_flat or not is_framed)
        margins = _SIDE_PX if head.is_placed else 6, _EDGE_PX if is_framed else 6
        radii = np.maximum(np.array([self.width(), self.height()]) / 2 - margins, 1)
        if is_framed:
            # A flat probe is unrolled, so the head around it may be wider than it is long.
            radii = np.minimum(radii, radii[::-1] * (_WIDEST_HEAD if head.is_flat else 1, 1))
            reach = np.linalg.norm((np.abs(points) + 0.45 * head.diameter) / radii, axis=1).max()
            scale = min(1 / reach, np.inf if head.is_flat else radii[0] / _HEAD_MM)
        else:
            half = np.abs(points).max(axis=0) + head.diameter / 2
            scale = (radii / half).min()
            radii = half * scale
        centre = np.array([self.width(), self.height() + _EDGE_PX / 2 * is_framed]) / 2
        width = min(head.diameter * scale, _LARGEST_PX)
        return centre + points * (scale, -scale), width, np.r_[centre, radii]

    def paintEvent(self, event: QPaintEvent | None) -> None:
        points, width, outline = self._placed()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor(theme.PANEL))
            if self.head.is_placed:
                self._draw_head(painter, *outline)
            count = len(self.head.names)
            for label, at in zip(self.head.optodes, points[count:], strict=True):
                self._draw_optode(painter, QPointF(*at), OPTODE_SIZE * width, label)
            texts = [_lines(self.readings[n][0] if self.readings else n) for n in self.head.names]
            # All are labelled or none, so that a bare mark does not seem to mean something.
            longest = max(texts, key=lambda text: (text.count("\n"), len(text)))
            if not _font_to_fit(painter, _square(QPointF(), 0.7 * width), longest, 14):
                texts = [""] * count
            for name, at, text in zip(self.head.names, points[:count], texts, strict=True):
                self._draw_channel(painter, QPointF(*at), width, name, text)
            for label, at in zip(self.head.optodes, points[count:], strict=True):
                if label in self.suspects and OPTODE_SIZE * width < 16:
                    _point_at(painter, QPointF(*at), self.width(), label)

    def _draw_head(
        self, painter: QPainter, x: float, y: float, radius: float, length: float
    ) -> None:
        if self._has_outline:
            painter.setPen(QPen(QColor(theme.GREY), 2))
            nose = [(x - 14, y - length + 1), (x, y - length - 17), (x + 14, y - length + 1)]
            painter.drawPolyline(QPolygonF([QPointF(*corner) for corner in nose]))
            for side in -1, 1:
                painter.drawEllipse(QPointF(x + side * radius, y), 9, 0.16 * length)
            painter.setBrush(QColor(theme.BACKGROUND))
            painter.drawEllipse(QPointF(x, y), radius, length)
        painter.setPen(QPen(QColor(theme.GREY), 1, Qt.PenStyle.DotLine))
        painter.drawLine(QPointF(x, y - length), QPointF(x, y + length))
        for side, word in (-1, "Left"), (1, "Right"):
            box = QRectF(x + side * (radius + 33) - 22, y - 12, 44, 24)
            _write(painter, box, word, theme.INK, 14, is_bold=True)

    def _draw_optode(self, painter: QPainter, at: QPointF, width: float, label: str) -> None:
        is_suspect, has_room = label in self.suspects, width >= 16
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.AMBER if is_suspect else theme.GREY))
        if is_suspect:
            painter.drawEllipse(at, width / 2, width / 2)
        elif not has_room:
            painter.drawEllipse(at, min(2.0, width / 4), min(2.0, width / 4))
        if has_room:
            colour = _DARK if is_suspect else theme.MUTED
            _write(painter, _square(at, width), label, colour, 12, is_suspect)

    def _draw_channel(
        self, painter: QPainter, at: QPointF, width: float, name: str, text: str
    ) -> None:
        fault = self.faults.get(name)
        fill: QColor | None = None
        if self.readings:
            fill = QColor.fromHslF(0.58, 0.55, 0.22 + 0.62 * self.readings[name][1])
        if name == self.pointed:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.BLUE))
            painter.drawEllipse(at, 0.53 * width, 0.53 * width)
        ink = draw_mark(painter, at, width, fault, name in self.used, fill)
        if text:
            _write(painter, _square(at, 0.7 * width), text, ink, 14)
        elif fault in REMEDIES and width >= 12:
            cross = _square(at, 0.36 * width)
            painter.setPen(QPen(QColor(ink), max(1.0, width / 10)))
            painter.drawLine(cross.topLeft(), cross.bottomRight())
            painter.drawLine(cross.topRight(), cross.bottomLeft())

    def _name_at(self, event: QMouseEvent) -> str | None:
        points, width = self.marks()
        at = event.position().x(), event.position().y()
        distances = np.linalg.norm(points[: len(self.head.names)] - at, axis=1)
        return self.head.names[distances.argmin()] if distances.min() <= width / 2 else None

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and (name := self._name_at(event)):
            self._clicked(name)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        self.point_at(self._name_at(event) if event else None)

    def leaveEvent(self, event: QEvent | None) -> None:
        self.point_at(None)

    def point_at(self, name: str | None) -> None:
        if name != self.pointed:
            self.pointed = name
            self.setToolTip(f"<p>{html.escape(self.tips(name))}</p>" if name else "")
            self.on_point(name)
            self.update()


class Legend(QWidget):
    def __init__(self, used_words: str | None) -> None:
        super().__init__()
        faults = {"Good": None, "Bad": "bad", "Waiting": WAITING, "Excluded": EXCLUDED}
        self._items = [(word, fault, False) for word, fault in faults.items()]
        self._items += [(used_words, None, True)] if used_words else []
        self.setFixedHeight(24)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            x = 10.0
            for word, fault, is_used in self._items:
                draw_mark(painter, QPointF(x, 12), 19, fault, is_used)
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(QPointF(x + 14, 17), word)
                x += 40 + painter.fontMetrics().horizontalAdvance(word)


def draw_mark(
    painter: QPainter,
    at: QPointF,
    width: float,
    fault: str | None,
    is_used: bool,
    fill: QColor | None = None,
) -> str:
    """Draws it within a circle of that width, and returns the colour for text on it."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if is_used:
        line = max(1.0, width / 16)
        painter.setPen(QPen(QColor(theme.INK), line))
        painter.drawEllipse(at, (width - line) / 2, (width - line) / 2)
    radius = 0.39 * width
    if fault in (EXCLUDED, WAITING):
        style = Qt.PenStyle.DotLine if fault == WAITING else Qt.PenStyle.SolidLine
        painter.setPen(QPen(QColor(theme.MUTED), 1.3, style))
        painter.drawEllipse(at, radius, radius)
        if fault == EXCLUDED:
            slash = _square(at, 1.4 * radius)
            painter.drawLine(slash.bottomLeft(), slash.topRight())
        return theme.MUTED
    colour = fill or QColor(theme.RED if fault else theme.GREEN)
    painter.setPen(QPen(QColor(theme.RED), 1.5) if fault and fill else QPen(Qt.PenStyle.NoPen))
    painter.setBrush(colour)
    if fault:
        painter.drawRect(_square(at, 0.68 * width))
    else:
        painter.drawEllipse(at, radius, radius)
    return _DARK if colour.lightnessF() > 0.45 else theme.INK


def _point_at(painter: QPainter, at: QPointF, map_width: float, label: str) -> None:
    """Names an optode whose own mark is too small for that, from the margin on its side."""
    is_left = at.x() < map_width / 2
    box = QRectF(4 if is_left else map_width - 52, at.y() - 11, 48, 22)
    if abs(box.center().y() - painter.window().height() / 2) < 32:
        box.moveTop(painter.window().height() / 2 - 48)
    painter.setPen(QPen(QColor(theme.AMBER), 1.5))
    painter.drawLine(QPointF(box.right() if is_left else box.left(), box.center().y()), at)
    painter.fillRect(box, QColor(theme.AMBER))
    _write(painter, box, label, _DARK, 13, is_bold=True)


def _square(at: QPointF, width: float) -> QRectF:
    return QRectF(at.x() - width / 2, at.y() - width / 2, width, width)


def _lines(text: str) -> str:
    """A name such as S1-D2 on two lines."""
    return re.sub(r"(?<=\w)[-_ ](?=\w)", "\n", text, count=1) if len(text) > 4 else text


def _write(
    painter: QPainter, box: QRectF, text: str, colour: str, largest_px: int, is_bold: bool = False
) -> None:
    if font := _font_to_fit(painter, box, text, largest_px, is_bold):
        painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(box.adjusted(-4, -4, 4, 4), _CENTRED, text)


def _font_to_fit(
    painter: QPainter, box: QRectF, text: str, largest_px: int, is_bold: bool = False
) -> QFont | None:
    font = QFont(painter.font())
    font.setBold(is_bold)
    for size in range(min(largest_px, int(box.height())), _SMALLEST_TEXT_PX - 1, -1):
        font.setPixelSize(size)
        needed = QFontMetricsF(font).size(0, text)
        if needed.width() <= box.width() and needed.height() <= box.height() + 4:
            return font
    return None
