"""The heuristic study's results: each block's t-test, and what its search saved and paid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hemoloop.analysis.asymmetry.blocks import Block, Study
from hemoloop.analysis.asymmetry.checklist import answers
from hemoloop.analysis.asymmetry.findings import analyse_asymmetry, audit_condition
from hemoloop.analysis.asymmetry.searches import audit_searches, search_figure, searches
from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.block_names import block_table
from hemoloop.analysis.cred_nf import Answers, Results
from hemoloop.analysis.findings import Findings, Section
from hemoloop.decoders.published import heuristic_rule
from hemoloop.recordings.run import Run

_SEARCH = {
    "problem": "Problem",
    "mean_weight": "Mean weight",
    "nodes": "Nodes",
    "plain_nodes": "Plain A* nodes",
    "nodes_saved": "Saved",
    "cost": "Cost",
    "plain_cost": "Optimal cost",
    "extra_cost": "Paid",
}


def _published(block: Block) -> dict[str, Any] | None:
    windows = block.windows(block.asymmetry)
    return heuristic_rule(windows[0], block.run.settings["alpha"]) if windows else None


def _methods(settings: dict[str, Any], solved: Sequence[str] = ()) -> str:
    """`solved` are the kinds of problem that the log has."""
    search = settings["search"]
    words = {
        "puzzle": "the lab's own 8-puzzle" if search["puzzle"] else "an 8-puzzle",
        "grid": "a path through " + ("the lab's own grid" if search["grid"] else "a grid"),
    }
    kinds = solved or [kind for kind in words if search["problem"] in (kind, "alternate")]
    problems = [f"{words[kind]} (w up to {search[f'{kind}_max_weight']:g})" for kind in kinds]
    return (
        "Each block was a {rest_s:g} s rest, a {feedback_s:g} s feedback epoch, {recover_s:g} s of "
        "recovery and a {solution_s:g} s display of the solution. During feedback, a weighted A* "
        "search with f = (1 − w)·g + w·h solved {problems}. As feedback rose, w grew linearly from "
        "0.5, and a triangle that stood for the search space narrowed."
    ).format(**settings, problems="in turn " * (len(problems) > 1) + " and ".join(problems))


def _processing(run: Run) -> Iterator[str]:
    if delay_s := run.settings["delay_s"]:
        yield f"The first {delay_s:g} s of feedback were dropped."


STUDY = Study(
    published=_published,
    statistics={"t": "t", "df": "df", "r": "r"},
    effect_size="r",
    test="asymmetry in feedback was above its level at rest (one-sample t, two-tailed p < {alpha:g})",
    methods=_methods,
    processing=_processing,
    departures=(
        "Feedback lasts 40 s by default, which leaves the 33 s that the paper's table gives.",
        "The fixed mapping, 0 to 1.1, is taken to be in µM.",
        "The problems and the limits of the weight are hemoloop's own.",
        "Expansions are paced so that plain A* would fill the feedback epoch.",
    ),
)


def analyse(run: Run) -> Findings:
    solved = list(run.events["problem"].dropna().unique()) if "problem" in run.events else []
    findings = analyse_asymmetry(run, replace(STUDY, methods=partial(_methods, solved=solved)))
    if is_blind(run):
        return findings
    records = searches(run)
    rows = [row for row in findings.results["blocks"] if row["block"] in records]
    for row in rows:
        record = records[row["block"]]
        row |= {name: record[name] for name in _SEARCH} | {"problem": record["problem"]["kind"]}
    totals = {
        name: sum(row[name] for row in rows if not row["practice"])
        for name in ("nodes", "plain_nodes", "nodes_saved", "cost", "plain_cost", "extra_cost")
    }
    headline = list(findings.headline)
    if totals["plain_nodes"]:
        saved = totals["nodes_saved"] / totals["plain_nodes"]
        paid = totals["extra_cost"] / totals["plain_cost"]
        headline.append((f"Nodes saved, for {paid:.1%} more cost", f"{saved:.0%}"))
    return replace(
        findings,
        results=findings.results | {"search": totals},
        headline=headline,
        sections=lambda: [*findings.sections(), *_search_section(rows)],
    )


def _search_section(rows: list[dict[str, Any]]) -> list[Section]:
    if not rows:
        return []
    table = block_table(rows, _SEARCH)
    text = (
        "The search that the feedback steered, beside plain A* on the same problem. Cost is the "
        "number of moves in the solution."
    )
    return [Section("Search", text, [search_figure(rows)], [table])]


def audit(run: Run) -> Iterator[str]:
    yield from audit_condition(run)
    yield from audit_searches(run)


def checklist(run: Run, results: Results) -> Answers:
    display = "Visual: a triangle that narrowed as asymmetry rose, then the search's solution."
    mapping = "from {mapping_min_um:g} to {mapping_max_um:g} µM".format(**run.settings)
    return answers(run, results, display, mapping)
