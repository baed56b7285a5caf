"""What the report of a valence run says."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hemoloop.analysis.findings import Findings
from hemoloop.analysis.protocols.valence import methods
from hemoloop.analysis.protocols.valence.courses import time_courses
from hemoloop.analysis.protocols.valence.results import bar_windows, run_results
from hemoloop.analysis.protocols.valence.sections import percent, sections, spoken
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.decoders.valence.training import MIN_TRIALS_PER_CLASS
from hemoloop.recordings.models import source_run
from hemoloop.recordings.run import Run

_LAST_VALUE = "The bar stays for the start of the rest, to show the decision that is scored."
_CALIBRATED_BAR = (
    "The bar has a calibrated model for each length of window, and stays for the start of the rest. "
    "The decision that is scored is that of the paper's model."
)
_DEPARTURES = (
    "The low-pass filter runs forwards only, and starts afresh before each trial. At order 3 it "
    "loses 1.5 dB at 0.1 Hz, where the paper states 0.1 dB.",
    "The moving slope is the mean of its windows' slopes, or the plain slope if no window fits.",
    "Blocks begin with each emotion in turn, and runs of one emotion are limited in length.",
    "Channels that fail the baseline's quality check are left out of that block, and a trial with "
    "too little signal is not scored.",
    "Chance limits are exact and one-sided, for the number of trials that were scored.",
    "Session 1's headline accuracy chooses the feature type inside each fold, since the best of "
    "seven accuracies is biased upwards.",
    "The questionnaire's wording and five-point scales are hemoloop's own, and are not validated.",
)


def analyse(run: Run) -> Findings:
    results = run_results(run)
    results |= time_courses(run, results)
    departures = (*_DEPARTURES, _CALIBRATED_BAR if bar_windows(run) else _LAST_VALUE)
    findings = Findings(
        results, list(_headline(results)), lambda: list(sections(run, results)),
        list(_warnings(run, results)), departures=departures,
    )  # fmt: skip
    return with_methods(findings, methods.procedure(run, results), methods.analysis(run, results))


def earlier_folder(run: Run, name: str) -> Path:
    """Where a run that trained this one lies, if the study's folder is whole."""
    if source := source_run(run, name):
        return source.folder
    session, _, number = name.partition("/")
    return run.folder.resolve().parent.parent.parent / session / run.meta["protocol"] / number


def _headline(results: dict[str, Any]) -> Iterator[tuple[str, str]]:
    kind = "Online" if results["online"] else "Cross-validated"
    yield f"{kind} accuracy, {results['n']} trials", percent(results["accuracy"])
    if results["n"]:
        yield "Against chance", "p < .001" if results["p"] < 0.001 else f"p = {results['p']:.3f}"
        rates = (percent(results[name]) for name in ("sensitivity", "specificity"))
        yield "Sensitivity, specificity", ", ".join(rates)
    if results["feature"]:
        yield "Feature type", spoken(results["feature"]).capitalize()


def _warnings(run: Run, results: dict[str, Any]) -> Iterator[str]:
    if built_in := (results["stimuli"] or {}).get("built_in"):
        yield (
            f"The {methods.built_in_parts(built_in)} came from hemoloop's built-in set. Its "
            "valence and arousal are model-labelled, and it is not validated with children."
        )
    if results["unscored"]:
        yield f"{results['unscored']} trials had too little signal, and are not scored."
    if results["offline"] is None:
        yield (
            f"There is no cross-validation: {results['usable_trials']} trials are usable, and each "
            f"emotion needs {MIN_TRIALS_PER_CLASS}."
        )
    for source in results["trained_on"]:
        if not earlier_folder(run, source["run"]).is_dir():
            yield (
                f"The training run {source['run']} is not beside this one, so verify retrains from "
                "its logged features without checking them against its recording."
            )
