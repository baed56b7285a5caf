"""The far end of the screen: what the X server was given, and when."""

import time

import numpy as np
from PIL import Image
from Xlib import X, display
from Xlib.ext import damage

_WRAP_MS = 2**32
_SAME_FLIP_S = 0.0015


class ScreenWatcher:
    """Notes each change to the screen, with the server's own stamp."""

    def __init__(self, name=None):
        self._display, self._changes = display.Display(name), []
        self._root = self._display.screen().root
        self._display.damage_query_version()
        self._root.damage_create(damage.DamageReportRawRectangles)
        self._display.sync()

    @property
    def middle(self):
        size = self._root.get_geometry()
        return size.width // 2, size.height // 2

    def flips(self, x, y):
        """When the window that covers a point was painted, on the monotonic clock, to 1 ms."""
        self._display.sync()
        now_ms = round(1000 * time.monotonic())
        while self._display.pending_events():
            event = self._display.next_event()
            if event.type == self._display.extension_event.DamageNotify:
                # The stamp is the monotonic clock, cut to whole milliseconds and to 32 bits.
                stamp_ms = now_ms - (now_ms - event.timestamp) % _WRAP_MS + 0.5
                self._changes.append((stamp_ms / 1000, event.area))
        times = np.array(
            [t for t, a in self._changes if 0 <= x - a.x < a.width and 0 <= y - a.y < a.height]
        )
        return times[np.diff(times, prepend=0) > _SAME_FLIP_S]

    def picture(self, rectangle):
        """What a part of the screen shows now."""
        data = self._root.get_image(*rectangle, X.ZPixmap, 0xFFFFFF).data
        return Image.frombytes("RGB", rectangle[2:], data, "raw", "BGRX")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._display.close()
