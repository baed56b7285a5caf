"""PsychoPy's TextStim, with its letters from Qt."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from psychopy.tools.attributetools import attributeSetter
from psychopy.visual import TextStim
from pyglet import gl
from PyQt6.QtGui import QColor, QImage

from hemoloop.stimuli.text.fonts import Fonts, quoted
from hemoloop.stimuli.text.layout import Layout
from hemoloop.stimuli.texture import Texture, pixels_of

_WHITE = (1.0, 1.0, 1.0)
_ACROSS, _DOWN = {"left": 0, "right": 1}, {"top": 0, "bottom": 1}
_SHRINK = 0.88
_LEGIBLE_HEIGHT, _LEAST_HEIGHT = 0.015, 0.002
_LEAST_SHARE_FOR_A_WORD = 0.6


class ShapedText(TextStim):
    """`alignText` may also be `start` or `end`, which follow each paragraph's direction.

    It is laid out in the window's pixels. `scale` is the screen's pixels for each: less in a panel.
    """

    caret = False
    """Whether a bar shows where the next letter will go."""
    leftwards = False
    """The direction while it has no letters."""

    def __init__(self, window: Any, text: str, fonts: Fonts, scale: float, **options: Any) -> None:
        self._fonts, self._scale = fonts, scale
        self._laid_out: tuple[Any, ...] = ()
        self._painted: tuple[Any, ...] = ()
        self._texture: Texture | None = None
        self._has_own_colours = False
        self._is_made = False
        super().__init__(window, text, **options)
        self._is_made = True
        self._lay_out()

    @attributeSetter
    def font(self, font: str) -> None:
        self.__dict__["font"] = font

    @attributeSetter
    def fontFiles(self, paths: list[Any]) -> None:
        self.__dict__["fontFiles"] += paths
        for path in paths:
            self._fonts.add_file(str(path))

    @property
    def boundingBox(self) -> tuple[int, int]:
        layout = self._lay_out()
        return math.ceil(layout.width), layout.height

    @property
    def lines(self) -> list[str]:
        """The text as it is wrapped."""
        return self._lay_out().lines

    def fit(self, max_height: float, is_typed: bool = False) -> None:
        """Shrinks until it is no taller than that, and a little to keep a long word whole."""
        if not is_typed and (widest := self._lay_out().widest_word):
            # Sizes come in steps, so it aims a little under.
            share = 0.95 * self._wrapWidthPix / widest
            self.height *= share if share >= _LEAST_SHARE_FOR_A_WORD else 1
        first, room = self.height, max_height * self.win.size[1]
        while self.boundingBox[1] > room and self.height > _LEAST_HEIGHT:
            self.height *= _SHRINK
        if self.height < min(first, _LEGIBLE_HEIGHT) and not is_typed:
            self._fonts.warn(
                f"The text {quoted(self.text)} fits only in letters too small to read. Shorten it."
            )

    def draw(self, win: Any = None) -> None:
        win = win or self.win
        self._selectWindow(win)
        *colour, opacity = (float(part) for part in self._foreColor.render("rgba1"))
        texture = self._paint(tuple(colour))
        across, up = (side * self._scale / 2 for side in win.size)
        x, y = self._pos.pix * self._scale
        left, top, width, height = self._box
        if not self.ori:
            # On whole pixels, or the letters would blur.
            x += (edge := across + x + left * (-1 if self.flipHoriz else 1)) // 1 - edge
            y += (edge := up + y + top * (-1 if self.flipVert else 1)) // 1 - edge
        gl.glUseProgram(0)
        gl.glPushAttrib(gl.GL_ENABLE_BIT)
        gl.glDisable(gl.GL_DEPTH_TEST)
        gl.glActiveTexture(gl.GL_TEXTURE1)  # where PsychoPy's images leave their masks
        gl.glDisable(gl.GL_TEXTURE_2D)
        gl.glPushMatrix()
        gl.glLoadIdentity()
        gl.glScalef(1 / across, 1 / up, 1)
        gl.glTranslatef(x, y, 0)
        gl.glRotatef(-self.ori, 0, 0, 1)
        gl.glScalef(-1 if self.flipHoriz else 1, -1 if self.flipVert else 1, 1)
        tint = _WHITE if self._has_own_colours else colour
        texture.draw((left, top, width, -height), opacity, tint)
        gl.glPopMatrix()
        gl.glPopAttrib()

    def _setTextShaders(self, value: Any = None) -> None:
        """TextStim calls this for new text, which is then ready before its frame is due."""
        if self._is_made:
            self._lay_out()

    def _lay_out(self) -> Layout:
        # TextStim rounds a height down to whole points, at 96 dots to the inch.
        pixels = max(1, round(int(self._heightPix * 0.75) / 0.75))
        wanted = (
            self.text, self.font, pixels, self.bold, self.italic, self._wrapWidthPix,
            self.alignText, self.leftwards,
        )  # fmt: skip
        if wanted != self._laid_out:
            text = self._fonts.drawable(self.text, self.font)
            font = self._fonts.font(self.font, text, pixels)
            font.setBold(bool(self.bold))
            font.setItalic(bool(self.italic))
            self._layout = Layout(text, font, self._wrapWidthPix, self.alignText, self.leftwards)
            self._laid_out = wanted
        return self._layout

    def _paint(self, colour: tuple[float, ...]) -> Texture:
        """Letters are painted white and tinted as they are drawn, unless emoji would be too."""
        layout, is_turned = self._lay_out(), bool(self.ori)
        looks = self._laid_out, self.caret, self.antialias, is_turned
        options = self._scale, self.caret, bool(self.antialias)
        if not self._texture or self._painted != (looks, self._has_own_colours and colour):
            image, self._corner = layout.paint(QColor("white"), *options)
            self._has_own_colours = not self.text.isascii() and not _is_white(image)
            if self._has_own_colours:
                image, _ = layout.paint(QColor.fromRgbF(*colour), *options)
            if self._texture:
                self._texture.replace(image, smooth=is_turned)
            else:
                self._texture = Texture(image, smooth=is_turned)
            if not is_turned:
                self._texture.trim_to_lines(image)
            self._painted = looks, self._has_own_colours and colour
        before = self._wrapWidthPix * _ACROSS.get(self.anchorHoriz, 0.5)
        left = self._corner[0] - self._scale * before
        above = layout.height * _DOWN.get(self.anchorVert, 0.5)
        above = layout.ascent if self.anchorVert == "baseline" else above
        self._box = left, self._scale * above - self._corner[1], *self._texture.size
        return self._texture


def _is_white(image: QImage) -> bool:
    """Whether each pixel's three colours equal its opacity, as in premultiplied white."""
    pixels = pixels_of(image)
    return bool(np.array_equal(pixels, (pixels >> 24) * np.uint32(0x01010101)))
