"""The attention protocol's settings."""

from hemoloop.session.attention.settings import AttentionSettings

__all__ = ["AttentionSettings"]
