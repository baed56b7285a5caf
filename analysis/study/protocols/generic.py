"""What any script's study gets: responses, feedback, ratings and answers over participants."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.declaration import RESERVED_RESULTS
from hemoloop.analysis.protocols.generic.figures import label_of, panels
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels, learning
from hemoloop.analysis.study.grand_averages import grand_average, grand_averages
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import (
    PARTICIPANT,
    SESSION,
    Part,
    Summary,
    pooled,
    scored_blocks,
    table_of,
    wide,
)
from hemoloop.analysis.study.tidy import protocols as tidy
from hemoloop.analysis.time_courses import TimeCourses
from hemoloop.decoders.control import CONDITIONS

_FEEDBACK, _TYPE, _QUESTION = "Mean feedback", "Trial type", "Question"
_CURVES = {"mean_feedback": "feedback", "mean_hidden": "hidden"}


def summarise(records: Sequence[Record]) -> Summary:
    if blind := sum(record.is_blind for record in records):
        note = (
            "There are no group results until every run is unblinded, so that none is seen early."
        )
        return Summary([], [("Blinded runs", str(blind))], warnings=[note])
    parts = list(_own_results(records))
    # A script's whole analysis gives results of its own shape.
    records = [record for record in records if {"responses", "answers"} <= record.results.keys()]
    blocks = table_of(_blocks(records), PARTICIPANT, SESSION, "Block", "Curve", _FEEDBACK)
    # A script that shows none of its values has its hidden ones as its outcome.
    curve = "feedback" if any(name.startswith("feedback") for name in blocks["Curve"]) else "hidden"
    main = blocks[blocks["Curve"].isin((curve, f"{curve}, {CONDITIONS['real']}"))]
    curves = {
        unit.lower(): {name: wide(own, _FEEDBACK, unit) for name, own in blocks.groupby("Curve")}
        for unit in ("Block", SESSION)
    }
    parts += [
        *_responses(records),
        *_feedback(records, main),
        *grand_averages(records, "feedback_courses"),
    ]
    parts += [*learning(_FEEDBACK, curves), *_answers(records)]
    outcome = pooled(main, _FEEDBACK).rename("mean feedback") if len(main) else None
    label = _FEEDBACK + " (hidden)" * (curve == "hidden")
    headline = [] if outcome is None else [(label, f"{outcome.mean():.2f}")]
    return Summary(parts, headline, outcome, tidy=tidy.GENERIC)


def _suffixes(records: Sequence[Record]) -> Iterator[tuple[Record, str]]:
    """Each run, with what keeps its labels apart from those of another control condition."""
    conditions: list[Any] = [record.results.get("condition") or "real" for record in records]
    for record, condition in zip(records, conditions, strict=True):
        yield record, f", {CONDITIONS[condition]}" * (set(conditions) != {"real"})


def _blocks(records: Sequence[Record]) -> Iterator[dict[str, Any]]:
    for record, suffix in _suffixes(records):
        for number, block in scored_blocks(record):
            for key, curve in _CURVES.items():
                if block[key] is not None:
                    yield record.place | {
                        "Block": number,
                        "Curve": curve + suffix,
                        _FEEDBACK: block[key],
                    }


def _levels(table: pd.DataFrame, value: str, by: str, weight: str | None = None) -> pd.DataFrame:
    """Participants × levels, in the order in which they ran."""
    found = wide(table, value, by, weight)
    return found[[level for level in table[by].unique() if level in found]]


def _described(levels: pd.DataFrame, by: str) -> pd.DataFrame:
    columns = {"Participants": levels.count(), "Mean": levels.mean(), "SD": levels.std()}
    return pd.DataFrame(columns).rename_axis(by).reset_index()


def _own_results(records: Sequence[Record]) -> Iterator[Part]:
    rows = [
        {
            name: value
            for name, value in record.results.items()
            if name not in RESERVED_RESULTS and type(value) in (int, float)
        }
        for record in records
    ]
    if names := list(dict.fromkeys(name for row in rows for name in row)):
        runs = table_of(row | record.place for record, row in zip(records, rows, strict=True))
        names = [name for name in names if name not in records[0].place]
        levels = pd.DataFrame({name: pooled(runs, name) for name in names})
        text = (
            "Each single number in the script's own results, with one mean from each participant."
        )
        tables = {"own results": _described(levels, "Result")}
        tables["own results by run"] = runs[[*records[0].place, *names]]
        yield Part("The script's results", text, (), tables)


def _responses(records: Sequence[Record]) -> Iterator[Part]:
    found: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for record, suffix in _suffixes(records):
        for row in record.results["responses"]:
            place = record.place | {_TYPE: row["trial_type"] + suffix}
            found.setdefault((row["stream"], row["unit"]), []).append(place | row)
    for (stream, unit), rows in found.items():
        table = table_of(rows)
        names = list(table["measure"].unique())
        tests = [
            statistics.one_sample(f"{label_of([name], unit)} against 0, {label}", values)
            for name, own in table.groupby("measure", sort=False)
            for label, values in _levels(own, "change", _TYPE, "trials").items()
        ]
        channels = table_of(
            {name: row[name] for name in (*records[0].place, _TYPE)}
            | {"Measure": row["measure"], "Unit": unit, "Channel": channel, "Change": change}
            for row in rows
            for channel, change in row["by_channel"].items()
        )
        text = (
            "Channels are averaged. Tests take each participant's mean change in the window that "
            "their run's report gives, and q corrects for the number of tests in the table. A change "
            "from baseline may also be the fading of the response before, or a drift that "
            "participants share. Each channel's changes are in the CSV files."
        )
        title = f"{' and '.join(names)} by trial type"
        title += f" ({stream})" * (len({own for own, _ in found}) > 1)
        shares = [
            (record, _share(own, title))
            for record in records
            if (
                own := [
                    r
                    for r in record.results["responses"]
                    if (r["stream"], r["unit"]) == (stream, unit)
                ]
            )
        ]
        drawn = next(grand_average(shares), Part(title))
        yield replace(
            drawn,
            text=f"{drawn.text} {text}".strip(),
            tables={f"{stream} {names[0]} tests": statistics.table_of_tests(tests, corrected=True)},
            files={f"{stream} {names[0]} by channel": channels},
        )


def _share(rows: Iterable[dict[str, Any]], title: str) -> dict[str, Any]:
    """A run's responses, in the form in which any analysis stores its time courses."""
    rows = list(rows)
    step_s = min(round(row["times"][-1] - row["times"][-2], 3) for row in rows)
    figure = TimeCourses(title, step_s=step_s, layout="measures")
    for row in (row for row in rows if row["trials"]):
        first, last = np.ceil(row["times"][0] / step_s - 1e-6), round(row["times"][-1] / step_s)
        times = (step_s * np.arange(first, last + 1)).round(3)
        course = np.interp(times, row["times"], np.array(row["course"], dtype=float))
        trials = np.broadcast_to(course, (row["trials"], len(times)))
        figure.add(times, trials, row["measure"], row["unit"], row["trial_type"])
    return figure.stored()


