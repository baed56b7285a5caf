"""The frame loop: shows each epoch on schedule, and sends its triggers on the flip."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.recordings.run_writer import EventRow
from hemoloop.recordings.streams import Event
from hemoloop.session.devices.bench import Bench
from hemoloop.session.loop import background
from hemoloop.session.loop.feedback import FeedbackLoop
from hemoloop.session.loop.first_screen import open_run
from hemoloop.session.loop.frames import Frames
from hemoloop.stimuli.keyboard import Key
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.sound import Clip

# Later than this, an epoch keeps its length and the schedule moves, instead of the reverse.
_CATCH_UP_LIMIT_S = 0.5
_VIRTUAL_STEP_S = 0.5
_MOST_QUEUED_BYTES = 32_000_000
_DELIVERY_S = 0.0005

Until = Callable[[float, list[Key]], bool]
"""Is given the seconds since the epoch's flip, and the new keys pressed after that flip."""


class Stopped(Exception):
    """The experimenter ended the run. The argument says how."""


@dataclass
class Epoch:
    """A stretch of the session. `end` is the planned one until the next epoch has been shown."""

    name: str
    onset: float = math.nan
    """When its first frame was shown, on the session's clock."""
    end: float = math.nan
    reading: Reading = field(default_factory=dict)
    """The last feedback reading, if it had a decoder."""

    @property
    def duration(self) -> float:
        """Seconds from its onset to its end."""
        return self.end - self.onset


@dataclass(frozen=True)
class _Pending:
    fields: dict[str, Any]
    attempt: int | None
    duration: float
    epoch: Epoch | None
    may_end_early: bool = False
    about: dict[str, Any] = field(default_factory=dict)


