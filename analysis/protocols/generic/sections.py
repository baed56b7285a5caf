"""The sections of the report that any script gets."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from hemoloop.analysis.block_names import LOGGED, block_table
from hemoloop.analysis.findings import Section
from hemoloop.analysis.page import shown
from hemoloop.analysis.probe_map import is_placed, probe_figure
from hemoloop.analysis.protocols.generic import figures
from hemoloop.analysis.protocols.generic.events import scale_of, wording_of
from hemoloop.analysis.protocols.generic.responses import Response, mean
from hemoloop.recordings.run import Run

_LONGEST_FIELD = 80
_TITLES = {"HbO": "HbO and HbR", "Alpha power": "EEG power"}
_FEEDBACK = {
    "trial_type": "Trial type", "shown": "Shown", "epochs": "Epochs", "values": "Values",
    "held": "Held", "mean": "Mean",
}  # fmt: skip
_BLOCKS = {
    "block": "Block", "practice": "Practice", "mean_feedback": "Mean shown",
    "mean_hidden": "Mean hidden",
}  # fmt: skip
_ANSWERS = {
    "question": "Question", "block": "Block in events.tsv", "trial": "Trial",
    "practice": "Practice", "response": "Answer", "response_time": "Time taken (s)",
}  # fmt: skip


def report_sections(
    run: Run, results: dict[str, Any], values: pd.DataFrame, responses: Sequence[Response]
) -> Iterator[Section]:
    streams = {response.stream for response in responses}
    for (stream, _), alike in groupby(responses, lambda r: (r.stream, r.measure.unit)):
        yield _responses(list(alike), f" ({stream})" * (len(streams) > 1))
    if len(values):
        yield _feedback(run, results, values)
    yield from answer_sections(run, results["answers"])


def answer_sections(run: Run, given: list[dict[str, Any]]) -> Iterator[Section]:
    answers = pd.DataFrame(given, columns=["kind", *_ANSWERS], dtype=object)
    if len(ratings := answers[answers["kind"] == "rating"]):
        yield _ratings(run, ratings)
    if len(others := answers[answers["kind"] != "rating"]):
        yield _answers(others)


def _table(rows: Any, headings: dict[str, str]) -> pd.DataFrame:
    """Without the columns that say nothing."""
    table = pd.DataFrame(rows, columns=list(headings)).infer_objects()
    idle = [name for name in table if table[name].isna().all() and name != "response"]
    idle += ["practice"] * ("practice" in table and not table["practice"].any())
    return table.drop(columns=list(set(idle))).rename(columns=headings)


def _responses(alike: Sequence[Response], suffix: str) -> Section:
    first, measure = alike[0], alike[0].measure
    many = len(measure.channels) > 1
    text = (
        f"The mean of each trial type, without practice, relative to the {measure.before_s:g} s "
        "before its onset. Grey marks the event, and the band is the standard error over trials. "
        "A response to the event before may still be fading, and nothing here is a test."
    )
    drawn = [figures.by_trial_type(alike)]
    if many:
        count, most = len(measure.channels), figures.MOST_CHANNELS
        which = "each channel" if count <= most else f"the {most} channels that changed most"
        text += (
            f"\nThe first figure and the table average all {count} channels, which weakens a local "
            f"response. The second figure has {which}."
        )
        drawn.append(figures.by_channel(first))
    if measure.name == "HbO" and first.montage and is_placed(first.montage):
        maps = {
            name: dict(zip(measure.channels, mean(locked.changes, 0), strict=True))
            for name, locked in first.types.items()
        }
        drawn.append(probe_figure(first.montage, maps, "HbO (µM)"))
        text += " The maps show each channel's change in the table's window."
    rows: dict[str, dict[str, Any]] = {}
    for row in (row for response in alike for row in response.results()):
        start = {"Trials": row["trials"], "Window (s)": "{:g} to {:g}".format(*row["window_s"])}
        rows.setdefault(row["trial_type"], {"Trial type": row["trial_type"]} | start).update(
            {
                figures.label_of([row["measure"]], row["unit"]): row["change"],
                f"{row['measure']}, standard error": row["standard_error"],
            }
        )
    title = _TITLES.get(measure.name, measure.name) if len(alike) > 1 else measure.name
    return Section(f"{title} by trial type{suffix}", text, drawn, [pd.DataFrame(rows.values())])


def _feedback(run: Run, results: dict[str, Any], values: pd.DataFrame) -> Section:
    headings = _BLOCKS
    if not values["is_known"].all():
        text = (
            "Every value that was computed. This run's log does not say which were on the screen."
        )
        headings = _BLOCKS | {"mean_feedback": "Mean"}
    elif values["shown"].all():
        text = "Every value that the participant was shown."
    elif values["shown"].any():
        text = (
            "Every value that was computed. The hidden ones, as in a transfer block, were not seen."
        )
    else:
        text = "These values were computed, but hidden from the participant."
    text += " A value is held when the signal gives none. The first table leaves out practice."
    figure = figures.feedback_figure(values, run.events["onset"].iloc[0])
    tables = [_table(results["feedback"], _FEEDBACK), _table(results["blocks"], headings)]
    if LOGGED in (names := block_table(results["blocks"], {})):
        tables[1].insert(
            1, "On a learning curve", names["Block"].where(names["Block"].str.isdigit())
        )
    return Section("Feedback", text, [figure], [*tables, _decoders(run, values)])


def _decoders(run: Run, values: pd.DataFrame) -> pd.DataFrame:
    """Each trial type's decoder, with the fields that are short enough to read, such as a channel."""
    entries = {(entry["part"], entry["id"]): entry for entry in run.entries("decoder")}
    seen: dict[tuple[str, str], dict[str, dict[str, None]]] = {}
    for row in values.drop_duplicates(["part", "decoder"]).itertuples():
        entry = entries[row.part, row.decoder]
        fields = seen.setdefault((row.trial_type, entry["type"]), {})
        for name, value in entry["fields"].items():
            if isinstance(value, list) and all(isinstance(item, str) for item in value):
                value = ", ".join(value)
            if isinstance(value, str | int | float) and 0 < len(str(value)) <= _LONGEST_FIELD:
                fields.setdefault(name, {})[shown(value)] = None
    rows = [
        (
            *key,
            "; ".join(
                f"{name} = {' or '.join(own)}" for name, own in fields.items() if len(own) <= 3
            ),
        )
        for key, fields in seen.items()
    ]
    return pd.DataFrame(rows, columns=["Trial type", "Decoder", "Its fields"])


