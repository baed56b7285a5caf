"""Cuts valence trials by timestamp, in the same way during a session and from its recording."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hemoloop.decoders.features import EDGE_S, FEATURES
from hemoloop.decoders.quality import QualityLimits
from hemoloop.decoders.stored import is_built_in
from hemoloop.decoders.valence.bar import CLASSES, Responses, SignalOptions, ValenceBaseline
from hemoloop.decoders.valence.windows import rise, window_lengths
from hemoloop.recordings.cells import plain
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Samples, Span

Trial = dict[str, Any]
"""`block`, `trial` and `label`, and for each feature type a value per column.

For calibrated feedback, `rises` has such values for each length of window.
"""


@dataclass(frozen=True)
class BlockTimes:
    number: int
    baseline_onset: float
    baseline_s: float
    trial_s: float
    trials: Sequence[tuple[int, str, float]]
    """Number, label and onset."""
    faults: dict[str, str] | None = None
    """The pairs that were left out live, if that is known."""


def windows_for(settings: Mapping[str, Any]) -> list[float]:
    """The lengths that get a model of their own: none, unless the feedback is calibrated."""
    is_calibrated = settings.get("feedback_method") == "calibrated"
    return window_lengths(settings["trial_s"], settings["update_s"]) if is_calibrated else []


def span_from(samples: Samples, onset: float, duration_s: float) -> Span:
    return samples.span(onset - EDGE_S, onset + duration_s - EDGE_S)


def block_trials(
    samples: Samples, block: BlockTimes, options: SignalOptions, windows: Sequence[float] = ()
) -> list[Trial]:
    """The features of the block's trials, less those with no usable signal."""
    responses = Responses(samples, options)
    resting = span_from(samples, block.baseline_onset, block.baseline_s)
    baseline = responses.baseline(resting, block.faults)
    trials = []
    for number, label, onset in block.trials:
        found = responses.during(span_from(samples, onset, block.trial_s), baseline, block.trial_s)
        if found and np.isfinite(found[1]).any():
            features: Trial = {name: plain(responses.feature(name, *found)) for name in FEATURES}
            if windows:
                features["rises"] = [plain(rise(*found, seconds)) for seconds in windows]
            trials.append({"block": block.number, "trial": number, "label": label} | features)
    return trials


def recorded_blocks(run: Run) -> Iterator[BlockTimes]:
    """Each block that has a baseline and one whole trial or more."""
    lengths = run.settings["baseline_s"], run.settings["trial_s"]
    faults = {
        entry["block"]: entry["decoder"].get("choices", {}).get("faults")
        for entry in run.entries("decision")
        if is_built_in(entry, ValenceBaseline) and "nirs" not in run.aligned
    }
    for number, rows in run.events[run.events["complete"]].groupby("block"):
        baselines = rows[rows["trial_type"] == "baseline"]
        shown = rows[rows["trial_type"].isin(CLASSES)]
        trials = [(int(row.trial), row.trial_type, row.onset) for row in shown.itertuples()]
        if len(baselines) and trials:
            onset = baselines["onset"].iloc[0]
            yield BlockTimes(int(number), onset, *lengths, trials, faults.get(number))


def recorded_trials(run: Run, options: SignalOptions, windows: Sequence[float] = ()) -> list[Trial]:
    """A run that was made under another rule of quality keeps its own limits."""
    own = QualityLimits(**run.settings["signal"]["quality"])
    if own.rule != options.quality.rule:
        options = options.model_copy(update={"quality": own})
    blocks = list(recorded_blocks(run))
    if options.quality != own:
        blocks = [replace(block, faults=None) for block in blocks]
    return [
        trial
        for block in blocks
        for trial in block_trials(run.stream("nirs"), block, options, windows)
    ]
