"""Writes a run's folder as the session goes."""

import json
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings import layout, run_lock
from hemoloop.recordings.append_file import AppendFile
from hemoloop.recordings.cells import plain, tsv_row, write_json
from hemoloop.recordings.streams import Channel, StreamInfo
from hemoloop.recordings.xdf_writer import XdfWriter

_FLUSH_INTERVAL_S = 0.05
_SYNC_INTERVAL_S = 1.0
_DURATION_WIDTH = 9


@dataclass(frozen=True)
class EventRow:
    """A row of events.tsv whose onset and duration are yet to be measured."""

    number: int
    fields: dict[str, Any]
    offset: int
    onset_width: int


class RunWriter:
    """Takes rows and samples from any thread, and writes them from its own.

    Until `open`, and while the disk is full, they wait in memory.
    """

    def __init__(
        self, now: float, event_columns: Sequence[str] = (), feedback_columns: Sequence[str] = ()
    ) -> None:
        self.folder: Path | None = None
        self.disk_error: OSError | None = None
        self.on_entry: Callable[[dict[str, Any]], None] = lambda entry: None
        self.on_feedback: Callable[[Mapping[str, Any]], None] = lambda row: None
        self._meta: dict[str, Any] = {}
        # In writing order: a row must never name samples or a decoder that a kill then loses.
        names = (layout.RECORDING, layout.LOG, layout.EVENTS, layout.FEEDBACK)
        self._files = {name: AppendFile() for name in names}
        self._event_columns = (*layout.EVENT_COLUMNS, *event_columns)
        self._feedback_columns = (*layout.FEEDBACK_COLUMNS, *feedback_columns)
        self._files[layout.EVENTS].append(tsv_row(self._event_columns))
        self._files[layout.FEEDBACK].append(tsv_row(self._feedback_columns))
        self._events = 0
        self.xdf = XdfWriter(self._files[layout.RECORDING].append)
        for name, channel_format in (layout.CODE_STREAM, "int32"), (layout.LABEL_STREAM, "string"):
            self.xdf.add_stream(
                StreamInfo(name, "markers", 0, (Channel(name),)), channel_format, now
            )
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="writer", daemon=True)

    def open(self, folder: Path, meta: Mapping[str, Any]) -> None:
        self._meta = {"format_version": layout.FORMAT_VERSION, "ended": "interrupted", **meta}
        self._meta["run"] = folder.name
        for name, file in self._files.items():
            file.create(folder / name)
        self._lock = run_lock.lock(folder)
        self.flush()
        write_json(folder / layout.SESSION, self._meta)
        self.folder = folder
        self._thread.start()

    def entry(self, kind: str, time: float, /, **fields: Any) -> None:
        entry = plain({"time": time, "kind": kind, **fields})
        self.on_entry(entry)
        line = json.dumps(entry, ensure_ascii=False)
        self._files[layout.LOG].append(line.encode(errors="replace") + b"\n")

    def announce(self, fields: dict[str, Any], onset: float, duration: float) -> EventRow:
        """Puts an event on disk with its planned times, before its trigger can leave."""
        if unknown := fields.keys() - self._event_columns:
            raise ValueError(f"Declare {sorted(unknown)} in the protocol's event_columns")
        times = f"{onset:.6f}\t{_fit(duration, _DURATION_WIDTH)}\t".encode()
        file = self._files[layout.EVENTS]
        offset = file.append(times + tsv_row(fields.get(name) for name in self._event_columns[2:]))
        try:
            file.flush()
        except OSError as error:
            self.disk_error = error
        self._events += 1
        return EventRow(self._events, fields, offset, times.index(b"\t"))

    def began(self, row: EventRow, onset: float, **timing: Any) -> None:
        self._files[layout.EVENTS].fill_in(row.offset, _fit(onset, row.onset_width).encode())
        self.xdf.text(layout.LABEL_STREAM, onset, row.fields["trial_type"])
        if (code := row.fields.get("code")) is not None:
            self.xdf.samples(layout.CODE_STREAM, np.array([onset]), np.array([[code]]))
        self.entry("event", onset, number=row.number, row=row.fields, **timing)

    def ended(self, row: EventRow, onset: float, end: float, complete: bool, **frames: Any) -> None:
        duration = _fit(end - onset, _DURATION_WIDTH).encode()
        self._files[layout.EVENTS].fill_in(row.offset + row.onset_width + 1, duration)
        self.entry("event_end", end, number=row.number, complete=complete, **frames)

    def feedback(self, fields: Mapping[str, Any]) -> None:
        self.on_feedback(fields)
        self._files[layout.FEEDBACK].append(tsv_row(map(fields.get, self._feedback_columns)))

    @property
    def queued_bytes(self) -> int:
        return sum(file.queued_bytes for file in self._files.values())

    def flush(self, sync: bool = False) -> None:
        files = list(self._files.values())
        pieces = [file.queued for file in reversed(files)][::-1]
        try:
            for file, count in zip(files, pieces, strict=True):
                file.flush(count)
            for file in files if sync else ():
                file.sync()
        except OSError as error:
            self.disk_error = error
        else:
            self.disk_error = None

    def _keep_writing(self) -> None:
        synced = time.monotonic()
        while not self._closing.wait(_FLUSH_INTERVAL_S):
            due = time.monotonic() > synced + _SYNC_INTERVAL_S
            self.flush(sync=due)
            synced = time.monotonic() if due else synced

    def close(self, **ending: Any) -> None:
        """Finishes the files. After an OSError nothing is lost, and it can be called again."""
        if self.folder is None:
            return
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            self.xdf.finish()
        self.flush(sync=True)
        if self.disk_error:
            raise self.disk_error
        meta = self._meta | ending | {"recording_sha256": self.xdf.sha256}
        try:
            write_json(self.folder / layout.SESSION, meta)
        except PermissionError:
            write_json(self.folder / layout.ENDED_SESSION, meta)
        for file in self._files.values():
            file.close()
        os.close(self._lock)


def _fit(seconds: float, width: int) -> str:
    """The number in exactly `width` characters, so that it can replace another in place."""
    return f"{seconds:.{max(1, width - len(str(int(seconds))) - 1)}f}".ljust(width, "0")[:width]