def _ratings(run: Run, ratings: pd.DataFrame) -> Section:
    rows = []
    for name, own in ratings.groupby("question", sort=False):
        scored = own["response"][~own["practice"].astype(bool)].astype(float)
        rows.append(
            {"Question": name, "Wording": wording_of(run, name), "Scale": scale_of(run, name)}
            | {"Answered": f"{scored.count()} of {len(scored)}"}
            | {"Mean": scored.mean(), "SD": scored.std()}
        )
    summary = pd.DataFrame(rows)
    if (summary["Wording"] == summary["Question"]).all():
        del summary["Wording"]
    each = _table(ratings.astype({"response": float}), _ANSWERS | {"response": "Rating"})
    text = "The first table leaves out practice. A dash is a rating that was not given in time."
    return Section("Ratings", text, tables=[summary, each])


def _answers(answers: pd.DataFrame) -> Section:
    chosen = answers[(answers["kind"] == "choice") & ~answers["practice"].astype(bool)]
    tables = [_table(answers, _ANSWERS)]
    text = "As chosen or typed. A dash is an answer that was not given in time."
    if chosen["question"].duplicated().any():
        times = chosen.astype({"response_time": float}).groupby(
            ["question", "response"], dropna=False
        )
        counts = times["response_time"].agg(["size", "median"]).reset_index()
        tables.insert(
            0, counts.set_axis(["Question", "Answer", "Times", "Median time (s)"], axis=1)
        )
        text += " The first table counts the choices, without practice."
    return Section("Answers", text, tables=tables)
