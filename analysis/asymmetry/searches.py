"""The searches of a heuristic run: read from its log, replayed and drawn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hemoloop.analysis.blinding import is_blind, opened
from hemoloop.analysis.block_names import block_names
from hemoloop.analysis.verify import differences
from hemoloop.decoders.search import PLAIN, replay, weight_for
from hemoloop.recordings.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = dict[str, Any]
_FRAME_SLACK_S = 1.0


def searches(run: Run) -> dict[int, Record]:
    """Each block's record, whether or not the run is blind."""
    kept = (entry for entry in run.entries("kept") if entry["name"] == "search")
    return {entry["block"]: opened(run, entry["value"]) for entry in kept}


def audit_searches(run: Run) -> Iterator[str]:
    """Runs each search again, and checks that it followed the feedback that was shown."""
    records = searches(run)
    for block in sorted(set(run.finished_blocks) - records.keys()):
        yield f"Block {block} has no search in the log"
    for block, record in records.items():
        where = f"The search in block {block}"
        try:
            problems = list(differences(record, replay(record), where))
        except (LookupError, ValueError, TypeError) as error:
            problems = [f"{where} cannot be replayed: {error}"]
        if not problems and not _followed_feedback(run, block, record):
            problems.append(f"{where} did not follow the feedback that was shown")
        yield from [f"{where} differs from its replay"] if problems and is_blind(run) else problems


def _followed_feedback(run: Run, block: int, record: Record) -> bool:
    events, settings = run.events, run.settings
    onset = events.loc[(events["block"] == block) & (events["trial_type"] == "feedback"), "onset"]
    rows = run.feedback[run.feedback["block"] == block]
    limit = settings["search"][f"{record['problem']['kind']}_max_weight"]
    changes, weight = list(record["changes"]), PLAIN
    for time, value in zip(rows["onset"] - onset.min(), rows["value"], strict=True):
        if weight == (weight := weight_for(value, limit)):
            continue
        most = record["plain_nodes"] * (time + _FRAME_SLACK_S) / settings["feedback_s"]
        if not changes:
            # A search ignores the feedback only once it has ended.
            return record["nodes"] <= most
        nodes, logged = changes.pop(0)
        if logged != weight or nodes > most:
            return False
    return not changes


def search_figure(rows: Sequence[Record]) -> Figure:
    from hemoloop.analysis.plots import BLUE, GREY, new_figure

    figure, panels = new_figure(1, 2, 2.6)
    x = np.arange(len(rows))
    names = [name.replace("Practice ", "P") for name in block_names(rows).values()]
    step = 1 + len(rows) // 16
    for axes, name, title in zip(
        panels, ("nodes", "cost"), ("Nodes expanded", "Moves in the solution"), strict=True
    ):
        axes.bar(x - 0.2, [row[f"plain_{name}"] for row in rows], 0.4, color=GREY, label="Plain A*")
        axes.bar(x + 0.2, [row[name] for row in rows], 0.4, color=BLUE, label="Steered")
        axes.set_xticks(x[::step], names[::step])
        axes.set(xlabel="Block" + " (P is practice)" * rows[0]["practice"], title=title)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure
