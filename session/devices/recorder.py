"""Writes what an input gives into the recording."""

import threading
from collections.abc import Callable
from dataclasses import asdict

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.inputs.input import Input, sent_stamps
from hemoloop.recordings.streams import Array, stamps_info
from hemoloop.session.devices.log import SessionLog


def read_failure(name: str, error: Exception) -> str:
    return f"Reading '{name}' failed, and is tried again. {type(error).__name__}: {error}"


class Recorder:
    """The samples at their times on the session's clock, and beside them the sender's own stamps."""

    def __init__(self, device: Input, clock: Clock, log: SessionLog) -> None:
        self._device, self._log, self._name = device, log, device.info.name
        self._stamps = None if sent_stamps(device) is None else stamps_info(self._name)
        log.writer.xdf.add_stream(device.info, device.channel_format, clock.now())
        if self._stamps:
            log.writer.xdf.add_stream(self._stamps, "double64", clock.now())

    def write(self, times: Array, values: Array) -> None:
        if not len(times):
            return
        # The stamps go first, so that a kill leaves no sample without its own.
        if self._stamps and (stamps := sent_stamps(self._device)) is not None:
            self._log.writer.xdf.samples(self._stamps.name, times, stamps[:, None])
        self._log.writer.xdf.samples(self._name, times, values)

    def keep_reading(self, take: Callable[[Array, Array], None], closing: threading.Event) -> None:
        is_last = False
        while not is_last:
            is_last = closing.is_set()
            try:
                take(*self._device.read(0.0 if is_last else 0.1))
            except Exception as error:  # whatever a driver throws, the session goes on
                self._log.warn(read_failure(self._name, error))
                closing.wait(0.5)


class MarkerRecorder:
    """Another program's markers. Their silence is no fault, and nothing decodes them."""

    def __init__(self, device: Input, clock: Clock, log: SessionLog) -> None:
        recorder, name = Recorder(device, clock, log), device.info.name
        log.entry("marker_stream", stream=name, info=asdict(device.info))
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=recorder.keep_reading,
            args=(recorder.write, self._closing),
            name=name,
            daemon=True,
        )
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
