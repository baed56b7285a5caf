"""A run's share of Figure 2 of Ortega, Zhao and Faisal (2020)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hemoloop.analysis.protocols.grip.signals import mean
from hemoloop.analysis.protocols.grip.validation import SPECTROGRAM_HZ, Validation
from hemoloop.analysis.time_courses import TimeCourses, channels, stored
from hemoloop.decoders.grip import HANDS
from hemoloop.decoders.optics import HBO, HBR

_PAPER = "of Ortega, Zhao and Faisal (2020)"
_FAST_STEP_S = 0.2


def time_courses(validation: Validation, settings: Mapping[str, Any]) -> dict[str, Any]:
    cycle_s = settings["contract_s"] + settings["relax_s"]
    task = [(0.0, settings["cycles"] * cycle_s)]
    grips = [(n * cycle_s, n * cycle_s + settings["contract_s"]) for n in range(settings["cycles"])]
    slow = partial(TimeCourses, onset="go", shaded=task)
    fast = partial(TimeCourses, onset="go", step_s=_FAST_STEP_S, shaded=grips)
    force = fast("Force", "Force of the gripping hand. Contractions are shaded.", step_s=0.1)
    nirs = slow("Haemoglobin", "One channel represents each hemisphere. The task is shaded.")
    probe = slow("Haemoglobin by channel", f"After Figure 2A {_PAPER}.", step_s=1, layout="probe")
    eeg = fast("EEG power", "Power relative to its mean over the epoch. Contractions are shaded.")
    text = f"After Figure 2B {_PAPER}. Power is relative to the time before go."
    spectrogram = fast("Mu spectrogram", text, layout="spectrogram")
    text = (
        f"After Figure 2C {_PAPER}. Each arm's power is relative to its own mean over the epoch, so "
        "a resting arm stays near 0 dB. Contractions are shaded."
    )
    emg = fast("EMG power", text)
    measures = (
        (nirs, "HbO", "µM", "hemisphere"), (nirs, "HbR", "µM", "hemisphere"),
        (eeg, "Mu", "dB", "hemisphere"), (eeg, "Beta", "dB", "hemisphere"), (emg, "EMG", "dB", "arm"),
    )  # fmt: skip
    times, montage = validation.offsets, validation.montage
    low, high = validation.options.bands["mu"]
    for hand in HANDS:
        own, name = validation.hands == hand, f"{hand} hand"
        if not own.any():
            continue
        force.add(validation.force_offsets, 100 * validation.force[own], "Force", "% MVC", name)
        for figure, measure, unit, organ in measures:
            for side, epochs in validation.series.get(measure, {}).items():
                figure.add(times, epochs[own], measure, unit, name, _site(side, organ))
        for channel, place in channels(montage, montage.names).items() if montage else ():
            for measure, kind in ("HbO", HBO), ("HbR", HBR):
                epochs = validation.haemoglobin[own, place, kind]
                probe.add(times, epochs, measure, "µM", name, channel)
        for side, power in validation.spectrograms.items():
            for row in np.flatnonzero((low <= SPECTROGRAM_HZ) & (high >= SPECTROGRAM_HZ)):
                change = np.tile(_decibels(mean(power[own, row], 0), times), (own.sum(), 1))
                site, hertz = _site(side, "hemisphere"), SPECTROGRAM_HZ[row]
                spectrogram.add(times, change, "Power", "dB", name, site, hertz)
    return stored(force, nirs, probe, eeg, spectrogram, emg)


def _site(side: str, organ: str) -> str:
    return f"{side} {organ}" if side in HANDS else "all channels"


def _decibels(power: Any, times: Any) -> Any:
    power = np.where(power > 0, power, np.nan)
    return 10 * np.log10(power / mean(power[times < 0]))
