"""Puts a protocol's group results together from a built-in summary and its script's own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hemoloop.analysis.assembly import as_sections
from hemoloop.analysis.built_in import GENERIC, named
from hemoloop.analysis.choice import choose, failure, left_out_note
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.methods import counted
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import Part, Summary


def group_summary(records: Sequence[Record], declared: Analysis | None = None) -> Summary:
    name = Counter(record.analysis for record in records).most_common(1)[0][0]
    same = [record for record in records if record.analysis == name]
    warnings = [*([] if declared else left_out(records)), *_scripts(same)]
    if others := len(records) - len(same):
        warnings.append(
            f"Not pooled: {counted(others, 'run')} with another analysis than the {name} one."
        )
    built_in = (named(name) or GENERIC).group or GENERIC.group
    assert built_in
    summaries = [_as_summary(built_in(same))]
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
    )


def left_out(records: Sequence[Record]) -> list[str]:
    """What these runs' scripts would add, had they been asked for."""
    notes: list[str] = []
    for record in records:
        parts = list(record.results.get("made_by", {}).get("left_out", ()))
        parts += ["group"] * ("group" in choose(record.meta).left_out)
        notes += left_out_note(record.meta, parts, "report")
    return list(dict.fromkeys(notes))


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
