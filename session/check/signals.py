"""Listens to each input: its true rate, its clock and its channels."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hemoloop.decoders.cap import REMEDIES, FeedbackChannels, by_fault, find_suspect, signal_in_use
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.decoders.quality import EXCLUDED, JUDGED_S, UNTESTED, judge
from hemoloop.hardware.inputs.input import Input, InputOptions, Socket, is_marker_input
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array, Stream, StreamInfo
from hemoloop.session.check.outcome import Notes, Outcome

_RATE_TOLERANCE = 0.02
_LONGEST_JUDGED_S = 30.0
ChannelsFor = Callable[[StreamInfo], FeedbackChannels]


@dataclass(frozen=True)
class Heard:
    outcomes: list[Outcome]
    bytes_per_s: float = 0.0


def check_input(
    options: InputOptions,
    socket: Socket,
    notes: Notes,
    seconds: float,
    channels_for: ChannelsFor | None = None,
) -> Heard:
    subject = f"Input {socket.name}"
    try:
        with contextlib.closing(options.open(socket)) as device:
            stream, lag_s = _listen(device, socket, seconds)
    except UserError as error:
        return Heard([Outcome("failed", subject, str(error))])
    warnings = [Outcome("warning", subject, warning) for warning in notes.warnings]
    if is_marker_input(device):
        return Heard([_markers(stream, subject, seconds), *warnings])
    if len(stream.times) < 3:
        text = "It connected and then fell silent. Start recording in the device's own program."
        return Heard([Outcome("failed", subject, text)])
    is_nirs = stream.info.kind == "nirs"
    outcomes = [
        *_timing(stream, subject),
        _clock(notes, lag_s, subject),
        *warnings,
        *(_pairs(stream, subject, channels_for) if is_nirs else _columns(stream, subject)),
    ]
    return Heard(outcomes, stream.rate * (9 + 8 * len(stream.info.channels)))


def _listen(device: Input, socket: Socket, seconds: float) -> tuple[Stream, float]:
    """The samples, and how long after its timestamp the newest usually arrives."""
    clock, lags = socket.clock, []
    chunks: list[tuple[Array, Array]] = []
    end = clock.now() + seconds
    while clock.now() < end or not chunks:
        chunks.append(device.read(0.1))
        lags += [clock.now() - time for time in chunks[-1][0][-1:]]
    times, values = (np.concatenate(part) for part in zip(*chunks, strict=True))
    return Stream(device.info, times, values), float(np.median(lags or [0]))


def _markers(stream: Stream, subject: str, seconds: float) -> Outcome:
    if not len(stream.times):
        text = f"It is connected, and sent no markers in {seconds:g} s. Any that come are recorded."
        return Outcome("ok", subject, text)
    last = ", ".join(map(str, stream.values[-1]))
    return Outcome("ok", subject, f"Markers heard: {len(stream.times)}. The last was {last!r:.80}.")


def _timing(stream: Stream, subject: str) -> Iterator[Outcome]:
    declared, rate, steps = stream.info.rate, stream.rate, np.diff(stream.times)
    text = f"{len(stream.info.channels)} columns at {rate:.4g} Hz."
    if declared and abs(rate / declared - 1) > _RATE_TOLERANCE:
        text += (
            f" It declares {declared:.4g} Hz. hemoloop uses the true rate; set the device's rate "
            "again if that is not the one you meant."
        )
        yield Outcome("warning", subject, text)
    else:
        yield Outcome("ok", subject, text)
    gaps, backward = int((steps > 1.8 / rate + 0.05).sum()), int((steps < -0.005).sum())
    if gaps or backward:
        text = (
            f"Its samples are not steady (gaps: {gaps}; timestamps that step back: {backward}). "
            "Use a cable instead of Wi-Fi, and close other programs on the sending computer."
        )
        yield Outcome("warning", subject, text)


def _clock(notes: Notes, lag_s: float, subject: str) -> Outcome:
    if not (offsets := notes.of_kind("clock_offset")):
        return Outcome("ok", subject, "It sends no timestamps, so each sample is timed on arrival.")
    offset = offsets[-1]["offset"] + offsets[-1]["extra"]
    clock = (
        f"Its timestamps are shifted by {offset:+.4f} s to match this computer's clock."
        if round(offset, 4)
        else "Its clock agrees with this computer's."
    )
    lag = f"Samples arrive {1000 * max(0, lag_s):.0f} ms after their timestamps."
    return Outcome("ok", subject, f"{clock} {lag}")


def _columns(stream: Stream, subject: str) -> Iterator[Outcome]:
    faults = {}
    # A load cell's line may hold its settings too.
    info = stream.info
    indices = info.columns("force") if info.kind == "force" else range(len(info.channels))
    for channel, column in ((info.channels[i], stream.values[:, i]) for i in indices):
        if not np.isfinite(column).all() or np.ptp(column) == 0:
            faults[channel.label] = "flat" if np.isfinite(column).all() else "no signal"
    yield from _counted(faults, len(indices), subject)


def _counted(faults: dict[str, str], count: int, subject: str) -> Iterator[Outcome]:
    good = count - len(faults)
    yield Outcome("ok" if good else "failed", subject, f"{good} of {count} channels are good.")
    for fault, text in zip(dict.fromkeys(faults.values()), by_fault(faults), strict=True):
        yield Outcome("warning", subject, f"{text} {REMEDIES[fault]}")


def _pairs(stream: Stream, subject: str, channels_for: ChannelsFor | None) -> Iterator[Outcome]:
    info, recent = stream.info, stream.since(stream.times[-1] - _LONGEST_JUDGED_S)
    try:
        Haemoglobin(info)
        channels = channels_for(info) if channels_for else FeedbackChannels()
    except UserError as error:
        yield Outcome("failed", subject, str(error))
        return
    assert info.montage
    found = judge(info, recent.times, recent.values, channels.limits)
    faults = {pair.name: pair.fault for pair in found.pairs if pair.fault}
    yield Outcome("ok", subject, f"Haemoglobin is taken from {signal_in_use(info)}.")
    yield from _counted(faults, len(found.pairs), subject)
    if found.untested == "brief":
        text = f"The check listened too briefly to see a pulse. Use --seconds {JUDGED_S:g}."
        yield Outcome("warning", subject, text, is_undecided=True)
    elif found.untested:
        yield Outcome("warning", subject, UNTESTED[found.untested])
    unused = dict.fromkeys(channels.exclude, EXCLUDED)
    if suspect := find_suspect(info.montage, faults | unused, channels.names):
        yield Outcome("warning", subject, suspect.advice)
    if shortfalls := channels.shortfalls(faults):
        text = f"The protocol cannot use this cap. {' '.join(shortfalls)} Refit it with `hemoloop fit`."
        yield Outcome("failed", subject, text)
    elif channels.groups and found.untested != "brief":
        yield Outcome(
            "ok", subject, f"Enough of the protocol's channels are good: {channels.tally(faults)}."
        )
