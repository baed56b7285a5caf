"""Feeds a run to the calibrated success test."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hemoloop.analysis.asymmetry.blocks import Block, Window
from hemoloop.decoders import calibration
from hemoloop.decoders.asymmetry import Asymmetry, AsymmetryOptions
from hemoloop.decoders.asymmetry_log import chooser_for
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Span


def calibrate_run(run: Run, blocks: Sequence[Block]) -> calibration.Calibration:
    """A verdict for each block, None for an invalid one, and the session's."""
    valid = [block for block in blocks if block.published]
    if not valid:
        return calibration.Calibration([None] * len(blocks), None)
    options = AsymmetryOptions(**run.settings["asymmetry"])
    faults = _faults_throughout(valid)
    stretches = []
    for stream in run.stretches("nirs"):
        whole = Span(0, len(stream.times))
        signal = Asymmetry(stream, options, whole, faults, chooser_for(run), sides_only=True)
        left, right = signal.left_and_right(whole)
        stretches.append((stream.times, left - right))
    judged = [_windows(block, bool(block.published) and not block.practice) for block in blocks]
    found = calibration.calibrate(
        stretches, judged + _abandoned(run, blocks), run.settings["calibrated_alpha"]
    )
    verdicts = [v if b.published else None for b, v in zip(blocks, found.blocks, strict=False)]
    return calibration.Calibration(verdicts, found.session)


def _faults_throughout(valid: Sequence[Block]) -> dict[str, str]:
    """The test needs one set of channels: on each side, those that were left out least often."""
    counts = Counter(name for block in valid for name in block.signal.faults)
    kept = {
        name
        for side in valid[0].signal.sides
        for name in side
        if counts[name] == min(counts[other] for other in side)
    }
    return {name: "left out" for name in counts if name not in kept}


def _windows(block: Block, scored: bool, shift_s: float = 0.0) -> calibration.Block:
    def moved(window: Window) -> Window:
        return window[0] + shift_s, window[1] + shift_s

    view = block.epoch("view")
    return calibration.Block(
        moved(block.reference), moved(block.feedback), moved(block.task),
        scored=scored, view=moved(view) if view else None,
    )  # fmt: skip


def _abandoned(run: Run, blocks: Sequence[Block]) -> list[calibration.Block]:
    """Feedback epochs that were repeated or cut short. Their responses are not noise."""
    counted = np.array([block.task[0] for block in blocks])
    events = (entry for entry in run.log if entry["kind"] == "event")
    onsets = (entry["time"] for entry in events if entry["row"]["trial_type"] == "feedback")
    return [
        _windows(blocks[0], False, onset - counted[0])
        for onset in onsets
        if np.abs(counted - onset).min() > 1
    ]
