"""Signal or markers from an LSL stream."""

import contextlib
import platform
import socket as sockets
import threading
import time
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from hemoloop.hardware import lsl
from hemoloop.hardware.inputs.clock_domain import ClockDomain, MarkerClock
from hemoloop.hardware.inputs.input import Input, InputOptions, Socket, nothing
from hemoloop.hardware.inputs.lsl_identity import Identity, SameDevice
from hemoloop.hardware.inputs.lsl_inlet import Inlet, failures
from hemoloop.hardware.inputs.lsl_search import SEARCH_S, Wanted, described, listing
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.stream_xml import assumed
from hemoloop.recordings.streams import MARKER_KINDS, Array, StreamInfo

__all__ = ["LslInput", "LslStream", "listing"]

_LOOK_AGAIN_AFTER_S = 3.0
_HALF_OPEN_AFTER_S = 20.0
_GONE_AFTER_S = 10.0
_RATE_TOLERANCE = 0.05
_MARKER_TYPES = ("marker", "trigger", "event", "stim", "annotation")
# Programs that send these once a frame often declare no rate.
_SIGNALS = (
    "nirs", "eeg", "emg", "eog", "force", "force_left", "breathing", "photodiode", "ecg", "eda",
    "gsr", "ppg", "gaze", "mocap", "audio",
)  # fmt: skip


class LslStream(InputOptions):
    """The one LSL stream that matches all of the name, type, source id and host given."""

    device: str = "lsl"
    name: str | None = Field(None, description="The stream's name")
    type: str | None = Field(
        None, description="The stream's type; if nothing is given, the type that suits the input"
    )
    source_id: str | None = Field(
        None, description="The stream's source id, to tell two devices of one name apart"
    )
    host: str | None = Field(None, description="The name of the computer that sends it")
    timeout_s: float = Field(5.0, ge=1, le=600, description="How long to look for it")
    markers: bool | None = Field(
        None, description="Whether it holds events rather than a signal; if unset, judged from it"
    )

    def connect(self, socket: Socket) -> Input:
        return LslInput(self, socket)


