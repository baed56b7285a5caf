"""The rooms that a robot is steered through."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hemoloop.recordings.run import Run

MOVES = ("forward", "left", "right", "back")
# Seen from above: G is the green cube, R the red one, and the arrow is the robot.
ROOMS = (
    (".....", "R.G..", ".....", ".....", "..^.."),
    (".....", ".G...", "...R.", ".....", "..^.."),
    (".....", "...G.", ".....", ".R...", "..^.."),
)
# The shortest routes above are 11 moves forward and two turns. These are 4 forward, 3 back, and two
# turns each way.
FOUR_MOVES = (
    (".....", ".....", ".GR..", "..^..", "....."),
    ("..R..", "..^..", ".....", ".....", "..G.."),
    (".....", ".....", "..RG.", "..^..", "....."),
)
ROOM_SETS = {"standard": ROOMS, "four_moves": FOUR_MOVES}
_ARROWS = "^>v<"
_AHEAD = ((0, 1), (1, 0), (0, -1), (-1, 0))
_LONGEST_SIDE = 12
Cell = tuple[int, int]


class Pose(NamedTuple):
    """Steps from the plan's bottom left corner, and quarter turns clockwise from its top."""

    x: int
    y: int
    heading: int


@dataclass(frozen=True)
class Room:
    width: int
    depth: int
    start: Pose
    green: Cell
    red: Cell

    @classmethod
    def from_plan(cls, rows: Sequence[str]) -> Room:
        """Raises ValueError for a plan that is not a room."""
        if len({len(row) for row in rows}) != 1 or max(len(rows), len(rows[0])) > _LONGEST_SIDE:
            raise ValueError(f"needs rows of one length, and at most {_LONGEST_SIDE} cells a side")
        things = [
            (letter, x, len(rows) - 1 - row)
            for row, letters in enumerate(rows)
            for x, letter in enumerate(letters)
            if letter != "."
        ]
        cells = {letter: (x, y) for letter, x, y in things}
        arrow = next((letter for letter in _ARROWS if letter in cells), None)
        if len(things) != 3 or arrow is None or not {"G", "R"} <= cells.keys():
            raise ValueError("needs one G, one R and one of ^ > v <, with dots elsewhere")
        start = Pose(*cells[arrow], _ARROWS.index(arrow))
        return cls(len(rows[0]), len(rows), start, cells["G"], cells["R"])

    @property
    def needs_reversing(self) -> bool:
        return "back" in (self.route(self.start) or ())

    def describe(self, pose: Pose) -> str:
        """Where things belong, for whoever sets a real room up."""
        robot, green, red = (
            f"column {x + 1}, row {y + 1}" for x, y in (pose[:2], self.green, self.red)
        )
        facing = ("the top", "the right", "the bottom", "the left")[pose.heading]
        return f"robot in {robot}, facing {facing}; green cube in {green}; red cube in {red}"

    def step(self, pose: Pose, move: str | None) -> Pose:
        """Where a move leads. A wall stops the robot."""
        if move in ("left", "right"):
            return pose._replace(heading=(pose.heading + (1 if move == "right" else -1)) % 4)
        sign = {"forward": 1, "back": -1, None: 0}[move]
        x, y = (at + sign * by for at, by in zip(pose[:2], _AHEAD[pose.heading], strict=True))
        return Pose(x, y, pose.heading) if 0 <= x < self.width and 0 <= y < self.depth else pose

    def contact(self, pose: Pose) -> str:
        return {self.green: "green", self.red: "red"}.get(pose[:2], "none")

    def route(self, start: Pose) -> tuple[str, ...] | None:
        """A shortest way to the green cube that avoids the red one, reversing as little as it can."""
        seen: set[Pose] = set()
        queue: list[tuple[int, int, tuple[str, ...], Pose]] = [(0, 0, (), start)]
        while queue:
            _, _, moves, pose = heapq.heappop(queue)
            if self.contact(pose) == "green":
                return moves
            for move in () if pose in seen else MOVES:
                if self.contact(there := self.step(pose, move)) != "red":
                    route = (*moves, move)
                    heapq.heappush(queue, (len(route), route.count("back"), route, there))
            seen.add(pose)
        return None


def solvable_rooms(plans: Sequence[Sequence[str]], most_moves: int) -> tuple[Room, ...]:
    """Raises ValueError, naming the room, unless each can be won in so many moves."""
    rooms = []
    for number, plan in enumerate(plans, 1):
        try:
            rooms.append(room := Room.from_plan(plan))
        except ValueError as error:
            raise ValueError(f"room {number} {error}.") from error
        if (route := room.route(room.start)) is None:
            raise ValueError(f"in room {number} the red cube bars the way. Move it.")
        if len(route) > most_moves:
            raise ValueError(
                f"room {number} takes {len(route)} moves, and solvable_in is {most_moves}. Bring "
                "the green cube nearer, or raise solvable_in."
            )
    return tuple(rooms)


@dataclass(frozen=True)
class Course:
    """How far a robot has come. Touching either cube leads on to the next room."""

    rooms: tuple[Room, ...]
    pose: Pose
    touched: tuple[str, ...] = ()
    is_new_room: bool = True

    @classmethod
    def after(cls, rooms: tuple[Room, ...], steps: Iterable[Mapping[str, Any]]) -> Course:
        """From each step's `move` and `contact`."""
        course = cls(rooms, rooms[0].start)
        for step in steps:
            if step["contact"] == "none":
                pose = course.room.step(course.pose, step["move"])
                course = replace(course, pose=pose, is_new_room=False)
            else:
                touched = (*course.touched, step["contact"])
                course = cls(rooms, rooms[len(touched) % len(rooms)].start, touched)
        return course

    @property
    def is_over(self) -> bool:
        return len(self.touched) >= len(self.rooms)

    @property
    def number(self) -> int:
        return len(self.touched) + 1

    @property
    def room(self) -> Room:
        return self.rooms[len(self.touched)]

    @property
    def best_move(self) -> str | None:
        return next(iter(self.room.route(self.pose) or ()), None)


def audit_contacts(run: Run) -> Iterator[str]:
    """Walks a run's moves through its rooms again. A physical robot's contacts are judgements."""
    rooms = tuple(map(Room.from_plan, run.settings["rooms"]))
    for robot in run.settings["robots"]:
        steps = run.kept(f"{robot}_step")
        for index, step in enumerate(steps):
            if (course := Course.after(rooms, steps[:index])).is_over:
                yield f"The {robot} robot moves on after its last room"
                break
            end = course.room.step(course.pose, step["move"])
            touched = course.room.contact(end) if robot == "virtual" else step["contact"]
            walked = course.number, list(course.pose), list(end), touched
            if walked != (logged := (step["room"], step["from"], step["to"], step["contact"])):
                yield f"The {robot} robot's move {index + 1}: logged {logged}, computed {walked}"
