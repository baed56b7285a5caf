"""Puts an asymmetry run's results, report and Methods text together."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hemoloop.analysis.asymmetry import methods
from hemoloop.analysis.asymmetry.blocks import Block, Study, read_blocks
from hemoloop.analysis.asymmetry.courses import time_courses
from hemoloop.analysis.asymmetry.results import (
    NOT_VALID,
    Results,
    block_warnings,
    open_results,
    withheld_results,
)
from hemoloop.analysis.blinding import assignment_of, is_blind, opened
from hemoloop.analysis.block_names import block_table
from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.decoders.asymmetry_log import sides_of
from hemoloop.decoders.control import CONDITIONS
from hemoloop.decoders.hemispheres import doubts
from hemoloop.recordings.moved import moved_names
from hemoloop.recordings.run import Run

_DEPARTURES = (
    "Rests last 20 s by default; the paper's text gives no length.",
    "Channels that are bad during a block's first rest are left out of that block.",
    "A block whose signal is missing or flat for over half of a window, or with no good channel "
    "on one side, is invalid, and no success.",
    "A calibrated test, which allows for autocorrelation and drift, stands beside the published one.",
)


def analyse_asymmetry(run: Run, study: Study) -> Findings:
    blocks, blind = read_blocks(run, study), is_blind(run)
    results = withheld_results(blocks) if blind else open_results(run, study, blocks)
    (left, right), montage = sides_of(run), run.stream("nirs").info.montage
    results["channels"] = {"left": left, "right": right}
    results |= {} if blind else time_courses(blocks, results["blocks"])
    warnings = list(block_warnings(blocks))
    told = {entry["message"] for entry in run.warnings}
    warnings += (
        [doubt for doubt in doubts(montage, left, right) if doubt not in told] if montage else []
    )
    if not blind and any(r["valid"] and r["p_calibrated"] is None for r in results["blocks"]):
        warnings.append("The run has too little signal for a calibrated verdict on every block.")
    findings = Findings(
        results,
        _headline(results, run.meta["blinded"]),
        lambda: (
            [*_blind_sections(results), _channels(run)]
            if blind
            else _sections(run, study, blocks, results)
        ),
        warnings,
        departures=(*study.departures, *_DEPARTURES),
    )
    steps = methods.analysis(run, study, blocks, results)
    return with_methods(findings, methods.procedure(run, study, blocks), steps)


def audit_condition(run: Run) -> Iterator[str]:
    """Every block must have been in the run's own condition. The message does not name it."""
    condition = assignment_of(run)["condition"]
    for entry in run.entries("decoder"):
        if opened(run, entry["fields"]["control"])["condition"] != condition:
            yield f"Block {entry['block']} was not run in the condition that the log assigns"


def _headline(results: Results, was_blinded: bool) -> list[tuple[str, str]]:
    count = results["n_blocks"]
    if results["blinded"]:
        return [("Condition", "Blinded"), ("Valid blocks", f"{results['n_valid']} of {count}")]
    session = results["session_calibrated"]
    cards = [
        (
            "Successes, published test (not valid)",
            f"{results['successes_published']} of {count}",
        ),
        ("Successes, calibrated test", f"{results['successes_calibrated']} of {count}"),
        (
            f"Whole session, calibrated (p\xa0{_p(session['p'], '= ')})"
            if session
            else "Whole session",
            ("Success" if session["success"] else "No success") if session else "No verdict",
        ),
    ]
    if was_blinded or results["condition"] != "real":
        cards.append(("Condition", CONDITIONS[results["condition"]].capitalize()))
    return cards


def _p(p: float, equals: str = "") -> str:
    """With spaces that do not break."""
    return ("< 0.001" if p < 0.001 else f"{equals}{p:.3f}").replace(" ", "\xa0")


def _table(results: Results, headings: dict[str, str], lists_faults: bool = False) -> pd.DataFrame:
    rows = results["blocks"]
    table = block_table(rows, {"valid": "Valid"} | headings)
    if title := headings.get("p_calibrated"):
        table[title] = [
            None if row["p_calibrated"] is None else _p(row["p_calibrated"]) for row in rows
        ]
    if lists_faults and any(faults := [row["left_out"].items() for row in rows]):
        table["Left out"] = [", ".join(f"{name} ({why})" for name, why in own) for own in faults]
    return table


def _channels(run: Run) -> Section:
    from hemoloop.analysis.probe_map import sides_figure

    (left, right), montage = sides_of(run), run.stream("nirs").info.montage
    assert montage
    text = f"Left: {', '.join(left)}. Right: {', '.join(right)}. {montage.orientation_note}"
    return Section("Left and right", text.strip(), [sides_figure(montage, left, right)])


def _blind_sections(results: Results) -> list[Section]:
    text = (
        "This run is blinded. Its verdicts, traces and feedback are withheld, because together "
        "with what the participant saw they could tell the condition. When the study has ended, "
        "the command hemoloop unblind writes the whole report."
    )
    return [Section("Blocks", text, tables=[_table(results, {}, lists_faults=True)])]


def _sections(run: Run, study: Study, blocks: Sequence[Block], results: Results) -> list[Section]:
    from hemoloop.analysis.asymmetry import figures

    if not blocks:
        return [Section("Verdicts", "The run ended before its first block did.")]
    rows, alpha = results["blocks"], run.settings["calibrated_alpha"]
    both = {
        "success_published": "Published success (not a valid test)",
        "difference": "Difference (µM)",
        "success_calibrated": "Calibrated success",
        "difference_calibrated": "Fitted difference (µM)",
        "p_calibrated": "Calibrated p",
    }
    tables = [_table(results, both), _table(results, study.statistics, lists_faults=True)]
    verdicts = (
        f"The published test calls a block a success if {study.test.format(**run.settings)}. "
        f"{NOT_VALID} Use it only to compare with the paper.\n"
        "The calibrated test compares the block's fitted difference, without drift and sudden "
        f"jumps, with the run's own noise (one-sided, p < {alpha:g}). Its session verdict tests the "
        "mean of the scored blocks in the same way. Practice blocks are not counted. The second "
        "table has the published test's statistics."
    )
    courses = (
        "Means of the valid scored blocks, with their standard errors, as the published test saw "
        "them. Grey marks the analysed reference, and orange the analysed feedback."
    )
    rule = "Feedback rises from 0 at the bottom of the green band to 1 at its top. "
    band = {"mapping_min": "Minimum (µM)", "mapping_max": "Maximum (µM)"}
    if run.settings.get("feedback_method") == "calibrated":
        band, rule = (
            {},
            (
                "The feedback was calibrated. It is above 0 while the change since the epoch began, "
                "less the noise that was predicted, is over a threshold. That rises through the epoch, "
                "as the prediction grows less sure. "
            ),
        )
    mapping = (
        rule
        + {
            "real": "Beneath each block is what the participant saw.",
            "sham": f"This was a yoked sham: the participant saw instead the feedback of "
            f"{results['sham_source']}, drawn beneath each block.",
            "none": "This run had no feedback: what the participant saw stayed at 0.",
        }[results["condition"]]
    )
    mapped = band | {"mean_feedback": "Mean feedback"}
    return [
        Section("Verdicts", verdicts, figures.verdicts(results), tables),
        Section("Successful and failed blocks", courses, figures.time_courses(blocks, rows)),
        Section(
            "Mapping and feedback", mapping, figures.mappings(blocks), [_table(results, mapped)]
        ),
        _channels(run),
    ]


__getattr__ = moved_names(__name__)
