"""Four-class motor imagery (Batula, Kim and Ayaz 2017)."""

from hemoloop.decoders.motor.model import MotorDecision
from hemoloop.decoders.motor.options import MOVE_OF
from hemoloop.decoders.motor.rooms import Course
from hemoloop.decoders.motor.trials import TrialCutter, cutter_for, motor_channels

__all__ = ["MOVE_OF", "Course", "MotorDecision", "TrialCutter", "cutter_for", "motor_channels"]
