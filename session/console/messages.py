"""What a run tells its console. The console answers with lines of JSON: [action, arguments]."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.recordings.streams import Array, StreamInfo

Rectangle = tuple[int, int, int, int]


@dataclass(frozen=True)
class Hello:
    title: str
    subtitle: str
    labels: list[str]
    is_blinded: bool
    streams: dict[str, StreamInfo]
    started: float
    monitor: int | None
    """Where to open, or None for the first monitor that no participant's window is on."""
    occupied: list[Rectangle]
    """The participant's windows: left, top, width and height."""
    channels: FeedbackChannels | None = None
    """Of the stream `nirs`, if it can be judged."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """The script's description of each thing that its decoders read."""


@dataclass(frozen=True)
class State:
    now: float
    epoch: str
    place: dict[str, Any]
    done_s: float
    total_s: float | None
    wants_pause: bool
    repeatable: int | None
    to_repeat: int | None
    alarms: list[str]
    """What is wrong at this moment."""
    is_fitting: bool = False
    hold: str = ""
    """What must be mended, during a pause that the experimenter cannot end."""
    awaited: str = ""
    """What a person must do before the run goes on."""
    is_feedback_held: bool = False


@dataclass(frozen=True)
class Update:
    """The state, and what is new since the last update."""

    state: State
    samples: dict[str, tuple[Array, Array]]
    entries: list[dict[str, Any]]
    feedback: list[tuple[float, float]]
