"""Which monitor each screen takes."""

import os
import shutil
import subprocess

import pytest
from support import hemoloop, start, wait_for, wait_for_event

from hemoloop.hardware.rig import Rig
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.session.devices.virtual_screen import virtual_screen
from hemoloop.session.loop.placing import placements

SIDES, ROBOT = ("left", "main", "right"), ("view", "main")


def numbers(names, places, console=None, **screen):
    """`places` has each monitor's place in the row, in the system's order."""
    rig = Rig.model_validate({"screen": screen, "console": {"monitor": console}})
    desktop = [(1920 * place, 0, 1920, 1080) for place in places]
    return [placement.monitor for placement in placements(rig, names, desktop)]


def named(**monitors):
    return {name: {"monitor": monitor} for name, monitor in monitors.items()}


def test_unnamed_screens_go_from_left_to_right():
    assert numbers(SIDES, [0, -1, 1]) == numbers(SIDES, [0, -1, 1], monitor=0) == [1, 0, 2]
    assert numbers(SIDES, [0, 2, 3, 1], monitor=1) == [3, 1, 2]
    assert numbers(SIDES, [0, 2, -1, 1]) == [2, 0, 3]
    assert numbers(SIDES, [0, 2, 3, 1], console=0) == [3, 1, 2]
    assert numbers(ROBOT, [0, -1]) == [1, 0]


def test_a_rig_that_names_its_monitors_keeps_its_meaning():
    assert numbers(SIDES, [0, -1, 1], windows=named(left=2, main=1, right=0)) == [2, 1, 0]
    assert numbers(ROBOT, [0, 2, 1], monitor=1) == [1, 2]
    assert numbers(ROBOT, [0, 1, 2], monitor=1, windows=named(view=0)) == [0, 2]
    assert numbers(("main",), [0, -1]) == [0]
    assert numbers(SIDES, [0, -1, 1], fullscreen=False) == [0, 0, 0]


def test_the_other_screens_go_around_one_that_is_named():
    assert numbers(SIDES, [0, 1, -1], windows=named(main=0)) == [2, 0, 1]
    with pytest.raises(UserError, match="on one monitor"):
        numbers(SIDES, [0, 1, 2], windows=named(left=0, main=0))


@pytest.mark.skipif(not shutil.which("xrandr"), reason="xrandr divides an X screen into monitors")
def test_with_the_middle_monitor_primary_left_opens_on_the_left(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text("format_version = 1\nsimulate = true\n[sound]\nrequired = false\n", "utf-8")
    with virtual_screen("2560x480") as display:
        environment = os.environ | {"DISPLAY": display}

        def x(*words):
            return subprocess.run(words, env=environment, capture_output=True, text=True).stdout

        def left_edge(title):
            found = x("xdotool", "search", "--onlyvisible", "--name", title, "getwindowgeometry")
            return found and int(found.split("Position: ")[1].split(",")[0])

        for name, left in ("*b", 640), ("d", 1920), ("a", 0), ("c", 1280):
            output = "screen" if name == "*b" else "none"
            x("xrandr", "--setmonitor", name, f"640/160x480/120+{left}+0", output)
        options = "--participant=p1", "--rig", rig, "--out", tmp_path
        with start("run", "attention", *options, env=environment) as run:
            try:
                folder = wait_for_event(tmp_path, "instructions")
                titles = "hemoloop left", "^hemoloop$", "hemoloop right"
                edges = [left_edge(title) for title in titles]
                console = wait_for(lambda: left_edge("hemoloop console"))
            finally:
                run.terminate()
                said = run.communicate()[0]
        checked = hemoloop(
            "check",
            "--protocol=attention",
            "--seconds=1",
            "--rig",
            rig,
            env=environment,
            check=False,
        ).stdout
    assert edges == [0, 640, 1280] and console >= 1920
    (logged,) = Run(folder).entries("screens")
    assert logged["monitors"][0][0] == 640
    for name, edge in zip(SIDES, edges, strict=True):
        monitor = logged["screens"][name]["monitor"]
        assert logged["screens"][name]["rectangle"] == logged["monitors"][monitor]
        assert logged["monitors"][monitor][0] == edge
        assert f"{name} on monitor {monitor}" in said
        assert f"{name} 640×480 on monitor {monitor}" in " ".join(checked.split())
