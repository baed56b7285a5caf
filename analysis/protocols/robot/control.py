"""A control day: the live decisions against what the participant reported, and the rooms."""

from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis import classification
from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.protocols.robot import methods, sections, wording
from hemoloop.analysis.protocols.robot.courses import time_courses
from hemoloop.analysis.protocols.robot.maps import Activation
from hemoloop.analysis.protocols.robot.trials import tasks_of
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.decoders.motor.options import LIMBS, MotorOptions
from hemoloop.recordings.run import Run

_OUTCOMES = {"green": "won", "red": "lost", "none": "unfinished"}


def analyse(run: Run) -> Findings:
    trials = control_trials(run)
    by_robot = {robot: trials[trials["robot"] == robot] for robot in run.settings["robots"]}
    robots = {robot: _scores(rows) | _rooms(run, robot) for robot, rows in by_robot.items()}
    activations = {robot: Activation.of(run, rows) for robot, rows in by_robot.items() if len(rows)}
    scores, found = _scores(trials), next(reversed(run.kept("search")), None)
    devices = {entry["device"] for entry in run.log if entry["kind"] == "robot"}
    results: dict[str, Any] = scores | {
        "phase": "control",
        **{key: sum(own[key] for own in robots.values()) for key in ("rooms_won", "rooms_lost")},
        "robots": robots,
        "robot_simulated": "simulated" in devices,
        "search": found,
        "maps": {robot: activation.summary() for robot, activation in activations.items()},
        **time_courses(run, activations),
    }
    headline = sections.accuracy_headline("Online accuracy", scores)
    for robot, own in robots.items():
        won = f"{own['rooms_won']} of {len(run.settings['rooms'])}"
        headline.append((f"Rooms won, {robot} robot", won))
    warnings = sections.quality_warnings(results["maps"])
    if undecided := len(trials) - scores["n"]:
        warnings.append(
            f"Trials with too little signal for a decision, and not scored: {undecided}."
        )

    def build() -> list[Section]:
        text = classification.describe(scores)
        if scores["n"]:
            text += " The true class is the participant's report."
        panels = {f"{robot.capitalize()} robot": own for robot, own in robots.items()}
        both = {"Both": scores} if len(panels) > 1 else {}
        options = MotorOptions(**run.settings["decoding"])
        return [
            sections.accuracy("Online decoding", text, panels | both),
            sections.rooms(run, robots),
            *([sections.search(found, options, is_preview=False)] if found else []),
            *sections.maps(run, activations),
        ]

    findings = Findings(results, headline, build, warnings, departures=wording.DEPARTURES)
    steps = methods.control_analysis(run, trials, results)
    return with_methods(findings, methods.control_procedure(run, trials, results), steps)


def control_trials(run: Run) -> pd.DataFrame:
    """The tasks that were reported, with that report as `task`, and their decisions."""
    events = run.events
    answers = events[(events["trial_type"] == "answer") & events["response"].isin(LIMBS)]
    reports = dict(zip(answers["block"], answers["response"], strict=True))
    decisions = {decision["block"]: decision for decision in run.decisions("limb")}
    tasks = tasks_of(run)
    tasks = tasks[tasks["block"].isin(list(reports))]
    readings = [decisions.get(block, {}) for block in tasks["block"]]
    return tasks.assign(
        task=[reports[block] for block in tasks["block"]],
        predicted=[reading.get("predicted") for reading in readings],
        probabilities=[reading.get("probabilities") for reading in readings],
    )


def _scores(trials: pd.DataFrame) -> dict[str, Any]:
    decided = trials[trials["predicted"].notna()]
    truth, predicted = decided["task"], decided["predicted"]
    probabilities = np.array([[each[limb] for limb in LIMBS] for each in decided["probabilities"]])
    scores = classification.score(truth, predicted, LIMBS, probabilities, "closed_loop")
    return scores | {"p_shuffled": classification.shuffled_p(truth, predicted)}


def _rooms(run: Run, robot: str) -> dict[str, Any]:
    steps = run.kept(f"{robot}_step")
    rooms = [
        {
            "room": room,
            "outcome": _OUTCOMES[last["contact"]],
            "trials": sum(step["room"] == room for step in steps),
        }
        for room, last in {step["room"]: step for step in steps}.items()
    ]
    won, lost = (sum(room["outcome"] == outcome for room in rooms) for outcome in ("won", "lost"))
    return {"rooms": rooms, "rooms_won": won, "rooms_lost": lost}
