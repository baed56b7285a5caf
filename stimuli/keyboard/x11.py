"""Keys on X11, in place of pyglet's handler, which knows neither their times nor their places."""

import ctypes
import string
import time
from functools import partial
from typing import Any

from pyglet.libs.x11 import xlib
from pyglet.window import key as symbols

from hemoloop.stimuli.keyboard.keyboard import Keyboard
from hemoloop.stimuli.keyboard.keys import US_PLACES, Key, symbol_name

_PLACES = {scan + 8: name for scan, name in US_PLACES.items()}
_CODES = {name: code for code, name in _PLACES.items()}
_DIGITS = {ord(digit) for digit in string.digits}
_KEYPAD_DIGITS = set(range(symbols.NUM_0, symbols.NUM_9 + 1))
_LATIN = {ord(letter) for letter in string.ascii_lowercase}
_GROUPS, _GROUP_SHIFT = 4, 13
_WRAP_MS = 2**32

_symbol_at = xlib._lib.XkbKeycodeToKeysym
_symbol_at.argtypes = [ctypes.c_void_p, ctypes.c_ubyte, ctypes.c_int, ctypes.c_int]
_symbol_at.restype = ctypes.c_ulong


class X11Listener:
    def __init__(self, keyboard: Keyboard) -> None:
        self._keyboard = keyboard
        self._held: dict[int, tuple[int, float]] = {}
        """The symbol and the time of each key that is down, by its code."""
        self._pressed = 0.0

    def listen(self, window: Any) -> None:
        from pyglet.window.xlib import XkbSetDetectableAutoRepeat

        XkbSetDetectableAutoRepeat(window._x_display, 1, None)
        # The view under the pointer would take keys too, and accents are not composed for it.
        keys = xlib.KeyPressMask | xlib.KeyReleaseMask
        xlib.XSelectInput(window._x_display, window._view, window._default_event_mask & ~keys)
        xlib.XFlush(window._x_display)
        window._event_handlers[xlib.KeyPress] = partial(self._on_press, window)
        window._event_handlers[xlib.KeyRelease] = partial(self._on_release, window)
        # A key that is let go in another window would stay down for ever.
        window.push_handlers(on_deactivate=self._held.clear)

    def close(self) -> None:
        """The handlers go with their windows."""

    def _on_press(self, window: Any, event: Any) -> None:
        # Read first, since the input method rewrites the event that ends a composed letter.
        code, state, stamp_ms = event.xkey.keycode, event.xkey.state, event.xkey.time
        text, shown = _look_up(window, event)
        # That letter then comes in an event of its own, with no code.
        if code:
            symbol = _symbol(window._x_display, code, state >> _GROUP_SHIFT & _GROUPS - 1)
            if code not in self._held or symbol == symbols.ESCAPE:
                self._held[code] = symbol, self._keyboard.time_of(_age_s(stamp_ms))
                others = tuple(filter(None, (text.lower().strip(), symbol_name(shown))))
                if name := symbol_name(symbol) or text.lower():
                    self._keyboard.add_key(Key(name, self._held[code][1], others))
                window.dispatch_event("on_key_press", symbol, window._translate_modifiers(state))
            self._pressed = self._held[code][1]
            if symbol in _KEYPAD_DIGITS:
                text = text or symbol_name(symbol)
        if text and not state & (xlib.ControlMask | xlib.Mod1Mask):
            self._keyboard.add_text(text, self._pressed)
            window.dispatch_event("on_text", text)

    def _on_release(self, window: Any, event: Any) -> None:
        if held := self._held.pop(event.xkey.keycode, None):
            modifiers = window._translate_modifiers(event.xkey.state)
            window.dispatch_event("on_key_release", held[0], modifiers)


def _age_s(stamp_ms: int) -> float:
    """The server's stamp is the monotonic clock, cut to whole milliseconds and to 32 bits."""
    age_ms = 1000 * time.monotonic() - (stamp_ms + 0.5)
    return ((age_ms + _WRAP_MS / 2) % _WRAP_MS - _WRAP_MS / 2) / 1000


def _look_up(window: Any, event: Any) -> tuple[str, int]:
    """The text that a press types, and its symbol under the modifiers that are down."""
    if xlib.XFilterEvent(event, window._window):
        return "", 0
    text, symbol, status = ctypes.create_string_buffer(256), xlib.KeySym(), ctypes.c_int()
    xlib.Xutf8LookupString(
        window._x_ic, event.xkey, text, len(text) - 1, ctypes.byref(symbol), ctypes.byref(status)
    )
    return text.value.decode(errors="ignore"), symbol.value


def _symbol(display: Any, code: int, group: int) -> int:
    """A key's digit if it has one, else its Latin letter, else what it is without modifiers."""

    def levels(code: int, group: int) -> list[int]:
        # A key that is the same in every layout is defined only in the first.
        group = group if _symbol_at(display, code, group, 0) else 0
        return [_symbol_at(display, code, group, level) for level in (0, 1)]

    def is_latin(group: int) -> bool:
        return any(levels(_CODES[place], group)[0] in _LATIN for place in "asd")

    own, place = levels(code, group), _PLACES.get(code, "")
    if digits := [symbol for symbol in own if symbol in _DIGITS | _KEYPAD_DIGITS]:
        return digits[0]
    if place.isdigit():
        # Hungarian has its 0 elsewhere; Lithuanian, Persian and Thai have no such digits at all.
        return own[0] if _DIGITS & set(levels(_CODES["1"], group)) else ord(place)
    if is_latin(group):
        return own[0]
    # The keys bear the letters of the computer's Latin layout too, if it has one.
    if latin := [other for other in range(_GROUPS) if is_latin(other)]:
        return levels(code, latin[0])[0]
    return ord(place) if place else own[0]
