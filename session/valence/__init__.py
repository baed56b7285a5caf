"""The valence protocol's settings, and its learning across blocks and days."""

from hemoloop.session.valence.settings import ValenceSettings
from hemoloop.session.valence.trainer import Trainer

__all__ = ["Trainer", "ValenceSettings"]
