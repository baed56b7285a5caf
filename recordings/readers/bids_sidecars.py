"""BIDS tables of events and channels. People correct these, so they win over the recording."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.readers.accounts import difference
from hemoloop.recordings.readers.bids import DATATYPES, datatype, read_json, sidecar
from hemoloop.recordings.readers.checks import as_typed_most, listed, marker, rank, whole_number
from hemoloop.recordings.readers.column_names import stream_kind
from hemoloop.recordings.readers.haemoglobin_units import GUESSED, is_known, settle_units
from hemoloop.recordings.readers.optode_names import optode_name
from hemoloop.recordings.streams import Channel, Event, Recording, Stream
from hemoloop.recordings.tables import Row, Table, column_key, read_table

_LABELS = ("trial_type", "value", "event_type", "condition")
_KINDS = {
    "eeg": "eeg", "ecog": "eeg", "seeg": "eeg", "dbs": "eeg", "emg": "emg", "eog": "eog",
    "heog": "eog", "veog": "eog", "resp": "breathing", "ecg": "misc", "trig": "misc",
    "misc": "misc", "gsr": "misc", "temp": "misc", "ppg": "misc", "ref": "misc",
}  # fmt: skip


def with_sidecars(path: Path, recording: Recording) -> Recording:
    timed = [s for s in recording.streams if s.info.channels and np.isfinite(s.times).any()]
    if not timed:
        return recording
    main = min(timed, key=rank)
    if file := sidecar(path, "events.tsv"):
        recording = _with_events(path, file, main, recording)
    with suppress(UserError):  # Nothing is taken from this one.
        about = sidecar(path, f"{datatype(path)}.json") if datatype(path) in DATATYPES else None
        rate = read_json(about).get("SamplingFrequency")
        if about and isinstance(rate, int | float) and abs(rate - main.rate) > 0.01 * main.rate:
            recording.warnings.append(
                f"{about.name} gives {rate:g} Hz, but the recording runs at {main.rate:.4g} Hz. "
                "Its own times are used."
            )
    if file := sidecar(path, "channels.tsv"):
        try:
            recording = _with_channels(read_table(file, expect=("name", "type")), main, recording)
        except UserError as error:
            recording.warnings.append(f"{file.name} was not used. {error}")
    return recording


def _with_events(path: Path, file: Path, main: Stream, recording: Recording) -> Recording:
    warnings = recording.warnings
    table = read_table(file, expect=("onset", "duration"), may_be_empty=True)
    warnings += table.warnings
    described = read_json(sidecar(path, "events.json"))
    scales = [_seconds(described.get(name)) for name in ("onset", "duration")]
    table.require("onset")
    events = as_typed_most([_event(table, row, *scales) for row in table.rows], warnings)
    # BIDS counts from the first sample, but some writers copy the file's own clock.
    start, own = float(np.nanmin(main.times)), {round(e.onset, 2) for e in recording.events}
    moved = [replace(event, onset=event.onset + start) for event in events]
    events = max(moved, events, key=lambda each: sum(round(e.onset, 2) in own for e in each))
    differs = difference(events, recording.events, 1.5 / (main.rate or 10), same_labels=True)
    warnings.append(
        f"The events are those of {file.name}"
        + (f", and differ from the recording's own: {differs}." if differs else ".")
    )
    return replace(recording, events=events)


def _seconds(column: Any) -> float:
    unit = str(column.get("Units", "")) if isinstance(column, dict) else ""
    return 1e-3 if unit.lower().startswith(("ms", "millis")) else 1.0


def _event(table: Table, row: Row, onset_s: float, duration_s: float) -> Event:
    onset, duration = row.optional_number("onset"), row.optional_number("duration")
    label = next(filter(None, map(row.optional_text, _LABELS)), "event")
    event = marker(
        np.nan if onset is None else onset * onset_s, label, max(duration or 0, 0) * duration_s
    )
    codes = (whole_number(row.optional_text(name) or "") for name in ("code", "value"))
    details = {
        name: text if (number := parse_number(text)) is None else number
        for name, text in zip(table.columns, row.cells, strict=True)
        if text.lower() not in ("", "n/a") and column_key(name) not in ("onset", "duration")
    }
    code = next((code for code in (event.code, *codes) if code is not None), None)
    return replace(event, code=code, details=details)


def _with_channels(table: Table, main: Stream, recording: Recording) -> Recording:
    table.require("name")
    channels, warnings = list(main.info.channels), recording.warnings
    places = {_key(channel.label): place for place, channel in enumerate(channels)}
    bad, unmatched, retyped, units = dict(recording.bad), [], [], {}
    for row in table.rows:
        status = (row.optional_text("status") or "").lower()
        place = next((places[key] for key in _keys(row) if key in places), None)
        if place is None:
            unmatched += [row.text("name")] * (status == "bad")
            continue
        channel = channels[place]
        if status == "bad":
            bad[channel.label] = row.optional_text("status_description") or ""
        elif status == "good":
            bad.pop(channel.label, None)
        elif status:
            warnings.append(f"{table.path.name}: the status '{status}' is neither good nor bad.")
        kind = _KINDS.get((row.optional_text("type") or "").lower(), channel.kind)
        # BIDS has no type for force, and datasets older than its fNIRS types call light MISC.
        if kind != channel.kind and not channel.pair and (channel.kind, kind) != ("force", "misc"):
            channels[place] = replace(channel, kind=kind)
            retyped.append(channel.label)
        units[place] = row.optional_text("units") or ""
    values = main.values
    if stated := _stated_haemoglobin(channels, units, warnings):
        warnings[:] = [warning for warning in warnings if not warning.startswith(GUESSED)]
        warnings.append(f"Haemoglobin's unit is that of {table.path.name}.")
        channels = settle_units(stated, values := values.astype(float), warnings)
    if retyped:
        warnings.append(
            f"{table.path.name} gives another type for {listed(retyped)}, which is used."
        )
    if marked := [label for label in bad if label not in recording.bad]:
        warnings.append(f"{table.path.name} marks {len(marked)} columns as bad: {listed(marked)}.")
    if unmatched:
        warnings.append(
            f"{table.path.name} marks {listed(unmatched)} as bad, but no column has that name."
        )
    kind = stream_kind(channels) if retyped and main.info.kind != "nirs" else main.info.kind
    new = Stream(replace(main.info, kind=kind, channels=tuple(channels)), main.times, values)
    return replace(recording, streams=[new if s is main else s for s in recording.streams], bad=bad)


def _stated_haemoglobin(
    channels: list[Channel], units: dict[int, str], warnings: list[str]
) -> list[Channel] | None:
    """The channels in the table's units, if the recording gave none and the table gives them all."""
    own = {place for place, channel in enumerate(channels) if channel.kind.startswith("hb")}
    if any(w.startswith(GUESSED) for w in warnings) and all(
        is_known(units.get(p, "")) for p in own
    ):
        return [replace(c, unit=units[p]) if p in own else c for p, c in enumerate(channels)]
    return None


def _key(name: str) -> tuple[str, ...]:
    """The same for `S1_D1 760`, `S1-D1-760.0` and `s01d01 760nm`."""
    parts = re.findall(r"[^\W\d_]+|[0-9]+(?:\.[0-9]+)?", name.casefold())
    return tuple(f"{float(p):g}" if p[0].isdecimal() else p for p in parts if p != "nm")


def _keys(row: Row) -> list[tuple[str, ...]]:
    """A row is known by its name, or else by its optodes and what it measures."""
    source, detector = row.optional_text("source"), row.optional_text("detector")
    names = [row.text("name")]
    if source and detector:
        pair = f"{optode_name('S', source)}-{optode_name('D', detector)}"
        measure = re.search("HB[ORT]$", (row.optional_text("type") or "").upper())
        names += [f"{pair} {measure[0] if measure else row.optional_text('wavelength_nominal')}"]
    return [_key(name) for name in names]
