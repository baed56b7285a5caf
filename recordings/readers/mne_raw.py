"""Turns what MNE reads into a recording. Nothing about the participant is taken from it."""

import re
import warnings as python_warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hemoloop.recordings.montage import Montage
from hemoloop.recordings.readers.checks import CUT_SHORT, listed, marker, vision_marker
from hemoloop.recordings.readers.column_names import signal_kind, stream_kind
from hemoloop.recordings.readers.formats import check_shape
from hemoloop.recordings.readers.probe import Probe, montage_of, pair_name
from hemoloop.recordings.readers.triggers import Markers, is_trigger, line_markers, pooled
from hemoloop.recordings.streams import Array, Channel, Event, Recording, Stream, StreamInfo

_VOLTAGES = {
    "eeg": "eeg", "ecog": "eeg", "seeg": "eeg", "dbs": "eeg", "emg": "emg", "eog": "eog",
    "ecg": "misc",
}  # fmt: skip
_OPTICAL = {"fnirs_cw_amplitude": "light", "fnirs_od": "od", "hbo": "hbo", "hbr": "hbr"}
_PAIR = re.compile(r"S([1-9]\d{0,3})_D([1-9]\d{0,3})\b")
_HEAD_FRAME = 4
# MNE's other warnings are about file names and dates, or quote the participant's details.
_WARNINGS = {
    "does not match the file size|Invalid tag": CUT_SHORT,
    "Omitted .* outside": "Events that lie outside the recording were left out.",
    "onset that is NaN": "Events with no time were left out.",
    "Scaling factor|Physical range": "Some columns have no scale, so their unit is in doubt.",
    "'boundary' events": "Data were cut out at each 'boundary' event, so the signal jumps there.",
    "Split raw file detected": "The recording goes on in another file, which is missing.",
}


@contextmanager
def mne_warnings(warnings: list[str]) -> Iterator[None]:
    """Keeps MNE quiet, and passes on what it finds wrong with the data."""
    import mne

    with python_warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        python_warnings.simplefilter("always")
        yield
    said = "\n".join(str(warning.message) for warning in caught)
    warnings += [ours for theirs, ours in _WARNINGS.items() if re.search(theirs, said)]


def from_raw(raw: Any, warnings: list[str]) -> Recording:
    check_shape((len(raw.ch_names), int(raw.n_times)))
    values, types = raw.get_data().T, raw.get_channel_types()
    times, channels = np.asarray(raw.times), []
    sources = [Markers("annotations", annotated(raw.annotations, raw.first_time))]
    for place, (about, kind) in enumerate(zip(raw.info["chs"], types, strict=True)):
        channel = _channel(about, kind)
        if kind == "stim" or is_trigger(channel.label):
            scale = 1e6 if kind in _VOLTAGES else 1.0  # EEGLAB stores every column as µV.
            values[:, place] *= scale
            channel = Channel(channel.label)
            sources.append(line_markers(channel.label, times, values[:, place], warnings))
        elif channel.unit == "uV":
            values[:, place] *= 1e6
        channels.append(channel)
    labels = dict(zip(raw.ch_names, (channel.label for channel in channels), strict=True))
    bad = {labels[name]: "" for name in raw.info["bads"]}
    if bad:
        warnings.append(f"The file marks {len(bad)} columns as bad: {listed(list(bad))}.")
    info = named_info(channels, raw.info["sfreq"], _montage(raw.info["chs"], channels, warnings))
    return Recording([Stream(info, times, values)], pooled(sources, warnings), warnings, bad)


def named_info(channels: list[Channel], rate: float, montage: Montage | None = None) -> StreamInfo:
    kind = stream_kind(channels)
    name = {"nirs": "fNIRS", "eeg": "EEG"}.get(kind, "signal")
    return StreamInfo(name, kind, float(rate), tuple(channels), montage)


def annotated(annotations: Any, start: float = 0.0) -> list[Event]:
    """Files converted from BrainVision keep its labels, as `S  7` or `Stimulus/S  7`."""
    events = []
    for onset, duration, text in zip(
        annotations.onset, np.nan_to_num(annotations.duration), annotations.description, strict=True
    ):
        label = str(text).strip()
        if found := re.fullmatch(r"(?:Stimulus/|Response/)?([SR](?: +\d{1,2}|\d{3}))", label):
            events.append(vision_marker(onset - start, found[1], duration))
        elif label:
            events.append(marker(onset - start, label, duration))
    return events


def _channel(about: dict[str, Any], kind: str) -> Channel:
    label = about["ch_name"]
    if (found := _PAIR.match(label)) and kind.startswith(("fnirs", "hb")):
        pair = pair_name(int(found[1]), int(found[2]))
        channel = Channel(pair + label[found.end() :])
        if kind in ("hbo", "hbr"):
            return replace(channel, kind=kind, unit="M", pair=pair)
        if kind in _OPTICAL:
            nm = float(about["loc"][9])
            return replace(
                channel, kind=_OPTICAL[kind], pair=pair, wavelength=nm if nm > 0 else None
            )
        return replace(channel, unit="rad" if kind.endswith("phase") else "")
    if kind in _VOLTAGES:
        # EEG is what MNE calls any column whose file gives no type.
        return Channel(label, (kind == "eeg" and signal_kind(label)) or _VOLTAGES[kind], "uV")
    named = "breathing" if kind == "resp" else signal_kind(label)
    return Channel(label, named if named in ("force", "breathing") else "misc")


def _montage(abouts: list[Any], channels: list[Channel], warnings: list[str]) -> Montage | None:
    """MNE keeps a channel's source and detector, in metres, among its twelve `loc` numbers."""
    places: tuple[dict[int, Array], ...] = ({}, {})
    links, frames = [], set()
    for about, channel in zip(abouts, channels, strict=True):
        if channel.pair and (found := _PAIR.match(about["ch_name"])):
            links.append(link := (int(found[1]), int(found[2])))
            places[0][link[0]], places[1][link[1]] = about["loc"][3:6], about["loc"][6:9]
            frames.add(int(about["coord_frame"]))
    if not links:
        return None
    sources, detectors = (
        np.array([own.get(n + 1, np.full(3, np.nan)) for n in range(max(own))]) for own in places
    )
    system = "CapTrak" if frames == {_HEAD_FRAME} else ""
    return montage_of(Probe(sources, detectors, "m", system), links, warnings)
