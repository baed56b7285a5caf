"""The `[robot]` table of a rig file."""

from typing import ClassVar

from pydantic import Field

from hemoloop.hardware.device import DeviceOptions, Endpoint
from hemoloop.hardware.robot.server import PORT


class RobotOptions(DeviceOptions):
    answer_timeout_s: float = Field(2.0, ge=0.05, le=60, description="The longest wait for a reply")
    move_timeout_s: float = Field(20.0, ge=0.1, le=600, description="The longest a move may take")
    camera: bool = Field(True, description="Show the robot's camera on the second screen")
    camera_hz: float = Field(15.0, ge=1, le=60, description="Pictures asked for each second")


class TcpRobot(RobotOptions, Endpoint):
    """A robot that runs a server of the robot link."""

    device: str = "tcp"
    port: int = Field(PORT, ge=1, le=65535)


class SimulatedRobot(RobotOptions):
    """A simulated robot, served on this computer by the run itself."""

    is_real: ClassVar[bool] = False

    device: str = "simulated"
