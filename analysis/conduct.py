"""What the experimenter did during a run, and how it was resumed."""

import pandas as pd

from hemoloop.analysis.findings import Section
from hemoloop.recordings.actions import describe_action
from hemoloop.recordings.run import Run


def run_time(run: Run, time: float) -> str:
    """Minutes and seconds since the run began."""
    return "{}:{:02d}".format(*divmod(max(0, int(time - run.parts[0].meta["clock_start"])), 60))


def conduct_sections(run: Run) -> list[Section]:
    rows = [(e["time"], e["block"], e["trial"], describe_action(e)) for e in run.entries("action")]
    for part, shift in zip(run.parts[1:], run.shifts[1:], strict=True):
        started = part.meta["started"][:16].replace("T", " ")
        text = f"Resumed as {part.folder.name} at {started}."
        rows.append((part.meta["clock_start"] + shift, None, None, text))
    if not rows:
        return []
    table = pd.DataFrame(
        [(run_time(run, time), *rest) for time, *rest in sorted(rows, key=lambda row: row[0])],
        columns=["Time", "Block in events.tsv", "Trial", "Action"],
    )
    text = (
        "Of a block that was begun more than once, only the last attempt is analysed. An excluded "
        "channel is left out from then on. The run's files keep everything."
    )
    return [Section("The experimenter's actions", text, tables=[table])]
