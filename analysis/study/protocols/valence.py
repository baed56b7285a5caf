"""valence: accuracy by session, the questionnaire, and the channels that were selected."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.protocols.valence.results import TOPICS
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels, learning
from hemoloop.analysis.study.protocols.valence_rates import first_and_last_parts, rate_parts
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import (
    PARTICIPANT,
    SESSION,
    Part,
    Summary,
    card,
    on_one_montage,
    percent,
    pooled,
    table_of,
    wide,
)
from hemoloop.analysis.study.tidy import protocols as tidy

_ACCURACY, _OFFLINE, _TRIALS = "Online accuracy (%)", "Offline accuracy (%)", "Online trials"
_RATES = {"accuracy": _ACCURACY, "sensitivity": "Sensitivity (%)", "specificity": "Specificity (%)"}
_CHANCE = 50


def summarise(records: Sequence[Record]) -> Summary:
    sessions = table_of(map(_session, records))
    blocks = table_of(
        (
            record.place | {"Block": own["block"], _TRIALS: own["n"]}
            | {_ACCURACY: percent(own["accuracy"])}
            for record in records
            for own in record.results["blocks"]
        ),
        *records[0].place, "Block", _TRIALS, _ACCURACY,
    )  # fmt: skip
    overall = pooled(sessions, _ACCURACY, weight=_TRIALS).rename("online accuracy (%)")
    curves = {
        unit.lower(): {"": wide(table, _ACCURACY, unit, _TRIALS)}
        for unit, table in (("Block", blocks), (SESSION, sessions))
    }
    text = (
        "Session 1 has no feedback, so it has only an offline, cross-validated accuracy. p is the "
        "exact one-sided binomial test of the online trials."
    )
    parts = [
        Part("Sessions", text, (), {"sessions": sessions}, {"blocks": blocks}),
        *_group_parts(sessions, overall),
        *rate_parts(records),
        *first_and_last_parts(records),
        *learning(_ACCURACY, curves, _CHANCE),
        *_questionnaire(records, overall),
        *_selections(records),
    ]
    return Summary(parts, card("Online accuracy", overall), overall, tidy=tidy.VALENCE)


def _session(record: Record) -> dict[str, Any]:
    results = record.results
    online = results if results["online"] else {}
    return record.place | {
        _TRIALS: online.get("n"),
        **{heading: percent(online.get(key)) for key, heading in _RATES.items()},
        "p": online.get("p"),
        _OFFLINE: percent((results["offline"] or {}).get("accuracy")),
        "Feature": results["feature"] and results["feature"].replace("_", " "),
    }


def _group_parts(sessions: pd.DataFrame, overall: pd.Series) -> Iterator[Part]:
    online, offline = wide(sessions, _ACCURACY, SESSION, _TRIALS), wide(sessions, _OFFLINE, SESSION)
    panels = {
        name: table for name, table in ((_ACCURACY, online), (_OFFLINE, offline)) if len(table)
    }
    if not panels:
        return
    figure, grid = new_figure(1, len(panels), width=4.5 * len(panels), squeeze=False, sharey=True)
    for axes, (name, table) in zip(grid[0], panels.items(), strict=True):
        draw_levels(axes, table, _CHANCE)
        axes.set(title=name.split()[0], xlabel=SESSION, ylabel="Accuracy (%)")
    tests = chance_tests(sessions)
    if online.shape[1] > 1:
        tests += [
            statistics.one_way("Sessions differ, as the paper tests it", online.to_numpy().T),
            statistics.repeated("Sessions differ, within children", online),
        ]
    text = (
        f"{LEGEND} The dashed line is chance. The tests and the last table are of online accuracy. "
        f"The tests against {_CHANCE}% take the mean of sensitivity and specificity. That is the "
        "accuracy if no trial was lost, and a classifier that favours one emotion cannot raise it."
    )
    means = table_of(_means(number, own) for number, own in sessions.groupby(SESSION))
    tables = {"by session": means, "tests": statistics.table_of_tests(tests)}
    children = online.add_prefix("Session ").assign(All=overall).add_suffix(" (%)")
    tables["online by child"] = children.reset_index()
    yield Part("Accuracy by session", text, [figure], tables)


def chance_tests(sessions: pd.DataFrame) -> list[statistics.GroupTest]:
    """Of balanced accuracy. If one emotion loses more trials, favouring the other beats 50%."""
    balanced = (sessions[_RATES["sensitivity"]] + sessions[_RATES["specificity"]]) / 2
    rows = sessions.assign(Balanced=balanced)
    samples = {f"Session {n}": own for n, own in wide(rows, "Balanced", SESSION, _TRIALS).items()}
    if len(samples) > 1:
        samples["All online trials"] = pooled(rows, "Balanced", weight=_TRIALS)
    return [
        statistics.one_sample(f"{name} against {_CHANCE}%", values, _CHANCE)
        for name, values in samples.items()
    ]


def _means(number: Any, sessions: pd.DataFrame) -> dict[str, Any]:
    rates = {name: pooled(sessions, name, weight=_TRIALS) for name in _RATES.values()}
    above = sessions.loc[sessions["p"] <= 0.05, PARTICIPANT].nunique()
    return {
        SESSION: number,
        "Children": sessions[PARTICIPANT].nunique(),
        "Above chance": above if sessions["p"].count() else None,
        _ACCURACY: rates[_ACCURACY].mean(),
        "SD": rates.pop(_ACCURACY).std(),
        **{name: values.mean() for name, values in rates.items()},
        _OFFLINE: pooled(sessions, _OFFLINE).mean(),
        "Offline SD": pooled(sessions, _OFFLINE).std(),
    }


def _questionnaire(records: Sequence[Record], overall: pd.Series) -> Iterator[Part]:
    answers = table_of(
        r.place | {topic.capitalize(): r.results["questionnaire"][topic] for topic in TOPICS}
        for r in records
    )
    topics = [topic.capitalize() for topic in TOPICS]
    if overall.empty or not answers[topics].count().any():
        return
    online = answers[[record.results["online"] for record in records]]
    tests = [statistics.correlation(topic, overall, pooled(online, topic)) for topic in topics]
    text = (
        "Each child's online accuracy against their mean rating after those sessions. q is p "
        "corrected for the false discovery rate."
    )
    tables = {"questionnaire tests": statistics.table_of_tests(tests, corrected=True)}
    yield Part("Questionnaire", text, (), tables, {"questionnaire": answers})


def _selections(records: Sequence[Record]) -> Iterator[Part]:
    montage, same, note = on_one_montage([r for r in records if r.results["selections"]])
    if not montage:
        return
    total, shares = sum(record.results["selections"] for record in same), {}
    for kind, title in ("hbo", "HbO"), ("hbr", "HbR"):
        counts = sum((Counter(r.results["selected_channels"][kind]) for r in same), Counter[str]())
        shares[title] = {name: 100 * counts[name] / total for name in montage.names}
    table = pd.DataFrame(shares).add_suffix(" (%)").rename_axis("Channel").reset_index()
    figure = probe_figure(
        montage, shares, "Selected (%)", (0, table.iloc[:, 1:].max().max()), "Blues"
    )
    text = f"How often each channel was in a model, of {total} models.{note}"
    yield Part("Selected channels", text, [figure], files={"selected channels": table})
