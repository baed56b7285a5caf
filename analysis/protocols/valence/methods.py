"""A valence session's Methods, from its trials and from the models that gave its feedback."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.protocols.valence.results import bar_windows, models_used
from hemoloop.analysis.protocols.valence.sections import spoken
from hemoloop.analysis.wording.chance import chance_test
from hemoloop.analysis.wording.logged import (
    NOTHING_FINISHED,
    as_shown,
    between,
    decoder_fields,
    earlier_run,
    sessions,
)
from hemoloop.analysis.wording.sentences import measured, particular, tally
from hemoloop.analysis.wording.signal import conversion, excluded_in_advance, quality_rule
from hemoloop.decoders.features import FEATURES
from hemoloop.decoders.valence.bar import CLASSES, SignalOptions
from hemoloop.recordings.models import model_files
from hemoloop.recordings.run import Run

Results = Mapping[str, Any]


def built_in_parts(built_in: list[str]) -> str:
    pictures = "pictures" if "positive pictures" in built_in else "neutral pictures"
    parts = {pictures: "neutral pictures", "music": "positive music"}
    return " and ".join(part for part, group in parts.items() if group in built_in)


def procedure(run: Run, results: Results) -> Iterator[str]:
    if (trials := _trials(run)).empty:
        yield NOTHING_FINISHED.format("trial")
        return
    first = trials["trial_type"].iloc[0]
    settings = as_shown(run, baseline_s="baseline", trial_s=first, rest_s="rest")
    counts = [f"{(trials['trial_type'] == name).sum()} {name}" for name in CLASSES[::-1]]
    yield (
        f"The session had {counted(len(trials), 'trial')} ({listed(counts)}) in "
        f"{counted(trials['block'].nunique(), 'block')}."
    )
    yield (
        f"Each block began with a {settings['baseline_s']:g} s baseline, and its trials came in "
        f"pseudo-random order, with at most {settings['longest_run']} of one emotion in a row."
    )
    noise = " and brown noise" * bool(settings["stimuli"]["noise_level"])
    yield (
        f"A {settings['trial_s']:g} s trial named its emotion on screen and showed "
        f"{counted(settings['pictures'], 'picture')} with one music excerpt, matched for valence "
        f"and arousal, and was followed by {settings['rest_s']:g} s of neutral pictures{noise}."
    )
    yield from _stimuli(results["stimuli"] or {})
    updates = [own["every_s"] for own in decoder_fields(run, "ValenceBar") if own["every_s"]]
    if updates:
        whose = "a calibrated" if bar_windows(run) else "the classifier's"
        yield (
            f"A bar showed {whose} probability of positive valence every {updates[0]:g} s, "
            "from all data since the trial began."
        )
    else:
        yield "There was no feedback."
    if rated := [topic for topic, answer in results["questionnaire"].items() if answer is not None]:
        yield f"The child rated {listed(rated)} at the end, on five-point scales of faces."


def analysis(run: Run, results: Results) -> Iterator[str]:
    if _trials(run).empty:
        return
    logged = decoder_fields(run, "ValenceBaseline", "ValenceBar")
    signal = SignalOptions(**(logged[0]["options"] if logged else run.settings["signal"]))
    yield from conversion(run, signal.dpf)
    yield (
        f"Both were low-pass filtered (causal Chebyshev type II, order {signal.filter_order}, "
        f"{signal.attenuation_db:g} dB at {signal.stop_hz:g} Hz) and referred to the mean of the "
        "block's baseline."
    )
    yield from excluded_in_advance(signal.exclude)
    baseline_s = as_shown(run, baseline_s="baseline")["baseline_s"]
    rule = quality_rule(run.stream("nirs"), signal.quality, baseline_s)
    yield f"A channel was left out of a block if, during the baseline, {rule}."
    if results["selections"]:
        yield from _classifier(run, results, signal)
    yield from _online(run, results)
    yield from _window_models(run)
    yield from _cross_validation(results)
    if not results["online"]:
        yield from chance_test(results)


def _trials(run: Run) -> pd.DataFrame:
    return run.events[run.events["trial_type"].isin(CLASSES) & run.events["complete"]]


def _stimuli(stimuli: Results) -> Iterator[str]:
    built_in = stimuli.get("built_in", [])
    if not built_in:
        yield "The pictures and music were the lab's own."
    else:
        others = "; the rest were the lab's own" * (len(built_in) < len(stimuli["counts"]))
        yield (
            f"The {built_in_parts(built_in)} came from hemoloop's built-in set, which is "
            f"model-labelled and not validated{others}."
        )
    if excluded := len(stimuli.get("excluded", ())):
        yield measured(f"Exclusions withheld {excluded} of the stimuli from the child.")


def _classifier(run: Run, results: Results, signal: SignalOptions) -> Iterator[str]:
    feature, origin = results["feature"], _feature_origin(run)
    text = "The feature type{} was {}."
    in_study = f" ({spoken(feature)})" if origin == "fixed in advance" else ""
    yield particular(text.format(f" ({spoken(feature)})", origin), text.format(in_study, origin))
    if feature == "moving_slope":
        text = (
            f"moving slope used {signal.slope_window_s:g} s windows that overlapped by "
            f"{signal.slope_overlap_s:g} s."
        )
        yield particular(f"The {text}", f"The {text}" if in_study else "")
    models = models_used(run).values()
    counts = [len(model[kind]) for model in models for kind in ("hbo", "hbr")]
    counts = counts or [len(own) for own in results["selected_channels"].values()]
    yield (
        "Sequential forward floating search with the Fisher criterion selected "
        f"{between(min(counts), max(counts))} channel{'s' * (max(counts) > 1)} per chromophore for "
        "linear discriminant analysis."
    )


def _feature_origin(run: Run) -> str:
    """A later session takes its feature type from the newest model of the runs that it learns from."""
    chosen = f"the best of {len(FEATURES)} in cross-validation of {{}}"
    followed: set[Path] = set()
    while run.settings["training"]["feature"] == "best":
        if not (earlier := run.kept("earlier")):
            return chosen.format(f"session {run.meta['session']}")
        followed.add(run.folder)
        names = [source["run"] for source in earlier[0]["runs"]]
        for name in reversed(names):
            source = earlier_run(run, name)
            if source is None or source.folder in followed:
                return "settled before the session began"
            if any(model_files(part.folder) for part in source.parts):
                run = source
                break
        else:
            return chosen.format(sessions(names))
    return "fixed in advance"


def _online(run: Run, results: Results) -> Iterator[str]:
    if not models_used(run):
        return
    if learnt := results["trained_on"]:
        count = sum(source["trials"] for source in learnt)
        text = f"The classifier was first trained on {counted(count, 'trial')} from {{}}."
        days = sessions(source["run"] for source in learnt)
        yield measured(text.format(days), text.format("the child's earlier sessions"))
    if len(models_used(run)) > 1:
        yield "After each block, channels were selected and it was trained again on all trials so far."
    if results["n"]:
        yield "Its decision on each whole trial was scored."
        yield from chance_test(results, "Online accuracy")
    if unscored := results["unscored"]:
        yield tally(f"Lack of signal left {counted(unscored, 'trial')} unscored.")


def _window_models(run: Run) -> Iterator[str]:
    if lengths := bar_windows(run):
        yield (
            "The bar did not show that classifier, but a shrinkage linear discriminant for each "
            f"length of window ({between(lengths[0], lengths[-1])} s), trained on the same trials' "
            "rise in HbO and HbR."
        )
        yield "Its probabilities were calibrated by Platt scaling of cross-validated scores."


def _cross_validation(results: Results) -> Iterator[str]:
    if not (offline := results["offline"]):
        yield "There were too few usable trials for cross-validation."
        return
    scheme = f"{offline['repeats']} × {offline['folds']}-fold stratified cross-validation"
    if len(offline["by_feature"]) == 1:
        yield (
            f"Offline accuracy came from {scheme} of the session's own trials, with channels "
            "selected inside each fold."
        )
    else:
        yield (
            f"Feature types were compared in {scheme}, and accuracy came from a further one in which "
            "both the feature type and the channels were chosen inside each fold."
        )
