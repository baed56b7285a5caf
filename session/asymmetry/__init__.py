"""What anger, rapport and heuristic share: settings, the feedback loop and control conditions."""

from hemoloop.session.asymmetry.neurofeedback import (
    FEEDBACK_COLUMNS,
    Neurofeedback,
    Window,
    side_channels,
)
from hemoloop.session.asymmetry.settings import AsymmetrySettings

__all__ = ["FEEDBACK_COLUMNS", "AsymmetrySettings", "Neurofeedback", "Window", "side_channels"]
