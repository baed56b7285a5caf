"""The grip report's sections. Each is there only if its signal was recorded."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hemoloop.analysis.findings import Section
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.protocols.grip import figures
from hemoloop.analysis.protocols.grip.validation import Validation
from hemoloop.decoders.grip import HANDS
from hemoloop.recordings.run import Run

_MEANS = "Lines are means over trials with their standard error, and grey bands are contractions."
_SHARES = {
    "in_range": "In range (%)",
    "below": "Below (%)",
    "above": "Above (%)",
    "median_force": "Median force (% MVC)",
}
_MATRICES = {"behaviour": "Brain and behaviour", "confounds": "Confounds"}


def report_sections(
    run: Run, results: dict[str, Any], validation: Validation | None
) -> Iterator[Section]:
    if any(hand["mvc"] for hand in results["hands"].values()):
        yield _force(run, results, validation)
    if validation is None:
        return
    series, settings = validation.series, run.settings
    rows: dict[str, str]
    if validation.montage:
        rows = {"HbO": "HbO (µM)", "HbR": "HbR (µM)"}
        start, end = results["haemoglobin_window_s"]
        maps = {f"{h.capitalize()} hand": results["responses"][h]["hbo_by_channel"] for h in HANDS}
        shown = [name for names in validation.channels["nirs"].values() for name in names]
        yield Section(
            "fNIRS",
            f"{_MEANS} {_channels(validation, 'nirs')} The maps give each channel's mean from "
            f"{start:g} to {end:g} s, with those channels outlined.",
            [
                figures.time_courses(validation, settings, rows, "hemisphere"),
                probe_figure(
                    validation.montage, maps, "HbO (µM)", marked=dict.fromkeys(maps, shown)
                ),
            ],
        )
    if rows := {band: f"{band} (dB)" for band in series if band in ("Mu", "Beta", "Gamma")}:
        yield Section(
            "EEG",
            "Band power is in dB of its mean over the epoch, and drawn smoothed over 0.4 s. Gamma "
            f"that follows the grips may be muscle that ICA left. {_channels(validation, 'eeg')} "
            + " ".join(map(_ica, validation.ica)),
            [
                figures.time_courses(validation, settings, rows, "hemisphere", smoothing=5),
                figures.spectrograms(validation),
            ],
        )
    if "EMG" in series:
        yield Section(
            "EMG",
            f"Power is in dB of its mean over the epoch. {_channels(validation, 'emg')}",
            [figures.time_courses(validation, settings, {"EMG": "EMG (dB)"}, "arm")],
        )
    if rows := {name: name for name in series if name in ("EOG", "Breathing")}:
        text = f"{_MEANS} Units are the device's. A mean far from 0 is locked to the task."
        yield Section(
            "Eyes and breathing", text, [figures.time_courses(validation, settings, rows)]
        )
    alpha = validation.options.alpha
    for kind, by_hand in results["correlations"].items():
        start, end = getattr(validation.options, f"{kind}_s")
        window = f"{start:g} to {end:g} s".replace("-", "−")
        text = (
            f"Correlations from {window} around go, shown where p < {alpha:g} by the "
            "paper's test. That is not a valid test: it takes successive samples as independent, and "
            "passes about two thirds of unrelated slow signals. Trust only those in bold, which stay "
            "significant when their autocorrelation is allowed for."
        )
        yield Section(_MATRICES[kind], text, [figures.correlations(by_hand, alpha)])


def _force(run: Run, results: dict[str, Any], validation: Validation | None) -> Section:
    settings = run.settings
    text = (
        f"Time in range is the share of samples from {100 * settings['target_low']:g} to "
        f"{100 * settings['target_high']:g}% of MVC while the ring was shown, so reaction time "
        "counts against it."
    )
    drawn = [figures.overview(results)]
    if validation:
        text += (
            " Each thin line is a trial, the black one is their mean, and the boxes are the range."
        )
        drawn.append(figures.force(validation, settings))
    rows = [
        {"Hand": hand, "MVC": own["mvc"], "Trials": own["trials"]}
        | {title: own[key] and 100 * own[key] for key, title in _SHARES.items()}
        for hand, own in results["hands"].items()
    ]
    return Section("Force", text, drawn, [pd.DataFrame(rows)])


def _channels(validation: Validation, kind: str) -> str:
    sides = validation.channels[kind]
    if "all" in sides:
        return "All channels are averaged."
    left, right = (", ".join(sides[side]) for side in HANDS)
    return f"Channels used: {left} on the left; {right} on the right."


def _ica(stage: dict[str, Any]) -> str:
    against = stage["against"].upper()
    if stage["r"] is None:
        return f"There was too little signal for ICA against {against}."
    outcome = "was removed" if stage["removed"] else "was kept"
    return f"The component most like {against} (|r| = {stage['r']:.2f}) {outcome}."
