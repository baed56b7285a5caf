"""Sensitivity, specificity, and first against last block, after Floreani, Orlandi and Chau (2022)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hemoloop.analysis.classification import binomial_p, chance_limit
from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.statistics import GroupTest
from hemoloop.analysis.study.summary import (
    PARTICIPANT,
    SESSION,
    Part,
    percent,
    pooled,
    table_of,
    wide,
)
from hemoloop.decoders.valence.bar import NEGATIVE, POSITIVE

_EMOTIONS = {"Sensitivity": POSITIVE, "Specificity": NEGATIVE}
_MEASURE, _RATE, _LIMIT = "Measure", "Correct (%)", "Paper's limit (%)"
_FIRST, _LAST = "First block (%)", "Last block (%)"
_CHANCE, _ALPHA = 50, 0.05


def rate_p(hits: int, trials: int, other_hits: int, other_trials: int) -> float | None:
    """That one emotion's trials were classified better than by half, and not by a mere leaning.

    It is the larger of two one-sided p-values, so it holds wherever either does: the binomial test
    against 50%, and Fisher's exact test that the answer was given more often for that emotion.
    """
    if not (trials and other_trials):
        return None
    answered = hits + other_trials - other_hits
    fisher = stats.hypergeom.sf(hits - 1, trials + other_trials, answered, trials)
    return max(binomial_p(hits, trials, 0.5) or 0.0, float(fisher))


def rate_test(question: str, rates: pd.Series, other_rates: pd.Series) -> GroupTest:
    """The same over children, from their percentages for this emotion and for the other."""
    alone = statistics.one_sample(question, rates, _CHANCE, "greater")
    both = statistics.one_sample(question, (rates + other_rates) / 2, _CHANCE, "greater")
    weaker = both if np.isfinite(alone.p) and not both.p <= alone.p else alone
    name = weaker.test.replace("One-sample t, one-sided", "Weaker of two one-sided t")
    return replace(alone, test=name, statistic=weaker.statistic, df=weaker.df, p=weaker.p)


def first_against_last(ends: pd.DataFrame) -> list[GroupTest]:
    """`ends` has the accuracy of the first and the last block of each run."""
    groups = [(f"session {number}", own) for number, own in ends.groupby(SESSION)]
    groups += [("all sessions", ends)] * (len(groups) > 1)
    return [
        statistics.paired(f"Last − first block, {name}", pooled(own, _LAST), pooled(own, _FIRST))
        for name, own in groups
    ]


def rate_parts(records: Sequence[Record]) -> Iterator[Part]:
    rates = table_of(_rates(records))
    if rates.empty:
        return
    by_child = {name: wide(own, _RATE, SESSION, "Trials") for name, own in rates.groupby(_MEASURE)}
    overall = {name: pooled(own, _RATE, weight="Trials") for name, own in rates.groupby(_MEASURE)}
    figure, panels = new_figure(1, 2, sharey=True)
    tests = []
    for axes, name, other in zip(panels, _EMOTIONS, reversed(_EMOTIONS), strict=True):
        draw_levels(axes, by_child[name], _CHANCE)
        axes.set(title=f"{name}: {_EMOTIONS[name]} trials", xlabel=SESSION)
        tests += [
            rate_test(f"{name}, session {number}", own, by_child[other][number])
            for number, own in by_child[name].items()
        ]
        if by_child[name].shape[1] > 1:
            tests.append(rate_test(f"{name}, all online trials", overall[name], overall[other]))
    panels[0].set_ylabel(_RATE)
    counts = table_of(
        {_MEASURE: name, SESSION: number, "Children": len(own)}
        | {_RATE: own[_RATE].mean(), "SD": own[_RATE].std()}
        | {"At the paper's limit or above": int((own[_RATE] >= own[_LIMIT] - 1e-9).sum())}
        | {f"p ≤ {_ALPHA}": int((own["p"] <= _ALPHA).sum())}
        for (name, number), own in rates.groupby([_MEASURE, SESSION])
    )
    text = (
        "Sensitivity is the share of positive trials that were classified correctly, and specificity "
        f"that of negative trials, as in Figures 6 and 7 of the paper. {LEGEND}\n"
        "The paper's limit is the rate that guessing reaches less than 5% of the time. It is not a "
        "valid test alone, since a classifier that always says “positive” has a sensitivity of 100%. "
        "So p is the larger of two p-values. For a child, they come from the binomial test and from "
        "Fisher's exact test, which asks whether the answers depended on the emotion. For the group, "
        "they come from t-tests against 50% of this rate and of the mean of both rates.\n"
        "The first table's last two columns count children."
    )
    tables = {
        "rates": counts,
        "rate tests": statistics.table_of_tests(tests),
        "rates by child": rates,
    }
    yield Part("Sensitivity and specificity", text, [figure], tables)


def first_and_last_parts(records: Sequence[Record]) -> Iterator[Part]:
    ends = table_of(
        record.place
        | {_FIRST: percent(blocks[0]["accuracy"]), _LAST: percent(blocks[-1]["accuracy"])}
        for record in records
        if len(blocks := [block for block in record.results["blocks"] if block["n"]]) > 1
    )
    if ends.empty:
        return
    sessions = ends.groupby(SESSION)
    figure, grid = new_figure(
        1, len(sessions), 2.6, min(9, 1 + 3 * len(sessions)), squeeze=False, sharey=True
    )
    for axes, (number, own) in zip(grid[0], sessions, strict=True):
        levels = pd.DataFrame({"first": pooled(own, _FIRST), "last": pooled(own, _LAST)})
        draw_levels(axes, levels, _CHANCE)
        axes.set(title=f"Session {number}", xlabel="Block")
    grid[0, 0].set_ylabel("Online accuracy (%)")
    text = (
        "Each online run's first and last block with a scored trial. The classifier is trained again "
        "after every block, so a rise may be its learning or the child's."
    )
    tables = {"first and last tests": statistics.table_of_tests(first_against_last(ends))}
    yield Part("First and last block", text, [figure], tables, {"first and last": ends})


def _rates(records: Sequence[Record]) -> Iterator[dict[str, Any]]:
    """For each child's session, with its runs' trials together."""
    trials = table_of(
        (
            record.place | {"label": trial["label"], "hit": trial["predicted"] == trial["label"]}
            for record in records
            for trial in record.results["trials"]
            if trial["predicted"]
        ),
        PARTICIPANT, SESSION,
    )  # fmt: skip
    for (child, session), own in trials.groupby([PARTICIPANT, SESSION]):
        hits = [own.loc[own["label"] == emotion, "hit"] for emotion in _EMOTIONS.values()]
        if not all(map(len, hits)):
            continue
        for name, this, other in zip(_EMOTIONS, hits, hits[::-1], strict=True):
            yield {PARTICIPANT: child, SESSION: session, _MEASURE: name, "Trials": len(this)} | {
                _RATE: 100 * this.mean(),
                _LIMIT: percent(chance_limit(len(this), 0.5)),
                "p": rate_p(int(this.sum()), len(this), int(other.sum()), len(other)),
            }
