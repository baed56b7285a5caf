"""One Methods paragraph for a protocol's runs, which says where they differed.

Sentences that differ only in their numbers are joined. One that holds for some runs alone begins
by saying which, and that holds for the sentences after it until others are named.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.summary import Part
from hemoloop.analysis.study.tidy.common import tests
from hemoloop.analysis.wording.logged import between, numbered
from hemoloop.analysis.wording.sentences import paragraph

_NUMBER = r"[-−]?\d+(?:\.\d+)?(?:e-\d+)?"
_UNITS = r"%|°| (?:s|ms|Hz|nm|dB|SD|µM|mM·mm|LUFS|ppm)\b"
_NOUNS = "trial|trigger|block|channel|room|grip|cycle|picture|pipeline|calibration|component|epoch"
_QUANTITY = re.compile(
    rf"(?<![\w.+−-])(?P<low>{_NUMBER})(?: to (?P<high>{_NUMBER}))?(?![\w-]|\.\w)"
    rf"(?:(?P<unit>{_UNITS})|(?P<noun>(?: (?!of )[a-z-]+){{0,2}}? (?:{_NOUNS}))s?\b)?"
)
_ONE_SIDED = ", one-sided"
_TESTS = {
    "One-sample t": "one-sample t-tests",
    "Paired t": "paired t-tests",
    "Welch's t": "Welch's t-tests",
    "Permutation of Welch's t": "permutation tests of Welch's t",
    "t on the slopes": "t-tests of participants' slopes",
    "Weaker of two one-sided t": "pairs of one-sided t-tests that both had to pass",
    "One-way ANOVA": "one-way ANOVA",
    "Repeated-measures ANOVA": "repeated-measures ANOVA (Huynh–Feldt corrected)",
    "Mixed model F": "linear mixed models (Huynh–Feldt corrected)",
    "Pearson's r": "Pearson's correlation",
}
_MOST_NAMED = 3
_MOST_ASIDES = 2

Runs = frozenset[int]
"""Places in the list of records."""


class _Quantity(NamedTuple):
    low: float
    high: float
    unit: str
    noun: str
    text: str

    def spanning(self, low: float, high: float) -> str:
        return between(low, high) + self.unit + self.noun + "s" * bool(self.noun and high != 1)


@dataclass
class _Statement:
    """What runs say in the same words, apart from their numbers."""

    words: list[str]
    merge: str
    quantities: dict[int, tuple[_Quantity, ...]] = field(default_factory=dict)
    """By run."""

    def filled(self, values: Sequence[str]) -> str:
        return "".join(a + b for a, b in zip(self.words, [*values, ""], strict=True))


def methods_part(records: Sequence[Record], parts: Sequence[Part] = ()) -> Part:
    """`parts` are the page's group results."""
    return Part("Methods", " ".join([study_methods(records), *group_methods(parts)]))


def group_methods(parts: Sequence[Part]) -> Iterator[str]:
    """Only the tests that the page really made: a sample that is too small gets none."""
    made = [table[table["p"].notna()] for table in tests(parts)]
    names = dict.fromkeys(name for table in made for name in table.get("test", ()))
    if names:
        words = [
            "one-sided " * name.endswith(_ONE_SIDED)
            + _TESTS.get(plain := name.removesuffix(_ONE_SIDED), plain)
            for name in names
        ]
        yield f"Group statistics took the participant as the unit, and used {listed(words)}."
    if any("q" in table and len(table) for table in made):
        yield "Where q is given, it controls the false discovery rate (Benjamini and Hochberg)."
    if any(part.averages for part in parts):
        yield "Time courses were averaged within each participant, and then over participants."


def study_methods(records: Sequence[Record]) -> str:
    """Of one protocol's runs of one kind. While any is blind, it names no run's condition."""
    records = sorted(records, key=lambda record: (record.session, record.participant))
    everyone = frozenset(range(len(records)))
    sentences, scope = [_sample(records)], everyone
    for statement in _statements(records):
        for runs, text in _versions(statement, records):
            if statement.merge == "sum":
                text, runs = _opened("Across the study", text), everyone
            elif runs != scope or (runs != everyone and text.startswith("The session ")):
                text = _scoped(text, runs, records)
            sentences.append(re.sub("^The session had", "Each session had", text))
            scope = runs
    return paragraph(sentences)


def _sample(records: Sequence[Record]) -> str:
    held = {(record.participant, record.session) for record in records}
    each = Counter(participant for participant, _ in held)
    text = f"The study had {counted(len(each), 'participant')} and {counted(len(held), 'session')}"
    if len(each) > 1:
        text += f" ({between(min(each.values()), max(each.values()))} each)"
    return text + f", recorded in {len(records)} runs" * (len(records) > len(held)) + "."


