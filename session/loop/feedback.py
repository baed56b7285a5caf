"""Runs a decoder during one epoch, and logs each value it shows."""

import math
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

from hemoloop.decoders.decoder import Decoder, FeedbackValues, Reading, choices_of
from hemoloop.recordings.streams import Span
from hemoloop.session.devices.bench import Bench
from hemoloop.session.loop import background

Result = TypeVar("Result")

# A decoder whose last two updates took this long would make frames late.
_SLOW_S = 0.004
_DECODING_S: dict[type, deque[float]] = {}
_NOTICED_S = 0.1


class Interval(Protocol):
    onset: float
    end: float


class FeedbackLoop:
    def __init__(
        self,
        bench: Bench,
        decoder: Decoder,
        number: int,
        place: dict[str, Any],
        attempt: int | None,
        of: Interval | None = None,
    ) -> None:
        self.reading: Reading = {"value": decoder.initial_value, "held": 1}
        self._bench, self._decoder, self._number = bench, decoder, number
        self._input = bench.inputs[decoder.stream]
        self._fixed = place | {"decoder": number, "stream": decoder.stream}
        self._of = of
        self._span: Span | None = None
        self._stop = self._updates = self._rows = 0
        self._onset_sum = self._waited_s = 0.0
        self._is_holding = False
        self._entry = {"id": number, "attempt": attempt, **place}
        self._values: FeedbackValues | None = None
        self._job: Future[Any] | None = None
        self._job_span: Span | None = None
        self._choices: dict[str, Any] = {}
        self._logged_choices: dict[str, Any] | None = None
        self.is_prepared = False
        """Until then there is no sample to wait for, so frames can be drawn early."""
        has_work = type(decoder).prepare is not Decoder.prepare or background.is_busy(decoder)
        if bench.clock.is_virtual or not has_work:
            self._prepared(self._prepare())
            self._log_decoder()

    def _prepare(self) -> FeedbackValues | None:
        return survive(self._bench, lambda: FeedbackValues(self._decoder, self._input.signal))

    def _prepared(self, values: FeedbackValues | None) -> None:
        self._values, self._choices, self.is_prepared = values, choices_of(self._decoder), True

    def _after_frame(self, work: Callable[[], object], due: float) -> Future[Any]:
        return background.start(self._decoder, work, due - self._bench.clock.now())

    def update(self, start: float, now: float) -> bool:
        """Decodes if an update is due, and says whether there is a new reading.

        Preparing, and decoding that has proved slow, go on in a thread while frames are drawn.
        """
        if job := self._job:
            if not job.done():
                self._waited_s = now - start
                return False
            self._job = None
            if self._job_span:
                return self._decoded(self._job_span, job.result())
            self._prepared(job.result())
        elif not self.is_prepared:
            self._job = self._after_frame(self._prepare, now)
            return False
        values = self._values
        if values is None:
            return False
        if self._input.is_stale:
            was_holding, self._is_holding = self._is_holding, True
            self._span, self.reading = None, values.next(None)
            return not was_holding
        if (span := self._due_span(start, now)) is None:
            return False
        costs_s = _DECODING_S.setdefault(type(self._decoder), deque(maxlen=2))

        def decode() -> Reading | None:
            began = self._bench.clock.now()
            reading = survive(self._bench, lambda: values.next(span))
            costs_s.append(self._bench.clock.now() - began)
            return reading

        if self._bench.clock.is_virtual or min(costs_s, default=0.0) < _SLOW_S:
            return self._decoded(span, decode())
        self._job, self._job_span = self._after_frame(decode, now), span
        return False

    def _decoded(self, span: Span, reading: Reading | None) -> bool:
        assert self._values
        self._span, self._stop, self._is_holding = span if reading else None, span.stop, False
        self.reading = reading or self._values.next(None)
        self._choices = choices_of(self._decoder)
        return True

    def _log_decoder(self) -> None:
        """Once it has chosen, and before any value that it gave."""
        choices = {"choices": self._choices}
        if self._logged_choices is None:
            self._bench.log.entry("decoder", **self._entry, **self._decoder.describe() | choices)
        elif self._choices is not self._logged_choices:
            self._bench.log.entry("decoder_choices", id=self._number, **choices)
        self._logged_choices = self._choices

    def next_update(self, start: float) -> float:
        """A time before which no update is due."""
        if self._of:
            return math.inf if self._updates else start
        return start + (self._updates + 1) * self._decoder.every_s

    def _due_span(self, start: float, now: float) -> Span | None:
        signal, decoder = self._input.signal, self._decoder
        every_s, window_s = decoder.every_s, decoder.window_s
        stop, newest = signal.count, signal.newest_time
        if self._of:
            if self._updates or newest < self._of.end:
                return None
            self._updates = 1
            return signal.span(self._of.onset, self._of.end)
        updates = math.floor((now - start) / every_s) if every_s else self._updates + 1
        if stop == self._stop or newest < start or updates == self._updates:
            return None
        self._updates = updates
        if window_s == 0:
            return Span(stop - 1, stop)
        first = signal.span(start if window_s is None else newest - window_s, math.inf).first
        return Span(min(first, stop - 1), stop)

    def shown(self, onset: float, is_hidden: bool = False) -> None:
        self._log_decoder()
        span = self._span
        samples = {"first_sample": span.first, "last_sample": span.stop - 1} if span else {}
        onset = round(onset, 6)
        row = self.reading | self._fixed | samples | {"onset": onset}
        if outlet := self._bench.outlet:
            outlet.send_value(row, not is_hidden, self._bench.is_blinded)
        self._bench.log.writer.feedback(row)
        self._rows, self._onset_sum = self._rows + 1, self._onset_sum + onset

    def close(self) -> None:
        self._log_decoder()
        if self._job and not self._job.done() and not self._rows and self._waited_s > _NOTICED_S:
            self._bench.log.warn(
                f"The decoder {type(self._decoder).__name__} had not finished computing when its "
                "epoch ended, so that epoch had no feedback."
            )
        mean_onset = self._onset_sum / self._rows if self._rows else None
        self._bench.log.entry(
            "decoder_end", id=self._number, rows=self._rows, mean_onset=mean_onset
        )


def survive(bench: Bench, decode: Callable[[], Result]) -> Result | None:
    """A decoder's failure must not end a participant's session. A rehearsal should show it."""
    try:
        return decode()
    except Exception as error:
        if bench.clock.is_virtual:
            raise
        message = (
            "A decoder failed, so it gives no result, and feedback stays at its last value. The "
            f"run goes on, and log.jsonl has the details. {type(error).__name__}: {error}"
        )
        if message not in bench.log.warnings:
            bench.log.entry("error", traceback=traceback.format_exc())
        bench.log.warn(message)
        return None
