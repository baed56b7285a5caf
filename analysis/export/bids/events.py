"""A recording's events and feedback tables, each with a sidecar that explains its columns."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hemoloop.analysis.api.grid import Grid
from hemoloop.analysis.api.parts import MARKS, Mark, Part
from hemoloop.analysis.export.bids.files import Stem, write_tsv
from hemoloop.analysis.export.bids.markers import shareable_markers
from hemoloop.analysis.export.bids.privacy import without_folders
from hemoloop.analysis.feedback import was_shown
from hemoloop.recordings.cells import write_json

Row = dict[str, Any]
_PLACE = {
    "block": "The block, counted from 1 through the run, practice included",
    "trial": "The trial's number",
    "practice": "1 in a practice block, which results leave out, and otherwise 0",
}
_EVENTS = {
    "onset": "When it appeared on the screen, from the recording's first sample",
    "duration": "Its measured length. 0 for an instant",
    "trial_type": "What was shown or happened",
    "sample": "The recording's nearest sample, counted from 0",
    "code": "The trigger code that was sent, if any",
    **_PLACE,
    "complete": "0 if the run ended before this event did, and otherwise 1",
}
_FEEDBACK = {
    "onset": "When the value was first on the screen, on the clock of the events table {events}",
    "value": "The value that was shown",
    "held": "1 if the value before was held for want of a good signal, and otherwise 0",
    **_PLACE,
}
_COMMON = {
    "start": "The run began",
    "end": "The run ended",
    "instructions": "A page of instructions, ended by the participant",
    "break": "The self-paced break before a block",
    "paused": "The pause screen",
    "sound_missed": "The sound device had stopped, so this trial lacked some or all of its sound",
    "answer": "The answer to the question before it",
    "closing": "The closing screen",
    "note": "The experimenter typed a note",
} | MARKS
_SECONDS = ("onset", "duration", "response_time")
# BIDS and its readers give these a meaning of their own.
_RESERVED = ("value", "sample", "stim_file", "stim_type", "channel", "HED", "note")


def shareable_events(part: Part, typed: bool) -> tuple[list[Row], int]:
    """The part's events, and how many typed answers and notes were left out."""
    offered = {str(v) for e in part.log if e["kind"] == "choices" for v in e["values"]}
    rows, withheld = _records(part.events), 0
    for row in rows:
        if not (typed or row.get("response") is None or str(row["response"]) in ("", *offered)):
            row["response"], withheld = None, withheld + 1
    rows = [{_own_name(name): value for name, value in row.items()} for row in rows]
    notes = [
        {"onset": e["time"], "duration": 0, "trial_type": "note", "note": e["text"]}
        for e in part.log
        if e["kind"] == "action" and e["action"] == "note"
    ]
    return (rows + notes, withheld) if typed else (rows, withheld + len(notes))


def marker_events(part: Part, typed: bool) -> tuple[list[Row], dict[str, str], int]:
    """Other programs' markers, what their columns mean, and how many texts were left out."""
    table, columns, withheld = shareable_markers(part, typed)
    return _records(table), columns, withheld


def _own_name(column: str) -> str:
    return f"protocol_{column}" if column in _RESERVED else column


def _records(table: pd.DataFrame) -> list[Row]:
    """Rows in which whole numbers are whole again, None is missing, and no path has its folders."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, list | dict):
            value = json.dumps(value, ensure_ascii=False)
        if isinstance(value, str):
            return without_folders(value)
        if pd.isna(value):
            return None
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return [{k: cleaned(v) for k, v in row.items()} for row in table.to_dict("records")]


def on_grid(events: Sequence[Row], grid: Grid, marks: Sequence[Mark]) -> list[Row]:
    """Events and marks in order, timed from the grid's first point."""
    rows = counted_from(events, grid.start)
    rows += [{"onset": m.onset, "duration": m.duration, "trial_type": m.label} for m in marks]
    length = grid.size / grid.rate
    for row in rows:
        # Readers cut short, with a warning, what rounding takes past the end.
        onset = round(min(row["onset"], length - 1e-6), 6)
        duration = round(max(0, min(row["duration"], length - onset - 1e-6)), 6)
        row |= {"onset": onset, "duration": duration}
        row["sample"] = min(round(onset * grid.rate), grid.size - 1)
    return sorted(rows, key=lambda row: row["onset"])


def counted_from(rows: Sequence[Row], zero: float) -> list[Row]:
    return [row | {"onset": round(max(0.0, row["onset"] - zero), 6)} for row in rows]


def write_events(
    stem: Stem,
    meta: Mapping[str, Any],
    rows: Sequence[Row],
    marker_columns: Mapping[str, str] | None = None,
) -> None:
    columns = _EVENTS | {_own_name(name): text for name, text in meta["event_columns"].items()}
    columns |= marker_columns or {}
    if any("note" in row for row in rows):
        columns["note"] = "What the experimenter typed"
    sidecar = _sidecar(columns)
    known = _COMMON | {
        row["trial_type"]: f"A marker that another program sent to the input '{stream}'"
        for row in rows
        if (stream := row.get("marker_stream"))
    }
    sidecar["trial_type"]["Levels"] = {
        name: known.get(name, f"The '{name}' event of the {meta['protocol']} protocol")
        + (f" (trigger code {meta['codes'][name]})" if name in meta["codes"] else "")
        for name in dict.fromkeys(row["trial_type"] for row in rows)
    }
    sidecar["StimulusPresentation"] = {
        "OperatingSystem": str(meta["versions"].get("system")).partition("-")[0],
        "SoftwareName": "PsychoPy",
        "SoftwareVersion": meta["versions"].get("psychopy") or "n/a",
    }
    write_tsv(stem.file("events.tsv"), sorted(rows, key=lambda row: row["onset"]), list(columns))
    write_json(stem.file("events.json"), sidecar)


def write_feedback(stem: Stem, part: Part, zero: float, events: str) -> bool:
    """Whether there was any to write."""
    values = part.run.feedback.assign(shown=was_shown(part.run).astype(int))
    shown, meta = part.own(values), part.stored.meta
    if shown.empty:
        return False
    columns = _FEEDBACK | {"onset": _FEEDBACK["onset"].format(events=events)}
    columns |= meta["feedback_columns"]
    what = "the values shown"
    if not shown["shown"].all():
        what = "the feedback values"
        columns |= {"value": "The value that was computed", "shown": "0 if it was hidden, else 1"}
    write_tsv(stem.file("beh.tsv"), counted_from(_records(shown), zero), list(columns))
    about = {"TaskName": meta["protocol"], "TaskDescription": f"{meta['title']}: {what}"}
    write_json(stem.file("beh.json"), about | {"Labels": part.run.labels} | _sidecar(columns))
    return True


def _sidecar(columns: Mapping[str, str]) -> dict[str, Any]:
    def unit(name: str, text: str) -> dict[str, str]:
        stated = re.search(r"\bin (µM|ms|Hz)\b", text)
        return {"Units": "s"} if name in _SECONDS else {"Units": stated[1]} if stated else {}

    return {name: {"Description": text} | unit(name, text) for name, text in columns.items()}
