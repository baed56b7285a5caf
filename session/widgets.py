"""Small parts of the experimenter's windows."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel


def label(text: str = "", style: str = "", wraps: bool = False) -> QLabel:
    """Plain text, so that a user's words are never taken for markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setObjectName(style)
    made.setWordWrap(wraps)
    return made
