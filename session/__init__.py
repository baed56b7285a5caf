"""What the scripts share: settings, the timeline, the frame loop and the log."""

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)
from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.session.loop.timeline import Epoch
from hemoloop.session.protocol import Protocol
from hemoloop.session.session import Block, Session
from hemoloop.session.settings import BaseSettings, BaseText, Seconds, fill

__all__ = [
    "BaseSettings",
    "BaseText",
    "Block",
    "Epoch",
    "FeedbackChannels",
    "Protocol",
    "Seconds",
    "Session",
    "fill",
]
