"""A run's share of the study's course of feedback."""

from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.time_courses import TimeCourses
from hemoloop.recordings.run import Run

_STEP_S, _MOST_POINTS = 0.5, 400
_TEXT = "The value through each epoch, without practice. Hidden values were not shown."


def feedback_courses(run: Run, values: pd.DataFrame) -> list[dict[str, Any]]:
    """`values` are those of `feedback_values`. An epoch with one value has no course."""
    events, scored = run.events, values[values["practice"] == 0].dropna(subset="value")
    scored = scored[scored["event"].duplicated(keep=False)]
    scored = scored[events["complete"].to_numpy(bool)[scored["event"]]]
    if scored.empty:
        return []
    durations = events["duration"].to_numpy(float)
    step_s = _STEP_S * max(1, np.ceil(durations[scored["event"]].max() / _STEP_S / _MOST_POINTS))
    figure = TimeCourses("Course of feedback", _TEXT, step_s=step_s, layout="trial_types")
    for (name, shown), rows in scored.groupby(["trial_type", "shown"], sort=False):
        times, epochs = np.arange(0, durations[rows["event"]].max(), step_s), []
        for event, own in rows.groupby("event"):
            count = np.searchsorted(own["onset"] - events["onset"].iloc[event], times, "right")
            held = np.append(np.nan, own["value"].to_numpy(float))[count]
            epochs.append(np.where(times < durations[event], held, np.nan))
        figure.add(times, np.array(epochs), "Feedback", "", name + " (hidden)" * (not shown))
    return [figure.stored()] if figure.courses else []
