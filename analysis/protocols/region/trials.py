"""A run's region and trials, cut by timestamp."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hemoloop.decoders.region import RegionCheck, RegionOptions, RegionSignal
from hemoloop.decoders.slow_signal import Window, bin_means
from hemoloop.recordings.channel_names import find_channels
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array, Span

EFFORTS = ("feedback", "effort", "transfer")
PHASES = {
    "pre_transfer": "transfer before training",
    "training": "training",
    "transfer": "transfer",
}
LEAD_S = 5.0
"""Time courses are relative to this long before the effort."""
_BIN_S, _LONGEST_GAP_S = 1.0, 2.0


def region_of(run: Run) -> RegionOptions:
    """With the channels that were trained, which are none if the localiser did not finish."""
    options, montage = RegionOptions(**run.settings["region"]), run.stream("nirs").info.montage
    kept = run.kept("region")
    assert montage
    typed = {
        "channels": kept[-1]["channels"] if kept else (),
        "minus": options.minus,
        "exclude": options.exclude,
    }
    return options.model_copy(
        update={
            setting: tuple(montage.names[place] for place in find_channels(montage, names))
            for setting, names in typed.items()
        }
    )


@dataclass(frozen=True)
class Trial:
    """A rest and an effort that both ran to their ends."""

    run: Run = field(repr=False)
    options: RegionOptions = field(repr=False)
    block: int
    number: int
    phase: str
    practice: bool
    direction: str
    rest: Window
    task: Window

    @property
    def reference(self) -> Window:
        return self.rest[0] + self.run.settings["delay_s"], self.rest[1]

    @property
    def effort(self) -> Window:
        return self.task[0] + self.run.settings["delay_s"], self.task[1]

    def span(self, window: Window) -> Span:
        return self.run.stream("nirs").span(*window)

    @cached_property
    def check(self) -> dict[str, Any]:
        """`valid` and `left_out`, by the rule of the live check."""
        rest_s, effort_s = (end - start for start, end in (self.reference, self.effort))
        rest, stream = self.span(self.reference), self.run.stream("nirs")
        check = RegionCheck(options=self.options, rest=rest, rest_s=rest_s, effort_s=effort_s)
        check.prepare(stream)
        return check.decode(stream, self.span(self.effort))

    @cached_property
    def shown(self) -> Any:
        """Its rows of feedback.tsv."""
        rows = self.run.feedback
        return rows[(rows["block"] == self.block) & (rows["trial"] == self.number)]

    def course(self, signal: str, grid: Array) -> Array:
        """The region's `signal` as 1 s means, at seconds from the effort's start. Gaps are NaN."""
        onset, stream = self.task[0], self.run.stream("nirs")
        options = self.options.model_copy(update={"signal": signal})
        lead, span = (
            self.span((onset - LEAD_S, onset)),
            self.span((onset + grid[0], onset + grid[-1])),
        )
        values = RegionSignal(stream, options, lead, self.check["left_out"])[span]
        if not (good := np.isfinite(values)).any():
            return np.full(len(grid), np.nan)
        times = np.maximum.accumulate(stream.read(span)[0][good]) - onset
        times, values = bin_means(times, values[good], _BIN_S)
        is_near = np.abs(grid[:, None] - times).min(axis=1) <= _LONGEST_GAP_S / 2
        return np.where(is_near, np.interp(grid, times, values), np.nan)


def read_trials(run: Run) -> list[Trial]:
    events = run.events[run.events["complete"]]
    rests = events[events["trial_type"] == "rest"].set_index(["block", "trial"])
    windows = {key: (row["onset"], row["onset"] + row["duration"]) for key, row in rests.iterrows()}
    options = region_of(run)
    return [
        Trial(
            run, options, int(own.block), int(own.trial), own.phase, bool(own.practice),
            own.direction, windows[own.block, own.trial], (own.onset, own.onset + own.duration),
        )
        for own in events[events["trial_type"].isin(EFFORTS)].itertuples()
    ]  # fmt: skip


def course_times(run: Run) -> Array:
    """From just before the effort until the earliest that the next can begin."""
    settings = run.settings
    after_s = min(settings["recover_s"], settings["rest_s"] - settings["jitter_s"])
    return np.arange(-LEAD_S, settings["feedback_s"] + after_s + 0.01, 0.5)
