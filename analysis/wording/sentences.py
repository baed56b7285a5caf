"""Sentences of a run's Methods, and what becomes of each in a study's.

A study joins the sentences that differ only in their numbers, and says which runs had which. A
plain string is treated so. The functions here mark a sentence that needs other treatment.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

from hemoloop.analysis.findings import Findings

Merge = Literal["setting", "range", "sum", "whole", "condition"]
_BETWEEN_SENTENCES = re.compile(r"(?<=\.)\s+(?=[A-Z]|fNIRS)")


class Sentence(str):
    in_study: str
    merge: Merge

    def __new__(
        cls, text: str, merge: Merge = "setting", in_study: str | None = None
    ) -> "Sentence":
        sentence = super().__new__(cls, text)
        sentence.merge, sentence.in_study = merge, text if in_study is None else in_study
        return sentence


def particular(text: str, in_study: str = "") -> Sentence:
    """A fact of this run alone. A study leaves it out, or has other words for it."""
    return Sentence(text, "setting", in_study)


def measured(text: str, in_study: str | None = None) -> Sentence:
    """Its numbers vary from run to run by nature, and a study gives their range."""
    return Sentence(text, "range", in_study)


def tally(text: str) -> Sentence:
    """Its number counts losses, and a study gives their sum."""
    return Sentence(text, "sum")


def naming(text: str, in_study: str | None = None) -> Sentence:
    """Its numbers are names, such as channels or versions, and so have no range."""
    return Sentence(text, "whole", in_study)


def revealing(text: str) -> Sentence:
    """It tells the run's condition, so a study leaves it out while any run is blind."""
    return Sentence(text, "condition")


def with_methods(findings: Findings, procedure: Iterable[str], analysis: Iterable[str]) -> Findings:
    """`procedure` is what the published script does. `analysis` holds for an edited one too."""
    steps = list(analysis)
    try:
        done = [own for text in procedure for own in _cut(text)]
    except (
        LookupError
    ):  # An edited script may drop a setting. Its procedure is told from its events.
        done = []
    sentences = list(dict.fromkeys([*done, *steps]))
    return replace(
        findings, methods=" ".join(sentences), analysis_methods=" ".join(steps), sentences=sentences
    )


def sentences_of(findings: Findings) -> Iterator[str]:
    """`findings.methods`, cut up. Those that a script has not replaced keep their marks."""
    marked = {str(own): own for own in findings.sentences if isinstance(own, Sentence)}
    known = "|".join(map(re.escape, sorted(marked, key=len, reverse=True)))
    for piece in re.split(f"({known})", findings.methods) if marked else [findings.methods]:
        yield from _cut(marked.get(piece, piece))


def _cut(text: str) -> list[str]:
    if isinstance(text, Sentence):
        return [text]
    return list(filter(None, _BETWEEN_SENTENCES.split(text.strip())))


def paragraph(sentences: Iterable[str]) -> str:
    """With "an 8 s rest". Until here it is "a", so that a study can join it with "a 9 s rest"."""
    return re.sub(r"\b([Aa])(?= (?:8|1[18](?!\d))[\d.]* s\b)", r"\1n", " ".join(sentences))


def for_study(sentences: Iterable[str]) -> list[dict[str, str]]:
    """As results.json keeps them."""
    marked = (own if isinstance(own, Sentence) else Sentence(own) for own in sentences)
    return [{"text": str(own.in_study), "merge": own.merge} for own in marked if own.in_study]
