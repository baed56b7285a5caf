"""The fitting view with no run. It records nothing."""

import queue
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from hemoloop.decoders.optics import Haemoglobin
from hemoloop.hardware import lsl
from hemoloop.hardware.clock import Clock, RealClock
from hemoloop.hardware.inputs.input import Input, Socket
from hemoloop.hardware.inputs.stand_ins import SimulatedInput
from hemoloop.hardware.rig import Rig
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array
from hemoloop.session.devices.log import say
from hemoloop.session.devices.recorder import read_failure
from hemoloop.session.devices.virtual_screen import has_display
from hemoloop.session.fitting.step import STREAM
from hemoloop.session.fitting.watch import CapState, CapWatch
from hemoloop.session.protocol import Protocol, find_protocol
from hemoloop.session.settings import BaseSettings

_SIZE = (1180, 800)
_STAND_INS = {"simulated": "SIMULATED", "replay": "REPLAYED"}


class _Terminal:
    """A device's log, of which only warnings are shown, and each once."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def entry(self, kind: str, /, **fields: Any) -> None:
        pass

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(f"Warning: {message}", sys.stderr)


def fit_cap(
    rig: Rig,
    protocol: Protocol | None = None,
    settings: BaseSettings | None = None,
    seconds: float | None = None,
) -> CapState:
    """Shows the view until it is closed or `seconds` have passed, and returns what it last showed."""
    options = rig.inputs.get(STREAM, SimulatedInput() if rig.simulate else None)
    if options is None:
        raise UserError(
            f"The rig '{rig.name}' has no fNIRS input. Add an [inputs.nirs] table to it."
        )
    if not has_display():
        raise UserError("There is no display. Use the desktop, or `hemoloop check` in a terminal.")
    lsl.use_network(rig.network)
    clock, log = RealClock(), _Terminal()
    played = protocol or find_protocol("anger")
    settings = settings or played.settings()

    def simulated(name: str) -> Source:
        sources = played.participant(settings.simulator, settings, "fit", 1, 1).sources
        if name not in sources:
            raise UserError(f"{played.name} cannot simulate fNIRS. Name another with --protocol.")
        return sources[name]

    with ExitStack() as closing:
        for trigger in rig.triggers:
            # Some devices measure only once their trigger line has told them to.
            if getattr(trigger, "start_stop", False):
                closing.callback(trigger.open(clock, log).close)
        device = options.open(Socket(STREAM, clock, log, simulated))
        closing.callback(device.close)
        Haemoglobin(device.info)  # Refuses a stream that cannot be judged.
        channels = protocol.channels_for(device.info, settings) if protocol else None
        watch = CapWatch(device.info, channels)
        chunks = closing.enter_context(_reading(device, log))
        about = [rig.name, protocol.title if protocol else "", _STAND_INS.get(options.device)]
        return _show(watch, chunks, clock, " · ".join(filter(None, about)), seconds)


@contextmanager
def _reading(device: Input, log: _Terminal) -> Iterator[queue.SimpleQueue[tuple[Array, Array]]]:
    """In a thread, because some samples are stamped as they are read."""
    chunks: queue.SimpleQueue[tuple[Array, Array]] = queue.SimpleQueue()
    closing = threading.Event()

    def keep_reading() -> None:
        while not closing.is_set():
            try:
                chunks.put(device.read(0.1))
            except Exception as error:  # whatever a driver throws, the view stays up
                log.warn(read_failure(STREAM, error))
                closing.wait(0.5)

    thread = threading.Thread(target=keep_reading, name=STREAM, daemon=True)
    thread.start()
    try:
        yield chunks
    finally:
        closing.set()
        thread.join()


def _show(
    watch: CapWatch,
    chunks: queue.SimpleQueue[tuple[Array, Array]],
    clock: Clock,
    about: str,
    seconds: float | None,
) -> CapState:
    from PyQt6 import QtWidgets as widgets
    from PyQt6.QtCore import QTimer

    from hemoloop.session import theme
    from hemoloop.session.fitting.view import LOOK_INTERVAL_S, FittingView
    from hemoloop.session.widgets import label

    application: Any = widgets.QApplication.instance() or widgets.QApplication(["hemoloop"])
    window, view = widgets.QWidget(), FittingView(watch)
    window.setWindowTitle("hemoloop fit")
    window.setStyleSheet(theme.STYLE)
    column = widgets.QVBoxLayout(window)
    column.addWidget(label(f"Fitting the cap · {about}", "title"))
    column.addWidget(view)
    screen = window.screen()
    assert screen
    area = screen.availableGeometry()
    window.resize(min(_SIZE[0], area.width() - 16), min(_SIZE[1], area.height() - 48))
    end = None if seconds is None else clock.now() + seconds

    def look() -> None:
        for _ in range(chunks.qsize()):
            watch.extend(*chunks.get())
        view.look(clock.now())
        if end and clock.now() >= end:
            window.close()

    timer = QTimer()
    timer.timeout.connect(look)
    timer.start(round(1000 * LOOK_INTERVAL_S))
    handler = signal.signal(signal.SIGINT, lambda number, frame: window.close())
    window.show()
    try:
        application.exec()
    finally:
        timer.stop()
        signal.signal(signal.SIGINT, handler)
    return view.state or watch.look(clock.now())
