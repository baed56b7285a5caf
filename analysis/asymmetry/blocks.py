"""A run's blocks, cut by timestamp."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hemoloop.analysis.feedback import was_shown
from hemoloop.decoders.asymmetry import Asymmetry, AsymmetryOptions, usable
from hemoloop.decoders.asymmetry_log import chooser_for
from hemoloop.decoders.mapping import Mapping
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array, Span

Window = tuple[float, float]
_TIMED = ("rest", "view", "feedback", "recover")
_FRAME_SLACK_S = 0.5


@dataclass(frozen=True)
class Study:
    """How one of the three papers analysed a block."""

    published: Callable[["Block"], dict[str, Any] | None]
    """Its test of a valid block: `success` and statistics, or None if too little is left."""
    statistics: dict[str, str]
    """Which of those a report shows, with their headings."""
    effect_size: str
    test: str
    """The published test, in words that follow 'if'."""
    methods: Callable[[dict[str, Any]], str]
    """The procedure, from the run's settings with the lengths that its log has."""
    departures: Sequence[str] = ()
    shifts: bool = False
    """Whether the delay shifts each window, instead of being dropped from its start."""
    analysed_hbo: Callable[["Block"], Array] | None = None
    """The HbO that its test uses, if not the live one."""
    processing: Callable[[Run], Iterable[str]] | None = None
    """The sentences of Methods on how that was made, and on the analysed windows."""


@dataclass(frozen=True)
class Block:
    """A block whose analysed windows were all shown. Series run from its first rest to its end."""

    run: Run = field(repr=False)
    study: Study = field(repr=False)
    number: int
    practice: bool
    epochs: list[tuple[str, Window]]

    def epoch(self, name: str) -> Window | None:
        return next((window for own, window in self.epochs if own == name), None)

    @property
    def rest(self) -> Window:
        return self.epochs[0][1]

    @property
    def task(self) -> Window:
        """The whole feedback epoch."""
        return dict(self.epochs)["feedback"]

    @property
    def reference(self) -> Window:
        view = self.epoch("view")
        return self._delayed(view) if view else self.rest

    @property
    def feedback(self) -> Window:
        return self._delayed(self.task)

    def _delayed(self, epoch: Window) -> Window:
        delay_s = self.run.settings["delay_s"]
        return epoch[0] + delay_s, epoch[1] + (delay_s if self.study.shifts else 0.0)

    @cached_property
    def span(self) -> Span:
        return self.run.stream("nirs").span(self.rest[0], self.epochs[-1][1][1])

    @cached_property
    def times(self) -> Array:
        return self.run.stream("nirs").read(self.span)[0]

    def rows(self, window: Window) -> slice:
        first, stop = self.run.stream("nirs").span(*window)
        return slice(first - self.span.first, stop - self.span.first)

    @cached_property
    def signal(self) -> Asymmetry:
        stream = self.run.stream("nirs")
        options = AsymmetryOptions(**self.run.settings["asymmetry"])
        chooser = chooser_for(self.run, self.number)
        return Asymmetry(stream, options, stream.span(*self.rest), chooser=chooser)

    @cached_property
    def hbo(self) -> Array:
        """As the live decoder had it: samples × pairs."""
        return self.signal.hbo(self.span)

    @cached_property
    def asymmetry(self) -> Array:
        return np.subtract(*self.signal.side_means(self.hbo))

    @cached_property
    def analysed_hbo(self) -> Array:
        return self.study.analysed_hbo(self) if self.study.analysed_hbo else self.hbo

    def windows(self, series: Array) -> tuple[Array, Array] | None:
        """A series' values in feedback and in the reference, or None if one is missing or flat."""
        feedback, reference = (
            usable(self.times[self.rows(window)], series[self.rows(window)], window[1] - window[0])
            for window in (self.feedback, self.reference)
        )
        return None if feedback is None or reference is None else (feedback, reference)

    @cached_property
    def published(self) -> dict[str, Any] | None:
        """None for an invalid block."""
        spans = (self.run.stream("nirs").span(*own) for own in (self.reference, self.feedback))
        is_valid = self.windows(self.asymmetry) and not self.signal.lost_sides(*spans)
        return self.study.published(self) if is_valid else None

    @cached_property
    def shown(self) -> Any:
        """Its rows of feedback.tsv, unless they were hidden, as in a lab's transfer block."""
        return self.run.feedback[(self.run.feedback["block"] == self.number) & was_shown(self.run)]

    @cached_property
    def mapping(self) -> Mapping | None:
        """The one that was used, or in a blinded run, which does not log it, the same again.

        Calibrated feedback has none.
        """
        settings, logged = self.run.settings, self.shown[["mapping_min", "mapping_max"]].dropna()
        if len(logged):
            return Mapping(*map(float, logged.iloc[0]))
        windows = self.windows(self.asymmetry)
        if not windows or settings.get("feedback_method") == "calibrated":
            return None
        if self.epoch("view"):
            return Mapping.from_reference(windows[1], settings["threshold_sd"])
        return Mapping(settings["mapping_min_um"], settings["mapping_max_um"])


def read_blocks(run: Run, study: Study) -> list[Block]:
    events = run.events[run.events["complete"] & run.events["trial_type"].isin(_TIMED)]
    blocks = []
    for number, rows in events.groupby("block"):
        epochs = [(e.trial_type, (e.onset, e.onset + e.duration)) for e in rows.itertuples()]
        block = Block(run, study, int(number), bool(rows["practice"].iloc[0]), epochs)
        if block.epoch("feedback") and block.feedback[1] <= epochs[-1][1][1] + _FRAME_SLACK_S:
            blocks.append(block)
    return blocks
