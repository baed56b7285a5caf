"""The robots that a script steers: one rendered, and one at the far end of the robot link."""

import time
import uuid
from collections.abc import Callable
from typing import Any

from hemoloop.decoders.motor.rooms import Course
from hemoloop.hardware.robot import server
from hemoloop.hardware.robot.camera import Camera
from hemoloop.hardware.robot.connection import LinkError
from hemoloop.hardware.robot.link import Order, RobotLink
from hemoloop.hardware.robot.options import RobotOptions, SimulatedRobot, TcpRobot
from hemoloop.recordings import Run, UserError
from hemoloop.session import Session, fill
from hemoloop.session.robot.settings import RobotSettings
from hemoloop.session.robot.stand_in import StandIn
from hemoloop.stimuli import Blank, Layers, Message, Scene
from hemoloop.stimuli.robot.views import VIEW, CameraView, RoomView

_CONTACT_KEYS = {"g": "green", "r": "red", "n": "none"}


class VirtualRobot:
    name = "virtual"

    def __init__(self, session: Session, settings: RobotSettings) -> None:
        self._session, self._move_s = session, settings.move_s
        self.view = RoomView(session.stage, settings.course[0], settings.move_s)

    def prepare(self, course: Course) -> None:
        self.view.place(course.room, course.pose)

    def move(self, course: Course, trial: int, show: Scene, **columns: Any) -> str:
        """Makes the move that the columns name, and says which cube it touched, if any."""
        self.view.place(course.room, course.pose, columns["move"])
        self._session.epoch("move", self._move_s, Layers(show, self.view), **columns)
        pose = course.room.step(course.pose, columns["move"])
        self.view.place(course.room, pose)
        return course.room.contact(pose)


