import json
import socket
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from robots import FarEnd
from support import ListLog, wait_for

from hemoloop.hardware.rig import load_rig
from hemoloop.hardware.robot import server
from hemoloop.hardware.robot.camera import Camera
from hemoloop.hardware.robot.link import Order, RobotLink
from hemoloop.hardware.robot.options import TcpRobot
from hemoloop.recordings.errors import UserError

OPTIONS = TcpRobot(answer_timeout_s=1, move_timeout_s=0.3)


@pytest.fixture
def far():
    with FarEnd() as far:
        yield far


@pytest.fixture
def link(far):
    with closing(RobotLink(far.server_address, OPTIONS, ListLog())) as link:
        yield link


def sent(link, move="left", **fields):
    link.send(order := Order("a-1", move, **fields))
    return order


def ending(order):
    assert order.ended.wait(60)
    return order.state


def test_the_server_file_runs_alone_and_speaks_as_documented(tmp_path):
    copy = tmp_path / "server.py"
    copy.write_bytes(server.__loader__.get_data(server.__file__))
    command = [sys.executable, "-I", "-S", str(copy), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            host, port = process.stdout.readline().split()[-1].split(":")
            assert host == "127.0.0.1"
            with socket.create_connection((host, port), 60) as wire, wire.makefile("rb") as replies:

                def ask(line):
                    wire.sendall(line + b"\r\n")
                    return json.loads(replies.readline())

                assert ask(b'{"type": "hello", "version": 1}')["version"] == 1
                assert ask(b'{"type": "status", "id": "x"}')["state"] == "unknown"
                for bad in b"walk", b"[]", b"\xff", b'{"type": "move", "id": "x", "move": "up"}':
                    assert ask(bad)["type"] == "error"
                assert ask(b'{"type": "move", "id": "x", "move": "back"}')["state"] == "moving"
                assert process.stdout.readline() == "back\n"
        finally:
            process.kill()


def test_the_server_makes_a_repeated_move_once(far):
    request = {"type": "move", "id": "a", "move": "left"}
    wait_for(lambda: far.answer(request)[0]["state"] == "done")
    assert far.robot.made == ["left"]


def test_a_move_is_in_the_saved_log_before_it_leaves(far):
    log, saved = ListLog(), []

    def save():
        saved.append((log.entries[-1]["kind"], len(far.ordered)))

    with closing(RobotLink(far.server_address, OPTIONS, log, save)) as link:
        assert ending(sent(link)) == "done"
    assert saved == [("robot_sent", 0)]


def test_a_lost_acknowledgement_does_not_send_the_move_again(far, link):
    far.on_order = far.awake.clear
    order = sent(link)
    assert "no answer" in wait_for(lambda: far.ordered and link.fault)
    far.awake.set()
    assert ending(order) == "done"
    assert far.ordered == [("a-1", "left")] and link.fault is None


def test_a_move_waits_for_a_silent_robot(far, link):
    far.awake.clear()
    wait_for(lambda: link.fault)
    order = sent(link)
    assert not order.ended.wait(0.2) and far.ordered == []
    far.awake.set()
    assert ending(order) == "done" and far.robot.made == ["left"]


def test_a_move_that_the_robot_has_no_record_of_is_not_sent_again(far, link):
    assert ending(sent(link, was_sent=True)) == "uncertain"
    assert far.ordered == []


def test_a_move_that_takes_too_long_is_a_fault_until_it_ends(far, link):
    stuck = threading.Event()
    far.robot.on_move = stuck.wait
    order = sent(link)
    wait_for(lambda: "has not ended" in (link.fault or ""))
    stuck.set()
    assert ending(order) == "done" and len(far.ordered) == 1


def test_a_failed_move_brings_its_reason(far, link):
    def fall():
        raise RuntimeError("I fell over")

    far.robot.on_move = fall
    assert ending(order := sent(link)) == "failed" and order.detail == "I fell over"


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"type": "hello", "version": 2}, "version 2"),
        ("Welcome", "a hello was expected"),
        ({"type": "hello", "version": 1, "camera": False}, "camera = false"),
    ],
)
def test_a_server_that_does_not_fit_is_refused(far, reply, words):
    far.answer = lambda request: (reply, b"")
    with pytest.raises(UserError, match=words):
        RobotLink(far.server_address, TcpRobot(answer_timeout_s=30), ListLog())


def test_the_camera_reports_a_broken_picture_and_recovers(far):
    with closing(Camera(far.server_address, TcpRobot(answer_timeout_s=30))) as camera:
        assert camera.picture.size == (64, 48) and camera.picture.getpixel((5, 5))[2] > 250
        whole, far.robot.jpeg, camera.is_wanted = far.robot.jpeg, far.robot.jpeg[:-30], True
        assert "not a whole JPEG" in wait_for(lambda: camera.fault)
        far.robot.jpeg = whole
        wait_for(lambda: camera.picture and not camera.fault)


def test_only_a_lab_rig_may_name_a_robot_beyond_this_computer():
    # Loading a rig connects to nothing.
    for host in "localhost", "127.0.0.1", "::1":
        assert load_rig("simulated", {"robot": {"device": "tcp", "host": host}}).robot.is_real
    for host in "192.0.2.7", "robot.invalid", "0.0.0.0":
        robot = {"robot": {"device": "tcp", "host": host}}
        with pytest.raises(UserError, match='network = "lab"'):
            load_rig("simulated", robot)
        assert load_rig("simulated", robot | {"network": "lab"}).devices[-1].host == host
