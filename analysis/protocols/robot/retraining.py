"""Checks a control day's model and moves against the recordings."""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.protocols.robot.trials import TrainingSet
from hemoloop.analysis.verify import differences
from hemoloop.decoders.motor.model import MotorModel
from hemoloop.decoders.motor.search import search
from hemoloop.recordings import models
from hemoloop.recordings.cells import plain
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

# Eigenvectors pass on more of another machine's rounding than a sum does.
_TOLERANCE = 1e-6


def audit_model(run: Run) -> Iterator[str]:
    """Searches and trains again, from the training runs beside this one."""
    if not run.kept("model"):
        return
    logged, found = run.kept("model")[-1], run.kept("search")[-1]
    for entry in run.entries("decision"):
        if entry["decoder"]["fields"]["model"] != logged:
            yield f"The decision in block {entry['block']} did not use the run's model"
    try:
        files = [path for part in run.parts for path in models.model_files(part.folder)]
        for path in files[-1:]:
            stored = models.load_model(path, MotorModel)[1].model_dump(mode="json")
            yield from differences(stored, logged, path.name)
        runs = [_source(run, name) for name in found["runs"]]
        used = {str(other.meta["session"]) for other in runs}
        excluded = [name for name in run.settings["exclude_trials"] if name.split("/")[0] in used]
        data = TrainingSet.of(runs, run.settings | {"exclude_trials": excluded})
        data.require_days(2)
    except UserError as error:
        yield f"The model cannot be trained again: {error}"
        return
    again = search(data.trials, data.labels, data.days, data.options)
    model = MotorModel.fit(data.trials, data.labels, again.winner, data.options)
    yield from differences(found, plain(data.describe(again)), "The search")
    yield from differences(logged, model.model_dump(mode="json"), "The model", _TOLERANCE)


def _source(run: Run, name: str) -> Run:
    if source := models.source_run(run, name):
        return source
    raise UserError(f"Its training run {name} is not in the study's folder.")


def audit_moves(run: Run) -> Iterator[str]:
    """Each decision was made on its own task, and its robot was told that move and no other."""
    events, decisions = run.events, {entry["block"]: entry for entry in run.entries("decision")}
    for task in events[events["trial_type"] == "task"].itertuples():
        if entry := decisions.get(task.block):
            onset = entry["decoder"]["fields"]["onset"] + run.shifts[entry["part"]]
            yield from differences(onset, task.onset, f"The onset decoded in block {task.block}")
    for entry in run.entries("kept"):
        if entry["name"].endswith("_step"):
            reading: dict[str, Any] = decisions.get(entry["block"] - 1, {}).get("reading", {})
            if entry["value"]["move"] != reading.get("move"):
                yield f"The move in block {entry['block']} is not the one that was decided"
    sent = [(e["id"], e["move"]) for e in run.log if e["kind"] == "robot_sent"]
    moves = events[(events["trial_type"] == "move") & (events["robot"] == "physical")]
    shown = dict(zip(moves["trial"], moves["move"], strict=True))
    for move_id, move in sent:
        if shown.get(int(move_id.rpartition("-")[2]), move) != move:
            yield f"The robot was sent {move} as {move_id}, which is not that trial's move"
