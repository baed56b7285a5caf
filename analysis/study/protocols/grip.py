"""grip: time in range by hand, the responses, and the correlation matrices."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.protocols.grip.figures import correlations
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels, learning
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import (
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
from hemoloop.decoders.grip import HANDS

_IN_RANGE, _TRIALS = "In range (%)", "Trials"
_SHARES = {
    "in_range": _IN_RANGE, "below": "Below (%)", "above": "Above (%)",
    "median_force": "Median force (% MVC)",
}  # fmt: skip
_RESPONSES = {
    "hbo": "HbO",
    "hbr": "HbR",
    "mu": "Mu",
    "beta": "Beta",
    "gamma": "Gamma",
    "emg": "EMG",
}
_MATRICES = {"behaviour": "Brain and behaviour", "confounds": "Confounds"}
_LARGEST_R = 1 - 1e-9


def summarise(records: Sequence[Record]) -> Summary:
    sessions = table_of(
        record.place
        | {"Hand": hand, _TRIALS: own["trials"], "MVC": own["mvc"], "Unit": own["unit"]}
        | {heading: percent(own[key]) for key, heading in _SHARES.items()}
        for record in records
        for hand, own in record.results["hands"].items()
    )
    text = (
        "The share of the contractions' time in which force was within, below or above the target "
        "range. MVC is the hand's maximum voluntary contraction."
    )
    parts = [Part("Sessions", text, (), {"sessions": sessions})]
    overall = pooled(sessions, _IN_RANGE, weight=_TRIALS).rename("time in range (%)")
    if overall.empty:
        return Summary(parts)
    trials = table_of(
        record.place | {"Hand": hand, "Trial": number, _IN_RANGE: percent(trial["in_range"])}
        for record in records
        for hand in HANDS
        for number, trial in enumerate(
            (t for t in record.results["trials"] if t["hand"] == hand), 1
        )
    )
    curves = {
        unit.lower(): {
            f"{h} hand": wide(trials[trials["Hand"] == h], _IN_RANGE, unit) for h in HANDS
        }
        for unit in ("Trial", SESSION)
    }
    parts += [_hands(sessions), *learning(_IN_RANGE, curves), *_responses(records)]
    parts += [part for kind in _MATRICES for part in _matrices(records, kind)]
    return Summary(parts, card("Time in range", overall), overall, tidy=tidy.GRIP)


def _hands(sessions: pd.DataFrame) -> Part:
    measures = {
        name: wide(sessions, name, "Hand", _TRIALS).reindex(columns=list(HANDS))
        for name in _SHARES.values()
    }
    in_range = measures[_IN_RANGE]
    means = table_of(
        {"Hand": hand, "Participants": in_range[hand].count()}
        | {_IN_RANGE: in_range[hand].mean(), "SD": in_range[hand].std()}
        | {name: table[hand].mean() for name, table in measures.items()}
        for hand in HANDS
    )
    figure, panels = new_figure(1, 2, width=7)
    for axes, name in zip(panels, (_IN_RANGE, _SHARES["median_force"]), strict=True):
        draw_levels(axes, measures[name])
        axes.set(xlabel="Hand", ylabel=name)
    test = statistics.paired("Time in range: right − left", in_range["right"], in_range["left"])
    tables = {"hands": means, "tests": statistics.table_of_tests([test])}
    return Part("Time in range by hand", LEGEND, [figure], tables)


def _responses(records: Sequence[Record]) -> Iterator[Part]:
    rows = table_of(
        record.place | {"Measure": name, "Hand": hand, "Side": side, "Change": change}
        for record in records
        for hand, own in record.results.get("responses", {}).items()
        for key, name in _RESPONSES.items()
        for side, change in own.get(key, {}).items()
    )
    if rows.empty:
        return
    tests = [
        statistics.one_sample(f"{measure} {side}, {hand} hand", pooled(own, "Change"))
        for measure, both in rows.groupby("Measure", sort=False)
        for (hand, side), own in both.groupby(["Hand", "Side"], sort=False)
    ]
    text = (
        "The mean change during the task: haemoglobin in µM, and power in dB. “HbO left, right hand” "
        "is HbO in the left hemisphere while the right hand grips. For EMG, the side is the arm. q is "
        "p corrected for the false discovery rate."
    )
    tables = {"response tests": statistics.table_of_tests(tests, corrected=True)}
    yield Part("Responses", text, (), tables, {"responses": rows})


def _matrices(records: Sequence[Record], kind: str) -> Iterator[Part]:
    found = [
        (record, hand, matrix)
        for record in records
        for hand, matrix in record.results.get("correlations", {}).get(kind, {}).items()
    ]
    fullest = sorted((matrix["measures"] for *_, matrix in found), key=len, reverse=True)
    names = list(dict.fromkeys(name for measures in fullest for name in measures))
    rows = table_of(
        record.place
        | {"Hand": hand, "z": np.arctanh(np.clip(r, -_LARGEST_R, _LARGEST_R))}
        | dict(zip(("A", "B"), sorted((a, b), key=names.index), strict=True))
        for record, hand, matrix in found
        for i, a in enumerate(matrix["measures"])
        for b, r in zip(matrix["measures"][:i], matrix["r"][i], strict=False)
        if r is not None
    )
    if rows.empty:
        return
    cells, alpha = [], records[0].meta["settings"]["analysis"]["alpha"]
    for hand, own in rows.groupby("Hand"):
        for (a, b), z in pooled(own, "z", "A", "B").groupby(["A", "B"], sort=False):
            test = statistics.one_sample("", z)
            cells.append(
                {
                    "Hand": hand,
                    "A": a,
                    "B": b,
                    "n": test.n,
                    "r": np.tanh(test.estimate),
                    "p": test.p,
                }
            )
    table = table_of(cells)
    by_hand = {str(hand): _matrix(own, names) for hand, own in table.groupby("Hand")}
    start, end = records[0].meta["settings"]["analysis"][f"{kind}_s"]
    text = (
        f"Correlations between signals from {start:g} to {end:g} s after go. ".replace("-", "−")
        + "Participants' values are averaged as Fisher's z. Bold marks a mean that differs from "
        f"zero (t-test, p < {alpha:g}), if there are at least {statistics.FEWEST} participants."
    )
    yield Part(
        _MATRICES[kind], text, [correlations(by_hand, alpha)], files={f"{kind} correlations": table}
    )


def _matrix(cells: pd.DataFrame, names: list[str]) -> dict[str, Any]:
    """For the run report's figure, which shows a cell by `p` and makes it bold by `p_adjusted`."""
    r, p = (
        cells.pivot(index="B", columns="A", values=value)
        .reindex(index=names, columns=names)
        .to_numpy(float)
        for value in ("r", "p")
    )
    return {"measures": names, "r": r, "p": np.zeros_like(r), "p_adjusted": p}