class LslInput:
    """Reconnects by itself, also to a sender that was restarted, but never to another device.

    `sent_stamps` are the sender's own stamps of the samples that `read` last gave.
    """

    def __init__(self, options: LslStream, socket: Socket, is_unique: bool = False) -> None:
        self._options, self._socket, self._is_unique = options, socket, is_unique
        fields = {
            "name": options.name, "type": options.type, "source_id": options.source_id,
            "hostname": options.host,
        }  # fmt: skip
        self._wanted = Wanted(socket.name, fields)
        self._inlet: Inlet | None = None
        self._first: tuple[Array, Array] | None = None
        self._looking: threading.Thread | None = None
        self._replacement: Inlet | None = None
        self._is_closed = False
        self._search_began = 0.0
        self._told: set[str] = set()
        self.sent_stamps: Array = np.empty(0)
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        timeout_s, matches = self._options.timeout_s, self._find()
        found = self._choose(matches)
        self.has_markers = self._holds_markers(found)
        self._same = SameDevice(Identity.of(found), found.uid(), self._socket.clock.now())
        for other in matches:
            if other is not found:
                self._same.note_another(other)
        try:
            inlet = self._inlet = self._original = Inlet(found, timeout_s)
            self._check_resumed(inlet)
            self.info, self.channel_format = self._describe(inlet)
            self._use(inlet)
            self._first = None if self.has_markers else self._pull(inlet, timeout_s)
        except failures() as error:
            raise UserError(
                f"{described(found)} was found, but does not answer. Check that its program still "
                "runs, and that the firewall lets it through."
            ) from error
        if self._first and not len(self._first[0]):
            is_doubtful = not (self.info.rate or self._socket.needs_signal)
            raise UserError(
                f"{described(found)} was found, but sent no samples in {timeout_s:g} s. "
                "Start recording in the device's own program, and check the firewall."
                + f" If it holds events, add markers = true to {self._wanted.table}."
                * is_doubtful
            )
        if not self._is_unique:
            self._say_what_is_assumed(inlet)

    def _search(self) -> list[Any]:
        if self._is_unique:
            return lsl.library().resolve_byprop("source_id", self._options.source_id, 1, SEARCH_S)
        return lsl.library().resolve_streams(SEARCH_S)

    def _find(self) -> list[Any]:
        deadline = self._socket.clock.now() + self._options.timeout_s
        while not (matches := self._wanted.among(seen := self._search())):
            if self._socket.clock.now() >= deadline:
                raise self._wanted.missing(seen)
        return matches

    def _choose(self, matches: list[Any]) -> Any:
        if earlier := self._earlier_identity():
            same = [stream for stream in matches if Identity.of(stream) == earlier]
            matches = same if len(same) == 1 else matches
        if len(matches) > 1:
            raise self._wanted.ambiguous(matches)
        return matches[0]

    def _earlier_identity(self) -> Identity | None:
        earlier = self._socket.earlier
        return earlier.identity if earlier and not self._is_unique else None

    def _check_resumed(self, inlet: Inlet) -> None:
        before, own = self._earlier_identity(), Identity.of(inlet.stream)
        if before is None or self._socket.earlier is None or own == before:
            return
        if own.host != before.host:
            is_stated, line = self._options.host, f'host = "{inlet.stream.hostname()}"'
            is_other = True
        else:
            is_stated, line = self._options.source_id, f'source_id = "{own.source_id}"'
            ended = self._socket.clock.now() - (time.time() - self._socket.earlier.ended)
            is_other = inlet.stream.created_at() + inlet.offset < ended
        facts = (
            f"The run that is resumed took '{self._socket.name}' from host {before.host}, source_id "
            f"'{before.source_id}', and the stream found now is {described(inlet.stream)}."
        )
        if is_other and not is_stated:
            raise UserError(
                f"{facts} That may be another person's signal. Start your own device's LSL output. "
                f"If this is your device, add {line} to {self._wanted.table} in the rig file."
            )
        self._socket.log.warn(f"{facts} Make sure that it is your participant's.")

    def _holds_markers(self, stream: Any) -> bool:
        options, socket, kind = self._options, self._socket, stream.type().lower()
        if stream.channel_format() == lsl.library().cf_string:
            if socket.needs_signal or socket.name in _SIGNALS or options.markers is False:
                raise UserError(
                    f"{described(stream)} carries text, not a signal. Choose another stream, or "
                    "record this one under a name of its own, such as [inputs.markers]."
                )
            return True
        if options.markers and socket.needs_signal:
            raise UserError(f"This run needs a signal from {self._wanted.table}. Remove markers.")
        if options.markers is not None:
            return options.markers
        if socket.needs_signal or socket.name in _SIGNALS or options.stale_s or self._is_unique:
            return False
        is_irregular = not stream.nominal_srate() and kind not in _SIGNALS
        return is_irregular or any(word in kind for word in _MARKER_TYPES)

    def _describe(self, inlet: Inlet) -> tuple[StreamInfo, str]:
        pylsl, sent = lsl.library(), inlet.stream.channel_format()
        exact = {pylsl.cf_string: "string", pylsl.cf_float32: "float32"}
        info = inlet.info
        if self.has_markers:
            kind = info.kind if info.kind in MARKER_KINDS else "markers"
            is_whole = sent not in (*exact, pylsl.cf_double64)
            return replace(info, kind=kind), "int64" if is_whole else exact.get(sent, "double64")
        return info, exact.get(sent, "double64")

    def _say_what_is_assumed(self, inlet: Inlet) -> None:
        options, log, table = self._options, self._socket.log, self._wanted.table
        host = inlet.stream.hostname()
        is_here = host.lower() in (sockets.gethostname().lower(), platform.node().lower())
        if not (is_here or options.host or self._socket.earlier):
            log.warn(
                f"'{self._socket.name}' comes from the computer {host}. If that is yours, add "
                f'host = "{host}" to {table}, so that another room\'s device is never taken for it.'
            )
        if options.measures:
            return
        lengths, unit = assumed(inlet.xml, inlet.info)
        placed = {pair.name for pair in options.pairs}
        if (lengths := [name for name in lengths if name not in placed]) and not options.montage:
            log.warn(
                f"The '{self._socket.name}' stream does not give the source-detector distance of "
                f"{len(lengths)} pairs, such as '{lengths[0]}', so 30 mm is assumed, and none counts "
                f"as a short channel. Give them under pairs in {table}."
            )
        if unit and "unit" not in options.model_fields_set:
            taken = next(c.unit or "uM" for c in inlet.info.channels if c.kind in ("hbo", "hbr"))
            log.warn(
                f"The '{self._socket.name}' stream does not give the unit of its haemoglobin, so "
                f"{taken} is assumed. Set unit in {table}, or stream raw light."
            )

    def _use(self, inlet: Inlet) -> None:
        name, log = self._socket.name, self._socket.log
        self._inlet = inlet
        self._same.identity, self._same.uid = Identity.of(inlet.stream), inlet.stream.uid()
        self._domain = (
            MarkerClock(name, log) if self.has_markers else ClockDomain(name, log, self.info.rate)
        )
        self._heard = self._looked = self._same.alive_at = self._socket.clock.now()
        log.entry("connected", stream=name, source=described(inlet.stream))

    def read(self, timeout_s: float) -> tuple[Array, Array]:
        if self._first:
            first, self._first = self._first, None
            return first
        if self._replacement:
            self._take_replacement()
        try:
            if self._inlet and len((chunk := self._pull(self._inlet, timeout_s))[0]):
                return chunk
        except failures():
            self._lose()
        is_due = self._socket.clock.now() - max(self._heard, self._looked) > _LOOK_AGAIN_AFTER_S
        is_looking = self._looking is not None and self._looking.is_alive()
        # Searching takes a second or more, and meanwhile the old connection may speak again.
        if (is_due or not self._inlet) and not (is_looking or self._replacement):
            self._looking = threading.Thread(target=self._look, name="LSL search", daemon=True)
            self._looking.start()
        if self._looking and not self._inlet:
            self._looking.join(timeout_s)
        return nothing(self.info)

    def _pull(self, inlet: Inlet, timeout_s: float) -> tuple[Array, Array]:
        stamps, values = inlet.pull(timeout_s)
        if not len(stamps):
            return nothing(self.info)
        self._heard, self.sent_stamps = self._socket.clock.now(), stamps
        times = self._domain.correct(stamps, inlet.offset, self._heard)
        self._same.alive_at = max(self._same.alive_at, min(self._heard, float(times[-1])))
        return times, values

    def _lose(self) -> None:
        self._disconnect()
        self._socket.log.entry("disconnected", stream=self._socket.name)
        if self.has_markers:
            self._socket.log.warn(
                f"The program that sends '{self._socket.name}' has closed its stream. Its markers "
                "are recorded again a second or two after it returns."
            )

    def _take_replacement(self) -> None:
        inlet, self._replacement = self._replacement, None
        assert inlet
        if self._inlet and (self._inlet.has_samples or self._heard > self._search_began):
            # Ours is speaking after all, so this is the same stream or a second device.
            if inlet.stream.uid() != self._same.uid:
                self._same.note_another(inlet.stream)
            inlet.close()
            return
        if Identity.of(inlet.stream) != self._same.identity:
            self._socket.log.warn(
                f"'{self._socket.name}' is back from the same computer with the same columns, but "
                f"its source_id is now '{inlet.stream.source_id()}'. If you did not just restart it, "
                "stop the run: it is another device."
            )
        self._disconnect()
        self._use(inlet)

    def _look(self) -> None:
        began = self._search_began = self._socket.clock.now()
        matches = self._wanted.among(self._search())
        self._looked = self._socket.clock.now()
        candidates = self._same.candidates(matches)
        if self._inlet and any(stream.uid() == self._same.uid for stream in matches):
            if self.has_markers:
                self._same.alive_at = max(self._same.alive_at, began)
                return
            if self._looked - self._heard < _HALF_OPEN_AFTER_S:
                return
        elif (
            self._inlet and self.has_markers and self._looked - self._same.alive_at > _GONE_AFTER_S
        ):
            self._warn_once(
                f"The program that sends '{self._socket.name}' does not answer, so its markers may "
                "be missing. Check its computer and the network."
            )
        with contextlib.suppress(*failures()):
            inlets = [inlet for stream in candidates if (inlet := self._if_ours(stream))]
            if len(inlets) == 1 and not self._is_closed:
                self._replacement = inlets[0]
                return
            for inlet in inlets:
                inlet.close()
            for stream in matches:
                self._tell(stream, "has appeared, but may not be the device that was recording")

    def _if_ours(self, stream: Any) -> Inlet | None:
        inlet, before = Inlet(stream, self._options.timeout_s), self._original
        if self._same.was_on_meanwhile(stream, inlet.offset) or inlet.serial != before.serial:
            self._same.note_another(stream)
        elif difference := _difference(before, inlet):
            self._tell(stream, f"came back with {difference}. Restart it as it was")
            self._same.note_changed(stream)
        else:
            return inlet
        inlet.close()
        return None

    def _tell(self, stream: Any, problem: str) -> None:
        if stream.uid() != self._same.uid:
            self._warn_once(
                f"The LSL stream {described(stream)} {problem}. It is not recorded as "
                f"'{self._socket.name}'.",
                about=stream.uid(),
            )

    def _warn_once(self, message: str, about: str = "") -> None:
        if (about or message) not in self._told and not self._is_closed:
            self._told.add(about or message)
            self._socket.log.warn(message)

    def _disconnect(self) -> None:
        if self._inlet is not None:
            self._inlet.close()
            self._inlet = None

    def close(self) -> None:
        self._is_closed = True
        if self._looking:
            self._looking.join()
        if self._replacement:
            self._replacement.close()
        self._disconnect()


def _difference(before: Inlet, now: Inlet) -> str | None:
    old, new = before.info, now.info
    if len(old.channels) != len(new.channels):
        return f"{len(new.channels)} columns instead of {len(old.channels)}"
    if (
        old.channels != new.channels
        or before.stream.channel_format() != now.stream.channel_format()
    ):
        return "other columns"
    if (old.montage and old.montage.pairs) != (new.montage and new.montage.pairs):
        return "another montage"
    if abs(new.rate - old.rate) > _RATE_TOLERANCE * old.rate:
        return f"a rate of {new.rate:.4g} Hz instead of {old.rate:.4g}"
    return None
