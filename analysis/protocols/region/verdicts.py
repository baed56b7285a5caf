"""Feeds a run to the calibrated success test, without the signal that chose its region."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hemoloop.analysis.protocols.region.trials import EFFORTS, PHASES, Trial
from hemoloop.decoders.calibration import Block, Calibration, Verdict, calibrate
from hemoloop.decoders.region import SIGNS, RegionOptions, RegionSignal
from hemoloop.decoders.slow_signal import Stretch
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Span, Stream

Group = tuple[str, str]
"""A phase, and `up`, `down` or `both`."""


def verdicts(
    run: Run, trials: Sequence[Trial]
) -> tuple[list[Verdict | None], dict[Group, Verdict | None]]:
    """One for each trial, None for an invalid one, and one on the mean of each group's trials."""
    groups = _groups(trials)
    if not (valid := [trial for trial in trials if trial.check["valid"]]):
        return [None] * len(trials), dict.fromkeys(groups)
    localiser = run.events[run.events["trial_type"] == "localiser"]
    chosen_by = (
        float((localiser["onset"] + localiser["duration"]).max()) if len(localiser) else -np.inf
    )
    faults, options = _faults_throughout(valid), valid[0].options
    stretches = [after(stream, chosen_by, options, faults) for stream in run.stretches("nirs")]
    blocks = [Block(t.reference, t.effort, t.task, False, sign=SIGNS[t.direction]) for t in trials]
    others, alpha = _other_tasks(run, trials), run.settings["calibrated_alpha"]

    def judged(members: Sequence[int]) -> Calibration:
        scored = {index for index in members if trials[index].check["valid"]}
        own = [replace(block, scored=index in scored) for index, block in enumerate(blocks)]
        return calibrate(stretches, own + others, alpha)

    found = {group: judged(members) for group, members in groups.items()}
    each = next(iter(found.values()), None) or judged(())
    return (
        [own if t.check["valid"] else None for t, own in zip(trials, each.blocks, strict=False)],
        {group: own.session for group, own in found.items()},
    )


def after(stream: Stream, time: float, options: RegionOptions, faults: dict[str, str]) -> Stretch:
    """The region's signal from the localiser's end on. Before it, noise helped to pick the region."""
    span = Span(int(np.count_nonzero(stream.times < time)), len(stream.times))
    return stream.read(span)[0], RegionSignal(stream, options, span, faults)[span]


def _groups(trials: Sequence[Trial]) -> dict[Group, list[int]]:
    groups = {}
    for phase in PHASES:
        own = [i for i, trial in enumerate(trials) if trial.phase == phase and not trial.practice]
        ways = {way: [i for i in own if trials[i].direction == way] for way in SIGNS}
        if all(ways.values()):
            groups[phase, "both"] = own
        groups |= {(phase, way): members for way, members in ways.items() if members}
    return groups


def _faults_throughout(valid: Sequence[Trial]) -> dict[str, str]:
    """The test needs one set of channels: in each region, those that were left out least often."""
    counts = Counter(name for trial in valid for name in trial.check["left_out"])
    options = valid[0].options
    return {
        name: "left out"
        for region in (options.channels, options.minus)
        for name in region
        if counts[name] > min(counts[other] for other in region)
    }


def _other_tasks(run: Run, trials: Sequence[Trial]) -> list[Block]:
    """The localiser's, and efforts that were repeated or cut short. Their responses are not noise."""
    counted, blocks = np.array([trial.task[0] for trial in trials]), []
    for entry in (entry for entry in run.log if entry["kind"] == "event"):
        onset, row = entry["time"], entry["row"]
        if row["trial_type"] in ("localiser", *EFFORTS) and np.abs(counted - onset).min() > 1:
            task, sign = (onset, onset + entry["planned_s"]), SIGNS[row.get("direction") or "up"]
            # With an empty reference it gets no verdict.
            blocks.append(Block((onset, onset), task, task, False, sign=sign))
    return blocks
