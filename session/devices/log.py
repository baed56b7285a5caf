"""The session's log, as devices and scripts see it."""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

from hemoloop.hardware.clock import Clock
from hemoloop.recordings.errors import why
from hemoloop.recordings.run_writer import RunWriter

_MOST_REPEATS = 20


class SessionLog:
    def __init__(self, writer: RunWriter, clock: Clock) -> None:
        self.writer = writer
        self.warnings: list[str] = []
        self._clock = clock
        self._repeats: Counter[str] = Counter()
        self._was_full = False

    def entry(self, kind: str, /, **fields: Any) -> None:
        self.writer.entry(kind, self._clock.now(), **fields)

    def watch_disk(self) -> None:
        """Called on each frame, to say when the disk stops or starts taking data."""
        error, folder = self.writer.disk_error, self.writer.folder
        if error and folder and not self._was_full:
            self.warn(disk_advice(error, folder))
        elif self._was_full and not error:
            self.warn("The disk can be written to again, and nothing was lost.")
        self._was_full = error is not None

    def warn(self, message: str) -> None:
        """Tells the experimenter now and the analyst later."""
        self._repeats[message] += 1
        if self._repeats[message] <= _MOST_REPEATS:
            self.entry("warning", message=message)
            self.warnings.append(message)
            say(f"Warning: {message}", sys.stderr)


def disk_advice(error: OSError, folder: Path) -> str:
    return (
        f"Nothing can be written to {folder} ({why(error)}). The data waits in memory, so do "
        "not close hemoloop: make room on that disk, and it is saved."
    )


def say(text: str, stream: Any = None) -> None:
    """Prints, unless the terminal has gone or cannot show a letter; neither may end a session."""
    stream = stream or sys.stdout
    try:
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except (OSError, AttributeError, ValueError):
        return
