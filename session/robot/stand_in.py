"""The body of the simulated physical robot."""

import time
from typing import Any

from hemoloop.decoders.motor.rooms import Course, Room
from hemoloop.hardware.robot import server
from hemoloop.stimuli.robot.scenery import Eye
from hemoloop.stimuli.robot.views import photograph


class StandIn(server.Robot):
    """Walks the room that it is placed in, and photographs it."""

    name = "simulated robot"
    has_camera = True

    def __init__(self, room: Room, move_s: float) -> None:
        self._move_s = move_s
        self._last: tuple[Any, bytes] = None, b""
        self.place(Course((room,), room.start))

    def place(self, course: Course) -> None:
        self._walk: tuple[Course, str | None, float] = course, None, 0.0

    def move(self, move: str) -> None:
        self._walk = self._walk[0], move, time.monotonic()
        time.sleep(self._move_s)

    def picture(self) -> bytes:
        course, move, began = self._walk
        progress = (time.monotonic() - began) / self._move_s if self._move_s else 1.0
        sight = course.room, Eye.during(course.room, course.pose, move, progress)
        if sight != self._last[0]:
            self._last = sight, photograph(*sight)
        return self._last[1]
