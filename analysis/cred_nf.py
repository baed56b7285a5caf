"""The CRED-nf checklist (Ros and others 2020), answered as far as one run's logs can.

The numbers are the checklist's. The wording is not.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hemoloop.analysis.feedback import was_shown
from hemoloop.analysis.findings import Findings, Section, analyse
from hemoloop.analysis.methods import apparatus_sentences, listed
from hemoloop.recordings import layout
from hemoloop.recordings.run import Run

Results = Mapping[str, Any]
Answers = dict[str, str]

ITEMS = {
    "1a": "Preregistration",
    "1b": "Reason for the sample size",
    "2a": "Control group or condition",
    "2b": "Participant and experimenter blind",
    "2c": "Raters and analysts blind",
    "2d": "Whether blinding held",
    "2e": "Comparison with standard care",
    "3a": "Psychosocial measures",
    "3b": "Strategy given",
    "3c": "Strategies used",
    "3d": "Online processing and artefacts",
    "3e": "Artefacts by condition and group",
    "4a": "The online feature",
    "4b": "Reinforcement schedule",
    "4c": "Form and content of feedback",
    "4d": "Record of what was fed back",
    "4e": "Hardware and software",
    "5a": "Success in regulating",
    "5b": "Course within and between sessions",
    "5c": "Test against the control",
    "6a": "Clinical or behavioural significance",
    "6b": "Regulation against behaviour",
    "7a": "Open materials and data",
}
WITHHELD = "Withheld until the run is unblinded."


def checklist_sections(
    run: Run, results: Results, findings: Findings | None = None
) -> list[Section]:
    """Nothing for a protocol, or a session, that answers no item itself."""
    if not (own := dict((findings or analyse(run)).checklist(results))):
        return []
    answers = _common(run, results) | own
    rows = [(item, topic, answers[item]) for item, topic in ITEMS.items() if item in answers]
    open_items = [
        f"{item} ({topic.lower()})" for item, topic in ITEMS.items() if item not in answers
    ]
    text = (
        "What this run's logs say to the reporting checklist for neurofeedback studies (Ros and "
        "others 2020), by its item numbers. They give facts; the reasons for them are yours to add.\n"
        f"The logs cannot answer {listed(open_items)}."
    )
    table = pd.DataFrame(rows, columns=["Item", "Topic", "From the logs"])
    return [Section("CRED-nf checklist", text, tables=[table])]


def _common(run: Run, results: Results) -> Answers:
    held, shown = int(run.feedback["held"].sum()), int(was_shown(run).sum())
    hidden = len(run.feedback) - shown
    return {
        "4d": f"{layout.FEEDBACK} has each of the {shown} values shown, with its time and samples"
        + (f", and {hidden} that were computed but hidden" if hidden else "")
        + f". {held} were held for want of signal.",
        "4e": " ".join(apparatus_sentences(run, results)),
    }


def instruction(text: str) -> Answers:
    lines = (line.removeprefix("# ") for line in text.splitlines() if line)
    return {"3b": f"The screen said: “{' / '.join(lines)}” Spoken instructions are not logged."}
