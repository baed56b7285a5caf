"""What the robot script needs of a session: its settings, its model and its two robots."""

from hemoloop.session.robot.robots import open_robot
from hemoloop.session.robot.settings import TASKS, RobotSettings
from hemoloop.session.robot.trainer import Trainer

__all__ = ["TASKS", "RobotSettings", "Trainer", "open_robot"]