def _feedback(records: Sequence[Record], blocks: pd.DataFrame) -> Iterator[Part]:
    table = table_of(
        record.place
        | {_TYPE: row["trial_type"] + " (hidden)" * (row["shown"] is False) + suffix}
        | {"Epochs": row["epochs"], _FEEDBACK: row["mean"]}
        for record, suffix in _suffixes(records)
        for row in record.results["feedback"]
        if row["mean"] is not None
    )
    if len(table):
        levels = _levels(table, _FEEDBACK, _TYPE, "Epochs")
        text = f"Without practice. Hidden values were computed, but not shown. {LEGEND}"
        tables = {"feedback": _described(levels, _TYPE), "feedback by run": table}
        files = (
            {"sessions": pooled(blocks, _FEEDBACK, SESSION).reset_index()} if len(blocks) else {}
        )
        yield Part("Feedback", text, [_levels_figure([(_FEEDBACK, levels)])], tables, files)


def _levels_figure(tables: Iterable[tuple[str, pd.DataFrame]]) -> Any:
    figure, grid = panels(len(tables := list(tables)), 3, 2.3)
    for axes, (label, levels) in zip(grid, tables, strict=True):
        draw_levels(axes, levels)
        axes.set_ylabel(label)
    return figure


def _answers(records: Sequence[Record]) -> Iterator[Part]:
    table = table_of(
        record.place
        | {_QUESTION: row["question"] + suffix, "Kind": row["kind"], "Block": row["block"]}
        | {"Trial": row["trial"], "Answer": row["response"], "Time taken (s)": row["response_time"]}
        for record, suffix in _suffixes(records)
        for row in record.results["answers"]
        if not row["practice"] and row["response"] is not None
    )
    if table.empty:
        return
    kinds = {kind: own.drop(columns="Kind") for kind, own in table.groupby("Kind")}
    if (ratings := kinds.get("rating")) is not None:
        by_session = [
            (name, wide(own, "Answer", SESSION).add_prefix("session "))
            for name, own in ratings.groupby(_QUESTION, sort=False)
        ]
        tables = {"ratings": _described(_levels(ratings, "Answer", _QUESTION), _QUESTION)}
        text = f"One mean from each participant, without practice. {LEGEND}"
        yield Part("Ratings", text, [_levels_figure(by_session)], tables, {"each rating": ratings})
    tables, files = {}, {}
    if (choices := kinds.get("choice")) is not None:
        people = choices.astype({"Answer": str}).groupby([_QUESTION, "Answer"])[PARTICIPANT]
        counts = people.agg(Times="size", Participants="nunique").reset_index()
        tables["choices"], files["each choice"] = counts, choices
    if "typed" in kinds:
        tables["typed answers"] = kinds["typed"].dropna(axis=1, how="all")
    if tables:
        yield Part("Answers", "As chosen or typed, without practice.", (), tables, files)
