"""Runs every check on one rig, going on after a failure so that all are found at once."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from hemoloop.hardware import lsl
from hemoloop.hardware.clock import Clock, RealClock
from hemoloop.hardware.feedback_outlet import FeedbackOutlet
from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.stand_ins import SimulatedInput
from hemoloop.hardware.rig import Rig
from hemoloop.hardware.robot.options import TcpRobot
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.errors import UserError
from hemoloop.session.check import outputs
from hemoloop.session.check.outcome import Notes, Outcome
from hemoloop.session.check.signals import Heard, check_input
from hemoloop.session.planning.plan import home_folder
from hemoloop.session.protocol import Protocol, find_protocol
from hemoloop.session.settings import BaseSettings

_NO_TRIGGERS = (
    "The rig file has none, so other programs' recordings will not show this run's events. If they "
    "should, add a [[triggers]] table."
)


def check_rig(
    rig: Rig, protocol: Protocol | None, seconds: float, settings: BaseSettings | None = None
) -> Iterator[Outcome]:
    settings = settings or (protocol or find_protocol("anger")).settings()
    lsl.use_network(rig.network)
    clock, opened = RealClock(), []
    # Triggers open first, as in a run: one of them may start the device that is listened to.
    for options in rig.triggers:
        where = getattr(options, "port", None) or getattr(options, "name", "")
        subject, notes = f"Trigger {options.device} {where}".strip(), Notes()
        try:
            opened.append((options.open(clock, notes), notes, subject))
        except UserError as error:
            yield Outcome("failed", subject, str(error))
    outlet = None
    if rig.feedback_outlet:
        about = {"protocol": protocol.name if protocol else "", "labels": "check"}
        try:
            columns = protocol.feedback_columns if protocol else {}
            outlet = FeedbackOutlet(rig.feedback_outlet, columns, about)
        except UserError as error:
            yield Outcome("failed", "Feedback outlet", str(error))
    try:
        heard = _listen(rig, protocol, settings, clock, seconds)
        tried = [outputs.check_outlet(outlet, clock)] if outlet else []
        outputs.send_test_codes([output for output, _, _ in opened], clock)
    finally:
        closed = [outputs.close_trigger(*trigger) for trigger in opened]
        if outlet:
            outlet.close()
    yield from closed + tried
    if not rig.triggers:
        yield Outcome("warning", "Triggers", _NO_TRIGGERS)
    yield from (outcome for own in heard for outcome in own.outcomes)
    screens = tuple(dict.fromkeys([*rig.screen.windows, "main"]))
    if protocol:
        screens = tuple(protocol.screens_for(settings, protocol.demo_session))
    yield from outputs.check_screens(rig, screens, clock)
    if protocol is None or protocol.plays_sound(settings):
        yield outputs.check_sound(rig, protocol is not None and rig.sound.required, clock)
    if isinstance(rig.robot, TcpRobot):
        yield outputs.check_robot(rig.robot)
    yield outputs.check_disk(rig.data_folder or home_folder(), sum(h.bytes_per_s for h in heard))


def _listen(
    rig: Rig, protocol: Protocol | None, settings: BaseSettings, clock: Clock, seconds: float
) -> list[Heard]:
    played = protocol or find_protocol("anger")
    channels_for = partial(protocol.channels_for, settings=settings) if protocol else None
    is_simulated = rig.simulate or any(o.device == "simulated" for o in rig.inputs.values())
    sources = (
        played.participant(settings.simulator, settings, "check", 1, 1).sources
        if is_simulated
        else {}
    )
    inputs = (dict.fromkeys(sources, SimulatedInput()) if rig.simulate else {}) | rig.inputs

    def simulated(name: str) -> Source:
        if name not in sources:
            raise UserError(
                f"{played.name} cannot simulate it. Name the right one with --protocol."
            )
        return sources[name]

    def listen(name: str) -> Heard:
        if name not in inputs:
            text = f"{played.name} needs it. Add an [inputs.{name}] table to the rig file."
            return Heard([Outcome("failed", f"Input {name}", text)])
        notes = Notes()
        socket = Socket(name, clock, notes, simulated)
        return check_input(inputs[name], socket, notes, seconds, channels_for)

    names = dict.fromkeys([*inputs, *(protocol.inputs if protocol else ())])
    with ThreadPoolExecutor(max(1, len(names))) as pool:
        return list(pool.map(listen, names))
