"""The participant's screens."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakSet

from hemoloop.stimuli.keyboard.keyboard import Keyboard, handle_events_at_once
from hemoloop.stimuli.keyboard.keys import Key
from hemoloop.stimuli.monitors import Placement, arranged, monitors
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.screen import Rectangle, Screen
from hemoloop.stimuli.text.shipped import offer_to_pyglet

# A window that another has passed over must be painted again, changed or not.
_REPAINT_FRAMES = 30
_LARGEST_ICON_PX = 64

# pyglet checks for an error after every OpenGL call, which is a third of a puppet's cost. PsychoPy
# turns that off too, but only after pyglet has read the option.
os.environ.setdefault("PYGLET_DEBUG_GL", "0")


class Stage:
    """The named screens of a protocol. Until it is opened it draws nothing and needs no display."""

    def __init__(
        self, names: Sequence[str] = ("main",), now: Callable[[], float] = time.perf_counter
    ) -> None:
        self.names = tuple(names)
        self.keyboard = Keyboard(now)
        self.folder = Path()
        """Where files with a relative path are found: beside the script."""
        self.screens: dict[str, Screen] = {}
        self.windows: list[Any] = []
        self.overlays: list[Scene] = []
        """Drawn over every frame."""
        self._unbuilt: list[Scene] = []
        self._built: WeakSet[Scene] = WeakSet()
        self._resting: list[Any] = []

    @property
    def is_open(self) -> bool:
        return bool(self.windows)

    @property
    def rectangles(self) -> list[Rectangle]:
        """Where each window lies on the desktop: left, top, width and height."""
        return [_rectangle(window.winHandle) for window in self.windows]

    @property
    def spare_monitors(self) -> int:
        return len(monitors()) - len({window.screen for window in self.windows})

    def take_keyboard(self) -> None:
        self.screens["main"].window.winHandle.activate()

    def add(self, scene: Scene) -> None:
        if scene.screen_name not in self.names:
            raise ValueError(f"This protocol has no screen '{scene.screen_name}': {self.names}")
        self._unbuilt.append(scene)

    def open(self, placements: Sequence[Placement], font: str = "Noto Sans") -> None:
        """Opens a window for each screen, or given one placement, a panel for each."""
        from psychopy import logging, visual  # noqa: F401  (it sets pyglet up)

        logging.console.setLevel(logging.ERROR)
        offer_to_pyglet()
        handle_events_at_once()
        placements = arranged(placements)
        panels = len(placements) < len(self.names)
        for name, placement in zip(["main"] if panels else self.names, placements, strict=True):
            # A wait for the blank on every window would divide the frame rate among them.
            self.screens[name] = Screen(self._open_window(name, placement, name == "main"), font)
        if panels:
            window = self.windows[0]
            width, height = (int(side) // len(self.names) for side in window.frameBufferSize)
            bottom = (int(window.frameBufferSize[1]) - height) // 2
            for index, name in enumerate(self.names):
                panel = (index * width + 2, bottom + 1, width - 4, height - 2)
                self.screens[name] = Screen(window, font, panel)
        # The main window flips last, so that the others are ready at its blank.
        self.windows.sort(key=lambda window: window is self.screens["main"].window)

    def _open_window(self, name: str, placement: Placement, waits: bool) -> Any:
        from psychopy import visual
        from psychopy.monitors import Monitor

        monitor = Monitor("hemoloop", width=53, distance=120, autoLog=False)
        monitor.setSizePix(placement.size)
        with _small_icons_only():
            window = visual.Window(
                size=placement.size, pos=placement.position, screen=placement.monitor,
                fullscr=placement.fullscreen, monitor=monitor, units="height", color="black",
                waitBlanking=waits, checkTiming=False, allowGUI=not placement.fullscreen,
                autoLog=False, title="hemoloop" if name == "main" else f"hemoloop {name}",
            )  # fmt: skip
        self.windows.append(window)
        window.winHandle.set_vsync(waits)
        if not waits:
            # On macOS each flip of a window that has this waits for the display link's next call.
            vars(window.backend).pop("refreshEventHandlerMacOS", None)
        window.winHandle.push_handlers(on_resize=_forget_current_window)
        self.keyboard.listen(window.winHandle)
        window.mouseVisible = not placement.fullscreen
        return window

    def prepare(self) -> None:
        """Builds new scenes and draws each unseen, because a first draw can take 150 ms."""
        scenes, self._unbuilt = self._unbuilt, []
        for scene in scenes if self.is_open else ():
            scene.screen = self.screens[scene.screen_name]
            scene.screen.select()
            scene.build()
            scene.screen.select()
            scene.draw_ahead(0.0)
            scene.draw(0.0)
            scene.screen.forget()
            self._built.add(scene)

    def free_discarded(self) -> None:
        """pyglet frees old text only on a switch of window, which one window alone never has."""
        if self.is_open:
            from pyglet import gl

            gl.current_context.set_current()

    def draw_ahead(self, scene: Scene, t: float) -> None:
        """Begins the next `draw`, with as much of the main screen as needs no new input."""
        from pyglet import gl

        self.prepare()
        self.screens["main"].begin(self._layers(scene, "main"), _background(scene, "main"), t)
        gl.glFlush()

    def draw(self, scene: Scene, t: float, next_t: float | None = None) -> None:
        """Draws a frame on every screen. One that the scene leaves out goes black.

        A side window whose picture is unchanged is left alone. Given `next_t`, one such window gets
        its next picture now, which spreads the work of three videos over two frames.
        """
        self.prepare()
        self._resting = []
        for name, screen in self.screens.items():
            layers = self._layers(scene, name)
            screen.age += 1
            # The main window always flips, because its blank sets the pace.
            is_due = screen.window is self.windows[-1] or screen.age >= _REPAINT_FRAMES
            if is_due or not screen.is_unchanged(layers, t):
                screen.draw(layers, _background(scene, name), t)
            elif not screen.has_unshown_frame:
                self._resting.append(screen.window)
                if next_t is not None and not screen.is_unchanged(layers, next_t):
                    screen.draw(layers, _background(scene, name), next_t)
                    next_t = None

    def _layers(self, scene: Scene, name: str) -> list[Scene]:
        return [layer for layer in (*scene.layers(), *self.overlays) if layer.screen_name == name]

    @property
    def _flipping(self) -> list[Any]:
        return [window for window in self.windows if window not in self._resting]

    def finish_drawing(self) -> None:
        """Waits until the frame is drawn, so that `flip` has only to show it."""
        from pyglet import gl

        for window in self._flipping:
            window._setCurrent()
            gl.glFinish()

    def flip(self, on_flip: Callable[[], None]) -> None:
        """Shows the frame, and calls `on_flip` the moment the main screen has."""
        if not self.is_open:
            on_flip()
            return
        self.windows[-1].callOnFlip(on_flip)
        for screen in self.screens.values():
            screen.has_unshown_frame &= screen.window in self._resting
        for window in self._flipping:
            window._setCurrent()
            window.flip(clearBuffer=False)

    def keys(self) -> list[Key]:
        """The keys pressed since the last call. Closing a window counts as Escape."""
        if not self.is_open:
            return []
        from psychopy import event

        event.getKeys()  # polls the windows, and empties PsychoPy's own list
        return self.keyboard.take_keys()

    def typed(self) -> str:
        """The characters typed since the last call, in any layout; backspace is `\\b`."""
        return self.keyboard.take_text()

    def screenshot(self, scene: Scene, t: float = 0.0, on: str = "main") -> Any:
        """A frame of the window that holds screen `on`, as a PIL image."""
        self.screens[on].forget()
        self.draw(scene, t)
        window = self.screens[on].window
        window._setCurrent()
        image = window.getMovieFrame("back")
        window.movieFrames.clear()
        return image

    def close(self) -> None:
        for scene in list(self._built):
            scene.release()
        self._built.clear()
        self.keyboard.close()
        for window in self.windows:
            window.close()
        self.windows, self.screens = [], {}


def _forget_current_window(width: int, height: int) -> None:
    """pyglet switches to a window that is restored or resized, without telling PsychoPy."""
    from psychopy.visual import globalVars

    globalVars.currWindow = None


@contextmanager
def _small_icons_only() -> Iterator[None]:
    """PsychoPy sets a small icon and then a large one, which takes pyglet 0.2 s a window."""
    from PIL import IcoImagePlugin  # noqa: F401  (or Pillow loads all its formats to find this one)
    from pyglet.window import Window

    set_icon = Window.set_icon

    def set_if_small(window: Any, *images: Any) -> None:
        if all(image.width <= _LARGEST_ICON_PX for image in images):
            set_icon(window, *images)

    Window.set_icon = set_if_small
    try:
        yield
    finally:
        Window.set_icon = set_icon


def _background(scene: Scene, name: str) -> str:
    colours = (layer.background for layer in scene.layers() if layer.screen_name == name)
    return next(colours, "#000000")


def _rectangle(handle: Any) -> Rectangle:
    left, top = (handle.screen.x, handle.screen.y) if handle.fullscreen else handle.get_location()
    width, height = handle.get_size()
    return int(left), int(top), int(width), int(height)
