"""Tells of a lost sound device, and marks each trial that went without its sound."""

from collections import deque
from typing import Any, NamedTuple

from hemoloop.session.devices.bench import Bench
from hemoloop.session.loop.timeline import Epoch, Timeline

# A clip that fills one trial may run a frame or two into the next.
_OVERHANG_S = 0.05


class _Shown(NamedTuple):
    epoch: Epoch
    attempt: int | None
    place: dict[str, Any]


class SoundWatch:
    """Is called on each frame. A loss is noticed a little late, so it looks back too."""

    def __init__(self, bench: Bench, timeline: Timeline) -> None:
        self._bench, self._timeline = bench, timeline
        self._shown: deque[_Shown] = deque(maxlen=100)
        self._marked: set[tuple[Any, ...]] = set()
        self._losses, self._is_lost = 0, False

    def __call__(self) -> None:
        timeline, speaker = self._timeline, self._bench.speaker
        if timeline.showing and not (self._shown and self._shown[-1].epoch is timeline.showing):
            self._shown.append(_Shown(timeline.showing, timeline.attempt, timeline.place))
        if not speaker.losses:
            return
        self._tell()
        for missed in speaker.missed():
            least_s = min(_OVERHANG_S, (missed.end - missed.silent_from) / 2)
            until = self._bench.clock.now()
            for shown in reversed(self._shown):
                overlap_s = min(until, missed.end) - max(shown.epoch.onset, missed.silent_from)
                if overlap_s >= least_s:
                    self._mark(shown, missed.clip.name, missed.at)
                if (until := shown.epoch.onset) < missed.silent_from:
                    break

    def _tell(self) -> None:
        log, speaker = self._bench.log, self._bench.speaker
        name = speaker.description["device"]
        if speaker.losses > self._losses:
            self._losses, self._is_lost = speaker.losses, True
            log.warn(
                f"The sound output '{name}' has stopped. Connect it again, to the same socket. "
                "Each trial that lacks its sound gets a 'sound_missed' event in the log."
            )
        if self._is_lost and not speaker.is_lost:
            self._is_lost = False
            log.warn(
                f"The sound output '{name}' plays again. Make sure that it is as loud as before."
            )

    def _mark(self, shown: _Shown, clip: str, due: float) -> None:
        trial = shown.attempt, *shown.place.values()
        if (*trial, due) not in self._marked:
            self._bench.log.entry(
                "sound_missed", clip=clip, due=due, attempt=shown.attempt, **shown.place
            )
        if trial not in self._marked:
            self._timeline.mark_earlier("sound_missed", shown.place, shown.attempt)
        self._marked |= {trial, (*trial, due)}
