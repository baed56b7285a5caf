"""fNIRS channels by name, as people type them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage

Names = str | int | Iterable[str | int]
_MOST_LISTED = 40


def as_names(names: Names) -> tuple[str, ...]:
    """One name, several with commas between them, or a list."""
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(",") if name.strip())
    return tuple(map(str, names)) if isinstance(names, Iterable) else (str(names),)


def _typed(names: Any) -> Any:
    return as_names(names) if isinstance(names, str | int) else names


_NAMES_CHANNELS = BeforeValidator(_typed)
Channels = Annotated[tuple[str, ...], _NAMES_CHANNELS]
"""The type of a setting that names fNIRS channels. A wrong name refuses the run before it starts."""


def find_channels(montage: Montage, names: Names) -> list[int]:
    """Each named channel's place in `montage.pairs`. `S1_D2` names a channel by its optodes."""
    names, known = as_names(names), montage.names
    places = [known.index(name) if name in known else _nearly(montage, name) for name in names]
    for place, count in Counter(places).items():
        if count > 1:
            raise UserError(f"The channel '{known[place]}' is named twice in {', '.join(names)}.")
    return places


def _nearly(montage: Montage, name: str) -> int:
    found = [
        place
        for place, pair in enumerate(montage.pairs)
        if _words(name) in (_words(pair.name), _words(f"{pair.source} {pair.detector}") or None)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        twins = " or ".join(f"'{montage.names[place]}'" for place in found)
        raise UserError(f"The channel '{name}' could be {twins}. Write one of those.")
    listed = ", ".join(montage.names[:_MOST_LISTED])
    more = len(montage.pairs) - _MOST_LISTED
    raise UserError(
        f"The probe has no channel '{name}'. Its channels are {listed}"
        + (f" and {more} more." if more > 0 else ".")
    )


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", name.casefold())


def check_channels(settings: BaseModel, montage: Montage | None) -> None:
    """Refuses a setting of the type `Channels` that names what the probe lacks."""
    for setting, names in _channel_settings(settings, ""):
        if montage is None:
            raise UserError(
                f"Settings: {setting} names fNIRS channels, and the rig's 'nirs' input has no "
                "montage. Give it one in the rig file."
            )
        try:
            find_channels(montage, names)
        except UserError as error:
            raise UserError(f"Settings: {setting}: {error}") from error


def _channel_settings(group: BaseModel, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, field in type(group).model_fields.items():
        value = getattr(group, name)
        if isinstance(value, BaseModel):
            yield from _channel_settings(value, f"{prefix}{name}.")
        elif value and (
            _NAMES_CHANNELS in field.metadata or Channels in get_args(field.annotation)
        ):
            yield prefix + name, value
