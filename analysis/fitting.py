"""How the cap was fitted before a run, and whether it was approved."""

from typing import Any

import pandas as pd

from hemoloop.analysis.conduct import run_time
from hemoloop.analysis.findings import Section
from hemoloop.decoders.cap import by_fault
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_part import Entry

_OUTCOMES = {
    "approved": "The experimenter approved the cap.",
    "overridden": "The experimenter started the run with a cap that was not ready.",
    "unapproved": "Nobody approved the cap: the console closed, and the run went on.",
    "stopped": "The run ended while the cap was being fitted.",
    "skipped": "The cap's fit was not checked, because {reason}.",
}
_MOST_ROWS = 60


def fitting_results(run: Run) -> list[dict[str, Any]]:
    """One for each part of the run that had a cap to fit."""
    return [
        {"part": run.parts[entry["part"]].folder.name, "outcome": entry["outcome"]}
        | {"problems": entry.get("problems", []), "faults": _faults(entry)}
        for entry in run.entries("fitting")
    ]


def fitting_sections(run: Run) -> list[Section]:
    entries = run.entries("fitting")
    text = " ".join(f"At {run_time(run, entry['time'])}: {_words(entry)}" for entry in entries)
    tables = [_table(entry["pairs"]) for entry in entries if "pairs" in entry]
    return [Section("Fitting the cap", text, tables=tables)] if entries else []


def _faults(entry: Entry) -> dict[str, str]:
    return {pair["name"]: pair["fault"] for pair in entry.get("pairs", ()) if pair["fault"]}


def _words(entry: Entry) -> str:
    words = [_OUTCOMES[entry["outcome"]].format_map(entry)]
    if pairs := entry.get("pairs"):
        faults = _faults(entry)
        count = f"{len(pairs) - len(faults)} of {len(pairs)} channels were good"
        words += [*entry["problems"], f"{count}, judged on {entry['signal']}.", *by_fault(faults)]
        words.append(entry["caveat"])
        if len(pairs) > _MOST_ROWS:
            words.append(f"The table has {_MOST_ROWS} channels, worst first; log.jsonl has all.")
    return " ".join(filter(None, words))


def _table(pairs: list[dict[str, Any]]) -> pd.DataFrame:
    def shown(value: float | None, form: str) -> str:
        return "–" if value is None else format(value, form)

    rows = [
        (
            pair["name"], pair["fault"] or "good", "yes" if pair["used"] else "",
            shown(pair["light"], ".4g"), shown(pair["saturated"], ".0%"),
            shown(pair["coupling"], ".2f"), shown(pair["pulse"], ".2f"),
        )
        for pair in sorted(pairs, key=lambda own: (not own["fault"], not own["used"]))[:_MOST_ROWS]
    ]  # fmt: skip
    headings = ["Channel", "Verdict", "For feedback", "Light", "Saturated", "Coupling", "Pulse"]
    return pd.DataFrame(rows, columns=headings)
