import io
import itertools
import math

import numpy as np
import pytest
from PIL import Image

from hemoloop.decoders.motor.rooms import MOVES, ROOMS, Course, Pose, Room, solvable_rooms
from hemoloop.session.robot.settings import RobotSettings
from hemoloop.stimuli.robot.panels import ControlScreens
from hemoloop.stimuli.robot.scenery import Eye
from hemoloop.stimuli.robot.views import CameraView, RoomView, photograph
from hemoloop.stimuli.scene import Layers

COURSE = solvable_rooms(ROOMS, 5)


def wins(room, moves):
    """Walks with complex numbers, so that the proof does not rest on Room.step."""
    at, facing = complex(*room.start[:2]), 1j
    for move in moves:
        facing *= {"left": 1j, "right": -1j}.get(move, 1)
        there = at + facing * {"forward": 1, "back": -1}.get(move, 0)
        at = there if 0 <= there.real < room.width and 0 <= there.imag < room.depth else at
        if at in (complex(*room.green), complex(*room.red)):
            break
    return at == complex(*room.green)


@pytest.mark.parametrize("room", COURSE)
def test_each_room_is_won_in_five_moves_and_its_route_is_a_shortest_one(room):
    route = room.route(room.start)
    assert wins(room, route) and len(route) <= 5
    assert not any(wins(room, moves) for moves in itertools.product(MOVES, repeat=len(route) - 1))


def test_each_room_starts_nearer_its_obstacle():
    first, second, third = (math.dist(room.start[:2], room.red) for room in COURSE)
    assert first > second > third


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (["G.R", "^."], "rows of one length"),
        ([], "rows of one length"),
        (["G.R", "..."], "one of"),
        (["GGR", "^.."], "one G"),
        (["GxR", "^.."], "dots elsewhere"),
        (["G", "R", "^"], "bars the way"),
        (["R......G", "^......."], "takes 10 moves"),
    ],
)
def test_a_bad_plan_is_refused_by_its_number(plan, words):
    with pytest.raises(ValueError, match=f"room 2 .*{words}"):
        solvable_rooms([ROOMS[0], plan], 5)


def test_a_wall_stops_the_robot_and_either_cube_ends_a_room():
    steps = [{"move": "back", "contact": "none"}, {"move": None, "contact": "none"}]
    assert Course.after(COURSE, steps).pose == COURSE[0].start
    steps += [{"move": "forward", "contact": cube} for cube in ("red", "green")]
    assert Course.after(COURSE, steps).number == 3
    assert Course.after(COURSE, steps + steps[-1:]).is_over


def where(image, channel):
    """How far across the picture a strong red (0) or green (1) is, or None."""
    pixels = np.asarray(image.convert("RGB"), dtype=int)
    strong = (
        pixels[..., channel] - np.delete(pixels, channel, axis=2).max(axis=2) > (70, 45)[channel]
    )
    return np.nonzero(strong)[1].mean() / image.width if strong.sum() > 50 else None


@pytest.fixture(scope="module")
def screens(open_stage):
    return open_stage("view", "main")


def test_the_second_window_shows_the_cubes_where_they_are_and_turns_the_right_way(screens):
    room = Room.from_plan(ROOMS[1])
    view, control = RoomView(screens, room, 2.0), ControlScreens(screens, RobotSettings().text)
    before = screens.screenshot(control.task)
    image = screens.screenshot(Layers(control.task, view), on="view")
    assert where(image, 1) == pytest.approx(0.5 - 0.5 / 3.62, abs=0.02)
    assert where(image, 0) == pytest.approx(0.5 + 0.5 / 2.62, abs=0.02)
    view.place(room, Pose(2, 3, 0), "left")
    assert where(screens.screenshot(view, 2.0, "view"), 1) == pytest.approx(0.5, abs=0.02)
    assert screens.screenshot(Layers(view, control.task)) == before


def test_the_camera_view_shows_each_new_picture_the_right_way_round(screens):
    room = Room.from_plan(ROOMS[1])
    pictures = [None]
    view = CameraView(screens, lambda: pictures[-1], "No picture")
    assert where(screens.screenshot(view, on="view"), 1) is None
    for eye in Eye(2, 0, 0), Eye(0, 1, 0):
        pictures.append(Image.open(io.BytesIO(photograph(room, eye))).convert("RGB"))
        shown = np.asarray(screens.screenshot(view, on="view").resize((640, 360)), dtype=int)
        assert np.abs(shown - np.asarray(pictures[-1])).mean() < 3
