"""Keys on macOS. pyglet's handlers run within the system's event, which has the time and place."""

import time
import unicodedata
from typing import Any

from hemoloop.stimuli.keyboard.keyboard import Keyboard
from hemoloop.stimuli.keyboard.keys import Key, symbol_name

# The letters and digits of a US keyboard, in the order of Apple's key codes.
_PLACES = dict(enumerate("asdfhgzxcv bqweryt123465 97 80 ou ip lj k    nm"))
_KEY_DOWN = 10


class MacListener:
    def __init__(self, keyboard: Keyboard) -> None:
        self._keyboard = keyboard
        self._pressed: dict[int, float] = {}
        """When each key last went down, by its code."""

    def listen(self, window: Any) -> None:
        window.push_handlers(
            on_key_press=self._on_press, on_text=self._on_text, on_text_motion=self._on_motion
        )

    def close(self) -> None:
        """The handlers go with their windows."""

    def _on_press(self, symbol: int | None, modifiers: int) -> None:
        event, own = _current_event(), symbol_name(symbol)
        # A modifier's event raises an exception when it is asked for its characters.
        letter = _characters(event).lower() if event.type() == _KEY_DOWN else ""
        place = _PLACES.get(event.keyCode(), "").strip()
        is_foreign = letter and not letter.isascii() and not _is_latin(letter[0])
        goes_by_place = not own.isdigit() if place.isdigit() else is_foreign
        if name := (place if goes_by_place else "") or own or letter:
            self._keyboard.add_key(Key(name, self._time(event), (letter, own)))

    def _on_text(self, text: str) -> None:
        self._keyboard.add_text(text, self._time(_current_event()))

    def _on_motion(self, motion: int) -> None:
        if symbol_name(motion) == "backspace":
            self._on_text("\b")

    def _time(self, event: Any) -> float:
        """The stamp counts from the computer's start, as the monotonic clock does."""
        stamped = self._keyboard.time_of(time.monotonic() - event.timestamp())
        if event.type() != _KEY_DOWN:
            return stamped
        if not event.isARepeat():
            self._pressed[event.keyCode()] = stamped
        return self._pressed.get(event.keyCode(), 0.0)


def _is_latin(letter: str) -> bool:
    return unicodedata.name(letter, "").startswith("LATIN")


def _current_event() -> Any:
    from pyglet.libs.darwin import cocoapy

    return cocoapy.ObjCClass("NSApplication").sharedApplication().currentEvent()


def _characters(event: Any) -> str:
    from pyglet.libs.darwin import cocoapy

    return cocoapy.cfstring_to_string(event.charactersIgnoringModifiers()) or ""
