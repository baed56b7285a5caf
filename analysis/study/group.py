"""Puts a protocol's group results together from a built-in summary and its script's own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from hemoloop.analysis.api.study import cause_of
from hemoloop.analysis.assembly import as_sections
from hemoloop.analysis.built_in import GENERIC, named
from hemoloop.analysis.choice import choose, failure, left_out_note
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.methods import counted, flat_settings
from hemoloop.analysis.study.covariates import covariate_parts
from hemoloop.analysis.study.grand_averages import grand_averages
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import Part, Summary

# These are expected to differ from one participant to the next.
_PERSONAL_SETTINGS = ("control.", "simulator.", "exclude")


def summarise(
    records: Sequence[Record], covariates: pd.DataFrame, analysis: Analysis | None = None
) -> Summary:
    """The group results of one protocol's runs of one kind."""
    summary = group_summary(records, analysis)
    parts = [*summary.parts, *covariate_parts(summary.outcome, covariates)]
    return replace(summary, parts=parts, warnings=[*summary.warnings, *_differences(records)])


def group_summary(records: Sequence[Record], declared: Analysis | None = None) -> Summary:
    same = of_one_analysis(records)
    name = same[0].analysis
    warnings = [*([] if declared else left_out(records)), *_scripts(same)]
    if others := len(records) - len(same):
        warnings.append(
            f"Not pooled: {counted(others, 'run')} with another analysis than the {name} one."
        )
    built_in = (named(name) or GENERIC).group or GENERIC.group
    assert built_in
    summaries = [_as_summary(built_in(same))]
    try:
        summaries.append(Summary(list(grand_averages(same))))
    except Exception as error:  # A script's own results may hold anything.
        warnings.append(f"The results' time_courses cannot be averaged. {cause_of(error)}")
    own = choose(records[0].meta, declared).own_parts("group")
    if own and any(record.is_blind for record in records):
        own = []
        warnings.append("The script's own group summary is withheld until every run is unblinded.")
    for group in own:
        try:
            summaries.append(_as_summary(group(same)))
        except Exception as error:
            warnings.append(failure("group", error))
    outcomes = [summary.outcome for summary in summaries if summary.outcome is not None]
    return Summary(
        _named_apart([part for summary in summaries for part in summary.parts]),
        [card for summary in summaries for card in summary.headline],
        outcomes[-1] if outcomes else None,
        [*(warning for summary in summaries for warning in summary.warnings), *warnings],
        [table for summary in summaries for table in summary.tidy],
    )


def of_one_analysis(records: Sequence[Record]) -> list[Record]:
    """The runs that can be pooled."""
    name = Counter(record.analysis for record in records).most_common(1)[0][0]
    return [record for record in records if record.analysis == name]


def left_out(records: Sequence[Record]) -> list[str]:
    """What these runs' scripts would add, had they been asked for."""
    notes: list[str] = []
    for record in records:
        parts = list(record.results.get("made_by", {}).get("left_out", ()))
        parts += ["group"] * ("group" in choose(record.meta).left_out)
        notes += left_out_note(record.meta, parts, "report")
    return list(dict.fromkeys(notes))


def _differences(records: Sequence[Record]) -> Iterator[str]:
    settings = [flat_settings(record.meta["settings"]) for record in records]
    differing = [
        name
        for name in dict.fromkeys(name for own in settings for name in own)
        if not any(word in name for word in _PERSONAL_SETTINGS)
        and any(own.get(name) != settings[0].get(name) for own in settings)
    ]
    if differing:
        yield f"Runs that are pooled here differ in these settings: {', '.join(differing)}."


def _scripts(records: Sequence[Record]) -> Iterator[str]:
    edited = sum(bool(record.results.get("made_by", {}).get("edited")) for record in records)
    if edited:
        yield (
            f"The script of {counted(edited, 'run')} differs from the published "
            f"{records[0].analysis}.py. Each run's report says where."
        )


def _as_summary(found: object) -> Summary:
    if isinstance(found, Summary):
        return found
    parts = []
    for section in as_sections(found):
        tables = {f"{section.title} {n}": table for n, table in enumerate(section.tables, 1)}
        parts.append(Part(section.title, section.text, section.figures, tables))
    return Summary(parts)


def _named_apart(parts: Sequence[Part]) -> list[Part]:
    """Each table becomes a file of its name, so a script's must not take a built-in one's."""
    seen: Counter[str] = Counter()

    def apart(name: str) -> str:
        seen[name] += 1
        return name if seen[name] == 1 else f"{name} {seen[name]}"

    return [
        replace(
            part,
            tables={apart(name): table for name, table in part.tables.items()},
            files={apart(name): table for name, table in part.files.items()},
        )
        for part in parts
    ]
