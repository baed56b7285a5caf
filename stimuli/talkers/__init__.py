"""Talkers: their clips, and the screens that show them."""

from hemoloop.stimuli.talkers.party import SCREENS, Party, gather_clips
from hemoloop.stimuli.talkers.trials import Trial, plan_trials

__all__ = ["SCREENS", "Party", "Trial", "gather_clips", "plan_trials"]
