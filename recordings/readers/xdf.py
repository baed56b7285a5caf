"""XDF, as LabRecorder and hemoloop write it. Clocks are aligned, and jitter is left as it is."""

import logging
from collections import Counter
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf

from hemoloop.recordings import layout
from hemoloop.recordings.markers import marker_rows
from hemoloop.recordings.moved import moved_names
from hemoloop.recordings.readers.checks import marker, rank
from hemoloop.recordings.readers.triggers import Markers, is_trigger, line_markers, pooled
from hemoloop.recordings.readers.xdf_chunks import SKIPPED, whole_chunks
from hemoloop.recordings.readers.xdf_sidecar import with_sidecar
from hemoloop.recordings.streams import (
    MARKER_KINDS,
    OPTICAL_KINDS,
    STAMPS_KIND,
    Array,
    Event,
    Recording,
    Stream,
    StreamInfo,
)

_SIGNAL_KINDS = ("nirs", "eeg", "emg", "eog", "force", "breathing")
_MARKER_WORDS = ("marker", "trigger", "event", "stim")
_CODE_WORDS = ("cue", "code", "button", "response", "key", "condition", "trial")


def read(path: Path) -> Recording:
    warnings: list[str] = []
    file, headers = whole_chunks(path, warnings)
    streams: list[Stream] = []
    sources: list[Markers] = []
    lines: list[Markers] = []
    own: dict[str, list[Event]] = {}
    is_own = {layout.CODE_STREAM, layout.LABEL_STREAM} <= {info.name for info in headers.values()}
    for loaded in _load(file, warnings):
        info = headers[loaded["info"]["stream_id"]]
        times, values = np.asarray(loaded["time_stamps"], dtype=float), loaded["time_series"]
        if info.kind == STAMPS_KIND:  # A run's record of its sender's clock, and no signal.
            continue
        if not len(times):
            warnings.append(f"'{info.name}' is empty and was left out.")
        elif is_own and info.name in (layout.CODE_STREAM, layout.LABEL_STREAM):
            own[info.name] = _events(info, times, values)
        elif isinstance(values, list) or _holds_markers(info, values):
            sources += _markers(info, times, values, warnings)
        else:
            kind = info.kind if info.kind in _SIGNAL_KINDS else "misc"
            channels = list(info.channels)
            # In a run's own file, such a column only echoes the run's events.
            for place in [] if is_own else _trigger_columns(info, loaded["info"]):
                channels[place] = replace(channels[place], kind="misc")
                lines.append(line_markers(channels[place].label, times, values[:, place], warnings))
            streams.append(
                Stream(replace(info, kind=kind, channels=tuple(channels)), times, values)
            )
    events = pooled(sources + lines, warnings)
    events += _coded(own.get(layout.LABEL_STREAM, []), own.get(layout.CODE_STREAM, []))
    streams.sort(key=lambda stream: (rank(stream), -len(stream.info.channels)))
    if streams and not streams[0].info.columns(*OPTICAL_KINDS):
        streams = with_sidecar(path, streams, warnings)
    for stream in streams:
        if stream.info.kind == "nirs" and not stream.info.columns(*OPTICAL_KINDS):
            warnings.append(f"'{stream.info.name}' does not say what its columns hold.")
        elif stream.info.montage and all(pair.x is None for pair in stream.info.montage.pairs):
            warnings.append(f"'{stream.info.name}' does not say where its channels lie.")
    return Recording(streams, events, warnings)


def _load(file: BinaryIO, warnings: list[str]) -> list[dict[str, Any]]:
    """pyxdf reports damage to its log, which would otherwise print tracebacks."""
    logger, log = logging.getLogger("pyxdf"), BufferingHandler(capacity=1_000_000)
    propagate, logger.propagate = logger.propagate, False
    logger.addHandler(log)
    try:
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    finally:
        logger.removeHandler(log)
        logger.propagate = propagate
    if any(record.levelno >= logging.ERROR for record in log.buffer):
        warnings.append(SKIPPED)
    return list(streams)


def _holds_markers(info: StreamInfo, values: Array) -> bool:
    if info.kind in MARKER_KINDS or any(word in info.kind for word in _MARKER_WORDS):
        return True
    if len(info.channels) > 1 or info.kind in _SIGNAL_KINDS:
        return False
    if info.rate:
        return is_trigger(info.name)
    said = f"{info.name} {info.kind}".lower()
    is_coded = (values == values.round()).all() and len(np.unique(values)) <= 64
    return any(word in said for word in _MARKER_WORDS) or bool(
        is_coded and (info.kind == "misc" or any(word in said for word in _CODE_WORDS))
    )


def _markers(info: StreamInfo, times: Array, values: Any, warnings: list[str]) -> list[Markers]:
    """Senders often declare a rate for codes that they send one by one, so the samples decide."""
    if info.kind == "annotations" and not isinstance(values, list):
        rows = marker_rows(Stream(info, times, values))
        events = [marker(row["onset"], str(row["value"]), row["duration"]) for row in rows]
        return [Markers(info.name, events)]
    if not isinstance(values, list) and len(times) > 1:
        is_sampled = abs(np.median(np.diff(times)) * info.rate - 1) < 0.5 or (
            info.rate and len(times) > np.ptp(times) * info.rate / 2
        )
        if is_sampled or (len(times) > 20 and (values[:, 0] == 0).mean() > 0.8):
            names = [f"{info.name} {c.label}" for c in info.channels]
            return [
                line_markers(name if len(names) > 1 else info.name, times, column, warnings)
                for name, column in zip(names, values.T, strict=True)
            ]
    return [Markers(info.name, _events(info, times, values))]


def _trigger_columns(info: StreamInfo, header: dict[str, Any]) -> list[int]:
    """By their labels, or by their types, which a Channel does not keep."""
    try:
        nodes = header["desc"][0]["channels"][0]["channel"]
        types = [str(((node or {}).get("type") or [""])[0]) for node in nodes]
    except (KeyError, IndexError, TypeError, AttributeError):
        types = []
    types = types if len(types) == len(info.channels) else [""] * len(info.channels)
    return [
        place
        for place, (channel, kind) in enumerate(zip(info.channels, types, strict=True))
        if not channel.pair and (is_trigger(channel.label) or is_trigger(kind))
    ]


def _events(info: StreamInfo, times: Array, values: Any) -> list[Event]:
    """The first column is the label."""
    if not isinstance(values, list):
        values = [[f"{value:.15g}" for value in row] for row in values.tolist()]
    others = [channel.label for channel in info.channels[1:]]
    return [
        replace(marker(time, row[0].strip()), details=dict(zip(others, row[1:], strict=False)))
        for time, row in zip(times, values, strict=True)
        if row and row[0].strip()
    ]


def _coded(labels: list[Event], codes: list[Event]) -> list[Event]:
    """hemoloop writes an event's label and its code to two streams, with one timestamp."""
    waiting: dict[float, list[int | None]] = {}
    for event in codes:
        waiting.setdefault(round(event.onset, 6), []).append(event.code)
    together = Counter(round(event.onset, 6) for event in labels)
    # Where only some of one frame's events have a code, their other occurrences tell which.
    known = {
        event.label: waiting.get(moment, [None])[0]
        for event in labels
        if together[moment := round(event.onset, 6)] == 1
    }
    events = []
    for event in labels:
        left = waiting.get(round(event.onset, 6), [])
        is_next = left and known.get(event.label, left[0]) == left[0]
        events.append(replace(event, code=left.pop(0) if is_next else None))
    return events


__getattr__ = moved_names(__name__)
