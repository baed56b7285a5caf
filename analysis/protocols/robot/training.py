"""A training day: how well its imagery can be told apart, with no trial judging itself."""

from typing import Any

import numpy as np

from hemoloop.analysis import classification
from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.protocols.robot import methods, sections, wording
from hemoloop.analysis.protocols.robot.courses import time_courses
from hemoloop.analysis.protocols.robot.maps import Activation
from hemoloop.analysis.protocols.robot.trials import TrainingSet, has_training_trials, tasks_of
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.decoders.motor.options import LIMBS
from hemoloop.decoders.motor.search import FOLDS_IN_A_DAY, fewest_per_limb, folds, held_out, search
from hemoloop.recordings import models
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

# With fewer, a third of two thirds of a day would lack a limb.
_FEWEST_FOR_NESTING = 5
_ESTIMATES = {
    "earlier_days": "The pipeline was chosen and trained on earlier days alone, and tested on this "
    "day's imagined limb trials.",
    "within_day": f"The day's imagined limb trials were cut into {FOLDS_IN_A_DAY} parts. Each was "
    "classified by a pipeline chosen and trained on the others alone.",
    None: "There are too few imagined trials to estimate an accuracy.",
}


def analyse(run: Run) -> Findings:
    data, warnings = _training_set(run)
    estimate, scores = _estimate(data, run.meta["session"])
    found = None
    if len(set(data.days)) > 1 and estimate:
        found = data.describe(search(data.trials, data.labels, data.days, data.options))
    tasks = tasks_of(run)
    activations = {str(mode): Activation.of(run, rows) for mode, rows in tasks.groupby("mode")}
    results: dict[str, Any] = scores | {
        "phase": "training",
        "estimate": estimate,
        "trials": {mode: len(activation.kept) for mode, activation in activations.items()},
        "search": found,
        "maps": {mode: activation.summary() for mode, activation in activations.items()},
        **time_courses(run, activations),
    }
    headline = [
        *sections.accuracy_headline("Held-out accuracy", scores),
        ("Trials", str(len(tasks))),
    ]

    def build() -> list[Section]:
        text = _ESTIMATES[estimate] + (f" {classification.describe(scores)}" if estimate else "")
        return [
            sections.accuracy("Decoding imagery", text, {"Held-out trials": scores}),
            *([sections.search(found, data.options, is_preview=True)] if found else []),
            *sections.maps(run, activations),
        ]

    warnings += [*data.warnings, *sections.quality_warnings(results["maps"])]
    findings = Findings(results, headline, build, warnings, departures=wording.DEPARTURES)
    steps = methods.training_analysis(run, data, results)
    return with_methods(findings, methods.training_procedure(run), steps)


def _training_set(run: Run) -> tuple[TrainingSet, list[str]]:
    """This run, after those of the earlier days that lie beside it in the study's folder."""
    meta, parents = run.meta, run.folder.resolve().parents
    settings = run.settings | {"exclude_trials": ()}  # Those are for the control day's model.
    if meta["session"] == 1:
        return TrainingSet.of([run], settings), []
    try:
        earlier = models.training_runs(
            parents[min(3, len(parents) - 1)], meta["participant"], meta["protocol"],
            meta["session"] - 1, run.labels, has_training_trials, settings["exclude_runs"],
        )  # fmt: skip
        for other in earlier:
            montage = models.montage_of(run)
            assert montage
            models.check_montage(models.montage_of(other), montage, models.run_name(other.folder))
        return TrainingSet.of([*earlier, run], settings), []
    except UserError as error:
        return TrainingSet.of([run], settings), [f"No earlier day is used. {error}"]


def _estimate(data: TrainingSet, today: int) -> tuple[str | None, dict[str, Any]]:
    own, earlier = np.flatnonzero(data.days == today), np.flatnonzero(data.days != today)
    kind, outer = None, []
    if len(own) and fewest_per_limb(data.labels[earlier]) >= FOLDS_IN_A_DAY:
        kind, outer = "earlier_days", [(earlier, own)]
    elif not len(earlier) and fewest_per_limb(data.labels) >= _FEWEST_FOR_NESTING:
        kind, outer = "within_day", folds(data.labels, data.days)
    probabilities = held_out(data.trials, data.labels, data.days, data.options, outer)
    decided = np.isfinite(probabilities).all(axis=1)
    predicted = np.array(LIMBS)[probabilities[decided].argmax(axis=1)]
    test: classification.ChanceTest = "cross_validated" if kind == "within_day" else "shuffled"
    return kind, classification.score(
        data.labels[decided], predicted, LIMBS, probabilities[decided], test
    )
