"""The sections of a region report."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hemoloop.analysis.block_names import block_table
from hemoloop.analysis.findings import Section
from hemoloop.analysis.protocols.region.methods import feature, origin
from hemoloop.analysis.protocols.region.results import Results
from hemoloop.analysis.protocols.region.trials import LEAD_S, PHASES, Trial
from hemoloop.decoders.control import CONDITIONS
from hemoloop.recordings.run import Run

_PLACE = {"trial": "Trial", "phase": "Phase", "direction": "Direction", "valid": "Valid"}
_FITTED = "Fitted difference (µM)"
_LISTED_CHANNELS = 8


def headline(run: Run, results: Results) -> list[tuple[str, str]]:
    count = results["n_trials"]
    if results["blinded"]:
        return [("Condition", "Blinded"), ("Valid trials", f"{results['n_valid']} of {count}")]
    cards = [("Successful training trials", f"{results['successes_calibrated']} of {count}")]
    for phase, name in PHASES.items():
        if whole := next((own for own in results["phases"] if own["phase"] == phase), None):
            verdict, name = whole["verdict"], name.capitalize()
            cards.append(
                (
                    f"{name} (p\xa0{_p(verdict['p'], '= ')})",
                    "Success" if verdict["success"] else "No success",
                )
                if verdict
                else (name, "No verdict")
            )
    if run.meta["blinded"] or results["condition"] != "real":
        cards.append(("Condition", CONDITIONS[results["condition"]].capitalize()))
    return cards


def sections(run: Run, trials: Sequence[Trial], results: Results) -> Iterator[Section]:
    from hemoloop.analysis.protocols.generic.sections import answer_sections

    if not trials:
        yield Section("Verdicts", "The run ended before its first trial did.")
    elif results["blinded"]:
        text = (
            "This run is blinded. Its verdicts, traces, feedback and ratings are withheld, because "
            "they could tell the condition. When the study has ended, the command hemoloop unblind "
            "writes the whole report."
        )
        yield Section("Trials", text, tables=[_trials(results)])
    else:
        yield from _outcomes(run, trials, results)
    if results["region"]["channels"]:
        yield _region(run, results)
    yield from answer_sections(run, results.get("answers", []))


def _outcomes(run: Run, trials: Sequence[Trial], results: Results) -> Iterator[Section]:
    from hemoloop.analysis.protocols.region import figures

    text = (
        "The fitted difference is the region's signal in the effort less that in the rest, without "
        "drift and sudden jumps. It is positive when the signal went the way that was asked. The "
        "calibrated test compares it with the run's own noise (one-sided, p < "
        f"{run.settings['calibrated_alpha']:g}), for each trial and for the mean of each phase. The "
        "whole of training is the run's verdict, and the other p values are not corrected for their "
        "number. Practice is not counted."
    )
    if results["localiser"]:
        text += " No sample that chose the region enters the test."
    yield Section("Verdicts", text, figures.verdicts(results), [_phases(results), _trials(results)])
    if drawn := figures.time_courses(run, trials):
        text = (
            f"The region's signal relative to the {LEAD_S:g} s before the effort, which is shaded: "
            "means of the valid scored trials, with their standard errors. Activity in the cortex "
            "raises HbO and lowers HbR. If both move the same way, suspect the scalp or movement."
        )
        yield Section("Time course", text, drawn)
    if drawn := figures.feedback(trials):
        text = {
            "real": "What the participant was given in each trial, from 0 to 1.",
            "sham": "This was a yoked sham: the participant was given the feedback of "
            f"{results['sham_source']}, from 0 to 1.",
            "none": "This run had no feedback: what the participant was given stayed at 0.",
        }[results["condition"]]
        yield Section("Feedback", text, drawn)


def _p(p: float, equals: str = "") -> str:
    """With spaces that do not break."""
    return ("< 0.001" if p < 0.001 else f"{equals}{p:.3f}").replace(" ", "\xa0")


def _phases(results: Results) -> pd.DataFrame:
    rows = []
    for own in results["phases"]:
        verdict = own["verdict"] or {}
        rows.append({
            "Phase": PHASES[own["phase"]], "Direction": own["direction"], "Trials": own["trials"],
            "Valid": own["valid"], "Successful": own["successes"], _FITTED: verdict.get("difference"),
            "p": _p(verdict["p"]) if verdict else None, "Success": verdict.get("success"),
        })  # fmt: skip
    return pd.DataFrame(rows)


def _trials(results: Results) -> pd.DataFrame:
    rows = results["trials"]
    table = block_table(rows, _PLACE)
    table["Phase"] = ["practice" if row["practice"] else PHASES[row["phase"]] for row in rows]
    if not results["blinded"]:
        table[_FITTED] = [row["difference_calibrated"] for row in rows]
        table["p"] = [
            None if row["p_calibrated"] is None else _p(row["p_calibrated"]) for row in rows
        ]
        table["Success"] = [row["success_calibrated"] for row in rows]
        table["Mean feedback"] = [
            row["mean_feedback"] and round(row["mean_feedback"], 2) for row in rows
        ]
    if any(faults := [row["left_out"].items() for row in rows]):
        table["Left out"] = [", ".join(f"{name} ({why})" for name, why in own) for own in faults]
    return table


def _region(run: Run, results: Results) -> Section:
    from hemoloop.analysis.protocols.region import figures

    montage = run.stream("nirs").info.montage
    assert montage
    text, tables = f"The signal was {feature(run)}. {origin(run)}", []
    if localiser := results["localiser"]:
        t, chosen = localiser["t"], results["region"]["channels"]
        best = sorted(t, key=lambda name: -t[name])[: max(_LISTED_CHANNELS, len(chosen))]
        rows = [(name, localiser["response_um"][name], t[name], name in chosen) for name in best]
        tables = [pd.DataFrame(rows, columns=["Channel", "Response (µM)", "t", "Chosen"])]
        text += (
            " Chosen channels have a heavy outline, and the table lists the best. t is positive for "
            "activation. It ranks channels and is no test, because the best of many is always high."
        )
    text = f"{text} {montage.orientation_note}".strip()
    return Section("The region", text, [figures.region(montage, results)], tables)
