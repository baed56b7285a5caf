"""What a script is given."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.recordings.cells import plain
from hemoloop.recordings.channel_names import check_channels
from hemoloop.recordings.streams import Samples, Span
from hemoloop.session.devices.bench import Bench
from hemoloop.session.devices.log import say
from hemoloop.session.loop.controls import Controls
from hemoloop.session.loop.decisions import Decisions
from hemoloop.session.loop.sound_watch import SoundWatch
from hemoloop.session.loop.timeline import Epoch, Timeline
from hemoloop.session.prompts import Prompts
from hemoloop.session.settings import fill
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.sound import Clip

Item = TypeVar("Item")


@dataclass(frozen=True)
class Block:
    """One pass through `session.blocks`."""

    number: int
    """Counted from 1 through the whole run, practice included."""
    index: int
    """Counted from 0 within its own call of `blocks`."""
    practice: bool
    """Whether it is logged, but left out of results."""
    rng: np.random.Generator
    """Depends on the seed, the session and the block's number, so a repeated block draws the same."""


class Session(Prompts):
    """What a script is given: it shows epochs, asks questions and keeps results.

    Signals are flowing when a script starts, but the window and the run's folder appear only
    with its first screen. So a UserError raised before then refuses the run and leaves nothing.
    """

    def __init__(self, bench: Bench, timeline: Timeline, controls: Controls) -> None:
        super().__init__(bench, timeline)
        self.bench = bench
        self.stage = bench.stage
        """The screens, which every scene is given first."""
        self.stage.folder = bench.plan.protocol.script.parent
        self.participant = bench.plan.request.participant
        """The participant's ID."""
        self.number = bench.plan.request.session
        """The session's number, from 1."""
        self.study = bench.plan.study
        self.labels = bench.labels
        self._blocks = self._attempts = 0
        self.inputs = tuple(bench.inputs)
        """The names of the signals that the rig gives."""
        earlier = bench.plan.earlier
        self.is_resumed = earlier is not None
        """Whether this run continues an unfinished one."""
        self._controls = controls
        if "nirs" in bench.inputs:
            check_channels(bench.plan.settings, self.signal().info.montage)
        self._decisions = Decisions(bench, timeline)
        timeline.on_frame.append(SoundWatch(bench, timeline))
        self._finished = set(earlier.finished if earlier else ())
        self._kept: list[tuple[str, int | None, Any]] = list(earlier.kept if earlier else ())
        for stream, channel in earlier.excluded if earlier else ():
            if stream in bench.inputs:
                controls.exclude(stream, channel)

    @property
    def folder(self) -> Path:
        """The run's folder. Asking for it starts the run."""
        self._timeline.open()
        assert self.bench.log.writer.folder
        return self.bench.log.writer.folder

    def rng(self, purpose: str, every_session: bool = False) -> np.random.Generator:
        """Random numbers that depend on the seed, the session's number and the purpose alone.

        With `every_session`, one seed draws the same in all sessions.
        """
        plan = self.bench.plan
        entropy = [plan.seed, zlib.crc32(purpose.encode())]
        if self.number > 1 and plan.seed_rule > 1 and not every_session:
            entropy.append(self.number)
        return np.random.default_rng(entropy)

    def blocks(
        self, count: int, practice: int = 0, breaks: bool = True, instructions: str = ""
    ) -> Iterator[Block]:
        """`practice` blocks and then `count` more, each after a self-paced break.

        A block that the experimenter repeats comes again, and one that was finished before a
        resume does not come. So what later blocks need of it goes through `keep`. `instructions`
        are shown before the first block that does come.
        """
        first, self._blocks = self._blocks + 1, self._blocks + practice + count
        controls, index = self._controls, 0
        controls.repeatable = None
        while index < practice + count:
            number, is_practice = first + index, index < practice
            if number in self._finished:
                index += 1
                continue
            self._pause_for_sound()
            if instructions:
                self.instruct(instructions)
                instructions = ""
            if breaks:
                text = self._text.practice if is_practice else self._text.block
                shown, total = (
                    (index + 1, practice) if is_practice else (index + 1 - practice, count)
                )
                self.instruct(fill(text, number=shown, total=total), name="break")
            self._pause_if_wanted()
            self._pause_for_sound()
            if controls.to_repeat is None:
                controls.repeatable = number
                yield from self._attempt(
                    Block(number, index, is_practice, self.rng(f"block {number}"))
                )
            if controls.to_repeat is not None:
                self._finished.discard(controls.to_repeat)
                index, controls.to_repeat = controls.to_repeat - first, None
        controls.repeatable = None

    def _attempt(self, block: Block) -> Iterator[Block]:
        timeline, log = self._timeline, self.bench.log
        self._attempts += 1
        timeline.attempt = self._attempts
        timeline.place = {"block": block.number, "trial": None, "practice": int(block.practice)}
        self._kept = [item for item in self._kept if item[1] != block.number]
        log.entry("block_start", attempt=timeline.attempt, **timeline.place)
        end = partial(log.entry, "block_end", attempt=timeline.attempt, **timeline.place)
        try:
            yield block
        except GeneratorExit:
            # The script left its loop: by `break` if it goes on, or else by an exception.
            timeline.after_next_flip(end, even_the_last=False)
            raise
        else:
            timeline.after_next_flip(end)
            self._finished.add(block.number)
        finally:
            timeline.place, timeline.attempt = {"block": None, "trial": None, "practice": 0}, None

    def trials(self, items: Iterable[Item], first: int = 1) -> Iterator[Item]:
        """Each item in turn, with the log's trial number counting from `first`."""
        timeline = self._timeline
        for number, item in enumerate(items, first):
            timeline.place = timeline.place | {"trial": None}
            self._pause_if_wanted()
            self._pause_for_sound()
            timeline.place = timeline.place | {"trial": number}
            yield item
        timeline.place = timeline.place | {"trial": None}

    def hold(self, reason: str, until: Callable[[], bool]) -> None:
        """Shows the pause screen until a condition holds, and warns the experimenter why."""
        self.warn(f"The run is paused. {reason}")
        self._timeline.hold = reason
        try:
            self._show_pause(until)
        finally:
            self._timeline.hold = ""
        self._pause_if_asked()
        self.tell("The run goes on.")

    def finish(self) -> None:
        """Shows the closing screen. It is called for the script, once that returns."""
        settings = self.bench.plan.settings
        self._pause_if_wanted()
        self.epoch("closing", settings.closing_s, self.message(self.stage, self._text.closing))
        self._decisions.finish()

    def _is_pause_due(self) -> bool:
        return self._controls.wants_pause or self.bench.log.writer.disk_error is not None

    def _pause_if_wanted(self) -> None:
        writer = self.bench.log.writer
        if writer.disk_error:
            self.hold(
                "It goes on by itself when the disk has room.", lambda: writer.disk_error is None
            )
        self._pause_if_asked()

    def _pause_if_asked(self) -> None:
        if self._controls.wants_pause:
            self._show_pause(lambda: not self._controls.wants_pause)

    def _pause_for_sound(self) -> None:
        speaker = self.bench.speaker
        if speaker.is_lost and self.bench.plan.rig.sound.required:
            with self._timeline.sounds_set_aside():
                self.hold(
                    "It goes on by itself when the sound is back.", lambda: not speaker.is_lost
                )

    def _show_pause(self, until: Callable[[], bool]) -> None:
        self.bench.speaker.stop()
        self.epoch("paused", None, self.message(self.stage, self._text.paused), until=until)

    def epoch(
        self,
        name: str,
        duration_s: float | None,
        show: Scene,
        decoder: Decoder | None = None,
        sound: Clip | None = None,
        until: Callable[[], bool] | None = None,
        of: Epoch | None = None,
        **columns: Any,
    ) -> Epoch:
        """Shows a scene for a time, or until a condition holds, feeding it the decoder's values.

        Timed epochs in a row follow one schedule, so their errors do not add up. With `of`, the
        decoder gives one value, for that earlier epoch, as soon as all its samples have come.
        """
        if sound is not None:
            self.play(sound)
        if self._timeline.can_delay_sound:
            self._pause_for_sound()
        ends = (lambda t, keys: until()) if until else None
        return self._timeline.show(name, duration_s, show, columns, decoder, ends, of)

    def mark(self, name: str, **columns: Any) -> None:
        """An event with no duration, on the next flip."""
        self._timeline.mark(name, columns)

    def play(self, clip: Clip, after_s: float = 0.0) -> None:
        """Starts a sound this long after the next epoch does. Notice makes it more punctual."""
        self._timeline.play(clip, after_s)

    def play_now(self, clip: Clip) -> None:
        """Starts a sound as soon as the output can, as for feedback within an epoch."""
        self.bench.speaker.play(clip, self.now() + self.bench.speaker.lead_s)

    def now(self) -> float:
        """The time in seconds, on the clock that stamps every sample and event."""
        return self.bench.clock.now()

    def signal(self, name: str = "nirs") -> Samples:
        """An input's samples, as a decoder gets them."""
        return self.bench.inputs[name].signal

    def span(
        self, epoch: Epoch, skip_s: float = 0.0, extend_s: float = 0.0, stream: str = "nirs"
    ) -> Span:
        """The samples of an epoch that have arrived. Its last ones come a little after its end."""
        return self.signal(stream).span(epoch.onset + skip_s, epoch.end + extend_s)

    def spans(self, *names: str, stream: str = "nirs") -> tuple[Span, ...]:
        """The samples of each epoch so far that has one of these names, since any resume."""
        epochs = (epoch for epoch in self._timeline.epochs if epoch.name in names)
        return tuple(self.span(epoch, stream=stream) for epoch in epochs)

    def decide(self, name: str, decoder: Decoder, span: Span) -> Reading:
        """Decodes a span once, and logs the reading for `verify`. It is empty on a failure."""
        return self._decisions.now(name, decoder, span)

    def decide_later(
        self,
        name: str,
        decoder: Decoder,
        span: Span,
        then: Callable[[Reading], object] | None = None,
    ) -> Future[Reading]:
        """As `decide`, but the script goes on at once, so the next epoch is not held up.

        `then` is given the reading between two frames, as soon as there is one.
        """
        return self._decisions.later(name, decoder, span, then)

    def keep(self, name: str, value: Any) -> None:
        """Logs a value that JSON can hold, such as a calibration, for `kept` and for analysts."""
        timeline = self._timeline
        self._kept.append((name, timeline.place["block"], plain(value)))
        self.bench.log.entry(
            "kept", name=name, attempt=timeline.attempt, **timeline.place, value=value
        )

    def kept(self, name: str) -> list[Any]:
        """What was kept under a name, oldest first, less that of abandoned attempts at a block."""
        return [value for own, _, value in self._kept if own == name]

    def use_channels(self, channels: FeedbackChannels) -> None:
        """Names the channels for fitting, if settings alone cannot. Call it before the first screen."""
        self.bench.feedback_channels = channels

    def blind(self) -> None:
        """Keeps feedback and decisions off the console. Call it before the first screen."""
        self.bench.is_blinded = True

    def tell(self, message: str) -> None:
        """A line for the experimenter, which the participant does not see."""
        self.bench.log.entry("message", message=message)
        say(message)

    def warn(self, message: str) -> None:
        """A warning for the experimenter, which the report repeats."""
        self.bench.log.warn(message)
