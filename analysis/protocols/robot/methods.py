"""A robot day's Methods, from its trials and from the model that really steered."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.protocols.robot.trials import TrainingSet, tasks_of
from hemoloop.analysis.wording.chance import chance_test
from hemoloop.analysis.wording.logged import (
    NOTHING_FINISHED,
    as_shown,
    earlier_run,
    numbered,
    percent,
    sessions,
)
from hemoloop.analysis.wording.sentences import measured, particular, tally
from hemoloop.analysis.wording.signal import (
    conversion,
    excluded_in_advance,
    quality_rule,
    signal_kinds,
)
from hemoloop.decoders.motor.options import MotorOptions, Pipeline, spelt
from hemoloop.decoders.motor.search import FOLDS_IN_A_DAY
from hemoloop.recordings.models import short_name
from hemoloop.recordings.run import Run

Results = Mapping[str, Any]
_CUED_TASKS = 5


def training_procedure(run: Run) -> Iterator[str]:
    if (tasks := tasks_of(run)).empty:
        yield NOTHING_FINISHED.format("trial")
        return
    modes = [
        f"{counted(len(rows), f'{mode} trial')} in {counted(rows['block'].nunique(), 'block')}"
        for mode, rows in tasks.groupby("mode")
    ]
    alternate = len(modes) > 1 and tasks["block"].nunique() > 2
    yield f"The session had {listed(modes)}{', with the two kinds alternating' * alternate}."
    counts = pd.crosstab(tasks["block"], tasks["task"])
    is_even = counts.shape[1] == _CUED_TASKS and (counts.nunique(axis=1) == 1).all()
    yield (
        "The cued tasks were the two hands, the two feet and rest, in random order"
        + (" and equally often in each block." if is_even else ".")
    )
    yield (
        "A training trial was {rest_s:g} s of rest, a {cue_s:g} s cue, the {task_s:g} s task and a "
        "{notice_s:g} s notice to stop."
    ).format(**_lengths(run))


def training_analysis(run: Run, data: TrainingSet, results: Results) -> Iterator[str]:
    if tasks_of(run).empty:
        return
    names = [short_name(own) for own, count in data.counts.items() if count]
    yield from _filtering(run, data.options)
    if results["estimate"] is None:
        yield "There were too few usable imagined trials to estimate an accuracy."
    else:
        yield from _decoding(run, data.options, names)
        if results["estimate"] == "within_day":
            yield (
                f"The day's imagined limb trials were cut into {FOLDS_IN_A_DAY} parts, and each was "
                "classified by a pipeline chosen and trained on the others alone."
            )
        else:
            earlier = numbered("session", set(data.days.tolist()) - {run.meta["session"]})
            text = (
                "The day's imagined limb trials were classified by a pipeline chosen and trained on "
                "{} alone."
            )
            yield particular(text.format(earlier), text.format("earlier days"))
        yield from chance_test(results)
    yield from _maps(run, results)


def control_procedure(run: Run, trials: pd.DataFrame, results: Results) -> Iterator[str]:
    if trials.empty:
        yield NOTHING_FINISHED.format("trial")
        return
    settings, counts = _lengths(run), trials.groupby("robot", sort=False).size()
    robots = {"virtual": "a virtual", "physical": "a physical"}
    if results["robot_simulated"]:
        robots["physical"] = "a simulated physical"
    yield (
        f"The participant steered {' and then '.join(robots[name] for name in counts.index)} robot "
        f"by imagery, with up to {counted(settings['control_trials'], 'trial')}"
        f"{' for each' * (len(counts) > 1)} to reach the green cube in "
        f"{counted(len(settings['rooms']), 'room')}."
    )
    yield (
        "A control trial was {rest_s:g} s of rest, a {cue_s:g} s cue and {task_s:g} s of freely "
        "chosen imagery: the left or right hand to turn that way, the left foot to go forward, or "
        "the right foot to go back."
    ).format(**settings)
    yield "The participant reported each choice before the robot obeyed the classifier."
    if "physical" in counts and not results["robot_simulated"]:
        yield "The experimenter judged what the physical robot touched."
    done = [f"{counted(count, 'trial')} with the {name} robot" for name, count in counts.items()]
    yield measured(f"The participant completed {listed(done)}.")


def control_analysis(run: Run, trials: pd.DataFrame, results: Results) -> Iterator[str]:
    if trials.empty or not run.kept("model"):
        return
    model, learnt = run.kept("model")[-1], run.kept("search")[-1]["runs"]
    options = MotorOptions(**model["options"])
    yield from _filtering(run, options)
    yield from _decoding(run, options, list(learnt))
    yield measured(
        f"The pipelines were compared on {counted(sum(learnt.values()), 'imagined limb trial')} "
        f"from {sessions(learnt)}, with each day left out for testing in turn.",
        f"The pipelines were compared on {counted(sum(learnt.values()), 'imagined limb trial')} "
        "from the training days, with each day left out for testing in turn.",
    )
    if excluded := len(set(run.settings["exclude_trials"])):
        yield tally(f"The experimenter had excluded {counted(excluded, 'training trial')}.")
    text = "The best{} was trained on all those trials, and steered the robot."
    yield particular(text.format(f" ({Pipeline(*model['pipeline'])})"), text.format(""))
    if results["n"]:
        yield "Its decisions were scored against the participant's reports."
        yield from chance_test(results)
    if undecided := len(trials) - results["n"]:
        yield tally(
            f"Lack of signal left {counted(undecided, 'control trial')} without a decision."
        )
    yield from _maps(run, results)


def _lengths(run: Run) -> dict[str, Any]:
    return as_shown(run, rest_s="rest", cue_s="cue", task_s="task", notice_s="notice")


def _filtering(run: Run, options: MotorOptions) -> Iterator[str]:
    yield from conversion(run, options.dpf)
    yield (
        f"Each trial was resampled to {options.rate:g} Hz, low-pass filtered (causal FIR, order "
        f"{options.filter_order}, {options.cutoff_hz:g} Hz) and referred to the task's first "
        f"{options.baseline_s:g} s, without any channel that had a gap of over "
        f"{options.longest_gap_s:g} s."
    )
    yield from excluded_in_advance(options.exclude_channels)


def _decoding(run: Run, options: MotorOptions, learnt_from: Sequence[str]) -> Iterator[str]:
    if options.quality:
        rule = quality_rule(run.live.stream("nirs"), options.quality, _lengths(run)["task_s"])
        yield f"Decoding also left a channel out of a trial if {rule}."
        sources = {name: earlier_run(run, name) for name in learnt_from}
        if unjudged := [
            name
            for name, own in sources.items()
            if own and not own.settings["decoding"].get("quality")
        ]:
            yield f"That rule was not applied to the trials of {sessions(unjudged)}."
    methods = [
        "none" if own == "none" else spelt(own) for own in dict.fromkeys(options.preprocessing)
    ]
    choices = [
        f"preprocessing ({', '.join(methods)})",
        f"signal ({', '.join(map(spelt, dict.fromkeys(options.chromophores)))})",
        f"feature ({', '.join(dict.fromkeys(options.features))})",
        "number of features kept per chromophore by recursive elimination "
        f"({', '.join(map(str, dict.fromkeys(options.feature_counts)))})",
    ]
    yield (
        "Linear discriminant analysis of standardised features told the four limbs apart, in "
        f"{counted(len(options.pipelines), 'pipeline')} defined by {listed(choices)}."
    )
    levels = [name for name in dict.fromkeys(options.features) if name != "slope"]
    windows = [f"the {listed(levels)} over the task's last {options.level_s:g} s"] if levels else []
    if "slope" in options.features:
        windows.append(f"the slope over the task's first {options.slope_s:g} s")
    yield f"Features were {', and '.join(windows)}."
    if any("trca" in own for own in options.preprocessing):
        yield f"Up to {options.trca_components} components of TRCA stood in for channels."


def _maps(run: Run, results: Results) -> Iterator[str]:
    settings, maps = _lengths(run), results["maps"].values()
    is_optical = not signal_kinds(run.stream("nirs").info).isdisjoint(("light", "od"))
    yield (
        "The activation maps rejected a channel in a trial if its "
        f"{'light' if is_optical else 'haemoglobin'} stood still for "
        f"{min(settings['quality_window_s'], settings['task_s']):g} s, or if HbO or HbR changed by "
        f"{settings['artefact_change']:g} mM·mm or more within that time."
    )
    yield (
        f"Channels that were clean in under {percent(settings['clean_share'])} of trials were "
        "removed, and then any trial in which a remaining channel was rejected."
    )
    if removed := sum(own["trials"] - own["trials_kept"] for own in maps):
        yield tally(f"Rejection removed {counted(removed, 'trial')} from the maps.")
    if any(task["q"] for own in maps for task in own["tasks"].values()):
        yield (
            "HbO in each task's last second was compared with its first, after a common average "
            "reference (paired t-tests, with the false discovery rate controlled over channels)."
        )
