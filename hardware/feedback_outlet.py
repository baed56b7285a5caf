"""Feedback values and decisions as LSL streams, for a game, a headset or an assistive device."""

import json
import math
import time
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from pydantic import Field

from hemoloop.hardware import lsl
from hemoloop.recordings.cells import plain
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Channel, StreamInfo

LAYOUT_VERSION = 1
COMMON_CHANNELS = {
    "value": "The feedback value",
    "held": "1 if the value before was held for want of a good signal, and otherwise 0",
    "shown": "0 if the participant must not see it, as in a transfer block, and otherwise 1",
    "block": "The block's number, or NaN outside a block",
    "trial": "The trial's number, or NaN outside a trial",
}
_SECOND_STREAM_S = 3.0
_DECISION = {"decision": "A JSON object with name, block, trial and reading"}


class FeedbackOutletOptions(Options):
    """The `[feedback_outlet]` table."""

    name: str = Field("hemoloop feedback", min_length=1, description="The name of the LSL stream")
    wait_for_listener_s: float = Field(
        0,
        ge=0,
        description="Refuse to start unless a program connects within this time; 0 does not wait",
    )


class FeedbackOutlet:
    """Sending never waits: liblsl queues for each listener, and drops what a stalled one leaves."""

    def __init__(
        self, options: FeedbackOutletOptions, columns: Mapping[str, str], about: Mapping[str, Any]
    ) -> None:
        """`columns` are a protocol's own, with descriptions. `about` goes into the metadata."""
        own = {name: text for name, text in columns.items() if name not in COMMON_CHANNELS}
        self._channels = COMMON_CHANNELS | own
        name, wait_s = options.name, options.wait_for_listener_s
        self._decisions = _open(f"{name} decisions", "Decisions", "string", _DECISION, about)
        self._values = _open(name, "Feedback", "double64", self._channels, about)
        deadline = time.monotonic() + wait_s
        while wait_s and not self.has_listener:
            if time.monotonic() > deadline:
                self.close()
                elsewhere = ' If that is on another computer, set network = "lab".'
                raise UserError(
                    f"No program connected to the feedback stream '{name}' within {wait_s:g} s. "
                    f"Start the one that uses it, then start again.{elsewhere * lsl.is_confined()}"
                )
            time.sleep(0.05)
        if wait_s:
            # A program that wants both streams finds one of them first.
            for outlet in self._values, self._decisions:
                outlet.wait_for_consumers(min(wait_s, _SECOND_STREAM_S))

    @property
    def has_listener(self) -> bool:
        return bool(self._values.have_consumers() or self._decisions.have_consumers())

    def send_value(self, row: Mapping[str, Any], is_shown: bool, is_blinded: bool = False) -> None:
        """A row of feedback.tsv. Of a blinded run, only what the screen shows leaves."""
        if is_blinded and not is_shown:
            return
        sent = COMMON_CHANNELS if is_blinded else self._channels
        fields = {name: row.get(name) for name in sent} | {"shown": is_shown}
        self._values.push_sample([_number(fields.get(n)) for n in self._channels], row["onset"])

    def send_decision(self, decision: Mapping[str, Any], time: float) -> None:
        self._decisions.push_sample([json.dumps(plain(decision))], time)

    def close(self) -> None:
        if self.has_listener:
            time.sleep(lsl.LINGER_S)
        # A decision that is still being made may yet be sent.
        self._values = self._decisions = _Closed()


class _Closed:
    def push_sample(self, sample: Any, time: float) -> None: ...

    def have_consumers(self) -> bool:
        return False


def _open(
    name: str, kind: str, format: str, channels: Mapping[str, str], about: Mapping[str, Any]
) -> Any:
    desc = Element("desc")
    listed = SubElement(desc, "channels")
    for label, description in channels.items():
        _add(SubElement(listed, "channel"), {"label": label, "description": description})
    _add(SubElement(desc, "hemoloop"), {"layout_version": LAYOUT_VERSION, **about})
    info = StreamInfo(name, kind, 0, tuple(map(Channel, channels)))
    # The id is the same in every run, so that a listener finds the next run by itself.
    return lsl.open_outlet(info, format, f"{lsl.own_id_prefix()}{name}-{kind.lower()}", desc)


def _add(parent: Element, fields: Mapping[str, Any]) -> None:
    for tag, value in fields.items():
        SubElement(parent, tag).text = str(value)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else math.nan
