"""What results.json holds of a region run.

- `region`: its `channels`, and their `source`: `settings`, `localiser` or an `earlier` session.
- `localiser`: each candidate channel's `t` and `response_um`.
- `trials`, `blocks`: validity, mean feedback, and `difference_calibrated` in µM, which is positive in
  the direction asked. Trials also have `p_calibrated`.
- `phases`: the calibrated verdict on each phase and direction.
- `session_calibrated`: the verdict on all training trials.
- `answers`: the ratings.

Blocks are numbered through the whole run, and the localiser is one of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np

from hemoloop.analysis.blinding import assignment_of
from hemoloop.analysis.block_names import block_names
from hemoloop.analysis.protocols.generic.events import answers
from hemoloop.analysis.protocols.region.trials import PHASES, Trial, course_times, region_of
from hemoloop.analysis.protocols.region.verdicts import verdicts
from hemoloop.analysis.time_courses import TimeCourses, stored
from hemoloop.decoders.calibration import Verdict
from hemoloop.decoders.region import SIGNALS
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array

Results = dict[str, Any]


def withheld_results(run: Run, trials: Sequence[Trial]) -> Results:
    """A blind run's. Outcomes, set beside what the screen did, would tell the condition."""
    rows = [_place(trial) for trial in trials]
    return {"blinded": True, "condition": None} | _common(run, rows)


def open_results(run: Run, trials: Sequence[Trial]) -> Results:
    each, groups = verdicts(run, trials)
    rows = [_row(trial, verdict) for trial, verdict in zip(trials, each, strict=True)]
    phases = [_phase(rows, *group, verdict) for group, verdict in groups.items()]
    session = next((own for (phase, _), own in groups.items() if phase == "training"), None)
    assignment = assignment_of(run)
    return {
        "blinded": False,
        "condition": assignment["condition"],
        "sham_source": assignment["source"],
        **_common(run, rows),
        "phases": phases,
        "successes_calibrated": sum(row["success_calibrated"] for row in _training(rows)),
        "session_success_calibrated": bool(session and session.success),
        "session_calibrated": asdict(session) if session else None,
        "answers": answers(run),
        **_time_courses(run, trials),
    }


def courses(trials: Sequence[Trial], signal: str) -> dict[str, Array]:
    """Trials × `course_times`, of the valid scored trials in each phase and direction."""
    found: dict[str, list[Array]] = {}
    for trial in sorted(trials, key=lambda t: (list(PHASES).index(t.phase), t.direction != "up")):
        if trial.check["valid"] and not trial.practice:
            name = f"{PHASES[trial.phase]}, {trial.direction}"
            found.setdefault(name, []).append(trial.course(signal, course_times(trial.run)))
    return {name: np.array(own) for name, own in found.items()}


def plotted_signals(run: Run) -> list[str]:
    return list(dict.fromkeys(["hbo", "hbr", run.settings["region"]["signal"]]))


def trial_warnings(results: Results) -> Iterator[str]:
    rows = results["trials"]
    names = block_names(rows)
    for phase, title in PHASES.items():
        invalid = [row for row in rows if row["phase"] == phase and not row["valid"]]
        if places := ", ".join(f"{names[row['block']]}.{row['trial']}" for row in invalid):
            yield (
                f"These trials of {title} (block.trial) are invalid, and no success, because the "
                f"region's signal was bad, missing or flat: {places}."
            )
    if not results["blinded"] and any(row["valid"] and row["p_calibrated"] is None for row in rows):
        yield "The run has too little signal for a calibrated verdict on every trial."


def _common(run: Run, rows: Sequence[Results]) -> Results:
    options, kept = region_of(run), run.kept("region")
    region = (kept[-1] if kept else {"source": None}) | {"channels": list(options.channels)}
    blocks = [_block(list(own)) for _, own in groupby(rows, lambda row: row["block"])]
    localiser = run.decisions("localiser")
    return {
        "region": region | {"minus": list(options.minus), "signal": options.signal},
        "localiser": {key: localiser[-1][key] for key in ("t", "response_um", "left_out")}
        if localiser
        else None,
        "blocks": blocks,
        "trials": rows,
        "n_blocks": len(_training(blocks)),
        "n_trials": len(_training(rows)),
        "n_valid": sum(row["valid"] for row in _training(rows)),
    }


def _training(rows: Sequence[Results]) -> list[Results]:
    return [row for row in rows if row["phase"] == "training" and not row["practice"]]


def _place(trial: Trial) -> Results:
    place = {"block": trial.block, "trial": trial.number, "phase": trial.phase}
    return place | {"practice": trial.practice, "direction": trial.direction} | trial.check


def _row(trial: Trial, verdict: Verdict | None) -> Results:
    values = trial.shown["value"].astype(float)
    return _place(trial) | {
        "success_calibrated": bool(verdict and verdict.success),
        "difference_calibrated": verdict and verdict.difference,
        "null_sd": verdict and verdict.null_sd,
        "p_calibrated": verdict and verdict.p,
        "mean_feedback": float(values.mean()) if len(values) else None,
        "rewarded": float((values > 0).mean()) if len(values) else None,
    }


def _block(rows: Sequence[Results]) -> Results:
    block = {key: rows[0][key] for key in ("block", "phase", "practice")}
    block |= {"trials": len(rows), "valid": sum(row["valid"] for row in rows)}
    for key in (key for key in ("difference_calibrated", "mean_feedback") if key in rows[0]):
        known = [row[key] for row in rows if row[key] is not None]
        block[key] = float(np.mean(known)) if known else None
    return block


def _phase(rows: Sequence[Results], phase: str, direction: str, verdict: Verdict | None) -> Results:
    own = [
        row
        for row in rows
        if row["phase"] == phase and not row["practice"] and direction in ("both", row["direction"])
    ]
    return {
        "phase": phase,
        "direction": direction,
        "trials": len(own),
        "valid": sum(row["valid"] for row in own),
        "successes": sum(row["success_calibrated"] for row in own),
        "verdict": asdict(verdict) if verdict else None,
    }


def _time_courses(run: Run, trials: Sequence[Trial]) -> Results:
    text = "The region's signal in all valid, scored trials. The effort is shaded."
    shaded = [(0, run.settings["feedback_s"])]
    figure = TimeCourses(
        "Time course", text, "the start of the effort", shaded=shaded, layout="trial_types"
    )
    for signal in plotted_signals(run):
        for name, own in courses(trials, signal).items():
            figure.add(course_times(run), own, SIGNALS[signal], "µM", name, "region")
    return stored(figure)
