"""Starts Qt's font system in the process that draws the participant's screens."""

import locale
import os
import sys
from functools import cache

from PyQt6.QtCore import QLoggingCategory
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QApplication

from hemoloop.stimuli.text.shipped import shipped_fonts

# Qt reports each font that it passes over, and that PsychoPy has chosen Windows' scaling already.
_QUIET = ("qt.text.font.db", "qt.qpa.fonts", "qt.qpa.window", "qt.qpa.windows")


@cache
def start_qt() -> object:
    """The application, which fonts need. It is the start dialog's if there was one.

    Its event loop never runs. It is of the kind that can show a dialog, since a process has only one.
    """
    QLoggingCategory.setFilterRules("\n".join(f"{name}=false" for name in _QUIET))
    application: object = QApplication.instance() or _new_application()
    for path in shipped_fonts():
        QFontDatabase.addApplicationFont(path)
    return application


def _new_application() -> QApplication:
    arguments = ["hemoloop"]
    if sys.platform == "linux" and "QT_QPA_PLATFORM" not in os.environ:
        # Qt aborts if it has no platform, and text needs no more than the second.
        arguments += ["-platform", "xcb;offscreen" if os.environ.get("DISPLAY") else "offscreen"]
    # Qt adopts the user's locale, in which C libraries may write numbers with a decimal comma.
    before = locale.setlocale(locale.LC_NUMERIC)
    application = QApplication(arguments)
    locale.setlocale(locale.LC_NUMERIC, before)
    return application
