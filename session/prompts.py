"""Screens that wait for a person."""

import gc
import importlib
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from hemoloop.hardware.simulation.participant import Question
from hemoloop.session.devices.bench import Bench
from hemoloop.session.loop.timeline import Timeline
from hemoloop.stimuli.basic import Message, Progress, TextEntry
from hemoloop.stimuli.keyboard import Key
from hemoloop.stimuli.rating import RatingScale
from hemoloop.stimuli.scene import Scene

Result = TypeVar("Result")


@dataclass(frozen=True)
class Answer:
    """`value` is None if the time ran out. `response_time` runs from the flip to the key."""

    value: str | None
    response_time: float | None


class Prompts:
    """The part of a Session that asks. A simulated participant answers unless a key comes first."""

    def __init__(self, bench: Bench, timeline: Timeline) -> None:
        self._bench, self._timeline = bench, timeline
        self._text = bench.plan.settings.text
        self._unloaded: list[str] = []
        self.message: Callable[..., Scene] = Message
        """What makes pages of text. A script may give its own look."""
        self.progress: Callable[..., Scene] = Progress
        """What makes progress bars. A script may give its own look."""

    def instruct(self, *pages: str | Scene, name: str = "instructions") -> None:
        """Shows each page until the space bar is pressed."""
        for page in pages:
            scene = (
                self.message(self._bench.stage, page, self._text.go_on)
                if isinstance(page, str)
                else page
            )
            while not self._is_read(name, scene):
                pass

    def _is_read(self, name: str, page: Scene) -> bool:
        """A page gives way to a pause, and comes again after it: its space bar would not go on."""
        is_read = False

        def is_over(t: float, keys: list[Key]) -> bool:
            nonlocal is_read
            is_read = "space" in keys or self._has_read(t)
            return is_read or self._is_pause_due()

        with self._timeline.sounds_set_aside():
            self._pause_if_wanted()
        with self._awaiting("the participant's space bar"):
            self._timeline.show(name, None, page, {}, until=is_over)
        return is_read

    def _is_pause_due(self) -> bool:
        return False

    def _pause_if_wanted(self) -> None:
        """A Session can pause."""

    @contextmanager
    def _awaiting(self, what: str) -> Iterator[None]:
        self._timeline.awaited = what
        try:
            yield
        finally:
            self._timeline.awaited = ""

    def choose(
        self,
        name: str,
        show: Scene,
        keys: Mapping[str, str],
        timeout_s: float | None = None,
        **columns: Any,
    ) -> Answer:
        """Waits for one of `keys`, which maps each key to its answer, and logs an `answer` event."""
        answer = Answer(None, None)

        def answered(t: float, pressed: list[Key]) -> bool:
            nonlocal answer
            for key in pressed:
                if (own := key.among(keys)) is not None:
                    answer = Answer(keys[own], self._seconds_to(key))
                    return True
            if self._has_read(t):
                answer = Answer(
                    self._simulated_answer(Question(name, list(keys.values()), columns)), t
                )
            return answer.value is not None

        with self._awaiting("an answer at the keyboard"):
            self._timeline.show(name, timeout_s, show, columns, until=answered)
        self._bench.log.entry("choices", name=name, values=list(keys.values()))
        return self._log_answer(answer, columns)

    def ask(self, name: str, question: str, **columns: Any) -> str:
        """Takes typed text, up to Enter, and logs it in an `answer` event."""
        entry = TextEntry(self._bench.stage, question, self._text.type_answer)
        seconds = 0.0

        def entered(t: float, pressed: list[Key]) -> bool:
            nonlocal seconds
            enter = next((key for key in pressed if key == "return"), None)
            seconds = self._seconds_to(enter) if enter else t
            if not entry.text and self._has_read(t):
                entry.text = self._simulated_answer(Question(name, (), columns))
                return True
            return enter is not None

        with self._awaiting("a typed answer"):
            self._timeline.show(name, None, entry, columns, until=entered)
        self._log_answer(Answer(entry.text.strip(), seconds), columns)
        return entry.text.strip()

    def rate(
        self,
        name: str,
        question: str,
        low: str,
        high: str,
        points: int | range = 7,
        timeout_s: float | None = None,
        **columns: Any,
    ) -> int | None:
        """Takes a rating from 1 to `points`, or on a range, and logs it in an `answer` event.

        `low` and `high` label the ends. It gives None if the time ran out.
        """
        scale = RatingScale(self._bench.stage, question, low, high, points, self._text.give_rating)
        answer: dict[str, Any] = {"response": None, "response_time": None}

        def rated(t: float, pressed: list[Key]) -> bool:
            if scale.value is None and self._has_read(t):
                choices = [str(value) for value in scale.values]
                scale.value = int(self._simulated_answer(Question(name, choices, columns)))
                scale.is_confirmed = True
            if scale.is_confirmed:
                enter = next((key for key in pressed if key == "return"), None)
                seconds = self._seconds_to(enter) if enter else t
                answer.update(response=scale.value, response_time=round(seconds, 4))
            return scale.is_confirmed

        with self._awaiting("a rating"):
            self._timeline.show(name, timeout_s, scale, columns, until=rated)
        self._bench.log.entry(
            "choices", name=name, values=scale.values, question=question, labels=[low, high]
        )
        self._timeline.mark("answer", columns | answer)
        return answer["response"]

    def preload(self, *modules: str) -> None:
        """Imports what decoders will need behind the first screen, which must be one that waits."""
        if not self._bench.clock.is_virtual:
            self._unloaded += modules
            self._timeline.after_next_flip(self._load, even_the_last=False)

    def _load(self) -> None:
        while self._unloaded:
            importlib.import_module(self._unloaded.pop())
            # Or each full collection would walk through the library, for longer than a frame.
            gc.freeze()

    def wait_for(
        self, name: str, text: str, work: Callable[[Callable[[float], None]], Result]
    ) -> Result:
        """Runs `work(report)` in a thread behind a progress bar; `report` takes 0 to 1."""
        bar = self.progress(self._bench.stage, text)
        outcome: Future[Result] = Future()

        def run() -> None:
            try:
                outcome.set_result(work(lambda fraction: setattr(bar, "fraction", fraction)))
            except BaseException as error:
                outcome.set_exception(error)

        self._timeline.open()
        # Two threads that import one package can each get half of it.
        self._load()
        if self._bench.clock.is_virtual:
            run()
        else:
            threading.Thread(target=run, name=name, daemon=True).start()
        self._timeline.show(name, None, bar, {}, until=lambda t, keys: outcome.done())
        return outcome.result()

    def _seconds_to(self, key: Key) -> float:
        assert self._timeline.showing
        return key.time - self._timeline.showing.onset

    def _has_read(self, t: float) -> bool:
        """Whether the simulated participant, if there is one, answers now."""
        bench, options = self._bench, self._bench.plan.settings.simulator
        answers = bench.participant is not None and (options.answers or bench.clock.is_virtual)
        return answers and t >= options.reading_s

    def _simulated_answer(self, question: Question) -> str:
        assert self._bench.participant
        return self._bench.participant.answer(question)

    def _log_answer(self, answer: Answer, columns: dict[str, Any]) -> Answer:
        seconds = answer.response_time and round(answer.response_time, 4)
        self._timeline.mark(
            "answer", columns | {"response": answer.value, "response_time": seconds}
        )
        return answer
