"""Decodes a span once, now or beside the frame loop, and logs the reading for `verify`."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from hemoloop.decoders.decoder import Decoder, Reading, begin
from hemoloop.recordings.cells import plain
from hemoloop.recordings.streams import Span
from hemoloop.session.devices.bench import Bench
from hemoloop.session.loop import background
from hemoloop.session.loop.feedback import survive
from hemoloop.session.loop.timeline import Timeline

_LONGEST_WAIT_S = 30.0


class Decisions:
    def __init__(self, bench: Bench, timeline: Timeline) -> None:
        self._bench, self._timeline = bench, timeline
        self._awaited: list[tuple[str, Future[Reading], Callable[[Reading], object] | None]] = []
        timeline.on_frame.append(self._deliver)

    def now(self, name: str, decoder: Decoder, span: Span) -> Reading:
        background.wait_until_free(decoder)
        return self._decide(name, decoder, span, self._place())

    def later(
        self, name: str, decoder: Decoder, span: Span, then: Callable[[Reading], object] | None
    ) -> Future[Reading]:
        decide = partial(self._decide, name, decoder, span, self._place())
        outcome: Future[Reading]
        if self._bench.clock.is_virtual:
            outcome = Future()
            outcome.set_result(decide())
        else:
            # It leaves the next onset a clear field.
            frame_in_s = self._timeline.frames.next_due - self._bench.clock.now()
            outcome = background.start(decoder, decide, frame_in_s)
        self._awaited.append((name, outcome, then))
        self._deliver()
        return outcome

    def finish(self) -> None:
        """Waits for the decisions that are still being made."""
        wait([outcome for _, outcome, _ in self._awaited], _LONGEST_WAIT_S)
        self._deliver()
        for name, _, _ in self._awaited:
            self._bench.log.warn(f"The decision '{name}' was not made by the end of the run.")

    def _place(self) -> dict[str, Any]:
        return {"attempt": self._timeline.attempt, **self._timeline.place}

    def _decide(self, name: str, decoder: Decoder, span: Span, place: dict[str, Any]) -> Reading:
        signal = self._bench.inputs[decoder.stream].signal

        def decode() -> Reading:
            begin(decoder, signal)
            return plain(decoder.decode(signal, span))

        if (reading := survive(self._bench, decode)) is None:
            return {}
        self._bench.log.entry(
            "decision", name=name, **place, span=span, decoder=decoder.describe(), reading=reading
        )
        if (outlet := self._bench.outlet) and not self._bench.is_blinded:
            where = {"name": name, "block": place["block"], "trial": place["trial"]}
            outlet.send_decision(where | {"reading": reading}, self._bench.clock.now())
        return reading

    def _deliver(self) -> None:
        while self._awaited and self._awaited[0][1].done():
            _, outcome, then = self._awaited.pop(0)
            if then:
                then(outcome.result())
