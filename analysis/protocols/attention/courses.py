"""A run's share of Figure 3 of Ning and others (2024)."""

from typing import Any

from hemoloop.analysis.protocols.attention.outcome import Outcome
from hemoloop.analysis.time_courses import TimeCourses, channels, hemispheres, stored
from hemoloop.decoders.attention import LOCATIONS


def time_courses(outcome: Outcome) -> dict[str, Any]:
    if not ((epochs := outcome.epochs) and outcome.decoding):
        return stored()
    cue_s, movies_s = (outcome.run.settings[name] for name in ("cue_s", "movies_s"))
    shared: dict[str, Any] = {"onset": "the cue", "shaded": [(cue_s, cue_s + movies_s)]}
    shared["left_out"] = "too many pruned channels" if outcome.results["flagged"] else ""
    text = (
        "After Figure 3 of Ning and others (2024): responses fitted by the GLM, after the short "
        "channels are regressed out. The paper shows one channel of each hemisphere, and this shows "
        "the mean of each hemisphere's channels. The shaded time is when the movies play."
    )
    sides = TimeCourses("Haemodynamic responses", text, layout="trial_types", **shared)
    text = "HbT, which the decoder uses. A channel's mean omits participants in whom it was pruned."
    probe = TimeCourses("Responses by channel", text, layout="probe", **shared)
    names = [pair.name for pair in epochs.long_pairs]
    for location in LOCATIONS:
        own, name = outcome.fitted[outcome.locations == location], f"attend {location}"
        measures = {"HbO": own[:, 0], "HbR": own[:, 1], "HbT": own.sum(axis=1)}
        for measure, trials in measures.items():
            for site, places in hemispheres(epochs.montage, names).items():
                sides.add(epochs.times, trials[..., places].mean(-1), measure, "µM", name, site)
        for channel, place in channels(epochs.montage, names).items():
            probe.add(epochs.times, measures["HbT"][..., place], "HbT", "µM", name, channel)
    return stored(sides, probe)
