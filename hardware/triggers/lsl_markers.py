"""Event codes as an LSL marker stream."""

import threading
import time
from typing import ClassVar, Literal

from pydantic import Field

from hemoloop.hardware import lsl
from hemoloop.hardware.clock import Clock
from hemoloop.hardware.device import Log
from hemoloop.hardware.inputs.lsl_search import own_session_note
from hemoloop.hardware.triggers.output import TriggerOptions, TriggerOutput
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Channel, StreamInfo

_WATCH_INTERVAL_S = 0.25


class LslMarkers(TriggerOptions):
    """An LSL marker stream, for a recorder such as Aurora or LabRecorder."""

    is_real: ClassVar[bool] = False

    device: str = "lsl"
    name: str = Field("hemoloop", min_length=1, description="The stream's name")
    format: Literal["code", "label"] = Field(
        "code", description="Send each event's number (code) or its trial type (label)"
    )
    wait_for_listener_s: float = Field(
        0,
        ge=0,
        description="Refuse to start unless a recorder connects within this time; 0 does not wait",
    )
    needs_listener: bool = Field(
        True, description="Warn when a code is sent and no recorder is connected"
    )

    def open(self, clock: Clock, log: Log) -> TriggerOutput:
        return MarkerOutlet(self, log)


class MarkerOutlet:
    def __init__(self, options: LslMarkers, log: Log | None = None) -> None:
        self._name = options.name
        self._labelled = options.format == "label"
        # The rate is 0 because importers shift the markers of a regular stream. The id is the
        # same in every run, so that a recorder finds a resumed run by itself.
        info = StreamInfo(options.name, "markers", 0, (Channel("Trigger"),))
        source_id = f"{lsl.own_id_prefix()}{options.name}-{options.format}"
        self._outlet = lsl.open_outlet(info, "string" if self._labelled else "int32", source_id)
        if options.wait_for_listener_s and not self._outlet.wait_for_consumers(
            options.wait_for_listener_s
        ):
            raise UserError(
                f"No recorder connected to the marker stream '{options.name}' within "
                f"{options.wait_for_listener_s:g} s. Select it in the recording program, then "
                f"start again. {_reach()}".strip()
            )
        self._unheard = 0
        self._closing = threading.Event()
        self._watcher = None
        if log and options.needs_listener:
            self._watcher = threading.Thread(target=self._watch, args=[log], daemon=True)
            self._watcher.start()

    @property
    def has_listener(self) -> bool:
        return bool(self._outlet.have_consumers())

    def send(self, code: int, label: str, time: float) -> None:
        self._outlet.push_sample([label if self._labelled else code], time)
        self._unheard += not self.has_listener

    def _watch(self, log: Log) -> None:
        """Warns from here, because `send` runs on the flip."""
        reported, is_warned, is_last = 0, False, False
        while not is_last:
            is_last = self._closing.wait(_WATCH_INTERVAL_S)
            if (count := self._unheard - reported) and not is_warned:
                is_warned = True
                advice = f"Select it in the recording program. {_reach()}".strip()
                log.warn(
                    f"No recorder is listening to the marker stream '{self._name}', so its codes "
                    f"reach only hemoloop's own files. {advice}"
                )
            if count and (is_last or self.has_listener):
                reported, is_warned = reported + count, False
                log.entry("markers_unheard", stream=self._name, count=count)
                if not is_last:
                    log.warn(f"A recorder now listens to '{self._name}'. Codes it missed: {count}.")

    def close(self) -> None:
        self._closing.set()
        if self._watcher:
            self._watcher.join()
        if self.has_listener:
            time.sleep(lsl.LINGER_S)
        del self._outlet


def _reach() -> str:
    elsewhere = 'If that is on another computer, set network = "lab".' if lsl.is_confined() else ""
    return own_session_note() or elsewhere