class Timeline:
    def __init__(self, bench: Bench) -> None:
        self.place: dict[str, Any] = {"block": None, "trial": None, "practice": 0}
        self.attempt: int | None = None
        self.epochs: list[Epoch] = []
        self.stop_reason: str | None = None
        """Set from anywhere to end the run at the next frame."""
        self.hold = self.awaited = ""
        """For the console: why the run is held up, and what it awaits from a person."""
        self.on_frame: list[Callable[[], None]] = [background.frame_shown, bench.log.watch_disk]
        self.on_open: list[Callable[[], None]] = []
        self.frames = Frames(bench.clock, bench.plan.rig.screen.refresh_hz)
        self.showing: Epoch | None = None
        self._bench = bench
        self._showing_row: EventRow | None = None
        self._pending: list[_Pending] = []
        self._after_flip: list[tuple[Callable[[], object], bool]] = []
        self._sounds: list[tuple[Clip, float]] = []
        self._due: float | None = None
        self._shown_since: dict[Scene, float] = {}
        self._decoders = 0
        self._is_open = self._ran_out = False
        self._flip_time = 0.0
        self.mark("start", {})

    def open(self) -> None:
        if not self._is_open:
            open_run(self._bench, self.frames)
            self._is_open = True
            for callback in self.on_open:
                callback()

    def show_first(self, name: str, scene: Scene, until: Until) -> None:
        """For `on_open`: an epoch before the script's first, whose block, marks and sounds wait."""
        marks, self._pending = self._pending[1:], self._pending[:1]
        place, attempt = self.place, self.attempt
        self.place, self.attempt = {"block": None, "trial": None, "practice": 0}, None
        with self.sounds_set_aside():
            self.show(name, None, scene, {}, until=until)
        self._pending, self.place, self.attempt = marks, place, attempt

    def mark(
        self,
        name: str,
        columns: dict[str, Any],
        duration: float = 0,
        epoch: Epoch | None = None,
        may_end_early: bool = False,
        about: dict[str, Any] | None = None,
    ) -> None:
        fields = {"trial_type": name, "code": self._bench.plan.codes.get(name), **self.place}
        self._pending.append(
            _Pending(fields | columns, self.attempt, duration, epoch, may_end_early, about or {})
        )

    def mark_earlier(self, name: str, place: dict[str, Any], attempt: int | None) -> None:
        """A mark on the next flip, which belongs to a trial that may be over."""
        self._pending.append(
            _Pending({"trial_type": name, "code": None, **place}, attempt, 0, None)
        )

    def after_next_flip(self, action: Callable[[], object], even_the_last: bool = True) -> None:
        """By then the last epoch has ended, and the marks made so far are logged."""
        self._after_flip.append((action, even_the_last))

    def play(self, clip: Clip, after_s: float) -> None:
        self._sounds.append((clip, after_s))

    @property
    def can_delay_sound(self) -> bool:
        """Whether the next epoch has sounds, and no schedule that a pause before it would break."""
        return bool(self._sounds) and self._due is None

    @contextmanager
    def sounds_set_aside(self) -> Iterator[None]:
        """Lets other epochs come before the one whose sounds have been given."""
        sounds, self._sounds = self._sounds, []
        yield
        self._sounds = sounds

    def show(
        self,
        name: str,
        duration: float | None,
        scene: Scene,
        columns: dict[str, Any],
        decoder: Decoder | None = None,
        until: Until | None = None,
        of: Epoch | None = None,
    ) -> Epoch:
        """Returns just after the last frame, leaving one frame's time to prepare the next epoch."""
        self.open()
        bench, epoch = self._bench, Epoch(name)
        self.epochs.append(epoch)
        bench.stage.free_discarded()
        bench.stage.prepare()
        layers = list(scene.layers())
        for layer in layers:
            layer.start(name)
        feedback = None
        about: dict[str, Any] = {"scenes": [type(layer).__name__ for layer in layers]}
        if decoder:
            self._decoders += 1
            feedback = FeedbackLoop(bench, decoder, self._decoders, self.place, self.attempt, of)
            is_hidden = not any(layer.shows_feedback for layer in layers)
            about |= {"decoder_id": self._decoders, "hides_feedback": is_hidden}
        was_scheduled = self._due is not None
        start = self._start_time(name)
        end = math.inf if duration is None else start + duration
        self.mark(
            name, columns, duration or 0.0, epoch, may_end_early=until is not None, about=about
        )
        due, is_timed = self.frames.flip_at(start), was_scheduled
        # A scene that stays on from the last epoch misses no key, but a question starts afresh.
        earlier = {} if until else self._shown_since
        self._take_keys_since({layer: earlier.get(layer, math.inf) for layer in layers})
        try:
            while True:
                keys = self._frame(scene, layers, feedback, start, due, is_timed)
                keys = [key for key in keys if key.time >= epoch.onset]
                self._ran_out, is_timed = False, duration is not None
                if until and until(self._flip_time - epoch.onset, keys):
                    self._due, epoch.end = None, self._flip_time
                    break
                due = self.frames.next_due
                if due >= end - self.frames.period / 2:
                    self._due = epoch.end = end
                    break
                if bench.clock.is_virtual:
                    update = feedback.next_update(start) if feedback else math.inf
                    due = max(due, min(due + _VIRTUAL_STEP_S, update, end - self.frames.period))
        finally:
            if feedback:
                feedback.close()
                epoch.reading = feedback.reading
        self._ran_out = True
        return epoch

    def finish(self) -> None:
        """Ends the last epoch and sends `end`, also when the run was cut short."""
        if self._is_open:
            self._pending = [pending for pending in self._pending if pending.epoch is None]
            self._after_flip = [action for action in self._after_flip if action[1]]
            self.place, self.attempt = {"block": None, "trial": None, "practice": 0}, None
            self.mark("end", {})
            self._flip(self._bench.clock.now(), lambda send: send())
            self._end_epoch(self._flip_time)

    def _take_keys_since(self, shown_since: dict[Scene, float]) -> None:
        self._shown_since = shown_since
        self._bench.stage.keyboard.text_since = min(shown_since.values(), default=math.inf)

    def _start_time(self, name: str) -> float:
        bench, start = self._bench, self._due
        now = bench.clock.now()
        if start is not None and now - start > _CATCH_UP_LIMIT_S:
            bench.log.warn(
                f"The epoch '{name}' began {now - start:.1f} s late, so the schedule moved with it. "
                "It keeps its full length, and all that follows is that much later."
            )
            start = None
        if start is None:
            lead_s = bench.speaker.lead_s if self._sounds else 0.0
            start = max(self.frames.next_due, self.frames.flip_at(now + lead_s))
        for clip, after_s in self._sounds:
            bench.speaker.play(clip, self.frames.flip_at(start + after_s))
        self._sounds.clear()
        return start

    def _frame(
        self,
        scene: Scene,
        layers: list[Scene],
        feedback: FeedbackLoop | None,
        start: float,
        due: float,
        is_timed: bool,
    ) -> list[Key]:
        bench, t = self._bench, max(0.0, due - start)
        if feedback and bench.stage.is_open:
            bench.stage.draw_ahead(scene, t)
        self.frames.wait_to_draw(due, is_live=feedback is not None and feedback.is_prepared)
        keys = bench.stage.keys()
        if self.stop_reason or bench.stage.keyboard.has_escaped:
            raise Stopped(self.stop_reason or "escape")
        for acquisition in bench.inputs.values():
            acquisition.poll()
        is_new = feedback is not None and feedback.update(start, due)
        for layer in layers:
            if feedback and is_new:
                layer.feed(feedback.reading["value"], feedback.reading)
            for key in keys:
                if key.time >= self._shown_since[layer]:
                    layer.press(key)
            layer.update(t)
        if bench.stage.is_open:
            bench.stage.draw(scene, t, t + self.frames.period)
            if self.frames.holds_flip:
                bench.stage.finish_drawing()
        self.frames.drawn()
        self._flip(start if self._pending and self._pending[-1].epoch else due, self._flip_stage)
        self.frames.flipped(self._flip_time, is_timed)
        if feedback and is_new:
            feedback.shown(self._flip_time, not any(layer.shows_feedback for layer in layers))
        for callback in self.on_frame:
            callback()
        if bench.clock.is_virtual and bench.log.writer.queued_bytes > _MOST_QUEUED_BYTES:
            bench.log.writer.flush()
        return keys

    def _flip_stage(self, send: Callable[[], None]) -> None:
        self.frames.wait_to_flip()
        self._bench.stage.flip(send)

    def _flip(self, planned: float, flip: Callable[[Callable[[], None]], None]) -> None:
        bench, writer = self._bench, self._bench.log.writer
        events, self._pending = self._pending, []
        # Rows reach the disk first, so a kill cannot leave a trigger that the log lacks.
        rows = [writer.announce(event.fields, planned, event.duration) for event in events]
        sends = [
            (output.send, row.fields["code"], row.fields["trial_type"])
            for row in rows
            if row.fields["code"]
            for output in bench.triggers
        ]
        now = bench.clock.now

        def send() -> None:
            self._flip_time = flipped = now()
            for send_code, code, label in sends:
                send_code(code, label, flipped)

        flip(send)
        if sends and not bench.clock.is_virtual:
            # The kernel and liblsl deliver from threads of their own, which need a free core.
            time.sleep(_DELIVERY_S)
        for event, row in zip(events, rows, strict=True):
            self._began(event, row, planned)
        while self._after_flip:
            self._after_flip.pop(0)[0]()

    def _began(self, event: _Pending, row: EventRow, planned: float) -> None:
        bench, onset = self._bench, self._flip_time
        if event.epoch:
            self._end_epoch(onset)
            self.showing, self._showing_row = event.epoch, row
            event.epoch.onset, event.epoch.end = onset, planned + event.duration
            self._take_keys_since({own: min(t, onset) for own, t in self._shown_since.items()})
        bench.log.writer.began(
            row, onset, planned=planned, planned_s=event.duration, instant=event.epoch is None,
            may_end_early=event.may_end_early, attempt=event.attempt, **event.about,
        )  # fmt: skip
        if bench.participant:
            name, code = row.fields["trial_type"], row.fields["code"]
            bench.participant.react(Event(onset, name, event.duration, code, row.fields))

    def _end_epoch(self, end: float) -> None:
        if self.showing and self._showing_row:
            self.showing.end = end
            counts = self.frames.take_counts()
            self._bench.log.writer.ended(
                self._showing_row, self.showing.onset, end, self._ran_out, **counts
            )
            self.showing = None
