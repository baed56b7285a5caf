"""The grip task's part of a Methods section."""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.protocols.grip.behaviour import calibrations
from hemoloop.analysis.protocols.grip.validation import Validation
from hemoloop.analysis.wording.logged import NOTHING_FINISHED, as_shown, between, decoder_fields
from hemoloop.analysis.wording.sentences import particular, tally
from hemoloop.analysis.wording.signal import haemoglobin_source
from hemoloop.recordings.run import Run

DEPARTURES = (
    "The sensor is zeroed before each hand's calibration, and a doubtful calibration can be repeated.",
    "The rest between maximal grips, the longest streak of one hand and the breaks are not given in "
    "the paper.",
    "Outside the range, the disc's radius is force divided by the nearer limit.",
    "Each epoch's force offset is the mean before go, in place of a 0.001 Hz high-pass on the epoch.",
    "Filters run forwards and backwards; elliptic ones have 0.01 dB of ripple and a 60 dB stop band.",
    "At most one independent component is removed for EMG.",
    "Beside the paper's p values, which take samples as independent, are ones that do not.",
)
_MATRICES = {"behaviour": "brain and behaviour", "confounds": "confounds"}


def methods(run: Run, results: dict[str, Any], validation: Validation | None) -> str:
    return " ".join([*procedure(run, results), *analysis(run, results, validation)])


def procedure(run: Run, results: dict[str, Any]) -> Iterator[str]:
    epochs = {f"{name}_s": name for name in ("mvc", "cue", "contract", "relax")}
    s, hands = as_shown(run, **epochs), results["hands"]
    if calibrated := calibrations(run):
        first = next(iter(calibrated.values()))
        whose = "Each hand's" if len(calibrated) > 1 else f"The {first['hand']} hand's"
        yield (
            f"{whose} maximum voluntary contraction (MVC) was the mean peak of "
            f"{counted(len(first['peaks']), 'grip')} of {s['mvc_s']:g} s, paced by a tone, after "
            "zeroing the sensor."
        )
        kept = {entry["block"] for entry in run.entries("kept") if entry["name"] == "calibration"}
        if again := sum(own["block"] in kept for own in run.decisions("mvc")) - len(kept):
            yield tally(f"The experimenter had {counted(again, 'doubtful calibration')} repeated.")
    if not results["n_trials"]:
        yield NOTHING_FINISHED.format("trial")
        return
    left, right = (
        counted(hands[hand]["trials"], f"{hand}-hand trial") for hand in ("left", "right")
    )
    yield (
        f"The session had {left} and {right} in pseudo-random order, with at most "
        f"{s['most_in_a_row']} of one hand in a row."
    )
    cue = "A voice and a caption" if s["write_cue"] else "A voice"
    yield (
        f"{cue} named the hand {s['cue_s']:g} s before go, and a trial was "
        f"{counted(s['cycles'], 'cycle')} of contraction ({s['contract_s']:g} s) and relaxation "
        f"({s['relax_s']:g} s), followed by {between(*s['rest_s'])} s of rest."
    )
    for disc in decoder_fields(run, "GripFeedback")[:1]:
        yield (
            "A ring paced the contractions, and a disc filled it while force was "
            f"{between(100 * disc['low'], 100 * disc['high'])}% of MVC."
        )
    yield "Time in range was the share of force samples in that range while the ring was shown."


def analysis(run: Run, results: dict[str, Any], validation: Validation | None) -> Iterator[str]:
    if validation is None:
        return
    o, series = validation.options, validation.series
    yield (
        f"Epochs ran from {-o.epoch_s[0]:g} s before go to {o.epoch_s[1]:g} s after it, and all "
        "filters were zero-phase."
    )
    yield (
        f"Force was filtered from 0.0001 Hz to {o.force_hz:g} Hz (elliptic, order 2) and referred to "
        f"the {o.reference_s:g} s before go."
    )
    if "HbO" in series:
        yield (
            f"fNIRS was filtered below {o.nirs_hz:g} Hz (elliptic, order 7), and HbO and HbR were "
            f"{haemoglobin_source(run.stream('nirs').info, o.dpf)}, relative to the same baseline."
        )
    yield from _eeg(validation)
    if "EMG" in series:
        yield (
            f"EMG was resampled to 250 Hz and filtered above {o.emg_hz:g} Hz (Butterworth, order "
            "17), and its Hilbert envelope was expressed in dB of the epoch's mean power."
        )
    if "EOG" in series:
        yield f"EOG was filtered above {o.eeg_hz:g} Hz (Butterworth, order 8)."
    if "Breathing" in series:
        yield f"Breathing was filtered below {o.breathing_hz:g} Hz (Butterworth, order 6)."
    windows = [
        "from {:g} s to {:g} s for ".format(*getattr(o, f"{kind}_s")) + words
        for kind, words in _MATRICES.items()
        if results.get("correlations", {}).get(kind)
    ]
    if windows:
        yield (
            f"Measures were correlated at 12.5 Hz over each hand's trials, {', and '.join(windows)} "
            f"(α = {o.alpha:g})."
        )


def _eeg(validation: Validation) -> Iterator[str]:
    o = validation.options
    bands = [
        f"{name} {between(*edges)} Hz"
        for name, edges in o.bands.items()
        if name.capitalize() in validation.series
    ]
    if not bands:
        return
    hertz = [f"{own:g}" for own in o.notch_hz]
    notches = f", notched at {listed(hertz)} Hz and harmonics," if hertz else ""
    yield (
        f"EEG was resampled to 250 Hz{notches} and filtered above {o.eeg_hz:g} Hz (Butterworth, "
        "order 5)."
    )
    for kind, threshold in ("eog", o.eog_r), ("emg", o.emg_r):
        stages = [own for own in validation.ica if own["against"] == kind and own["r"] is not None]
        rule = (
            f"The FastICA component most correlated with {kind.upper()} was removed from the EEG "
            f"if |r| exceeded {threshold:g}"
        )
        if stages:
            removed = sum(own["removed"] for own in stages)
            outcome = (
                "it did" if removed == len(stages) else "it did not" + " always" * bool(removed)
            )
            yield particular(f"{rule}, which {outcome}.", f"{rule}.")
    yield f"Band power ({', '.join(bands)}) came from the Hilbert envelope."
