"""region: regulation in training and transfer, by condition, with learning, ratings and regions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from hemoloop.analysis.block_names import block_names
from hemoloop.analysis.methods import counted
from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.protocols.region.trials import PHASES
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels, learning
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.statistics import GroupTest, compare
from hemoloop.analysis.study.summary import (
    SESSION,
    Part,
    Summary,
    card,
    on_one_montage,
    pooled,
    table_of,
    wide,
)
from hemoloop.analysis.study.tidy import protocols as tidy
from hemoloop.decoders.control import CONDITIONS
from hemoloop.decoders.region import SIGNALS

_FITTED, _SUCCESS = "Fitted difference (µM)", "Success"
_TRAINING, _BEFORE, _AFTER = PHASES["training"], PHASES["pre_transfer"], PHASES["transfer"]
_SOURCES = {"settings": "settings", "localiser": "localiser", "earlier": "an earlier session"}
Groups = dict[str, pd.DataFrame]


def summarise(records: Sequence[Record]) -> Summary:
    if blind := [record for record in records if record.is_blind]:
        note = (
            "There are no group results until every run is unblinded, so that none is seen early."
        )
        rows = (
            r.place | {"Trials": r.results["n_trials"], "Valid": r.results["n_valid"]}
            for r in blind
        )
        text = "When the study has ended, run hemoloop unblind, and make this report again."
        part = Part("Blinded runs", text, (), {"blinded": table_of(rows)})
        return Summary([part], [("Blinded runs", str(len(blind)))], warnings=[note])
    signal = Counter(r.results["region"]["signal"] for r in records).most_common(1)[0][0]
    same = [record for record in records if record.results["region"]["signal"] == signal]
    others = len(records) - len(same)
    warnings = [
        f"Runs left out because they trained another signal than {SIGNALS[signal]}: {others}."
    ] * bool(others)
    trials = table_of(row for record in same for row in _trials(record))
    if trials.empty:
        return Summary([], warnings=warnings)
    groups = _by_condition(trials)
    training = {name: own[own["Phase"] == _TRAINING] for name, own in groups.items()}
    training = {name: own for name, own in training.items() if own[_FITTED].count()}
    curves = {
        unit.lower(): {name: wide(own, _FITTED, unit) for name, own in training.items()}
        for unit in ("Block", SESSION)
    }
    text = (
        "Each run's training trials, without practice. A trial with too little good signal is "
        "invalid, and counts as a failure. p tests the mean of the run's trials against its noise."
    )
    sessions = {"sessions": table_of(map(_session, same))}
    parts = [Part("Sessions", text, (), sessions, {"trials": trials})]
    if not training:
        return Summary([*parts, *_regions(same)], warnings=warnings, tidy=tidy.REGION)
    parts += [
        _regulation(groups),
        *learning(_FITTED, curves, 0),
        *_ratings(same, trials),
        *_regions(same),
    ]
    name, first = next(iter(training.items()))
    headline = card(f"Successful training trials, {name}", 100 * pooled(first, _SUCCESS))
    outcome = pooled(first, _FITTED).rename(f"fitted difference (µM), {name}")
    return Summary(parts, headline, outcome, warnings, tidy.REGION)


def _by_condition(table: pd.DataFrame) -> Groups:
    found = {name: table[table["Condition"] == name] for name in CONDITIONS.values()}
    return {name: own for name, own in found.items() if len(own)}


def _place(record: Record) -> dict[str, Any]:
    return record.place | {"Condition": CONDITIONS[record.results["condition"]]}


def _trials(record: Record) -> Iterator[dict[str, Any]]:
    """Blocks are numbered from 1 within their phase."""
    names = block_names(record.results["trials"])
    for row in (own for own in record.results["trials"] if not own["practice"]):
        yield _place(record) | {
            "Phase": PHASES[row["phase"]],
            "Block": int(names[row["block"]]),
            "Trial": row["trial"],
            "Direction": row["direction"],
            "Valid": row["valid"],
            "Channels left out": len(row["left_out"]),
            _SUCCESS: row["success_calibrated"],
            _FITTED: row["difference_calibrated"],
            "Mean feedback": row["mean_feedback"],
        }


def _session(record: Record) -> dict[str, Any]:
    results, whole = record.results, record.results["session_calibrated"] or {}
    return _place(record) | {
        "Region": ", ".join(results["region"]["channels"]),
        "Chosen by": _SOURCES.get(results["region"]["source"]),
        "Trials": results["n_trials"],
        "Valid": results["n_valid"],
        "Successful": results["successes_calibrated"],
        _FITTED: whole.get("difference"),
        "p": whole.get("p"),
    }


def group_tests(groups: Groups) -> list[GroupTest]:
    """The first is the study's main test. Each takes one mean from each participant."""
    tests, phases = [], _phase_means(groups)
    for phase, table in phases.items():
        tests += [
            statistics.one_sample(f"{phase.capitalize()} against 0, {name}", table[name])
            for name in table
        ]
        tests += [compare(phase.capitalize(), table, *pair) for pair in combinations(table, 2)]
    if {_BEFORE, _AFTER} <= phases.keys():
        gains = (phases[_AFTER] - phases[_BEFORE]).dropna(axis=1, how="all")
        question = "Transfer, after − before training"
        tests += [statistics.one_sample(f"{question}, {name}", gains[name]) for name in gains]
        tests += [compare(question, gains, *pair) for pair in combinations(gains, 2)]
    for name, own in groups.items():
        ways = own[own["Phase"] == _TRAINING].groupby("Direction")
        for way, trials in ways if len(ways) > 1 else ():
            question = f"Training {way} against 0, {name}"
            tests.append(statistics.one_sample(question, pooled(trials, _FITTED)))
    return tests


