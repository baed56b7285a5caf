"""Sorts a run's events into the script's own epochs, its questions and its feedback."""

from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.feedback import was_shown
from hemoloop.recordings.run import Run

# The library's own screens and marks.
_COMMON = ("start", "end", "instructions", "break", "paused", "closing", "answer", "note")
_MOST_LEVELS = 6
_ROUNDING_S = 1e-5


def described_events(run: Run) -> pd.DataFrame:
    """`run.events`, with each one's `role` (epoch, mark, question or common) and `feedback`.

    `feedback` is shown, hidden, computed (where the log does not say which) or empty.
    """
    events, entries = run.events.copy(), run.entries("event")
    roles = [
        "common" if name in _COMMON else "mark" if entry.get("instant") else "epoch"
        for name, entry in zip(events["trial_type"], entries, strict=True)
    ]
    asked = None
    for index, entry in enumerate(entries):
        if not entry.get("instant"):
            asked = index
        elif entry["row"]["trial_type"] == "answer" and asked is not None:
            roles[asked] = "question"
    events["role"] = pd.Series(roles, dtype=object)
    events["is_timed"] = np.array([bool(e.get("planned_s")) for e in entries], dtype=bool)
    events["feedback"] = ""
    values = feedback_values(run).drop_duplicates("event")
    for index, shown, is_known in values[["event", "shown", "is_known"]].itertuples(index=False):
        events.loc[index, "feedback"] = ("shown" if shown else "hidden") if is_known else "computed"
    return events


def feedback_values(run: Run) -> pd.DataFrame:
    """`run.feedback`, with each value's `event` and `trial_type`, and whether it was `shown`."""
    entries = run.entries("event")
    epochs = np.array([i for i, entry in enumerate(entries) if not entry.get("instant")], dtype=int)
    values = run.feedback.assign(shown=was_shown(run))[: None if len(epochs) else 0]
    onsets = run.events["onset"].to_numpy()[epochs] - _ROUNDING_S
    events = epochs[np.maximum(np.searchsorted(onsets, values["onset"], "right") - 1, 0)]
    return values.assign(
        value=pd.to_numeric(values["value"], errors="coerce"),
        event=events,
        trial_type=run.events["trial_type"].to_numpy()[events],
        is_known=np.array(["scenes" in entry for entry in entries], dtype=bool)[events],
    )


def trials(run: Run) -> dict[str, pd.DataFrame]:
    """The finished, timed epochs and the marks outside practice, by trial type.

    A type is split by the first of the script's own columns that names a few conditions in it.
    """
    events = described_events(run)
    is_own = ((events["role"] == "epoch") & events["is_timed"]) | (events["role"] == "mark")
    events = events[is_own & events["complete"] & (events["practice"] == 0)]
    found = {}
    for name, rows in events.groupby("trial_type", sort=False):
        columns = (run.events.loc[rows.index, own] for own in run.meta["event_columns"])
        if (condition := next(filter(_names_conditions, columns), None)) is None:
            found[name] = rows
        else:
            found |= {f"{name}: {level}": own for level, own in rows.groupby(condition)}
    return found


def _names_conditions(column: pd.Series) -> bool:
    is_text = all(isinstance(value, str) for value in column)
    return is_text and 1 < column.nunique() <= min(_MOST_LEVELS, max(2, len(column) // 2))


def answers(run: Run) -> list[dict[str, Any]]:
    """Each answer with its question. A rating is a choice among numbers, and its response is one."""
    offered = {entry["name"]: entry for entry in run.log if entry["kind"] == "choices"}
    found, question = [], None
    for entry in run.entries("event"):
        row = entry["row"]
        if not entry.get("instant"):
            question = row["trial_type"]
        elif row["trial_type"] == "answer":
            choices, response = offered.get(question, {}), row.get("response")
            numbers = [_number(value) for value in choices.get("values", ())]
            kind = "typed" if not numbers else "choice" if None in numbers else "rating"
            found.append(
                {"question": question, "kind": kind, "block": row["block"], "trial": row["trial"]}
                | {
                    "practice": bool(row["practice"]),
                    "response": _number(response) if kind == "rating" else response,
                    "response_time": row.get("response_time"),
                }
            )
    return found


def scale_of(run: Run, question: str) -> str:
    """A rating's range and the labels of its ends, as in `from 1 (none) to 7 (all)`."""
    entry = next(e for e in reversed(run.log) if e["kind"] == "choices" and e["name"] == question)
    low, high = (f" ({label})" if label else "" for label in entry.get("labels") or ("", ""))
    numbers = [float(value) for value in entry["values"]]
    return f"from {min(numbers):g}{low} to {max(numbers):g}{high}"


def wording_of(run: Run, question: str) -> str:
    """As it was on the screen, if the log has that, and otherwise its name."""
    entries = (e for e in run.log if e["kind"] == "choices" and e["name"] == question)
    texts = {entry.get("question") for entry in entries}
    return (texts.pop() if len(texts) == 1 else None) or question


def _number(value: Any) -> float | None:
    try:
        return float(value) if np.isfinite(float(value)) else None
    except (TypeError, ValueError):
        return None
