"""The parts of a valence report."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hemoloop.analysis.classification import describe
from hemoloop.analysis.findings import Section
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.protocols.valence import figures
from hemoloop.analysis.protocols.valence.results import bar_windows, models_used
from hemoloop.recordings.models import montage_of
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run

_CHROMOPHORES = {"hbo": "HbO", "hbr": "HbR"}


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}"


def spoken(feature: str) -> str:
    return "root mean square" if feature == "rms" else feature.replace("_", " ")


def sections(run: Run, results: dict[str, Any]) -> Iterator[Section]:
    if results["online"] and results["n"]:
        yield _online(run, results)
    if results["offline"]:
        yield _offline(results["offline"])
    # They differ if a device's own file has been aligned with the run.
    live, montage = montage_of(run), run.stream("nirs").info.montage
    if (selected_from := live if results["online"] else montage) and results["selections"]:
        yield _selection(run, selected_from, results)
    if montage and results["usable_trials"]:
        yield _responses(run, montage)
    if any(results["questionnaire"].values()):
        yield _questionnaire(run, results["questionnaire"])
    if results["stimuli"]:
        yield _stimuli(run, results["stimuli"])


def _online(run: Run, results: dict[str, Any]) -> Section:
    rows = [
        {"Block": str(own.get("block", "All")), "Trials": own["n"]}
        | {name.capitalize(): percent(own[name]) for name in ("accuracy", "sensitivity", "specificity")}
        | {"p": "< .001" if own["p"] < 0.001 else f"{own['p']:.3f}"}
        | {f"Limit, p = .{p}": percent(own[f"chance_limit_{p}"]) for p in ("05", "01", "001")}
        for own in (*results["blocks"], results)
        if own["n"]
    ]  # fmt: skip
    text = (
        f"{describe(results)} Sensitivity is the share of positive trials that were recognised, and "
        "specificity that of negative ones. A limit is the lowest accuracy that is above chance; the "
        "dashed line marks it at p = .05. The bar's course is the mean ± standard error."
    )
    if bar_windows(run):
        text += (
            " The bar had a calibrated model for each length of window. Trials were scored by the "
            "paper's model, so a decision can differ from where the bar ended."
        )
    return Section("Online", text, [figures.online_figure(run, results)], [pd.DataFrame(rows)])


def _offline(offline: dict[str, Any]) -> Section:
    best = offline["by_feature"][offline["feature"]]
    text = (
        f"In {offline['repeats']} × {offline['folds']}-fold cross-validation of this run's "
        f"{offline['n']} trials, with channels selected inside each fold, the "
        f"{spoken(offline['feature'])} gave {best['accuracy']:.1%} (SD over repeats {best['sd']:.1%})."
    )
    if len(offline["by_feature"]) == 1:
        return Section("Offline", text)
    text += (
        " It is the best of seven types, so that figure flatters it. With the type chosen inside "
        f"each fold too, {describe(offline['held_out'])}"
    )
    return Section("Offline", text, [figures.feature_figure(offline)])


def _selection(run: Run, montage: Montage, results: dict[str, Any]) -> Section:
    count, chosen = results["selections"], results["selected_channels"]
    panels = {
        title: {name: 100 * chosen[kind].get(name, 0) / count for name in montage.names}
        for kind, title in _CHROMOPHORES.items()
    }
    figure = probe_figure(montage, panels, "Selected (% of models)", (0, 100), "Blues")
    if not results["online"]:
        return Section("Selected channels", "The channels of a model of this whole run.", [figure])
    sources = ", ".join(f"{own['run']} ({own['trials']} trials)" for own in results["trained_on"])
    rows = [
        {"Block": str(block)}
        | {title: ", ".join(model[kind]) for kind, title in _CHROMOPHORES.items()}
        for block, model in models_used(run).items()
    ]
    text = f"Each block's model learnt from {sources}, and from this run's blocks before it."
    return Section("Selected channels", text, [figure], [pd.DataFrame(rows)])


def _responses(run: Run, montage: Montage) -> Section:
    times, trials = figures.trial_responses(run)
    drawn = [
        figures.response_figure(
            montage, times, {label: own[:, :, offset::2] for label, own in trials.items()}, name
        )
        for offset, name in enumerate(_CHROMOPHORES.values())
    ]
    counts = " and ".join(f"{len(own)} {label}" for label, own in trials.items())
    text = f"The filtered change from each trial's onset: mean ± standard error of {counts} trials."
    return Section("Average responses", text, drawn)


def _questionnaire(run: Run, answers: dict[str, int | None]) -> Section:
    items = run.settings["text"]
    rows = [
        (topic.capitalize(), items[topic]["question"], f"{n}: {items[topic]['answers'][n - 1]}")
        for topic, n in answers.items()
        if n
    ]
    table = pd.DataFrame(rows, columns=["Topic", "Question", "Answer, 1 to 5"])
    return Section("Questionnaire", tables=[table])


def _stimuli(run: Run, stimuli: dict[str, Any]) -> Section:
    rows = []
    for label, epoch in ("positive", "positive"), ("negative", "negative"), ("neutral", "rest"):
        shown = run.events[run.events["trial_type"] == epoch]
        pictures = [name for names in shown["pictures"] for name in names.split(" | ")]
        rows.append({
            "Kind": label.capitalize(),
            "Pictures available": stimuli["counts"][f"{label} pictures"],
            "Shown": len(pictures),
            "Different": len(set(pictures)),
            "Mean valence": round(shown["valence"].astype(float).mean(), 2),
            "Mean arousal": round(shown["arousal"].astype(float).mean(), 2),
            "Excerpts played": shown["music"].nunique(),
        })  # fmt: skip
    text = "Ratings are scaled from −1 to 1. events.tsv names every picture and excerpt."
    if stimuli["excluded"]:
        words = f" ({', '.join(stimuli['exclusions'])})" if stimuli["exclusions"] else ""
        text += f" {len(stimuli['excluded'])} were excluded for this child{words}."
    return Section("Stimuli", text, tables=[pd.DataFrame(rows)])
