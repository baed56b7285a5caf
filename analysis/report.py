"""A run's results.json and report.html."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hemoloop.analysis import plots
from hemoloop.analysis.conduct import conduct_sections, run_time
from hemoloop.analysis.corrected import correction_banners, correction_results, correction_warnings
from hemoloop.analysis.cred_nf import checklist_sections
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.display_lag import lag_sections
from hemoloop.analysis.earlier_results import earlier_sections, keep_earlier
from hemoloop.analysis.findings import Findings, Section, analyse
from hemoloop.analysis.fitting import fitting_results, fitting_sections
from hemoloop.analysis.freshness import fingerprint, stamped
from hemoloop.analysis.markers import marker_sections
from hemoloop.analysis.methods import methods_sections, methods_sentences
from hemoloop.analysis.page import FIGURES, Page
from hemoloop.analysis.rest_rewards import rest_rewards, rest_sections
from hemoloop.analysis.signal_quality import health_warnings, quality_section, stream_health
from hemoloop.analysis.sync import summary as sync
from hemoloop.analysis.timing import timing_section, timing_summary, timing_warnings
from hemoloop.analysis.wording.sentences import for_study
from hemoloop.recordings import layout
from hemoloop.recordings.cells import replace_file, write_json
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run

LABEL_BANNERS = {
    "simulated": "SIMULATED. The signals come from a simulated participant, not from a person.",
    "replayed": "REPLAYED. The signal is an earlier recording, which could not react to this run.",
    "pilot": "PILOT. This is a rehearsal, and not a session of the study.",
}
_ENDINGS = {
    "escape": "The run was ended with Escape.",
    "stopped": "The run was stopped by the experimenter.",
    "interrupted": "The run did not close: it was killed, lost power, or is still going.",
    "error": "The run ended with an error; its traceback is in log.jsonl.",
}


def report_run(folder: Path, figures: str | None = None, analysis: Analysis | None = None) -> Path:
    """Writes results.json and report.html from the run's own files, and returns the report.

    `figures` is a file type, such as pdf, in which to save each figure beside it. Without the
    script's `analysis`, the report has only the parts that are hemoloop's, and says so.
    """
    run = Run(folder)
    write_report(run, *run_results(run, analysis), figures)
    return folder / layout.REPORT


def run_results(run: Run, analysis: Analysis | None = None) -> tuple[Findings, dict[str, Any]]:
    """The protocol's findings, and all that results.json holds."""
    inputs = fingerprint(run)
    findings = analyse(run, analysis)
    health = [stream_health(run, name) for name in run.stream_names]
    timing = timing_summary(run)
    warnings = [
        *correction_warnings(run),
        *_run_warnings(run),
        *sync.alignment_warnings(run),
        *findings.warnings,
        *(warning for stream in health for warning in health_warnings(stream)),
        *timing_warnings(timing),
    ]
    about = {key: run.meta[key] for key in ("protocol", "participant", "session", "ended")}
    results = {"format_version": layout.FORMAT_VERSION, **about, "labels": run.labels}
    results |= correction_results(run)
    results["fitting"] = fitting_results(run)
    results["feedback_at_rest"] = rest_rewards(run)
    results["aligned"] = sync.alignment_results(run)
    results |= findings.results | {"streams": health, "timing": timing, "warnings": warnings}
    results["methods"] = for_study(methods_sentences(run, findings, results))
    made_by = {"analysis": findings.analysis, "left_out": findings.left_out}
    results["made_by"] = made_by | {"edited": findings.is_edited, "notes": findings.notes}
    return findings, stamped(results, inputs)


def write_report(
    run: Run, findings: Findings, results: dict[str, Any], figures: str | None = None
) -> None:
    try:
        keep_earlier(run, results)
        write_json(run.folder / layout.RESULTS, results)
        with plots.style():
            sections = [
                *findings.sections(),
                *rest_sections(results.get("feedback_at_rest")),
                *conduct_sections(run),
                *marker_sections(run),
                *sync.alignment_sections(run),
                *fitting_sections(run),
                quality_section(run, results["streams"]),
                timing_section(run, results["timing"]),
                *lag_sections(run),
                *methods_sections(run, findings, results),
                *checklist_sections(run, results, findings),
                *earlier_sections(run, results),
            ]
            page = _page(run, findings, [*findings.notes, *results["warnings"]], sections)
            replace_file(run.folder / layout.REPORT, page.html())
            if figures:
                page.save_figures(run.folder / FIGURES, figures)
    except OSError as error:
        raise UserError(f"Cannot write the report in {run.folder}: {why(error)}.") from error


def _page(run: Run, findings: Findings, warnings: list[str], sections: list[Section]) -> Page:
    meta = run.meta
    started = run.parts[0].meta["started"][:16].replace("T", " ")
    minutes = (run.log[-1]["time"] - run.parts[0].meta["clock_start"]) / 60 if run.log else 0
    subtitle = (
        f"Participant {meta['participant']} · session {meta['session']} · "
        f"{run.name} · {started} · {minutes:.1f} min"
    )
    versions = ", ".join(f"{name} {v}" for name, v in meta["versions"].items() if v)
    footer = f"Seed {meta['seed']} · rig {meta['rig']['name']} · {versions}"
    banners = [LABEL_BANNERS[label] for label in run.labels] + sync.alignment_banners(run)
    banners += correction_banners(run)
    name = " ".join([*run.labels, meta["participant"], f"ses-{meta['session']}", meta["protocol"]])
    headline = findings.headline
    return Page(meta["title"], subtitle, banners, headline, warnings, sections, footer, name)


def _run_warnings(run: Run) -> Iterator[str]:
    if ending := _ENDINGS.get(run.meta["ended"]):
        yield ending
    counts = Counter(entry["message"] for entry in run.warnings)
    first = {entry["message"]: entry["time"] for entry in reversed(run.warnings)}
    for message, count in counts.items():
        repeats = f" ({count} times)" if count > 1 else ""
        yield f"At {run_time(run, first[message])}: {message}{repeats}"
