"""Runs a decoder during one epoch, and logs each value it shows."""

import math
import traceback
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from hemoloop.decoders.decoder import Decoder, FeedbackValues, Reading, choices_of
from hemoloop.recordings.streams import Span
from hemoloop.session.devices.bench import Bench

Result = TypeVar("Result")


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
        self._onset_sum = 0.0
        self._is_holding = False
        self._values = survive(bench, lambda: FeedbackValues(decoder, self._input.signal))
        bench.log.entry("decoder", id=number, attempt=attempt, **place, **decoder.describe())
        self._choices = choices_of(decoder)

    def update(self, start: float, now: float) -> bool:
        """Decodes if an update is due, and says whether there is a new reading."""
        values = self._values
        if values is None:
            return False
        if self._input.is_stale:
            was_holding, self._is_holding = self._is_holding, True
            self._span, self.reading = None, values.next(None)
            return not was_holding
        if (span := self._due_span(start, now)) is None:
            return False
        reading = survive(self._bench, lambda: values.next(span))
        if (choices := choices_of(self._decoder)) is not self._choices:
            self._bench.log.entry("decoder_choices", id=self._number, choices=choices)
            self._choices = choices
        self._span, self._stop, self._is_holding = span if reading else None, span.stop, False
        self.reading = reading or values.next(None)
        return True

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

    def shown(self, onset: float) -> None:
        span = self._span
        samples = {"first_sample": span.first, "last_sample": span.stop - 1} if span else {}
        onset = round(onset, 6)
        self._bench.log.writer.feedback(self.reading | self._fixed | samples | {"onset": onset})
        self._rows, self._onset_sum = self._rows + 1, self._onset_sum + onset

    def close(self) -> None:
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
        message = f"A decoder failed, so its feedback holds: {error}"
        if message not in bench.log.warnings:
            bench.log.entry("error", traceback=traceback.format_exc())
        bench.log.warn(message)
        return None
