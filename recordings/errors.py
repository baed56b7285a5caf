"""The one error that users are meant to read."""

import os
import sys
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class UserError(Exception):
    """A problem the user can mend. The message names the cause and the remedy."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest choice to a misspelt word, or else all of them."""
    choices = list(choices)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


def why(error: OSError) -> str:
    """Why a file could not be used, with no full stop. Windows says "denied" of an open one."""
    name = error.filename2 or error.filename
    is_denied = isinstance(error, PermissionError) and isinstance(name, str | Path)
    if is_denied and sys.platform == "win32" and os.path.isfile(name):  # noqa: PTH113
        return f"{Path(name).name} is open in another program, or read-only. Close it and try again"
    return error.strerror or str(error)
