"""Text in any script: Qt shapes it and breaks its lines, and PsychoPy places it."""

import contextlib
import ctypes
import sys

if sys.platform == "linux":
    # PsychoPy brings a FreeType that cannot draw colour emoji, and Qt gets whichever loads first.
    with contextlib.suppress(OSError):
        ctypes.CDLL("libfreetype.so.6")
