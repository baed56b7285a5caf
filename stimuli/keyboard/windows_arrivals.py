"""Windows stamps a key by a tick of 16 ms. A thread that waits for raw input times it finely."""

import ctypes
import threading
from collections import deque
from collections.abc import Callable
from ctypes import wintypes

# A message's age is the difference of two ticks, so it can be a tick out either way.
_TICK_S = 0.02
# From WinUser.h.
_WM_QUIT, _WM_INPUT, _HWND_MESSAGE = 0x12, 0xFF, -3
_GENERIC_PAGE, _KEYBOARD_USAGE, _RIDEV_INPUTSINK = 1, 6, 0x100
_RID_INPUT, _RI_KEY_BREAK = 0x10000003, 1


class _Device(ctypes.Structure):
    _fields_ = (
        ("page", wintypes.USHORT), ("usage", wintypes.USHORT),
        ("flags", wintypes.DWORD), ("target", wintypes.HWND),
    )  # fmt: skip


class _Input(ctypes.Structure):
    _fields_ = (
        ("type", wintypes.DWORD), ("size", wintypes.DWORD),
        ("device", wintypes.HANDLE), ("parameter", wintypes.WPARAM),
        ("scan", wintypes.USHORT), ("flags", wintypes.USHORT), ("rest", ctypes.c_byte * 20),
    )  # fmt: skip


class Arrivals:
    """Only times come from here. The keys themselves come as messages, even if this fails."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        # A library object of its own, since pyglet sets argument types on the shared one.
        self._user32 = ctypes.WinDLL("user32")  # type: ignore[attr-defined]
        self._recent: deque[tuple[int, float]] = deque(maxlen=16)
        self._has_queue = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="keys", daemon=True)
        self._thread.start()

    def refine(self, scan: int, stamped: float) -> float:
        """When the key with about this stamp arrived, or failing that, the stamp."""
        near = (t for own, t in self._recent.copy() if own == scan and abs(t - stamped) < _TICK_S)
        return next(near, stamped)

    def close(self) -> None:
        self._has_queue.wait(1)
        self._user32.PostThreadMessageW(self._thread.ident, _WM_QUIT, 0, 0)
        self._thread.join(1)

    def _listen(self) -> None:
        user32, message = self._user32, wintypes.MSG()
        user32.CreateWindowExW.restype = wintypes.HWND
        parent = wintypes.HWND(_HWND_MESSAGE)
        window = user32.CreateWindowExW(0, "STATIC", None, 0, 0, 0, 0, 0, parent, None, None, None)
        self._has_queue.set()
        device = _Device(_GENERIC_PAGE, _KEYBOARD_USAGE, _RIDEV_INPUTSINK, window)
        user32.RegisterRawInputDevices(ctypes.byref(device), 1, ctypes.sizeof(device))
        while user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            if message.message == _WM_INPUT:
                self._note(self._now(), message.lParam)
            user32.DispatchMessageW(ctypes.byref(message))
        user32.DestroyWindow(wintypes.HWND(window))

    def _note(self, arrived: float, handle: int) -> None:
        raw, size = _Input(), wintypes.UINT(ctypes.sizeof(_Input))
        read = self._user32.GetRawInputData(
            wintypes.HANDLE(handle), _RID_INPUT, ctypes.byref(raw), ctypes.byref(size),
            _Input.scan.offset,
        )  # fmt: skip
        if read > 0 and not raw.flags & _RI_KEY_BREAK:
            self._recent.append((raw.scan, arrived))
