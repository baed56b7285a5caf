"""Keys and typed text, in any layout, each with the time at which it was pressed."""

from hemoloop.stimuli.keyboard.keyboard import Keyboard
from hemoloop.stimuli.keyboard.keys import Key

__all__ = ["Key", "Keyboard"]
