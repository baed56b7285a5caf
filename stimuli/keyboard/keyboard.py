"""Collects what each system's listener hears."""

import math
import sys
import time
import unicodedata
from collections.abc import Callable
from typing import Any, Protocol

from hemoloop.stimuli.keyboard.keys import Key

# A stamp older than this, or in the future, is on another computer's clock.
_OLDEST_S, _NEWEST_S = 600.0, -0.05


class Listener(Protocol):
    def listen(self, window: Any) -> None: ...

    def close(self) -> None: ...


class Keyboard:
    """Holds each press until it is taken, however short it was. A held key counts once."""

    def __init__(self, now: Callable[[], float] = time.perf_counter) -> None:
        self.now = now
        self.has_escaped = False
        """Whether Escape was ever pressed or a window closed, whoever took the key."""
        self.text_since = -math.inf
        """Text from keys that went down before this is dropped."""
        self._keys: list[Key] = []
        self._text: list[tuple[float, str]] = []
        self._is_closed_by_user = False
        self._listener: Listener | None = None

    def listen(self, window: Any) -> None:
        """Takes the keys of one of pyglet's windows."""
        self._listener = self._listener or _listener(self)
        self._listener.listen(window)
        window.push_handlers(on_close=self._on_close)

    def time_of(self, age_s: float) -> float:
        """When an event of this age happened."""
        return self.now() - (max(0.0, age_s) if _NEWEST_S < age_s < _OLDEST_S else 0.0)

    def add_key(self, key: Key) -> None:
        self.has_escaped |= key == "escape"
        self._keys.append(key)

    def add_text(self, text: str, pressed: float) -> None:
        """A held key's repeats bear the time of its press."""
        self._text.append((pressed, text))

    def take_keys(self) -> list[Key]:
        keys, self._keys = sorted(self._keys, key=lambda key: key.time), []
        return [*keys, Key("escape", self.now())] if self._is_closed_by_user else keys

    def take_text(self) -> str:
        text = "".join(text for pressed, text in self._text if pressed >= self.text_since)
        self._text.clear()
        # Windows sends a letter beyond the basic plane in two halves.
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
        # Persian and Hindi are spelt with joiners, which `isprintable` would drop.
        return "".join(c for c in text if c == "\b" or unicodedata.category(c) != "Cc")

    def close(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None

    def _on_close(self) -> bool:
        self._is_closed_by_user = self.has_escaped = True
        return True


def handle_events_at_once() -> None:
    """Turns pyglet's event queue off, as `pyglet.app.run` does. Call it before a window opens.

    Except on X11, one window's poll takes the events of all, and queues those of the others, which
    lose their time. On Windows a queued WM_PAINT is not validated, so it comes again at once, and
    the poll never ends.
    """
    from pyglet.window import Window

    if sys.platform in ("win32", "darwin"):
        Window._enable_event_queue = False


def _listener(keyboard: Keyboard) -> Listener:
    if sys.platform == "win32":
        from hemoloop.stimuli.keyboard.windows import WindowsListener

        return WindowsListener(keyboard)
    if sys.platform == "darwin":
        from hemoloop.stimuli.keyboard.macos import MacListener

        return MacListener(keyboard)
    from hemoloop.stimuli.keyboard.x11 import X11Listener

    return X11Listener(keyboard)
