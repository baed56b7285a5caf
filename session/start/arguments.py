"""A command's arguments, as they were meant."""

import glob
import json
import os
import sys
from pathlib import Path

_STUDIO_PREFERENCES = "--prefs-json"


def arguments() -> list[str]:
    """Less what PsychoPy Studio adds, and with what Windows' shells leave to each program."""
    words = _without_studio_preferences(sys.argv[1:])
    return [found for word in words for found in _expanded(word)] if os.name == "nt" else words


def _without_studio_preferences(words: list[str]) -> list[str]:
    """PsychoPy reads them from sys.argv when it is imported, and fails on a file that it cannot."""
    for index, word in enumerate(words):
        option, is_joined, value = word.partition("=")
        if option == _STUDIO_PREFERENCES:
            path, *rest = ([value] if is_joined else []) + words[index + 1 :] or [""]
            if not _holds_preferences(Path(path)):
                sys.argv[1:] = words[:index] + rest
            return words[:index] + rest
    return words


def _holds_preferences(path: Path) -> bool:
    try:
        # In the system's encoding, as PsychoPy reads it.
        return "params" in json.loads(path.read_text())
    except (OSError, ValueError, TypeError):
        return False


def _expanded(word: str) -> list[str]:
    """No file's name has * or ?, so they are wildcards. Brackets, % and $ stay as they are."""
    word = os.path.expanduser(word) if word[:2] in ("~", "~/", "~\\") else word  # noqa: PTH111
    if "*" not in word and "?" not in word:
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"), recursive=True)) or [word]  # noqa: PTH207
