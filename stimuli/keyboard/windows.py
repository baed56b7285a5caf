"""Keys on Windows, whose virtual keys are Latin letters and digits in every layout."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

from pyglet.libs.win32 import constants, winkey

from hemoloop.stimuli.keyboard.keyboard import Keyboard
from hemoloop.stimuli.keyboard.keys import Key, symbol_name
from hemoloop.stimuli.keyboard.windows_arrivals import Arrivals

_DOWN = constants.WM_KEYDOWN, constants.WM_SYSKEYDOWN
_UP = constants.WM_KEYUP, constants.WM_SYSKEYUP
_KEYPAD = {scan: digit for digit, scan in enumerate((82, 79, 80, 81, 75, 76, 77, 71, 72, 73))}
_EXTENDED, _WAS_DOWN = 1 << 24, 1 << 30
_SCAN_TO_VIRTUAL, _VIRTUAL_TO_CHARACTER = 1, 2
_WRAP_MS = 2**32


class WindowsListener:
    def __init__(self, keyboard: Keyboard) -> None:
        self._keyboard = keyboard
        self._system = ctypes.windll  # type: ignore[attr-defined]
        self._arrivals = Arrivals(keyboard.now)
        self._presses: dict[int, Key] = {}
        """The last press of each virtual key."""
        self._typing: Key | None = None

    def listen(self, window: Any) -> None:
        handlers = window._event_handlers
        for message in *_DOWN, *_UP:
            handlers[message] = partial(self._on_key, handlers[message])
        window.push_handlers(on_text=self._on_text)

    def close(self) -> None:
        self._arrivals.close()

    def _on_key(self, pyglets: Callable[..., Any], message: int, sent: int, details: int) -> Any:
        scan, virtual = details >> 16 & 0xFF, sent
        if virtual == constants.VK_PROCESSKEY:  # an input method has taken it
            virtual = self._system.user32.MapVirtualKeyW(scan, _SCAN_TO_VIRTUAL)
        is_keypad = scan in _KEYPAD and not details & _EXTENDED
        if is_keypad:
            virtual = constants.VK_NUMPAD0 + _KEYPAD[scan]
        if message in _DOWN:
            if not details & _WAS_DOWN or virtual == constants.VK_ESCAPE:
                key = Key(self._name(virtual), self._time(scan), (self._name(sent),))
                self._presses[virtual] = key
                self._keyboard.add_key(key)
            # A key with no press here has been down since before the window had the focus.
            self._typing = self._presses.get(virtual, Key(""))
            if sent == constants.VK_BACK:
                self._keyboard.add_text("\b", self._typing.time)
            elif is_keypad and sent not in (virtual, constants.VK_PROCESSKEY):
                self._keyboard.add_text(self._typing, self._typing.time)
        else:
            self._typing = None
        return pyglets(message, virtual, details)

    def _on_text(self, text: str) -> None:
        """Follows its key's press, unless it comes from an input method or from Alt and digits."""
        key = self._typing
        self._keyboard.add_text(text, self._keyboard.now() if key is None else key.time)
        if key is not None and text.lower() not in key.other_names:
            key.other_names += (text.lower(),)

    def _name(self, virtual: int) -> str:
        if virtual in winkey.keymap:
            return symbol_name(winkey.keymap[virtual])
        # The top bit marks a dead key.
        point = self._system.user32.MapVirtualKeyW(virtual, _VIRTUAL_TO_CHARACTER) & 0xFFFF
        return symbol_name(winkey.chmap.get(point)) or (chr(point).lower() if point else "unknown")

    def _time(self, scan: int) -> float:
        age_ms = self._system.kernel32.GetTickCount() - self._system.user32.GetMessageTime()
        stamped = self._keyboard.time_of(age_ms % _WRAP_MS / 1000)
        return self._arrivals.refine(scan, stamped)
