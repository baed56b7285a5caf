"""The far end of the keyboard, the mouse and the windows on Windows, where there is no xdotool."""

import ctypes
import re
import time
from ctypes import wintypes

user32 = ctypes.WinDLL("user32", use_last_error=True)
user32.GetForegroundWindow.restype = wintypes.HWND
user32.VkKeyScanW.argtypes, user32.VkKeyScanW.restype = [wintypes.WCHAR], ctypes.c_short

# From WinUser.h.
_VIRTUAL_KEYS = {
    "BackSpace": 0x08, "Tab": 0x09, "Return": 0x0D, "shift": 0x10, "ctrl": 0x11, "alt": 0x12,
    "Caps_Lock": 0x14, "Escape": 0x1B, "space": 0x20,
    "Left": 0x25, "Up": 0x26, "Right": 0x27, "Down": 0x28,
}  # fmt: skip
_ARROWS = range(0x25, 0x29)
_EXTENDED, _UP = 0x1, 0x2
_LEFT_BUTTON_DOWN, _LEFT_BUTTON_UP = 0x2, 0x4
_WM_CLOSE = 0x10


def send_key(virtual, is_down, scan=None, is_extended=False):
    scan = user32.MapVirtualKeyW(virtual, 0) if scan is None else scan
    user32.keybd_event(virtual, scan, _EXTENDED * is_extended | _UP * (not is_down), None)


def _virtual_keys(name):
    if name in _VIRTUAL_KEYS:
        return [_VIRTUAL_KEYS[name]]
    if len(name) > 1:
        return [virtual for part in name.split("+") for virtual in _virtual_keys(part)]
    shifts, virtual = divmod(user32.VkKeyScanW(name), 256)
    assert shifts in (0, 1), f"this layout has no key for {name}"
    return [_VIRTUAL_KEYS["shift"]] * shifts + [virtual]


def hold(name, is_down=True):
    for virtual in _virtual_keys(name)[:: 1 if is_down else -1]:
        send_key(virtual, is_down, is_extended=virtual in _ARROWS)


def press(*names):
    for name in names:
        for is_down in True, False:
            hold(name, is_down)
            time.sleep(0.03)


def title_of(window):
    text = ctypes.create_unicode_buffer(256)
    user32.GetWindowTextW(window, text, len(text))
    return text.value


def find(title):
    """A visible window whose title matches, or None."""
    found = []

    @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)
    def look(handle, _):
        window = wintypes.HWND(handle)
        if user32.IsWindowVisible(window) and re.search(title, title_of(window)):
            found.append(window)
        return True

    user32.EnumWindows(look, 0)
    return found[0] if found else None


def focus(title):
    """Whether such a window is there, and has taken the keyboard."""
    if not (window := find(title)):
        return False
    user32.SetForegroundWindow(window)
    return user32.GetForegroundWindow() == window.value


def focused_title():
    return title_of(wintypes.HWND(user32.GetForegroundWindow()))


def owner_of(window):
    """The id of its process."""
    number = wintypes.DWORD()
    user32.GetWindowThreadProcessId(window, ctypes.byref(number))
    return number.value


def size_of(window):
    area = wintypes.RECT()
    user32.GetClientRect(window, ctypes.byref(area))
    return area.right, area.bottom


def point(x, y, is_down):
    user32.SetCursorPos(x, y)
    user32.mouse_event(_LEFT_BUTTON_DOWN if is_down else _LEFT_BUTTON_UP, 0, 0, 0, None)


def click(window, x, y):
    place = wintypes.POINT(x, y)
    user32.ClientToScreen(window, ctypes.byref(place))
    for is_down in True, False:
        point(place.x, place.y, is_down)


def close(window):
    """As a click on its cross does."""
    user32.PostMessageW(window, _WM_CLOSE, 0, 0)