def _phase_means(groups: Groups) -> dict[str, pd.DataFrame]:
    """Participants × conditions, for each phase that was run."""
    tables = {
        phase: pd.DataFrame(
            {name: pooled(own[own["Phase"] == phase], _FITTED) for name, own in groups.items()}
        )
        for phase in (_TRAINING, _BEFORE, _AFTER)
    }
    return {phase: table.dropna(axis=1, how="all") for phase, table in tables.items() if len(table)}


def _regulation(groups: Groups) -> Part:
    means = _phase_means(groups)
    order = [phase for phase in PHASES.values() if phase in means]
    figure, panels = new_figure(1, len(order), 2.9, 3 + 2 * len(order), sharey=True, squeeze=False)
    for axes, phase in zip(panels[0], order, strict=True):
        draw_levels(axes, means[phase].rename(columns=lambda name: name.replace(" ", "\n")), 0)
        axes.set_title(phase.capitalize())
    panels[0, 0].set_ylabel(_FITTED)
    rates = table_of(
        {
            "Condition": name,
            "Phase": phase,
            "Participants": len(pooled(own, _SUCCESS)),
            "Trials": len(own),
            "Invalid": int((~own["Valid"]).sum()),
            "With channels left out": int((own["Channels left out"] > 0).sum()),
            "Successful (%)": 100 * pooled(own, _SUCCESS).mean(),
        }
        for name, trials in groups.items()
        for phase, own in trials.groupby("Phase", sort=False)
    )
    text = (
        f"{LEGEND} The fitted difference is the region's signal in the effort minus that in the rest, "
        "and is positive in the direction asked. Transfer blocks have no feedback. Each participant "
        "gives one mean to a test. "
        "p is not corrected for the number of tests."
    )
    tests = statistics.table_of_tests(group_tests(groups))
    return Part("Regulation", text, [figure], {"success": rates, "tests": tests})


def _ratings(records: Sequence[Record], trials: pd.DataFrame) -> Iterator[Part]:
    rows = []
    for record in records:
        phases = {block["block"]: PHASES[block["phase"]] for block in record.results["blocks"]}
        rows += [
            _place(record)
            | {
                "Phase": phases.get(own["block"]),
                "Question": own["question"],
                "Rating": own["response"],
            }
            for own in record.results["answers"]
            if own["kind"] == "rating" and not own["practice"]
        ]
    if not rows:
        return
    ratings, means, tests = table_of(rows), [], []
    for (question, phase), own in ratings.groupby(["Question", "Phase"], sort=False):
        table = pd.DataFrame(
            {name: pooled(rated, "Rating") for name, rated in _by_condition(own).items()}
        )
        means += [
            {
                "Question": question,
                "Phase": phase,
                "Condition": name,
                "Participants": values.count(),
            }
            | {"Mean": values.mean(), "SD": values.std()}
            for name, values in table.items()
        ]
        if phase == _TRAINING:
            tests += [compare(f"“{question}”", table, *pair) for pair in combinations(table, 2)]
            for name in table:
                done = trials[(trials["Condition"] == name) & (trials["Phase"] == phase)]
                asked = f"“{question}” with the fitted difference, {name}"
                tests.append(statistics.correlation(asked, table[name], pooled(done, _FITTED)))
    text = (
        "Each participant's ratings are averaged first. The tests use the training blocks, and p is "
        "not corrected for the number of tests."
    )
    tables = {"rating means": table_of(means), "rating tests": statistics.table_of_tests(tests)}
    yield Part("Ratings", text, (), tables, {"ratings": ratings})


def _regions(records: Sequence[Record]) -> Iterator[Part]:
    montage, same, note = on_one_montage([r for r in records if r.results["localiser"]])
    if montage:
        counts = Counter(name for record in same for name in record.results["region"]["channels"])
        shares = {name: 100 * counts[name] / len(same) for name in montage.names}
        title = counted(len(same), "localiser")
        figure = probe_figure(montage, {title: shares}, "Chosen (%)", (0, 100), "Oranges")
        yield Part("Localised regions", f"How often each channel was chosen.{note}", [figure])
