"""What a report says of a lab's own pictures or videos, from a run's `media` settings."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

Settings = Mapping[str, Any]
_CHANGES = {"opacity": "became clearer", "transparency": "faded", "size": "grew"}


def has_own_media(settings: Settings) -> bool:
    media = settings.get("media")
    return isinstance(media, Mapping) and bool(media.get("files"))


def file_name(path: str) -> str:
    # This kind of path splits at either system's separator.
    return PureWindowsPath(path).name


def media_words(settings: Settings) -> tuple[str, str]:
    """What was shown, and what it did as the feedback rose."""
    media = settings["media"]
    names = [file_name(file) for file in media["files"]]
    which = ", ".join(names) + ", in turn by block" * (len(names) > 1)
    return f"the lab's own picture or video ({which})", _CHANGES[media["follows"]]


def media_display(settings: Settings) -> str:
    """For the CRED-nf checklist."""
    return "Visual: {}, which {} as the feedback rose.".format(*media_words(settings))