def _statements(records: Sequence[Record]) -> list[_Statement]:
    """In an order that keeps each run's own, as far as one order can."""
    is_blind = any(record.is_blind for record in records)
    found: dict[Any, _Statement] = {}
    order: list[Any] = []
    for index, record in enumerate(records):
        seen: Counter[Any] = Counter()
        new: list[Any] = []
        for sentence in record.results.get("methods", ()):
            if is_blind and sentence["merge"] == "condition":
                continue
            words, quantities = _parsed(sentence["text"], sentence["merge"] != "whole")
            shape = *words, *(own.unit + own.noun for own in quantities), sentence["merge"]
            seen[shape] += 1
            if (key := (shape, seen[shape])) in found:
                place = order.index(key)
                order[place:place], new = new, []
            else:
                found[key] = _Statement(words, sentence["merge"])
                new.append(key)
            found[key].quantities[index] = quantities
        order += new
    return [found[key] for key in order]


def _parsed(text: str, has_quantities: bool) -> tuple[list[str], tuple[_Quantity, ...]]:
    words, quantities, start = [], [], 0
    for match in _QUANTITY.finditer(text) if has_quantities else ():
        low, high = (
            float(n.replace("−", "-")) for n in (match["low"], match["high"] or match["low"])
        )
        quantities.append(_Quantity(low, high, match["unit"] or "", match["noun"] or "", match[0]))
        words.append(text[start : match.start()])
        start = match.end()
    return [*words, text[start:]], tuple(quantities)


def _versions(statement: _Statement, records: Sequence[Record]) -> Iterator[tuple[Runs, str]]:
    """One sentence, or where many of its numbers differ between a few groups, one for each."""
    runs, versions = frozenset(statement.quantities), _grouped(statement.quantities)
    columns = [
        dict(zip(statement.quantities, own, strict=True))
        for own in zip(*statement.quantities.values(), strict=True)
    ]
    differing = sum(len(set(column.values())) > 1 for column in columns)
    is_setting = statement.merge not in ("range", "sum")
    if is_setting and differing > _MOST_ASIDES and len(versions) <= _MOST_NAMED:
        for quantities, own in versions:
            yield own, statement.filled([quantity.text for quantity in quantities])
    else:
        yield runs, statement.filled([_joined(c, statement.merge, records) for c in columns])


def _grouped(values: dict[int, Any]) -> list[tuple[Any, Runs]]:
    """Each value with its runs, the commonest first."""
    return [
        (value, frozenset(run for run, own in values.items() if own == value))
        for value, _ in Counter(values.values()).most_common()
    ]


def _joined(column: dict[int, _Quantity], merge: str, records: Sequence[Record]) -> str:
    (usual, _), *others = _grouped(column)
    if merge == "sum":
        total = sum(own.low for own in column.values())
        return usual.spanning(total, total)
    if not others:
        return usual.text
    if merge == "range" or len(others) >= _MOST_NAMED:
        ends = [end for own in column.values() for end in (own.low, own.high)]
        return usual.spanning(min(ends), max(ends)) + " (it differed between runs)" * (
            merge != "range"
        )
    asides = (
        f"{between(own.low, own.high)}{own.unit} {_where(runs, frozenset(column), records)}"
        for own, runs in others
    )
    return f"{usual.text} ({'; '.join(asides)})"


def _scoped(text: str, runs: Runs, records: Sequence[Record]) -> str:
    everyone = frozenset(range(len(records)))
    where = "in every run" if runs == everyone else _where(runs, everyone, records)
    if text.startswith("The session had"):
        rest = text.removeprefix("The session ")
        if runs == everyone:
            return f"Every session {rest}"
        if where.startswith("in session"):
            return f"{where[3:].capitalize()} {'each ' * where.startswith('in sessions')}{rest}"
        text = f"Each session {rest}" if len(runs) > 1 else text
    return _opened(where[0].upper() + where[1:], text)


def _opened(opening: str, text: str) -> str:
    """An abbreviation keeps its capitals."""
    is_plain = re.match(r"[A-Z][a-z]*\b", text)
    return f"{opening}, {text[0].lower() + text[1:] if is_plain else text}"


def _where(runs: Runs, among: Runs, records: Sequence[Record]) -> str:
    """Which of those runs these are: by name if that is short, and otherwise by their number."""
    if named := _named(runs, among, records):
        return named
    if named := _named(among - runs, among, records):
        return f"except {named}"
    return f"in {len(runs)} of {'the' if len(among) == len(records) else 'these'} {len(among)} runs"


def _named(runs: Runs, among: Runs, records: Sequence[Record]) -> str:
    own = [records[index] for index in sorted(runs)]

    def are_all_with(key: Callable[[Record], Any]) -> bool:
        values = set(map(key, own))
        return runs == {index for index in among if key(records[index]) in values}

    if are_all_with(lambda record: record.session):
        return f"in {numbered('session', (record.session for record in own))}"
    people = sorted({record.participant for record in own})
    if len(people) <= _MOST_NAMED and are_all_with(lambda record: record.participant):
        return f"for participant{'s' * (len(people) > 1)} {listed(people)}"
    if len(own) > _MOST_NAMED:
        return ""
    is_whole = are_all_with(lambda record: (record.participant, record.session))
    if is_whole and len({record.session for record in own}) == 1 < len(people):
        return f"for {listed(people)} in session {own[0].session}"
    names = (
        f"{r.participant}'s session {r.session}" + f" ({r.place['Run']})" * (not is_whole)
        for r in own
    )
    return f"in {listed(dict.fromkeys(names))}"
