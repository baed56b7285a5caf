"""The state of a cap, from its newest samples."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hemoloop.decoders.cap import FeedbackChannels, Suspect, by_fault, find_suspect, signal_in_use
from hemoloop.decoders.quality import EXCLUDED, JUDGED_S, UNTESTED, Judgement, judge
from hemoloop.recordings.streams import Array, StreamInfo

WAITING = "waiting"
_FADING_S = 3.0
# By then the whole judged stretch shows that the pulse has gone.
_FADED_FOR_S = 4.0
_SILENT_S = 4.0
_LISTENING = f"Listening for a pulse. That takes up to {JUDGED_S:g} s."


@dataclass(frozen=True)
class CapState:
    judgement: Judgement
    faults: dict[str, str]
    """Of each pair that is not known to be good: a fault, EXCLUDED or WAITING."""
    problems: list[str]
    """Why the cap is not ready."""
    suspect: Suspect | None = None

    @property
    def is_listening(self) -> bool:
        return self.problems == [_LISTENING]

    @property
    def count(self) -> str:
        total = len(self.judgement.pairs)
        return f"{total - len(self.faults)} of {total} channels are good."

    @property
    def caveat(self) -> str:
        """Why a loose pair could pass, if it could."""
        untested = self.judgement.untested
        return UNTESTED[untested] if untested and untested != "brief" else ""


class CapWatch:
    """Judges the last seconds as a decoder would, and notices sooner when a pulse is lost."""

    def __init__(self, info: StreamInfo, channels: FeedbackChannels | None = None) -> None:
        assert info.montage
        self.info, self.montage = info, info.montage
        self.channels = channels or FeedbackChannels()
        self.used = self.channels.names
        self.signal = signal_in_use(info)
        self._times, self._values = np.empty(0), np.empty((0, len(info.channels)))
        self._faded: dict[str, float] = {}
        self._last_excluded: dict[str, float] = {}

    def extend(self, times: Array, values: Array) -> None:
        if len(times):
            times, values = np.r_[self._times, times], np.concatenate([self._values, values])
            kept = np.abs(times - times[-1]) < JUDGED_S
            self._times, self._values = times[kept], values[kept]

    def take_back(self, name: str, time: float) -> None:
        """A pair's samples are blank up to this time because it was excluded, not because it is bad."""
        self._last_excluded[name] = time

    def look(self, now: float, excluded: Collection[str] = ()) -> CapState:
        """`excluded` are the pairs that the experimenter has taken out."""
        newest = self._times[-1] if len(self._times) else -math.inf
        is_silent = now - newest > _SILENT_S
        rows = slice(0 if is_silent else None)
        found = judge(self.info, self._times[rows], self._values[rows], self.channels.limits)
        faults = {pair.name: pair.fault for pair in found.pairs if pair.fault}
        faults = dict.fromkeys(self._just_lost(found, now), "pulse lost") | faults
        self._last_excluded |= dict.fromkeys(excluded, now)
        for name, then in self._last_excluded.items():
            if name in faults and now - then < JUDGED_S:
                faults[name] = WAITING
        faults |= dict.fromkeys([*excluded, *self.channels.exclude], EXCLUDED)
        if is_silent:
            return CapState(found, faults, ["No signal is arriving. Is the device measuring?"])
        sure = {name: EXCLUDED if fault == WAITING else fault for name, fault in faults.items()}
        problems = self.channels.shortfalls(faults)
        if len(faults) == len(found.pairs) and not problems:
            problems = ["No channel is good."]
        if found.untested == "brief":
            faults = dict.fromkeys(self.montage.names, WAITING) | faults
            problems = problems or [_LISTENING]
        return CapState(found, faults, problems, find_suspect(self.montage, sure, self.used))

    def _just_lost(self, found: Judgement, now: float) -> list[str]:
        if found.heartbeat and not found.untested:
            for index in np.flatnonzero(found.heartbeat.fading(_FADING_S)):
                self._faded[found.pairs[index].name] = now
        return [name for name, then in self._faded.items() if now - then < _FADED_FOR_S]

    def record(self, state: CapState) -> dict[str, Any]:
        """What the log keeps of a state. A measure that does not apply is None."""
        pairs = [
            {name: _rounded(value) for name, value in vars(pair).items()}
            | {"fault": state.faults.get(pair.name), "used": pair.name in self.used}
            for pair in state.judgement.pairs
        ]
        return {
            "problems": state.problems,
            "caveat": state.caveat,
            "signal": self.signal,
            "judged_s": JUDGED_S,
            "heart_per_minute": _rounded(state.judgement.per_minute),
            "groups": {group: list(names) for group, names in self.channels.groups.items()},
            "pairs": pairs,
        }


def faults_in_words(faults: Mapping[str, str]) -> list[str]:
    return by_fault({n: "still being judged" if f == WAITING else f for n, f in faults.items()})


def _rounded(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return float(f"{value:.4g}") if math.isfinite(value) else None
