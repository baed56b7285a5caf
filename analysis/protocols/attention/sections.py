"""The attention report's headline, warnings and sections."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from hemoloop.analysis.classification import describe
from hemoloop.analysis.findings import Section
from hemoloop.analysis.protocols.attention import figures
from hemoloop.analysis.protocols.attention.decoding import trials_needed
from hemoloop.analysis.protocols.attention.epochs import Epochs
from hemoloop.analysis.protocols.attention.outcome import MAP_WINDOW_S, SCORES, Outcome
from hemoloop.decoders.attention import LOCATIONS

_TITLES = {"two_class": "Left against right", "three_class": "Three locations"}


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}"


def headline(outcome: Outcome) -> list[tuple[str, str]]:
    results, window = outcome.results, max(outcome.options.windows_s)
    behaviour, live = results["behaviour"], results["live"]
    return [
        *(
            (
                f"{title} at {window:g} s (p\u00a0=\u00a0{results[name]['p']:.3f})",
                _percent(results[name]["accuracy"]),
            )
            for name, title in _TITLES.items()
            if results[name]["windows"]
        ),
        *([("Live, three locations", _percent(live["accuracy"]))] if live["n"] else []),
        (f"Both answers right, of {behaviour['n']} trials", _percent(behaviour["correct"])),
    ]


def warnings(outcome: Outcome) -> Iterator[str]:
    results, events = outcome.results, outcome.run.events
    clips = events.loc[events["trial_type"] == "cue", [f"{at}_clip" for at in LOCATIONS]].stack()
    if repeats := int(clips.duplicated().sum()):
        yield f"The set has too few clips for every trial, so {repeats} showings were repeats."
    if not outcome.epochs:
        yield outcome.problem
        return
    if results["flagged"]:
        yield (
            f"{results['n_pruned']} channels were pruned. The paper leaves out a participant "
            f"with {outcome.options.flag_pruned} or more."
        )
    if len(outcome.locations) and not results["short_channels"]:
        yield "There is no usable short channel, so the scalp's signal was not removed."
    for reason, count in Counter(row["reason"] for row in results["left_out"]).items():
        if reason != "wrong answer":
            yield f"Trials left out of the decoding for {reason}: {count} of {len(outcome.trials)}."


def sections(outcome: Outcome) -> Iterator[Section]:
    if outcome.epochs:
        yield _decoding_section(outcome)
    if outcome.epochs and outcome.decoding:
        yield _response_section(outcome, outcome.epochs)
    if outcome.live:
        live = outcome.results["live"]
        text = "Each trial was decoded as it ended, by a model of the trials before it. "
        numbers, hits = [row[0] for row in outcome.live], [row[1] == row[2] for row in outcome.live]
        drawn = [figures.live_figure(numbers, hits, live)]
        yield Section("Live decoding", text + describe(live), drawn)
    if outcome.results["behaviour"]["n"]:
        yield _behaviour_section(outcome)
    if outcome.epochs and len(outcome.trials):
        pruned, share = outcome.epochs.pruned, outcome.epochs.motion_share
        text = (
            f"{len(pruned)} of {len(outcome.epochs.montage.pairs)} pairs were pruned. Targeted PCA "
            f"marked {share:.1%} of the recording as motion. {len(outcome.locations)} of "
            f"{len(outcome.trials)} trials were analysed."
        )
        table = pd.DataFrame(pruned.items(), columns=["Pruned pair", "Reason"])
        yield Section("Pruning and motion", text, tables=[table] if pruned else [])


def _decoding_section(outcome: Outcome) -> Section:
    options, title = outcome.options, "Decoding the attended location"
    panels = {
        t: outcome.results[name] for name, t in _TITLES.items() if outcome.results[name]["windows"]
    }
    if not panels:
        needed = trials_needed(options)
        return Section(
            title,
            f"Cross-validation needs {needed} usable trials at each location, and this run "
            "has fewer.",
        )
    text = (
        f"Shrinkage LDA on the area under HbT, in {options.repeats} × {options.folds}-fold "
        "cross-validation, with the GLM fitted to each training set alone. The table is for the "
        f"longest window, and p is from {options.permutations} permutations of the labels, each "
        "cross-validated in the same way. Ning and others (2024) report about 73% and 45% at "
        "5 s. The filter runs both ways, so short windows hold some of the later response."
    )
    keys = ("accuracy", "accuracy_without_short", "chance")
    table = pd.DataFrame(
        [
            (t, s["n"], *(_percent(s[key]) for key in keys), f"{s['p']:.3f}")
            for t, s in panels.items()
        ],
        columns=["Task", "Trials", "Accuracy", "Without short channels", "Chance", "p"],
    )
    figure = figures.accuracy_figure(panels, bool(outcome.results["short_channels"]))
    return Section(title, text, [figure], [table])


def _response_section(outcome: Outcome, epochs: Epochs) -> Section:
    settings, contrast = outcome.run.settings, outcome.results["left_minus_right"]
    drawn = [
        figures.response_figure(
            epochs, outcome.fitted, outcome.locations, settings["cue_s"], settings["movies_s"]
        )
    ]
    text = (
        "The GLM's responses, averaged over long pairs, with 95% intervals over trials. The cue is "
        "light grey and the movies are darker. Concentrations are at a pathlength factor of "
        f"{outcome.options.dpf:g}."
    )
    if contrast:
        drawn.append(figures.contrast_figure(epochs, contrast))
        text += " The map is the mean from {:g} to {:g} s.".format(*MAP_WINDOW_S)
    return Section("Haemodynamic responses", text, drawn)


def _behaviour_section(outcome: Outcome) -> Section:
    by_location = outcome.results["behaviour_by_location"]
    groups = {at: by_location[at] for at in LOCATIONS if at in by_location}
    rows = [
        (
            name.capitalize(),
            own["n"],
            *(_percent(own[key]) for key in SCORES),
            own["unanswered"],
            own["response_time_s"],
        )
        for name, own in (groups | {"all": outcome.results["behaviour"]}).items()
    ]
    columns = ["Target", "Trials", *SCORES.values(), "Out of time", "Median time for both (s)"]
    text = (
        "A trial is correct if both the face and the words are. Three of each question's "
        f"{outcome.run.settings['choices']} choices were just shown. So someone who ignores "
        f"the cue, and guesses among those, is right {1 / len(LOCATIONS):.0%} of the time."
    )
    return Section("Behaviour", text, tables=[pd.DataFrame(rows, columns=columns)])
