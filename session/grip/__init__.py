"""The grip script's settings, and what it does when a calibration goes wrong."""

from hemoloop.session.grip.review import is_accepted, takes_the_mouse, trial_outcome
from hemoloop.session.grip.settings import GripSettings

__all__ = ["GripSettings", "is_accepted", "takes_the_mouse", "trial_outcome"]
