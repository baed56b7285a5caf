"""The grip study's results: time in range for each hand, and the paper's validation analysis.

The keys of results.json:

- `hands`: for each hand, its `mvc`, `unit`, `peaks`, `calibration_problem` and `trials`, and the
  means of the next four measures.
- `trials`: each finished trial. `in_range`, `below` and `above` are shares of the unfiltered samples
  during `contract`, and `median_force` is a share of MVC. Each also has `hand`, `go`, `duration_s`
  and `pace_error_ms`.
- `responses`: by hand, measure and side. `hbo` and `hbr` are in µM over `haemoglobin_window_s`, and
  also come `_by_channel`. `mu`, `beta`, `gamma` and `emg` are in dB, relative to before `go`.
- `correlations`: `behaviour` and `confounds`, by hand. Each has its `measures`, and the matrices `r`,
  `p` (the paper's) and `p_adjusted` (for autocorrelation and drift).
- `channels`: the channels that stand for each side.
- `ica`: each stage's `r` with EOG or EMG, and whether it `removed` a component.
- `garbled_lines`: how many of the force sensor's lines were skipped.

In feedback.tsv, `value` is the disc's radius in ring radii.

Force and EOG are analysed at 50 Hz, EEG and EMG at 250 Hz, and fNIRS and the correlations at 12.5 Hz.
ICA is MNE's FastICA, fitted at 25 Hz against EOG and then at 125 Hz against EMG.
"""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.protocols.grip import behaviour
from hemoloop.analysis.protocols.grip.correlations import matrices
from hemoloop.analysis.protocols.grip.courses import time_courses
from hemoloop.analysis.protocols.grip.methods import DEPARTURES, analysis, procedure
from hemoloop.analysis.protocols.grip.signals import mean
from hemoloop.analysis.protocols.grip.validation import Validation
from hemoloop.analysis.verify import differences
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.decoders.grip import HANDS
from hemoloop.decoders.optics import HBO, HBR
from hemoloop.recordings.run import Run

_RESPONSE_DELAY_S = 5.0
_SCALE = ("stream", "column", "zero", "mvc")


def analyse(run: Run) -> Findings:
    results = behaviour.summary(run)
    validation = Validation(run, results["trials"]) if results["trials"] else None
    warnings = list(_warnings(run, results))
    if validation:
        results |= _validation_results(run, validation) | time_courses(validation, run.settings)
        warnings += validation.notes

    def sections() -> list[Section]:
        from hemoloop.analysis.protocols.grip.sections import report_sections

        return list(report_sections(run, results, validation))

    headline = list(_headline(run, results))
    findings = Findings(results, headline, sections, warnings, departures=DEPARTURES)
    return with_methods(findings, procedure(run, results), analysis(run, results, validation))


def audit(run: Run) -> Iterator[str]:
    calibrated = behaviour.calibrations(run)
    measured = {decision["block"]: decision for decision in run.decisions("mvc")}
    for entry in run.entries("kept"):
        own = measured.get(entry["block"], {})
        kept = {key: entry["value"][key] for key in ("zero", "mvc", "peaks")}
        yield from differences(kept, own, f"The calibration kept in block {entry['block']}")
    hands = run.events.dropna(subset="hand").groupby("block")["hand"].first()
    target = {"low": run.settings["target_low"], "high": run.settings["target_high"]}
    for entry in run.entries("decoder"):
        if entry["block"] in hands:
            expected = {key: calibrated[hands[entry["block"]]][key] for key in _SCALE} | target
            used = {key: entry["fields"][key] for key in expected}
            yield from differences(used, expected, f"The disc's scale in trial {entry['trial']}")


def _validation_results(run: Run, validation: Validation) -> dict[str, Any]:
    settings, offsets = run.settings, validation.offsets
    cycle_s = settings["contract_s"] + settings["relax_s"]
    length_s = settings["cycles"] * cycle_s
    task, before = (offsets >= 0) & (offsets < length_s), offsets < 0
    late = task & (offsets >= min(_RESPONSE_DELAY_S, length_s / 2))
    responses: dict[str, Any] = {}
    for hand in HANDS:
        own, responses[hand] = validation.hands == hand, {}
        for measure in ("HbO", "HbR", "Mu", "Beta", "Gamma", "EMG"):
            is_slow = measure.startswith("Hb")
            for side, epochs in validation.series.get(measure, {}).items():
                change = mean(epochs[own][:, late if is_slow else task])
                change -= 0 if is_slow else mean(epochs[own][:, before])
                responses[hand].setdefault(measure.lower(), {})[side] = change
        if validation.montage:
            for name, kind in ("hbo_by_channel", HBO), ("hbr_by_channel", HBR):
                means = mean(mean(validation.haemoglobin[own][:, :, kind][..., late], -1), 0)
                responses[hand][name] = dict(zip(validation.montage.names, means, strict=True))
    return {
        "responses": responses,
        "haemoglobin_window_s": [min(_RESPONSE_DELAY_S, length_s / 2), min(length_s, offsets[-1])],
        "channels": validation.channels,
        "ica": validation.ica,
        "correlations": matrices(validation),
    }


def _headline(run: Run, results: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Trials", f"{results['n_trials']} of {2 * run.settings['trials_per_hand']}"
    for hand, own in results["hands"].items():
        if own["in_range"] is not None:
            yield f"Time in range, {hand}", f"{own['in_range']:.0%}"
    for hand, own in results["hands"].items():
        if own["mvc"] is not None:
            digits = ".3g" if own["mvc"] < 999 else ",.0f"
            yield f"MVC, {hand}", f"{own['mvc']:{digits}} {own['unit']}".strip()


def _warnings(run: Run, results: dict[str, Any]) -> Iterator[str]:
    for hand, own in results["hands"].items():
        if problem := own["calibration_problem"]:
            yield (
                f"The {hand} hand's calibration was accepted although it was {problem}, so its "
                "shares of MVC may be wrong."
            )
    frame_ms = 1000 / run.meta["screen"]["refresh_hz"]
    for trial in results["trials"]:
        if trial["in_range"] is None:
            yield f"Trial {trial['trial']} has no force signal."
        if abs(trial["pace_error_ms"]) > frame_ms:
            error_ms = trial["pace_error_ms"]
            how = "long" if error_ms > 0 else "short"
            yield f"Trial {trial['trial']} was {abs(error_ms):.0f} ms too {how}, over a frame."
    if results["garbled_lines"]:
        yield f"Garbled lines from the force sensor that were skipped: {results['garbled_lines']}."
