"""anger, rapport and heuristic: success rates and effect sizes, by condition."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels, learning
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import (
    PARTICIPANT,
    SESSION,
    Part,
    Summary,
    card,
    pooled,
    scored_blocks,
    table_of,
    wide,
)
from hemoloop.analysis.study.tidy import protocols as tidy
from hemoloop.decoders.control import CONDITIONS

_PUBLISHED, _CALIBRATED = "Published success", "Calibrated success"
_FITTED, _RATE = "Fitted difference (µM)", "Calibrated successes (%)"
_SIZES = {"d": "Cohen's d", "r": "Effect size r"}
_OWN = {
    "strategy": "Strategy", "nodes": "Nodes", "plain_nodes": "Plain A* nodes", "cost": "Cost",
    "plain_cost": "Optimal cost",
}  # fmt: skip
Groups = dict[str, pd.DataFrame]


def summarise(records: Sequence[Record]) -> Summary:
    blind = [record for record in records if record.is_blind]
    known = [record for record in records if not record.is_blind]
    parts = [_blind_part(blind)] if blind else []
    if not any(record.results["n_blocks"] for record in known):
        return Summary(parts, [("Blinded runs", str(len(blind)))] if blind else [])
    size = _SIZES[known[0].results["effect_size"]]
    blocks = table_of(row for record in known for row in _blocks(record, size))
    sessions = table_of(_session(record, size) for record in known)
    text = (
        "Practice blocks are left out. A block with too little good signal is invalid, and counts "
        "as a failure. The published test treats samples as independent, so it finds success in "
        "noise too often. The calibrated test compares each block with the run's own noise instead. "
        "p is the calibrated test of the whole session."
    )
    parts.append(Part("Sessions", text, (), {"sessions": sessions}, {"blocks": blocks}))
    if blind:
        note = (
            "There are no group results until every run is unblinded, so that none is seen early."
        )
        return Summary(parts, [("Blinded runs", str(len(blind)))], warnings=[note])
    groups = {
        name: own for name in CONDITIONS.values() if len(own := blocks[blocks["Condition"] == name])
    }
    curves = {
        unit.lower(): {name: wide(own, _FITTED, unit) for name, own in groups.items()}
        for unit in ("Block", SESSION)
    }
    parts += [_group_part(groups, size), *learning(_FITTED, curves, 0), *_own_parts(blocks, groups)]
    name, first = next(iter(groups.items()))
    which = "Successful blocks" + f" with {name}" * (list(groups) != [CONDITIONS["real"]])
    headline = [
        *card(f"{which}, calibrated test", 100 * first[_CALIBRATED]),
        *card(f"{which}, published test (not valid)", 100 * first[_PUBLISHED]),
    ]
    return Summary(
        parts,
        headline,
        pooled(first, _FITTED).rename(f"fitted difference (µM), {name}"),
        tidy=tidy.ASYMMETRY,
    )


def _blind_part(records: Sequence[Record]) -> Part:
    rows = (
        r.place | {"Blocks": r.results["n_blocks"], "Valid": r.results["n_valid"]} for r in records
    )
    text = (
        "Their conditions and outcomes are withheld. When the study has ended, run hemoloop unblind, "
        "and make this report again."
    )
    return Part("Blinded runs", text, (), {"blinded": table_of(rows)})


def _blocks(record: Record, size: str) -> Iterator[dict[str, Any]]:
    results = record.results
    for number, block in scored_blocks(record):
        yield record.place | {
            "Condition": CONDITIONS[results["condition"]],
            "Block": number,
            "Valid": block["valid"],
            "Channels left out": len(block["left_out"]),
            _PUBLISHED: block["success_published"],
            _CALIBRATED: block["success_calibrated"],
            size: block.get(results["effect_size"]),
            _FITTED: block["difference_calibrated"],
            "Mean feedback": block["mean_feedback"],
            **{heading: block[key] for key, heading in _OWN.items() if key in block},
        }


def _session(record: Record, size: str) -> dict[str, Any]:
    results, whole = record.results, record.results["session_calibrated"] or {}
    return record.place | {
        "Condition": CONDITIONS[results["condition"]],
        "Blocks": results["n_blocks"],
        "Valid": results["n_valid"],
        "Published successes": results["successes_published"],
        "Calibrated successes": results["successes_calibrated"],
        size: results["mean_effect_size"],
        _FITTED: whole.get("difference"),
        "p": whole.get("p"),
    }


def _group_part(groups: Groups, size: str) -> Part:
    rates = table_of(
        {"Condition": name, "Test": test.split()[0], **_rates(blocks, test, size)}
        for name, blocks in groups.items()
        for test in (_PUBLISHED, _CALIBRATED)
    )
    quality = table_of(
        {
            "Condition": name,
            "Invalid blocks": int((~blocks["Valid"]).sum()),
            "Blocks with channels left out": int((blocks["Channels left out"] > 0).sum()),
            f"{size}, mean of participants": pooled(blocks, size).mean(),
            "SD": pooled(blocks, size).std(),
        }
        for name, blocks in groups.items()
    )
    measures = {
        label: pd.DataFrame({name: scale * pooled(own, column) for name, own in groups.items()})
        for label, column, scale in (
            (_RATE, _CALIBRATED, 100), (size, size, 1), (_FITTED, _FITTED, 1),
        )
    }  # fmt: skip
    figure, panels = new_figure(1, len(measures), height=2.9)
    for axes, (label, table) in zip(panels, measures.items(), strict=True):
        draw_levels(axes, table.rename(columns=lambda name: name.replace(" ", "\n")), 0)
        axes.set_ylabel(label)
    tests = [
        statistics.one_sample(f"{_FITTED} against 0, {name}", measures[_FITTED][name])
        for name in groups
    ]
    for label, table in measures.items():
        between = statistics.shuffled if label == _RATE else statistics.independent
        pairs = combinations(groups, 2)
        tests += [statistics.compare(label, table, a, b, between) for a, b in pairs]
    text = (
        f"{LEGEND} The fitted difference is the asymmetry (left − right HbO) during feedback minus "
        "that in the reference window, after drift and sudden jumps are removed. Each participant "
        "gives one mean to a test, and p is not corrected for the number of tests.\n"
        "The first table counts successful blocks by each test. It also counts the participants with "
        "any success, and those who succeeded in half of their blocks or more."
    )
    tables = {"success": rates, "conditions": quality, "tests": statistics.table_of_tests(tests)}
    return Part("Success and effect size", text, [figure], tables)


def _rates(blocks: pd.DataFrame, test: str, size: str) -> dict[str, Any]:
    shares = pooled(blocks, test)
    return {
        "Participants": len(shares),
        "Blocks": len(blocks),
        "Successful": int(blocks[test].sum()),
        "Successful (%)": 100 * blocks[test].mean(),
        "Participants with any": int((shares > 0).sum()),
        "With half or more": int((shares >= 0.5).sum()),
        f"{size} of successes": blocks.loc[blocks[test], size].mean(),
    }


def _own_parts(blocks: pd.DataFrame, groups: Groups) -> Iterator[Part]:
    if "Strategy" in blocks:
        typed = blocks[[PARTICIPANT, SESSION, "Block", _CALIBRATED, "Strategy"]].dropna()
        yield Part(
            "Strategies",
            "What participants typed after each block, when asked what they had done.",
            (),
            {"strategies": typed},
        )
    if "Nodes" in blocks:
        sums = {name: own[list(_OWN.values())[1:]].sum() for name, own in groups.items()}
        table = pd.DataFrame(sums).T.rename_axis("Condition").reset_index()
        table["Nodes saved (%)"] = 100 * (1 - table["Nodes"] / table["Plain A* nodes"])
        table["Extra cost (%)"] = 100 * (table["Cost"] / table["Optimal cost"] - 1)
        text = (
            "Totals over the scored blocks, against plain A*. The search follows the feedback that "
            "was shown, so it speeds up under sham feedback too."
        )
        yield Part("Search", text, (), {"search": table})
