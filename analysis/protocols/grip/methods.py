"""The grip task's part of a Methods section."""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.protocols.grip.validation import Validation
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


def methods(run: Run, results: dict[str, Any], validation: Validation | None) -> str:
    s, hands = run.settings, results["hands"]
    task = (
        f"Each hand's maximum voluntary contraction (MVC) was the mean peak of {s['mvc_grips']} grips "
        f"of {s['mvc_s']:g} s, paced by a tone, after zeroing the sensor. The participant completed "
        f"{hands['left']['trials']} left-hand and {hands['right']['trials']} right-hand trials in "
        f"pseudo-random order. A voice named the hand {s['cue_s']:g} s before go. A trial was "
        f"{s['cycles']} cycles of contraction ({s['contract_s']:g} s) and relaxation "
        f"({s['relax_s']:g} s), followed by {s['rest_s'][0]:g} to {s['rest_s'][1]:g} s of rest. A "
        f"ring paced the contractions, and a disc filled it while force was between "
        f"{100 * s['target_low']:g} and {100 * s['target_high']:g}% of MVC. Time in range was the "
        "share of force samples within those limits while the ring was shown."
    )
    return " ".join([task, *(pipeline(validation) if validation else ())])


def pipeline(validation: Validation) -> Iterator[str]:
    o, series = validation.options, validation.series
    yield (
        f"Epochs ran from {o.epoch_s[0]:g} to {o.epoch_s[1]:g} s around go, and all filters were "
        f"zero-phase. Force was filtered from 0.0001 to {o.force_hz:g} Hz (elliptic, order 2)."
    )
    if "HbO" in series:
        yield (
            f"fNIRS was filtered below {o.nirs_hz:g} Hz (elliptic, order 7), converted by the "
            f"modified Beer-Lambert law (pathlength factors {_listed(o.dpf)}), and referred to the "
            f"{o.reference_s:g} s before go."
        )
    if "Mu" in series:
        notches = f"notched at {_listed(o.notch_hz)} Hz and their harmonics, " if o.notch_hz else ""
        bands = ", ".join(f"{name} {low:g}–{high:g} Hz" for name, (low, high) in o.bands.items())
        yield (
            f"EEG was resampled to 250 Hz, {notches}and filtered above {o.eeg_hz:g} Hz (Butterworth, "
            f"order 5). Band power ({bands}) came from the Hilbert envelope."
        )
    for kind, threshold in ("eog", o.eog_r), ("emg", o.emg_r):
        if any(stage["against"] == kind and stage["r"] is not None for stage in validation.ica):
            yield (
                f"The FastICA component most correlated with {kind.upper()} was removed from the EEG "
                f"if |r| exceeded {threshold:g}."
            )
    if "EMG" in series:
        yield (
            f"EMG was resampled to 250 Hz and filtered above {o.emg_hz:g} Hz (Butterworth, order "
            "17), and its Hilbert envelope was expressed in dB of the epoch's mean power."
        )
    if "EOG" in series:
        yield f"EOG was filtered above {o.eeg_hz:g} Hz (Butterworth, order 8)."
    if "Breathing" in series:
        yield f"Breathing was filtered below {o.breathing_hz:g} Hz (Butterworth, order 6)."
    if len(series) > 1:
        yield f"Measures were correlated at 12.5 Hz over each hand's trials (α = {o.alpha:g})."


def _listed(numbers: tuple[float, ...]) -> str:
    return " and ".join(f"{number:g}" for number in numbers)
