"""How much of a session's planned time is done."""

from collections import defaultdict
from typing import Any

from hemoloop.session.planning.earlier import scheduled_s


class Progress:
    """Adds up timed epochs from the log. A block that begins again counts from nothing."""

    def __init__(self) -> None:
        self._by_block: dict[int | None, float] = defaultdict(float)
        self._epoch_end = 0.0

    def take(self, entry: dict[str, Any]) -> None:
        if entry["kind"] == "block_start":
            self._by_block[entry["block"]] = 0.0
        elif entry["kind"] == "event" and not entry["instant"]:
            self._by_block[entry["row"]["block"]] += scheduled_s(entry)
            self._epoch_end = entry["time"] + scheduled_s(entry)

    def skip(self, planned_s: dict[int, float]) -> None:
        """Counts the blocks that an earlier part of the run finished."""
        self._by_block.update(planned_s.items())

    def done_s(self, now: float) -> float:
        return sum(self._by_block.values()) - max(0.0, self._epoch_end - now)
