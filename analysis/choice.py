"""Which analysis a run gets.

A folder may come from anybody. So it can choose only among hemoloop's own analyses, and a script's
own parts are used only when the caller passes them in.
"""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from hemoloop.analysis.built_in import GENERIC, RELEASE_0_1, name_of, named
from hemoloop.analysis.declaration import PARTS, Analysis
from hemoloop.analysis.own_media import has_own_media

if TYPE_CHECKING:
    from hemoloop.recordings.run import Run

Meta = Mapping[str, Any]
OWN = "own"
"""Stands for the name of an analysis where a script's `findings` replaced ours."""
_WORDS = {
    "findings": "analysis", "sections": "report sections", "methods": "Methods text",
    "checklist": "checklist answers", "group": "group summary",
}  # fmt: skip


@dataclass(frozen=True)
class Choice:
    name: str
    """Of the built-in analysis."""
    built_in: Analysis
    own: tuple[Analysis, ...] = ()
    """What the script adds to it, in order."""
    left_out: tuple[str, ...] = ()
    """The script's own parts that are not here, because nobody asked to run it."""

    def own_parts(self, name: str) -> list[Any]:
        return [part for layer in self.own if (part := getattr(layer, name)) is not None]


def choose(meta: Meta, declared: Analysis | None = None) -> Choice:
    """The analysis that was passed in, or else as much of the run's as needs no script."""
    if declared:
        first, *rest = layers = declared.layers
        if name := name_of(first):
            return Choice(name, first, tuple(rest))
        return Choice("generic", GENERIC, tuple(layers))
    built_in, stored = named(meta["analysis"]) or GENERIC, meta.get("own_analysis") or {}
    text = stored.get("methods")
    own = (Analysis(methods=text),) if isinstance(text, str) else ()
    left_out = tuple(part for part in PARTS if part in stored.get("parts", ()))
    return Choice(name_of(built_in) or "generic", built_in, own, left_out)


def describe(declared: Analysis) -> dict[str, Any]:
    """What session.json says of an analysis. Methods that is plain text is stored whole."""
    choice = choose({}, declared)
    parts = [part for part in PARTS if choice.own_parts(part)]
    text = next(reversed(choice.own_parts("methods")), None)
    if isinstance(text, str):
        parts.remove("methods")
    own = {"parts": parts, "methods": text if isinstance(text, str) else None}
    return {"analysis": choice.name, "own_analysis": own}


def script_name(meta: Meta) -> str:
    # This kind of path splits at either system's separator.
    return PureWindowsPath(str(meta["script"]["path"])).name


def in_words(parts: list[str]) -> str:
    *first, last = (_WORDS.get(part, part) for part in parts)
    return f"{', '.join(first)} and {last}" if first else last


def left_out_note(meta: Meta, parts: list[str], command: str) -> Iterator[str]:
    if parts:
        name = script_name(meta)
        yield (
            f"Left out: the {in_words(parts)} of {name}, because a script is not run unasked. If "
            f"you trust it, add --script {name} to hemoloop {command}, with the path to your copy."
        )


def failure(part: str, error: Exception) -> str:
    """What went wrong in a script's own part, and at which of its lines."""
    package = Path(__file__).resolve().parent
    frames = traceback.extract_tb(error.__traceback__)
    own = next((f for f in frames if not Path(f.filename).resolve().is_relative_to(package)), None)
    where = f" at {Path(own.filename).name}, line {own.lineno}" if own else ""
    return f"The script's own {in_words([part])} failed{where} ({type(error).__name__}: {error})."


@dataclass(frozen=True)
class Edits:
    """How a run's script differs from the published one whose analysis it uses."""

    note: str = ""
    of_procedure: bool = False
    """Whether the published account of what the participant did may be untrue."""


def edits(run: Run, choice: Choice) -> Edits:
    if choice.name == "generic":
        return Edits()
    script = run.meta["script"]
    differs = script.get("differs") if choice.name == run.meta["analysis"] else None
    if str(script["sha256"])[:16] in RELEASE_0_1.get(choice.name, ()):
        differs = {"procedure": [], "other": []}
    start = f"This run's script differs from the published {choice.name}.py"
    instead = "So the published account of the procedure is left out of Methods."
    if differs is None:
        return Edits(f"{start}. {instead}", True) if choice.name in RELEASE_0_1 else Edits()
    names = ", ".join([*differs["procedure"], *differs["other"]])
    if differs["procedure"]:
        return Edits(f"{start}, in: {names}. {instead}", True)
    # A script that was edited where it is installed has nothing to be compared with.
    logged = [entry["scenes"] for entry in run.log if "scenes" in entry]
    unseen = set(choice.built_in.shows).difference(*logged)
    is_whole = run.meta["ended"] == "completed" and all(
        "differs" in p.meta["script"] for p in run.parts
    )
    if unseen and logged and is_whole and not has_own_media(run.settings):
        return Edits(f"{start}: it never showed {' or '.join(sorted(unseen))}. {instead}", True)
    return Edits(f"{start}, in: {names}. Its defaults may not be the paper's." if names else "")
