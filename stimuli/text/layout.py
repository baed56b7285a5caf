"""Breaks text into lines and paints them, in pixels."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QTextLayout, QTextOption

from hemoloop.stimuli.text.scripts import is_right_to_left, paragraphs, with_word_boundaries

# The share of a line's spare room that lies to its left, when it reads rightwards and leftwards.
_ALIGNMENTS = {"left": (0, 0), "right": (1, 1), "start": (0, 1), "end": (1, 0)}
_CENTRED = (0.5, 0.5)
_OVERHANG = 0.25  # of the font's size: how far a slanted letter or a mark may pass its line's end
_FARTHEST_INK = 4  # font sizes from the baseline
_LEAST_GAP = 0.08  # of the font's size, between the ink of one line and the next


class Layout:
    """Lines in a box `width` wide, whose top left corner is (0, 0).

    `leftwards` is the direction of a text that has no letters.
    """

    def __init__(
        self, text: str, font: QFont, width: float, align: str = "center", leftwards: bool = False
    ) -> None:
        self._font, self._box_width = font, width
        self._metrics = metrics = QFontMetricsF(font)
        self.ascent, self._descent = math.ceil(metrics.ascent()), math.ceil(metrics.descent())
        self.widest_word = 0.0
        """The width of the widest word that had to be split."""
        leftwards = is_right_to_left(text, leftwards)
        self._paragraphs = [
            self._paragraph(with_word_boundaries(own), is_right_to_left(own, leftwards))
            for own in paragraphs(text)
        ]
        self.width, self.height = 0.0, 0
        """Of the widest line, and of all lines."""
        self._ends: list[float] = []
        for paragraph in self._paragraphs:
            self._place(paragraph, _ALIGNMENTS.get(align, _CENTRED))

    @property
    def lines(self) -> list[str]:
        """In reading order, each with the spaces at its end."""
        found = []
        for paragraph in self._paragraphs:
            units = paragraph.text().encode("utf-16-le")
            for line in map(paragraph.lineAt, range(paragraph.lineCount())):
                own = units[2 * line.textStart() :][: 2 * line.textLength()]
                found.append(own.decode("utf-16-le", "replace").replace("\u200b", ""))
        return found

    def paint(
        self, colour: QColor, scale: float = 1, caret: bool = False, smooth: bool = True
    ) -> tuple[QImage, tuple[float, float]]:
        """An image at `scale`, and where its top left corner lies at that scale."""
        bars, margin = [self._caret()] if caret else [], _OVERHANG * self._font.pixelSize() + 2
        ends = [*self._ends, *(bar.center().x() for bar in bars)]
        left, right = math.floor(min(ends) - margin), max(ends) + margin
        image = QImage(
            math.ceil(right) - left, self.height + 2,
            QImage.Format.Format_ARGB32_Premultiplied,
        )  # fmt: skip
        image.fill(0)
        painter = QPainter(image)
        painter.setRenderHint(QPainter.RenderHint.TextAntialiasing, smooth)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.translate(-left, 1)
        painter.setPen(colour)
        for paragraph in self._paragraphs:
            paragraph.draw(painter, QPointF())
        for bar in bars:
            painter.fillRect(bar, colour)
        painter.end()
        if scale != 1:
            # Letters painted small would be spaced unevenly, since each is fitted to whole pixels.
            across, down = (math.ceil(side * scale) for side in (image.width(), image.height()))
            image = image.scaled(
                across, down, transformMode=Qt.TransformationMode.SmoothTransformation
            )
        return image, (left * scale, -scale)

    def _paragraph(self, text: str, leftwards: bool) -> QTextLayout:
        layout = QTextLayout(text, self._font)
        layout.setCacheEnabled(True)
        option = QTextOption(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignAbsolute)
        directions = Qt.LayoutDirection
        option.setTextDirection(directions.RightToLeft if leftwards else directions.LeftToRight)
        if (widest := self._wrap(layout, option, QTextOption.WrapMode.WordWrap)) > self._box_width:
            self.widest_word = max(self.widest_word, widest)
            self._wrap(layout, option, QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        if not text.isascii():
            # By the ink, not the fonts' own spacing, which for Arabic is half as much again.
            ink, gap = self._metrics.tightBoundingRect(text), _LEAST_GAP * self._font.pixelSize()
            # Qt gives text with no ink a place 100,000 pixels away.
            if max(-ink.top(), ink.bottom()) < _FARTHEST_INK * self._font.pixelSize():
                self.ascent = max(self.ascent, math.ceil(gap / 2 - ink.top()))
                self._descent = max(self._descent, math.ceil(gap / 2 + ink.bottom()))
        return layout

    def _wrap(self, layout: QTextLayout, option: QTextOption, mode: QTextOption.WrapMode) -> float:
        """Returns the width of the widest line."""
        option.setWrapMode(mode)
        layout.setTextOption(option)
        layout.beginLayout()
        widest = 0.0
        while (line := layout.createLine()).isValid():
            line.setLineWidth(self._box_width)
            widest = max(widest, line.naturalTextWidth())
        layout.endLayout()
        return widest

    def _place(self, paragraph: QTextLayout, shares: tuple[float, float]) -> None:
        share = shares[paragraph.textOption().textDirection() == Qt.LayoutDirection.RightToLeft]
        for line in map(paragraph.lineAt, range(paragraph.lineCount())):
            width = line.horizontalAdvance()
            left = round(share * (self._box_width - width))
            line.setPosition(QPointF(left, self.height + self.ascent - line.ascent()))
            self.width = max(self.width, width)
            self._ends += left, left + line.naturalTextWidth()
            self.height += self.ascent + self._descent

    def _caret(self) -> QRectF:
        """A bar where the next letter will go."""
        paragraph, size = self._paragraphs[-1], self._font.pixelSize()
        line = paragraph.lineAt(paragraph.lineCount() - 1)
        x, _ = line.cursorToX(line.textStart() + line.textLength())
        # Spaces at a line's end hang beyond the box.
        x = min(max(x, -_OVERHANG * size), self._box_width + _OVERHANG * size)
        thickness, baseline = max(1, round(size / 12)), self.height - self._descent
        return QRectF(
            round(x - thickness / 2), round(baseline - 0.85 * size), thickness, size * 1.1
        )
