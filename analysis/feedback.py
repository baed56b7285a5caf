"""Which feedback values the participant was given, and in which epochs."""

import numpy as np

from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array


def was_shown(run: Run) -> Array:
    """For each row of `run.feedback`, whether a scene took the value. In a transfer block none does."""
    hidden = {(e["part"], e["decoder_id"]) for e in run.log if e.get("hides_feedback")}
    keys = zip(run.feedback["part"], run.feedback["decoder"], strict=True)
    return np.array([key not in hidden for key in keys], dtype=bool)
