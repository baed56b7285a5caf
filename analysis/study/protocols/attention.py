"""attention: accuracy by window against chance, without participants whose signal was poor."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_curves, learning
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import (
    PARTICIPANT,
    SESSION,
    Part,
    Summary,
    card,
    percent,
    pooled,
    table_of,
    wide,
)
from hemoloop.analysis.study.tidy import protocols as tidy

_TASKS = {"two_class": ("Left or right", 100 / 2), "three_class": ("Three locations", 100 / 3)}
_ACCURACY, _WITHOUT, _WINDOW = "Accuracy (%)", "Without short channels (%)", "Window (s)"
_MAIN = "Left or right (%)"


def summarise(records: Sequence[Record]) -> Summary:
    sessions = table_of(map(_session, records))
    flagged = list(sessions.loc[sessions["Flagged"], PARTICIPANT].unique())
    kept = sessions[~sessions[PARTICIPANT].isin(flagged)]
    overall = pooled(kept, _MAIN, weight="Decoded trials").rename("left-or-right accuracy (%)")
    text = (
        "Face and Words are the participant's correct answers. Pruned is the number of channels "
        "left out for a poor signal. A run with too many is flagged, and its participant is left "
        "out of everything below. The last columns give the decoder's cross-validated accuracy in "
        "the longest window, and p is a permutation test of the left-or-right accuracy."
    )
    parts = [
        Part("Sessions", text, (), {"sessions": sessions}),
        *_windows([record for record in records if record.participant not in flagged]),
        *learning(_MAIN, {"session": {"": wide(kept, _MAIN, SESSION, "Decoded trials")}}, 50),
    ]
    warnings = [f"Left out for too many pruned channels: {', '.join(flagged)}."] if flagged else []
    return Summary(
        parts, card("Decoding accuracy, left or right", overall), overall, warnings, tidy.ATTENTION
    )


def _session(record: Record) -> dict[str, Any]:
    results, behaviour = record.results, record.results["behaviour"]
    return record.place | {
        "Face (%)": percent(behaviour["face_correct"]),
        "Words (%)": percent(behaviour["words_correct"]),
        "Pruned": results["n_pruned"],
        "Flagged": results["flagged"],
        "Decoded trials": results["three_class"]["n"],
        _MAIN: percent(results["accuracy"]),
        "p": results["p"],
        "Three locations (%)": percent(results["three_class"]["accuracy"]),
    }


def _windows(records: Sequence[Record]) -> Iterator[Part]:
    rows = table_of(
        record.place
        | {"Task": name, "Trials": record.results[key]["n"], _WINDOW: own["window_s"]}
        | {_ACCURACY: percent(own["accuracy"]), _WITHOUT: percent(own["accuracy_without_short"])}
        for record in records
        for key, (name, _) in _TASKS.items()
        for own in record.results[key]["windows"]
    )
    if rows.empty:
        return
    tasks = {name: chance for name, chance in _TASKS.values() if name in set(rows["Task"])}
    figure, grid = new_figure(1, len(tasks), 3.1, 4.5 * len(tasks), squeeze=False, sharey=True)
    tables: dict[str, pd.DataFrame] = {}
    for axes, (name, chance) in zip(grid[0], tasks.items(), strict=True):
        accuracy = wide(rows[rows["Task"] == name], _ACCURACY, _WINDOW, "Trials")
        draw_curves(axes, {"": accuracy}, chance)
        axes.set(title=name, xlabel="Window from the cue (s)", ylabel=_ACCURACY)
        tests = [
            statistics.one_sample(f"{name}, {window:g} s", values, chance)
            for window, values in accuracy.items()
        ]
        tables[f"{name} tests"] = statistics.table_of_tests(tests, corrected=True)
    text = (
        f"{LEGEND} The dashed line is chance. Each window has a two-tailed t-test against it, as in "
        "the paper, and q is p corrected for the false discovery rate over windows. An accuracy below "
        "chance is no evidence of decoding: cross-validation can give one when trials are few."
    )
    yield Part("Accuracy by window", text, [figure], tables, {"windows": rows})
