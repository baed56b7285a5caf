"""Reads one run folder as it was written."""

from __future__ import annotations

import io
import json
import logging
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter

from hemoloop.recordings import layout
from hemoloop.recordings.cells import MISSING
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, Stream, StreamInfo, excluded_spans
from hemoloop.recordings.text import read_text
from hemoloop.recordings.xdf_reader import read_own_stream

if TYPE_CHECKING:
    import pandas as pd

Entry = dict[str, Any]


class RunPart:
    """A single folder. A resumed run has several; `Run` joins them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        path = layout.session_file(folder)
        if not path.is_file():
            raise UserError(
                f"{folder} is not a run: it has no {layout.SESSION}. "
                "Give a folder such as sub-p01/ses-1/anger/run-01."
            )
        try:
            self.meta: dict[str, Any] = json.loads(read_text(path))
            version = int(self.meta["format_version"])
        except (ValueError, KeyError, TypeError) as error:
            raise UserError(f"{path} is damaged ({error}). Restore it from a copy.") from error
        if version > layout.FORMAT_VERSION:
            raise UserError(f"{folder} has format version {version}. Update hemoloop to open it.")
        self._streams: dict[str, Stream] = {}

    @cached_property
    def log(self) -> list[Entry]:
        path = self.folder / layout.LOG
        entries = []
        for number, line in enumerate(_whole_lines(path).split("\n")[:-1], 1):
            try:
                entries.append(json.loads(line))
            except ValueError as error:
                raise UserError(
                    f"{path}, line {number} is damaged. Restore it from a copy."
                ) from error
        return entries

    def entries(self, kind: str) -> list[Entry]:
        return [entry for entry in self.log if entry["kind"] == kind]

    def table(self, name: str, **options: Any) -> pd.DataFrame:
        import pandas as pd

        path = self.folder / name
        try:
            return pd.read_csv(
                io.StringIO(_whole_lines(path)), sep="\t", na_values=[MISSING],
                keep_default_na=False, low_memory=False, **options,
            )  # fmt: skip
        except ValueError as error:
            raise UserError(f"{path} is damaged ({error}). Restore it from a copy.") from error

    @property
    def stream_names(self) -> list[str]:
        return list(self.meta["streams"])

    def stream(self, name: str) -> Stream:
        """As decoders saw it: NaN wherever the experimenter had excluded a channel."""
        if name not in self._streams:
            if name not in self.stream_names:
                names = ", ".join(self.stream_names)
                raise UserError(f"{self.folder} has no '{name}' stream, only: {names}.")
            info = TypeAdapter(StreamInfo).validate_python(self.meta["streams"][name])
            times, values = self.xdf_stream(name)
            values = np.asarray(values).reshape(len(times), len(info.channels))
            actions = [entry for entry in self.entries("action") if entry.get("stream") == name]
            changes = ((a["channel"], a["sample"], a["action"] == "exclude") for a in actions)
            self._streams[name] = Stream(
                info, times, _without_excluded(values, actions), excluded_spans(changes, len(times))
            )
        return self._streams[name]

    def xdf_stream(self, name: str) -> tuple[Any, Any]:
        """A stream's timestamps and values, exactly as recorded."""
        path = self.folder / layout.RECORDING
        if own := read_own_stream(path, name):
            return own
        import pyxdf

        # A killed run has no footers, which pyxdf would complain of.
        logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
        try:
            with path.open("rb") as file:
                streams, _ = pyxdf.load_xdf(
                    file, synchronize_clocks=False, dejitter_timestamps=False
                )
            (stream,) = (own for own in streams if own["info"]["name"] == [name])
        except Exception as error:  # pyxdf has no error type of its own
            raise UserError(f"Cannot read '{name}' in {path}: {error}") from error
        return stream["time_stamps"], stream["time_series"]


def _without_excluded(values: Array, actions: list[Entry]) -> Array:
    seen = values.copy() if actions else values
    for action in actions:
        part = slice(action["sample"], None), action["columns"]
        seen[part] = np.nan if action["action"] == "exclude" else values[part]
    return seen


def _whole_lines(path: Path) -> str:
    """The text without a last line that a power cut left unfinished."""
    text = read_text(path, fallback="utf-8")
    return text[: text.rfind("\n") + 1]