class PhysicalRobot:
    """Connects at once, so that a robot that is not there refuses the run before it starts.

    A move's id depends on the trial and on a key that a resumed run inherits. So when a move's
    block is run again, the robot is asked about the same move, and does not make another.
    """

    name = "physical"

    def __init__(self, session: Session, settings: RobotSettings) -> None:
        rooms, move_s, text = settings.course, settings.move_s, settings.text
        self._session, self._move_s = session, move_s
        bench, stage, options = session.bench, session.stage, _options(session)
        self._stand_in = StandIn(rooms[0], 0.0 if bench.clock.is_virtual else move_s)
        address = self._address(options)
        self._link = RobotLink(address, options, bench.log, lambda: bench.log.writer.flush(True))
        bench.closing.callback(self._link.close)
        self._camera = self._open_camera(address, options)
        self.view = (
            CameraView(stage, lambda: self._camera and self._camera.picture, text.no_picture)
            if self._camera
            else Blank(stage, on=VIEW)
        )
        self._set_up = [
            Message(stage, fill(text.set_up, number=number), text.continue_key)
            for number in range(1, len(rooms) + 1)
        ]
        self._put_right = Message(stage, text.put_right, text.continue_key)
        self._judge = Message(stage, text.judge, text.judge_keys)
        self._must_be_placed = session.is_resumed
        earlier = Run(bench.plan.earlier.folder).log if bench.plan.earlier else []
        sent = [entry for entry in earlier if entry["kind"] == "robot_sent"]
        self._key = sent[0]["id"].rpartition("-")[0] if sent else uuid.uuid4().hex[:12]
        self._orders = {e["id"]: Order(e["id"], e["move"], was_sent=True) for e in sent}

    def prepare(self, course: Course) -> None:
        """Waits until the room is set up, and the robot and its camera answer."""
        self._look(course)
        if course.is_new_room or self._must_be_placed:
            self._have_placed("set_up", self._set_up[course.number - 1], course, None)
        self._must_be_placed = False
        if fault := self._fault():
            self._hold(fault, lambda: not self._fault())

    def move(self, course: Course, trial: int, show: Scene, **columns: Any) -> str:
        """Has the move that the columns name made, and the experimenter judge what it touched."""
        session, move = self._session, columns["move"]
        self._look(course)
        if move is None:
            session.epoch("move", self._move_s, Layers(show, self.view), **columns)
            return "none"
        before = self._orders.get(move_id := f"{self._key}-{trial}")
        order = self._orders[move_id] = Order(move_id, move, bool(before and before.was_sent))
        session.epoch("move", None, Layers(show, self.view), until=self._sender(order), **columns)
        if not order.ended.is_set():
            self._hold(self._link.fault or "its move is taking too long", order.ended.is_set)
        if order.state != "done":
            session.warn(
                f"The robot may not have made move {trial} ({move}): {order.detail or order.state}. "
                "hemoloop does not send a move twice, so put the robot in place by hand."
            )
            self._have_placed("put_right", self._put_right, course, move)
        expected = course.room.contact(course.room.step(course.pose, move))
        judging = Layers(self._judge, self.view)
        return str(session.choose("judge", judging, _CONTACT_KEYS, expected=expected).value)

    def _sender(self, order: Order) -> Callable[[], bool]:
        """Ends the move's epoch. Its first call follows the flip that closes the trial's block."""
        clock = self._session.bench.clock
        began: float | None = None

        def is_over() -> bool:
            nonlocal began
            if began is None:
                began = clock.now()
                self._link.send(order)
            # The link runs on real time, which a virtual clock has to wait for.
            while clock.is_virtual and not (order.ended.wait(0.01) or self._link.fault):
                pass
            has_ended = order.ended.is_set() or self._link.fault is not None
            return has_ended and clock.now() - began >= self._move_s

        return is_over

    def _look(self, course: Course) -> None:
        self._stand_in.place(course)
        if self._camera:
            self._camera.is_wanted = not self._session.bench.clock.is_virtual

    def _fault(self) -> str | None:
        return self._link.fault or (self._camera.fault if self._camera else None)

    def _hold(self, fault: str, until: Callable[[], bool]) -> None:
        def is_mended() -> bool:
            time.sleep(0.05 if self._session.bench.clock.is_virtual else 0)
            return until()

        advice = "Check its power, network and server; the run goes on by itself."
        self._session.hold(f"The robot has a fault: {fault}. {advice}", is_mended)

    def _have_placed(self, name: str, page: Scene, course: Course, move: str | None) -> None:
        places = course.room.describe(course.room.step(course.pose, move))
        self._session.tell(
            f"Set up room {course.number}: {places}. Columns and rows count from the bottom left "
            "of the room's plan. Press C when it is ready."
        )
        self._session.choose(name, Layers(page, self.view), {"c": "ready"})

    def _address(self, options: RobotOptions) -> tuple[str, int]:
        if isinstance(options, TcpRobot):
            return options.host, options.port
        if "simulated" not in self._session.labels:
            self._session.warn("The physical robot is SIMULATED: no real robot moves in this run.")
        own = server.RobotServer(self._stand_in, "127.0.0.1", 0).start()
        self._session.bench.closing.callback(own.stop)
        return "127.0.0.1", own.server_address[1]

    def _open_camera(self, address: tuple[str, int], options: RobotOptions) -> Camera | None:
        if not options.camera:
            return None
        try:
            camera = Camera(address, options)
        except LinkError as error:
            raise UserError(
                f"The robot answers, but {error}. Mend it, or set camera = false under [robot]."
            ) from error
        self._session.bench.closing.callback(camera.close)
        return camera


def open_robot(
    name: str, session: Session, settings: RobotSettings
) -> VirtualRobot | PhysicalRobot:
    return (
        VirtualRobot(session, settings) if name == "virtual" else PhysicalRobot(session, settings)
    )


def _options(session: Session) -> RobotOptions:
    rig = session.bench.plan.rig
    if rig.robot is None and not (rig.simulate or session.bench.clock.is_virtual):
        raise UserError(
            f"The control day steers a physical robot, and the rig '{rig.name}' has none. Add a "
            '[robot] table to it, or steer the virtual one alone with robots = ["virtual"].'
        )
    return rig.robot or SimulatedRobot()
