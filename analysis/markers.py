"""The report's list of the markers that other programs sent."""

import pandas as pd

from hemoloop.analysis.conduct import run_time
from hemoloop.analysis.findings import Section
from hemoloop.recordings.markers import marker_names, marker_table
from hemoloop.recordings.run import Run

_MOST_KINDS = 20


def marker_sections(run: Run) -> list[Section]:
    if not (names := marker_names(run)):
        return []
    markers, rows = marker_table(run), []
    for name in names:
        own = markers[markers["stream"] == name]
        kinds = own["trial_type"].str.slice(len(name) + 1).replace("", "(data, with no name)")
        common = kinds.value_counts(sort=False).nlargest(_MOST_KINDS).index
        for kind, onsets in own["onset"].groupby(
            kinds.where(kinds.isin(common), "(all others)"), sort=False
        ):
            times = run_time(run, onsets.min()), run_time(run, onsets.max())
            rows.append((name, kind, len(onsets), *times))
        if own.empty:
            rows.append((name, "(none arrived)", 0, "", ""))
    text = (
        "These markers came from other programs, and are kept in recording.xdf. Times are minutes "
        "and seconds since the run began."
    )
    table = pd.DataFrame(rows, columns=["Input", "Marker", "Count", "First", "Last"])
    return [Section("Other programs' markers", text, tables=[table])]
