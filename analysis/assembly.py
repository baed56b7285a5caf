"""Puts a run's findings together from a built-in analysis and its script's own parts.

A mistake in a script's part must not cost the rest of the report, so it is told there.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.built_in import named
from hemoloop.analysis.choice import OWN, Choice, choose, edits, failure, in_words, left_out_note
from hemoloop.analysis.declaration import RESERVED_RESULTS, Analysis, Results
from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.protocols import generic
from hemoloop.analysis.protocols.generic.events import answers
from hemoloop.analysis.protocols.generic.wording import CONDITION_SENTENCES
from hemoloop.recordings.cells import plain
from hemoloop.recordings.run import Run

_IN_REPORT = ("findings", "results", "sections", "methods", "checklist")
# Items that speak of what the script did, and not of what was logged or found.
_PROCEDURE_ITEMS = ("3b", "3d", "4a", "4b", "4c")


def assemble(run: Run, declared: Analysis | None = None) -> Findings:
    choice = choose(run.meta, declared)
    left_out = [part for part in choice.left_out if part in _IN_REPORT]
    notes = list(left_out_note(run.meta, left_out, "report"))
    if "own_analysis" in run.meta and not (declared or named(run.meta["analysis"])):
        notes.append(f"This version of hemoloop has no analysis '{run.meta['analysis']}'.")
    elif run.meta["source"] and choice.name == "generic" and not (choice.own or choice.left_out):
        notes.append(
            "The script names a paper but declares no analysis, so this is the report that any script "
            "gets. A copy of a built-in script has its results with analysis=ANGER, or the like."
        )
    if is_blind(run):
        if withheld := [p for p in _IN_REPORT if any(map(callable, choice.own_parts(p)))]:
            notes.append(f"Withheld while the run is blind: the script's own {in_words(withheld)}.")
        texts = (layer.methods for layer in choice.own if isinstance(layer.methods, str))
        choice = replace(choice, own=tuple(Analysis(methods=text) for text in texts))
    findings = _with_own_parts(run, choice, _built_in(run, choice))
    marked = [*findings.sentences, *CONDITION_SENTENCES.values()]
    return replace(findings, notes=[*findings.notes, *notes], left_out=left_out, sentences=marked)


def _built_in(run: Run, choice: Choice) -> Findings:
    built_in, edited = choice.built_in, edits(run, choice)
    notes = [edited.note] if edited.note else []
    assert built_in.findings
    try:
        findings = built_in.findings(run)
    except Exception as error:
        if not edited.note:
            raise
        notes.append(
            f"The {choice.name} analysis does not fit this run ({type(error).__name__}: {error}), "
            "so this is the report that any script gets."
        )
        return replace(generic.analyse(run), notes=notes, is_edited=True, is_adapted=True)

    def checklist(results: Results) -> dict[str, str]:
        if not (built_in.checklist and edited.of_procedure):
            return dict(built_in.checklist(run, results)) if built_in.checklist else {}
        try:
            items = built_in.checklist(run, results)
        except LookupError:  # It may speak of a setting that the script has dropped.
            return {}
        return {item: text for item, text in items.items() if item not in _PROCEDURE_ITEMS}

    findings = replace(
        findings, notes=notes, is_edited=bool(notes), analysis=choice.name, checklist=checklist
    )
    if not edited.of_procedure:
        return findings
    methods = f"{generic.procedure(run)} {findings.analysis_methods}".strip()

    def sections() -> list[Section]:
        """With any question that the lab has added."""
        from hemoloop.analysis.protocols.generic.sections import answer_sections

        return [*findings.sections(), *answer_sections(run, [] if is_blind(run) else answers(run))]

    return replace(findings, methods=methods, departures=(), sections=sections, is_adapted=True)


def _with_own_parts(run: Run, choice: Choice, base: Findings) -> Findings:
    problems: list[str] = []

    def each(part: str, check: Callable[[Any], Any], *arguments: Any) -> Iterator[Any]:
        for function in choice.own_parts(part):
            try:
                yield check(function(*arguments) if callable(function) else function)
            except Exception as error:
                problems.append(failure(part, error))

    for whole in each("findings", _checked_findings, run):
        base = replace(whole, analysis=OWN, methods=whole.methods or generic.procedure(run))
    results = dict(base.results)
    for more in each("results", lambda found: _checked_results(found, results), run):
        results.update(more)
    *_, methods = base.methods, *each("methods", _checked_text, run, results)
    own_items = list(each("checklist", _checked_answers, run, results))

    def sections() -> list[Section]:
        known = len(problems)
        own = [s for found in each("sections", as_sections, run, results) for s in found]
        own += [Section("A section is missing", problem) for problem in problems[known:]]
        return [*base.sections(), *own]

    def checklist(stored: Results) -> dict[str, str]:
        return {k: v for own in (base.checklist(stored), *own_items) for k, v in own.items()}

    return replace(
        base, results=results, methods=methods, sections=sections, checklist=checklist,
        warnings=[*base.warnings, *problems],
    )  # fmt: skip


def as_sections(found: Any) -> list[Section]:
    """What a script's function gave, as a list. A lone figure or table need not be in one."""
    is_many = isinstance(found, Iterable) and not isinstance(found, str | pd.DataFrame)
    sections = []
    for section in found if is_many else [] if found is None else [found]:
        _require(section, Section, "a Section, or several")
        figures, tables = section.figures, section.tables
        figures = [figures] if hasattr(figures, "savefig") else list(figures)
        if not all(hasattr(figure, "savefig") for figure in figures):
            raise TypeError("a Section's figures must be matplotlib figures, and not their axes")
        tables = [tables] if isinstance(tables, pd.DataFrame | pd.Series) else tables
        sections.append(
            Section(str(section.title), str(section.text), figures, list(map(_table, tables)))
        )
    return sections


def _table(table: Any) -> pd.DataFrame:
    """With a named index, as from `groupby`, among its columns."""
    table = pd.DataFrame(table)
    return table.reset_index() if any(table.index.names) else table


def _require(found: Any, kind: type, wanted: str) -> None:
    if not isinstance(found, kind):
        raise TypeError(f"it must give {wanted}, and it gave a {type(found).__name__}")


def _checked_text(found: Any) -> str:
    _require(found, str, "text")
    return found


def _checked_answers(found: Any) -> dict[str, str]:
    from hemoloop.analysis.cred_nf import ITEMS

    _require(found, Mapping, "a dictionary")
    for item in found.keys() - ITEMS.keys():
        raise ValueError(f"the checklist has no item {item!r}")
    return dict(found)


def _checked_results(found: Any, taken: Results) -> dict[str, Any]:
    _require(found, Mapping, "a dictionary")
    for name in found.keys() & {*taken, *RESERVED_RESULTS}:
        raise ValueError(f"the results already have '{name}', so choose another name")
    return json.loads(json.dumps(plain(found), default=_stored_table))


def _stored_table(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return plain(_table(value).to_dict("records"))
    if isinstance(value, pd.Series):
        return plain(value.to_dict())
    raise TypeError(f"a {type(value).__name__} cannot be stored in results.json")


def _checked_findings(found: Any) -> Findings:
    _require(found, Findings, "Findings")

    def sections() -> list[Section]:
        try:
            return as_sections(found.sections())
        except Exception as error:
            return [Section("A section is missing", failure("findings", error))]

    return replace(found, results=_checked_results(found.results, {}), sections=sections)
