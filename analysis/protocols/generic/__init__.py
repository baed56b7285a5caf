"""What any script gets: its signals around each event, its feedback and answers, and Methods."""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.blinding import condition_of, is_blind
from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.protocols.generic.courses import feedback_courses
from hemoloop.analysis.protocols.generic.events import answers, feedback_values
from hemoloop.analysis.protocols.generic.responses import responses
from hemoloop.analysis.protocols.generic.wording import analysis_methods, procedure
from hemoloop.recordings.run import Run

__all__ = ["analyse", "procedure"]
_BLIND = (
    "This run is blinded, so its feedback, responses and answers are withheld. When the study has "
    "ended, the command hemoloop unblind writes the whole report."
)


def analyse(run: Run) -> Findings:
    headline = [("Blocks finished", str(len(run.finished_blocks)))]
    if is_blind(run):
        withheld = [Section("Results", _BLIND)]
        results: dict[str, Any] = {"blinded": True, "blocks": []}
        return Findings(results, headline, lambda: withheld, methods=procedure(run))
    warnings: list[str] = []
    values, found, given = feedback_values(run), list(responses(run, warnings.append)), answers(run)
    results = {
        "blinded": False,
        "condition": condition_of(run) if run.kept("control") else None,
        "blocks": list(_blocks(values)),
        "feedback": list(_feedback(values)),
        "responses": [row for response in found for row in response.results()],
        "answers": given,
        "feedback_courses": feedback_courses(run, values),
    }
    for row in results["feedback"][:3]:
        if row["mean"] is not None:
            kind = "hidden value" if row["shown"] is False else "feedback"
            headline.append((f"Mean {kind} in “{row['trial_type']}”", f"{row['mean']:.2f}"))

    def sections() -> list[Section]:
        from hemoloop.analysis.protocols.generic.sections import report_sections

        return list(report_sections(run, results, values, found))

    methods = " ".join([procedure(run), *analysis_methods(found)])
    return Findings(results, headline, sections, warnings, methods)


def _mean(values: Any) -> float | None:
    return float(values.mean()) if values.count() else None


def _blocks(values: Any) -> Iterator[dict[str, Any]]:
    for (block, practice), own in values.groupby(["block", "practice"]):
        yield {
            "block": int(block),
            "practice": bool(practice),
            "mean_feedback": _mean(own["value"][own["shown"]]),
            "mean_hidden": _mean(own["value"][~own["shown"]]),
        }


def _feedback(values: Any) -> Iterator[dict[str, Any]]:
    scored = values[values["practice"] == 0]
    for (name, shown), own in scored.groupby(["trial_type", "shown"], sort=False):
        yield {
            "trial_type": name,
            "shown": bool(shown) if own["is_known"].all() else None,
            "epochs": len(own.groupby(["part", "decoder"])),
            "values": len(own),
            "held": int(own["held"].sum()),
            "mean": _mean(own["value"]),
        }
