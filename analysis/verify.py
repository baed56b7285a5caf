"""Answers two questions apart.

Was what the participant saw computed from the recording? Only that, or damage, fails a run.
Would today's analysis give the stored results? After a correction it should not.
"""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.choice import OWN, choose, edits, failure, left_out_note, script_name
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.findings import Findings, analyse
from hemoloop.analysis.freshness import read_results, was_edited
from hemoloop.analysis.sync.summary import analysed_run
from hemoloop.decoders.decoder import Decoder, FeedbackValues, begin
from hemoloop.decoders.stored import doubt_about, logged_decoder
from hemoloop.recordings import layout
from hemoloop.recordings.cells import MISSING, cell, plain
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_part import Entry, RunPart
from hemoloop.recordings.streams import Span

# Room for another machine's rounding, and no more.
_TOLERANCE = 1e-9
_PLACE = ("block", "trial", "practice")


@dataclass(frozen=True)
class Verdict:
    feedback_values: int
    decisions: int
    events: int
    disagreements: list[str]
    """Between what was shown and what was recorded, and any damage to the files."""
    results_answer: str = ""
    """Whether today's analysis gives the stored results, in a sentence."""
    changed_results: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was not checked."""


def verify_run(
    run: Run,
    audit: Callable[[Run], Iterable[str]] | None = None,
    analysis: Analysis | None = None,
    script: Path | None = None,
) -> Verdict:
    """Checks every part of a run, discarded attempts included, on its live signals.

    `script` is a loaded script whose decoders stand in for those of the run's own.
    """
    run = run.live
    problems: list[str] = []
    values = 0
    for part in run.parts:
        rows = _rows(part, layout.FEEDBACK)
        values += len(rows)
        checks = (
            _recording(part),
            _events(part),
            _feedback(part, rows, script),
            _decisions(part, script),
        )
        prefix = f"{part.folder.name}: " if len(run.parts) > 1 else ""
        problems += [prefix + problem for check in checks for problem in check]
    choice = choose(run.meta, analysis)
    notes = list(_unchecked(run, choice.left_out)) if not (audit or analysis) else []
    if built_in := choice.built_in.audit:
        try:
            problems += built_in(run)
        except (LookupError, TypeError, ValueError) as error:
            if not edits(run, choice).note:
                raise
            notes.append(f"The {choice.name} audit does not fit this edited script ({error!r}).")
    for own_audit in filter(None, [*choice.own_parts("audit"), audit]):
        try:
            found = own_audit(run) or ()
            problems += [found] if isinstance(found, str) else map(str, found)
        except Exception as error:
            problems.append(failure("audit", error))
    answer, changes, damage = _stored_results(run, analysis)
    decisions, events = (sum(e["kind"] == kind for e in run.log) for kind in ("decision", "event"))
    problems = list(dict.fromkeys([*problems, *damage]))
    return Verdict(values, decisions, events, problems, answer, changes, notes)


def _unchecked(run: Run, left_out: Iterable[str]) -> Iterator[str]:
    parts = [part for part in left_out if part in ("findings", "results", "audit")]
    yield from left_out_note(run.meta, parts, "verify")
    if "own_analysis" not in run.meta and not run.meta["script"]["built_in"]:
        yield f"{script_name(run.meta)} was not run. If it has an audit, name it with --script."


def _stored_results(run: Run, analysis: Analysis | None) -> tuple[str, list[str], list[str]]:
    """The answer to the second question, what differs, and what of that is damage."""
    if not (path := run.folder / layout.RESULTS).exists():
        return "There are none. hemoloop report writes them.", [], []
    remedy = "hemoloop report writes new ones, and keeps these."
    if not (stored := read_results(path)):
        return f"They cannot be read. {remedy}", [], [f"{layout.RESULTS} is damaged"]
    changes: list[str] = []
    has_own = bool(choose(run.meta, analysis).own_parts("findings")) and not is_blind(run)
    try:
        is_comparable = has_own == (stored.get("made_by", {}).get("analysis") == OWN)
        answer = "They were not compared: only one of the two is the script's own analysis."
        if is_comparable:
            changes = list(audit_results(run, lambda source: analyse(source, analysis)))
            is_comparable = analysed_run(run, stored) is not None
            answer = f"The run was aligned again since, so they were not compared. {remedy}"
    except Exception as error:  # The first question still has its answer.
        is_comparable = False
        answer = f"Today's analysis fails on this run ({type(error).__name__}: {error})."
    if was_edited(stored):
        damage = [f"{layout.RESULTS} was edited after it was written", *changes]
        return f"They were edited. {remedy}", [], damage
    if is_comparable:
        answer = (
            "No, which is no fault of the run: the analysis or a library has changed since. "
            f"{remedy} Differences: {len(changes)}."
            if changes
            else "Yes."
        )
    return answer, changes, []


def differences(
    logged: Any, computed: Any, where: str, tolerance: float = _TOLERANCE
) -> Iterator[str]:
    """Compares nested values. A later version may compute more than was logged."""
    if isinstance(logged, dict) and isinstance(computed, dict):
        for key in logged:
            yield from differences(logged[key], computed.get(key), f"{where}, {key}", tolerance)
    elif isinstance(logged, list) and isinstance(computed, list) and len(logged) == len(computed):
        for number, pair in enumerate(zip(logged, computed, strict=True), 1):
            yield from differences(*pair, f"{where} {number}", tolerance)
    elif logged != computed:
        numbers = all(isinstance(value, int | float) for value in (logged, computed))
        if not (numbers and math.isclose(logged, computed, rel_tol=tolerance, abs_tol=tolerance)):
            yield f"{where}: logged {logged!r:.80}, computed {computed!r:.80}"


def audit_results(run: Run, analyse: Callable[[Run], Findings]) -> Iterator[str]:
    """Compares results.json, if there is one, with a new analysis."""
    if (path := run.folder / layout.RESULTS).exists():
        if not (stored := read_results(path)):
            yield f"{layout.RESULTS} is damaged"
            return
        if (source := analysed_run(run, stored)) is None:
            return
        fresh = plain(analyse(source).results)
        shared = {key: stored[key] for key in fresh if key in stored}
        yield from differences(shared, fresh, layout.RESULTS, tolerance=1e-7)


def _rows(part: RunPart, name: str) -> list[dict[str, Any]]:
    return part.table(name, dtype=str).fillna(MISSING).to_dict("records")


def _value(text: str) -> Any:
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


def _compare_row(row: dict[str, str], expected: dict[str, Any], where: str) -> Iterator[str]:
    for name, value in expected.items():
        if (text := cell(value)) != row.get(name):
            yield from differences(_value(row.get(name, "")), _value(text), f"{where}, {name}")


def _recording(part: RunPart) -> Iterator[str]:
    if expected := part.meta.get("recording_sha256"):
        digest = hashlib.sha256()
        with (part.folder / layout.RECORDING).open("rb") as file:
            while data := file.read(1 << 20):
                digest.update(data)
        if digest.hexdigest() != expected:
            yield f"{layout.RECORDING} has changed since the run ended"


def _settled_until(part: RunPart) -> float:
    """The time up to which the tables are whole. A kill can leave them behind the log."""
    if part.meta["ended"] != "interrupted":
        return math.inf
    # On the virtual clock, minutes pass between two writes.
    is_virtual = part.meta["clock"] == "virtual"
    return -math.inf if is_virtual or not part.log else part.log[-1]["time"] - 1.0


def _events(part: RunPart) -> Iterator[str]:
    rows, entries = _rows(part, layout.EVENTS), part.entries("event")
    ends = {entry["number"]: entry["time"] for entry in part.entries("event_end")}
    was_killed = part.meta["ended"] == "interrupted"
    # A row is written before its log entry, so a kill can leave the table ahead.
    if len(rows) < len(entries) or (len(rows) > len(entries) and not was_killed):
        yield f"{layout.EVENTS} has {len(rows)} rows, and the log has {len(entries)} events"
    settled = _settled_until(part)
    for line, (row, entry) in enumerate(zip(rows, entries, strict=False), 2):
        where = f"{layout.EVENTS} line {line}"
        names = row.keys() - {"onset", "duration"}
        yield from _compare_row(row, {name: entry["row"].get(name) for name in names}, where)
        end = entry["time"] if entry["instant"] else ends.get(entry["number"])
        times = {"onset": (entry["time"], entry["time"])}
        if end is not None:
            times["duration"] = (end - entry["time"], end)
        for name, (seconds, measured_at) in times.items():
            maybe_planned = measured_at > settled
            logged = _value(row.get(name, ""))
            if not (maybe_planned or (isinstance(logged, float) and abs(logged - seconds) < 1e-4)):
                yield f"{where}, {name}: {row.get(name)} in the table, {seconds:.6f} in the log"


def _feedback(part: RunPart, rows: list[dict[str, str]], script: Path | None) -> Iterator[str]:
    by_decoder: dict[str, list[tuple[int, dict[str, str]]]] = {}
    for line, row in enumerate(rows, 2):
        by_decoder.setdefault(row.get("decoder", MISSING), []).append((line, row))
    ends = {entry["id"]: entry for entry in part.entries("decoder_end")}
    settled = _settled_until(part)
    for entry in part.entries("decoder"):
        own = by_decoder.pop(str(entry["id"]), [])
        if own:
            decoder = logged_decoder(part, entry, script)
            for problem in _feedback_epoch(part, entry, decoder, own):
                yield problem + doubt_about(part, entry, decoder)
        end = ends.get(entry["id"])
        if end and end["time"] <= settled:
            yield from _feedback_count(end, [_value(row["onset"]) for _, row in own])
    for own in by_decoder.values():
        yield f"{layout.FEEDBACK} line {own[0][0]} names a decoder that is not in the log"


def _feedback_count(end: Entry, onsets: list[Any]) -> Iterator[str]:
    where = f"{layout.FEEDBACK}, decoder {end['id']}"
    if len(onsets) != end["rows"]:
        yield f"{where}: {len(onsets)} rows, and {end['rows']} were shown"
    elif onsets and not (
        all(isinstance(onset, float) for onset in onsets)
        and abs(math.fsum(onsets) - end["mean_onset"] * len(onsets)) < 1e-4 + 1e-14 * sum(onsets)
    ):
        yield f"{where}: an onset has changed"


def _feedback_epoch(
    part: RunPart, entry: Entry, decoder: Decoder, rows: list[tuple[int, dict[str, str]]]
) -> Iterator[str]:
    fixed = {name: entry[name] for name in _PLACE} | {"stream": decoder.stream}
    names = ("value", "held", *part.meta["feedback_columns"])
    where = f"{layout.FEEDBACK} line {rows[0][0]}"
    try:
        values = FeedbackValues(decoder, part.stream(decoder.stream))
        for line, row in rows:
            where, first, last = (
                f"{layout.FEEDBACK} line {line}",
                row["first_sample"],
                row["last_sample"],
            )
            span = (
                None if first == last == MISSING else Span(int(float(first)), int(float(last)) + 1)
            )
            reading = values.next(span)
            yield from _compare_row(row, {name: reading.get(name) for name in names} | fixed, where)
            if span and decoder.window_s == 0 and span.size != 1:
                yield f"{where}: it names {span.size} samples, and its decoder takes one"
    except (LookupError, ValueError) as error:
        yield f"{where} cannot be computed: {error}"


def _decisions(part: RunPart, script: Path | None) -> Iterator[str]:
    for entry in part.entries("decision"):
        decoder = logged_decoder(part, entry, script)
        stream = part.stream(decoder.stream)
        where = f"Decision '{entry['name']}' in block {entry['block']}"
        where += f", trial {entry['trial']}" if entry["trial"] else ""
        try:
            begin(decoder, stream)
            reading = plain(decoder.decode(stream, Span(*entry["span"])))
        except (LookupError, ValueError) as error:
            yield f"{where} cannot be computed: {error}"
        else:
            for problem in differences(entry["reading"], reading, where):
                yield problem + doubt_about(part, entry, decoder)
