"""The robot protocol's rooms and screens."""

from hemoloop.stimuli.robot.panels import ControlScreens, TrainingScreens

__all__ = ["ControlScreens", "TrainingScreens"]
