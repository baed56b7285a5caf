"""A run's share of the study's responses to each task."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hemoloop.analysis.protocols.robot.maps import Activation
from hemoloop.analysis.time_courses import TimeCourses, channels, hemispheres, stored
from hemoloop.decoders.hemispheres import halves
from hemoloop.decoders.motor.options import LIMBS
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.run import Run

_ONSET = "the start of the task"
_SIDES = (
    "HbO in the trials that pass the quality rules. The mean of all channels is subtracted, so the "
    "two hemispheres mirror each other."
)


def time_courses(run: Run, activations: Mapping[str, Activation]) -> dict[str, Any]:
    """`activations` are by mode on a training day, and by robot on the control day."""
    montage = run.stream("nirs").info.montage
    is_training = run.recorded.session <= run.settings["training_days"]
    assert montage
    when = "on training days" if is_training else "on the control day"
    sides = TimeCourses(f"Time course {when}", _SIDES, _ONSET)
    text = (
        "HbO in the imagined tasks."
        if is_training
        else "HbO in each reported task, with either robot."
    )
    probe = TimeCourses(f"Responses by channel {when}", text, _ONSET, step_s=1, layout="probe")
    for name, own in activations.items():
        times = np.arange(own.hbo.shape[1]) / own.rate
        # With the common average gone, the mean of all channels is zero.
        groups = hemispheres(montage, own.names) if all(halves(montage)) else {}
        for limb in LIMBS:
            trials, task = own.hbo[own.tasks == limb], limb.replace("_", " ")
            for site, places in groups.items():
                means = finite_mean(trials[..., places], -1)
                sides.add(times, means, "HbO", "µM", f"{task}, {name}", site)
            for channel, place in (
                channels(montage, own.names).items() if name != "executed" else ()
            ):
                probe.add(times, trials[..., place], "HbO", "µM", task, channel)
    return stored(sides, probe)
