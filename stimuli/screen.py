"""One of the participant's screens, and the frame that is being drawn on it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from hemoloop.stimuli.scene import Scene

if TYPE_CHECKING:
    from hemoloop.stimuli.text.fonts import Fonts

Rectangle = tuple[int, int, int, int]


class Screen:
    """A PsychoPy window in height units, or a panel of one with the same proportions."""

    def __init__(self, window: Any, font: str, panel: Rectangle | None = None) -> None:
        self.window = window
        self.font = font
        width, height = (int(side) for side in window.frameBufferSize)
        self.aspect = width / height
        self.area = panel or (0, 0, width, height)
        self.has_unshown_frame = False
        self.age = 0
        """Frames since it was last drawn."""
        self._drawn: list[Scene] | None = None
        self._is_begun = False

    @cached_property
    def fonts(self) -> Fonts:
        """A run gives all its screens the same one, which warns through its log."""
        from hemoloop.stimuli.text.fonts import Fonts

        return Fonts()

    @property
    def height_px(self) -> int:
        return self.area[3]

    def text(
        self,
        text: str,
        pos: tuple[float, float] = (0, 0),
        height: float = 0.04,
        colour: str = "#f2f4f8",
        width: float = 1.1,
        **options: Any,
    ) -> Any:
        """A wrapped TextStim in the rig's font, shaped and ordered as its script needs."""
        from hemoloop.stimuli.text.stimulus import ShapedText

        return ShapedText(
            self.window, text, self.fonts, self.height_px / self.window.size[1], pos=pos,
            height=height, color=colour, wrapWidth=min(width, self.aspect * 0.94),
            **{"font": self.font, "autoLog": False, **options},
        )  # fmt: skip

    def expect(self, text: str, where: str) -> None:
        """Checks text that a scene will show later. From `build`, a missing glyph refuses the run."""
        self.fonts.expect(text, where, self.font)

    def select(self) -> None:
        """Sends what is drawn next to this screen."""
        from pyglet import gl

        self.window._setCurrent()
        gl.glViewport(*self.area)
        gl.glScissor(*self.area)
        gl.glEnable(gl.GL_SCISSOR_TEST)

    def clear(self, colour: str) -> None:
        from pyglet import gl

        self.select()
        red, green, blue = bytes.fromhex(colour.removeprefix("#"))
        gl.glClearColor(red / 255, green / 255, blue / 255, 1)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)

    def begin(self, layers: list[Scene], background: str, t: float) -> None:
        """Draws the back of a frame, which `draw` then finishes."""
        self.clear(background)
        for layer in layers[:1]:
            layer.draw_ahead(t)
        self._is_begun = True

    def draw(self, layers: list[Scene], background: str, t: float) -> None:
        if not self._is_begun:
            self.begin(layers, background, t)
        self.select()
        for index, layer in enumerate(layers):
            if index:
                layer.draw_ahead(t)
            layer.draw(t)
        self._drawn, self._is_begun = layers, False
        self.has_unshown_frame, self.age = True, 0

    def is_unchanged(self, layers: list[Scene], t: float) -> bool:
        """Whether `draw` would repeat itself."""
        return layers == self._drawn and all(layer.is_unchanged(t) for layer in layers)

    def forget(self) -> None:
        """Makes the next frame start afresh, after something else was drawn here."""
        self._drawn, self._is_begun = None, False
