"""Keeps what was last worked out for a stream, which on a dense cap can take longer than a frame."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Made = TypeVar("Made")


def keeps_last(make: Callable[..., Made]) -> Callable[..., Made]:
    """Gives the last result again for the same first argument, and equal further ones.

    The first is known by identity: `lru_cache` would hash every channel at each call.
    """
    last: list[tuple[Any, tuple[Any, ...], Made]] = []

    @wraps(make)
    def again(subject: Any, *options: Any) -> Made:
        for own_subject, own_options, made in last[:]:  # A copy, as another thread may replace it.
            if own_subject is subject and own_options == options:
                return made
        last[:] = [(subject, options, made := make(subject, *options))]
        return made

    return again
