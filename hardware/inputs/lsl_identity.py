"""Tells one LSL device from another of the same name, such as the one in the next room."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

# As release 0.1 logged a connection.
_DESCRIBED = re.compile(r"host (.*?), source_id '(.*)'\)$", re.DOTALL)


@dataclass(frozen=True)
class Identity:
    """Neither field is enough. Some programs make a new id at each start, and some have one id
    for every device.
    """

    host: str
    source_id: str

    @classmethod
    def of(cls, stream: Any) -> "Identity":
        return cls(stream.hostname().lower(), stream.source_id())

    @classmethod
    def logged(cls, entry: Mapping[str, Any]) -> "Identity | None":
        """From a `connected` entry. None if that was not to an LSL stream."""
        found = _DESCRIBED.search(str(entry.get("source", "")))
        return cls(found[1].lower(), found[2]) if found else None


@dataclass(frozen=True)
class EarlierDevice:
    """The device of the run that is resumed, and when that run last wrote, in Unix time."""

    identity: Identity
    ended: float


class SameDevice:
    """A stream is our device if it is on our computer, and was not on at the same time as ours."""

    def __init__(self, identity: Identity, uid: str, alive_at: float) -> None:
        self.identity, self.uid, self.alive_at = identity, uid, alive_at
        self._others: dict[str, Identity] = {}
        self._changed: set[str] = set()

    def note_another(self, stream: Any) -> None:
        self._others[stream.uid()] = Identity.of(stream)

    def note_changed(self, stream: Any) -> None:
        """It may be our device, but it is set up differently until it is restarted."""
        self._changed.add(stream.uid())

    def candidates(self, streams: Iterable[Any]) -> list[Any]:
        """Those that may be ours. One with our source id rules out the rest."""
        streams = list(streams)
        present = {stream.uid() for stream in streams}
        # Another device that has stopped may come back too.
        restarted = {other for uid, other in self._others.items() if uid not in present}
        near = [
            stream
            for stream in streams
            if (own := Identity.of(stream)).host == self.identity.host
            and stream.uid() not in (*self._others, *self._changed)
            and own not in restarted
        ]
        same_id = [stream for stream in near if Identity.of(stream) == self.identity]
        return [stream for stream in near if stream.uid() == self.uid] or same_id or near

    def was_on_meanwhile(self, stream: Any, offset: float) -> bool:
        return stream.uid() != self.uid and stream.created_at() + offset < self.alive_at
