"""A run's share of the study's responses to each emotion, and of the bar's course."""

from typing import Any

from hemoloop.analysis.protocols.valence.figures import bar_courses, trial_responses
from hemoloop.analysis.time_courses import TimeCourses, channels, hemispheres, stored
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.run import Run

_ONSET = "the start of the trial"


def time_courses(run: Run, results: dict[str, Any]) -> dict[str, Any]:
    if not (results["usable_trials"] and (montage := run.stream("nirs").info.montage)):
        return stored()
    text = "The filtered change from each trial's onset, over all sessions."
    sides = TimeCourses("Haemodynamic responses", text, _ONSET, layout="trial_types")
    text = "As Floreani, Orlandi and Chau (2022) show for one child in their Figure 9."
    probe = TimeCourses("Responses by channel", text, _ONSET, 1.0, layout="probe")
    text = "The probability of positive valence that the bar showed, in the online sessions."
    bar = TimeCourses("The bar", text, _ONSET, run.settings["update_s"], layout="trial_types")
    times, found = trial_responses(run)
    for emotion, trials in found.items():
        for offset, measure in enumerate(("HbO", "HbR")):
            changes = (trials - trials[:, :1])[:, :, offset::2]
            for site, places in hemispheres(montage, montage.names).items():
                means = finite_mean(changes[..., places], -1)
                sides.add(times, means, measure, "µM", emotion, site)
            for channel, place in channels(montage, montage.names).items():
                probe.add(times, changes[..., place], measure, "µM", emotion, channel)
    for emotion, course in bar_courses(run).items() if results["online"] else ():
        bar.add(*course, "P(positive)", "", emotion)
    return stored(bar, sides, probe)
