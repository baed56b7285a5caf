"""The experimenter's terminal, which must never hold up a session."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any, TextIO


def use_utf8() -> None:
    """Windows gives files and pipes a code page that lacks most letters. Studio reads UTF-8."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="replace")


@contextlib.contextmanager
def printing_in_background() -> Iterator[None]:
    """A click in a Windows terminal suspends its output, and whoever prints then has to wait."""
    printer = _Printer()
    streams = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = (stream and _Queued(stream, printer) for stream in streams)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = streams
        printer.finish()


class _Printer:
    """One thread for both streams, so that their lines keep their order."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[tuple[TextIO, str] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._drain, name="terminal", daemon=True)
        self._thread.start()

    def print(self, stream: TextIO, text: str) -> None:
        # A library may have kept the queued stream, and use it after the run.
        if self._thread.is_alive():
            self._queue.put((stream, text))
        else:
            _write(stream, text)

    def _drain(self) -> None:
        while item := self._queue.get():
            _write(*item)

    def finish(self) -> None:
        self._queue.put(None)
        self._thread.join()


class _Queued:
    def __init__(self, stream: TextIO, printer: _Printer) -> None:
        self._stream, self._printer = stream, printer
        # Even a question to a suspended terminal has to wait, so it is asked beforehand.
        self._is_terminal = stream.isatty()

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self._printer.print(self._stream, text)
        return len(text)

    def flush(self) -> None:
        """The printer flushes after each write."""

    def isatty(self) -> bool:
        return self._is_terminal

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _write(stream: TextIO, text: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        stream.write(text)
        stream.flush()
