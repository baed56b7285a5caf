"""The other end of each wire: a serial device, an LSL sender and an LSL recorder."""

import contextlib
import itertools
import os
import select
import socket
import struct
import sys
import threading
import time
import uuid

import numpy as np

from hemoloop.hardware import lsl


class Listener:
    """A thread that calls `step` until the `with` block ends."""

    def __enter__(self):
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def _run(self):
        while not self._closing.is_set():
            self.step()

    def __exit__(self, *exception):
        self._closing.set()
        self._thread.join()
        self.close()


class PseudoTerminal:
    """Behind a link, so that its name stays the same when it is plugged in again."""

    def __init__(self, link):
        self.port = link

    def plug_in(self):
        import tty

        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.port.symlink_to(os.ttyname(self.near))

    def unplug(self):
        self.port.unlink()
        os.close(self.far)
        os.close(self.near)

    def read(self, timeout_s):
        is_ready = select.select([self.far], [], [], timeout_s)[0]
        return os.read(self.far, 4096) if is_ready else b""

    def write(self, data):
        os.write(self.far, data)


class SerialSocket:
    """A serial port over TCP, which pyserial opens on any system."""

    def __init__(self, link):
        self._number, self._client = 0, None

    @property
    def port(self):
        return f"socket://127.0.0.1:{self._number}"

    def plug_in(self):
        self._server = socket.create_server(("127.0.0.1", self._number))
        self._number = self._server.getsockname()[1]

    def unplug(self):
        self._server.close()
        self._hang_up()

    def _hang_up(self):
        if self._client:
            # A reset makes the very next write fail, as pulling a cable does.
            linger = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)
            self._client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            self._client.close()
        self._client = None

    def _connect(self, timeout_s):
        if self._client is None and select.select([self._server], [], [], timeout_s)[0]:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._client

    def read(self, timeout_s):
        if self._connect(timeout_s) and select.select([self._client], [], [], timeout_s)[0]:
            with contextlib.suppress(ConnectionError):
                if data := self._client.recv(4096):
                    return data
            self._hang_up()
        return b""

    def write(self, data):
        try:
            if self._connect(0.0):
                self._client.sendall(data)
        except ConnectionError:
            self._hang_up()


class SerialDevice(Listener):
    """A device on a serial line, which can be unplugged and plugged in again."""

    def __init__(self, link, line=SerialSocket if sys.platform == "win32" else PseudoTerminal):
        self.line, self.received = line(link), []
        self._lock, self._is_wanted = threading.Lock(), False
        self.plug_in()
        self.port = self.line.port

    def plug_in(self):
        self.line.plug_in()
        self.is_plugged = True

    def unplug(self):
        self._is_wanted = True
        with self._lock:
            self._is_wanted = False
            self._receive(0.0)
            self.line.unplug()
            self.is_plugged = False

    def write(self, data):
        with self._lock:
            if self.is_plugged:
                self.line.write(data)

    def step(self):
        if not self.is_plugged or self._is_wanted:
            time.sleep(0.002)
        else:
            with self._lock:
                self._receive(0.02)

    def _receive(self, timeout_s):
        if self.is_plugged and (data := self.line.read(timeout_s)):
            now = lsl.library().local_clock()
            self.received += [(now, byte) for byte in data]

    @property
    def data(self):
        return bytes(byte for _, byte in self.received)

    @property
    def codes(self):
        return [byte for byte in self.data if byte]

    def close(self):
        if self.is_plugged:
            self.unplug()


def unique(name):
    """A stream's name that no other test has."""
    return f"{name}-{uuid.uuid4().hex[:8]}"


class MarkerRecorder(Listener):
    """Connects to a marker stream as soon as it appears."""

    def __init__(self, name):
        self.name, self.inlet, self.values, self.times = name, None, [], []
        self.arrivals = []

    def step(self):
        pylsl = lsl.library()
        try:
            if self.inlet is None:
                # For its first 0.5 s, a search reaches only the computer's newest outlet.
                for info in pylsl.resolve_byprop("name", self.name, timeout=1.0):
                    self.info, self.inlet = info, pylsl.StreamInlet(info, recover=False)
                    self.inlet.open_stream(10)
            elif (pulled := self.inlet.pull_sample(0.05))[0]:
                self.arrivals.append(pylsl.local_clock())
                self.values += pulled[0]
                self.times.append(pulled[1])
        except pylsl.util.LostError:
            time.sleep(0.05)

    def close(self):
        if self.inlet:
            self.inlet.close_stream()


class Sender(Listener):
    """A device's LSL output. Its first column counts samples, and the rest are light near 1000.

    `stamp` turns the true time into the sender's, and `alter` may change each sample.
    """

    def __init__(self, name, columns=33, rate=10.0, declared=None, kind="NIRS", describe=None):
        self.name, self.sent, self.is_silent = name, [], False
        self.stamp, self.alter = (lambda now: now), (lambda sample: sample)
        self._header = (name, kind, columns, rate if declared is None else declared, "float32")
        self._rate, self._describe, self._rng = rate, describe, np.random.default_rng(0)
        self.switch_on()

    def switch_on(self):
        pylsl = lsl.library()
        info = pylsl.StreamInfo(*self._header, unique("source"))
        if self._describe:
            self._describe(info.desc())
        self._due, self._outlet = pylsl.local_clock(), pylsl.StreamOutlet(info)

    def switch_off(self):
        self._outlet = None

    def step(self):
        time.sleep(max(0.0005, self._due - lsl.library().local_clock()))
        outlet = self._outlet
        while self._due <= lsl.library().local_clock():
            if outlet and not self.is_silent:
                sample = self._rng.normal(1000, 3, self._header[2])
                sample[0] = len(self.sent)
                outlet.push_sample(self.alter(sample).tolist(), self.stamp(self._due))
                self.sent.append(self._due)
            self._due += 1 / self._rate

    def close(self):
        self.switch_off()

    def table(self, name="nirs"):
        """Its part of a rig file."""
        return (
            f'[inputs.{name}]\ndevice = "lsl"\nname = "{self.name}"\ntimeout_s = 30\n'
            'montage = "fnir-16"\nmeasures = [730, 850]\nfirst_column = 2\n'
        )


class WornBand(Sender):
    """A band on a head. Its `dark` pairs get no light, and its `loose` ones no pulse."""

    def __init__(self, name, dark=(), loose=()):
        super().__init__(name)
        self.dark, self.loose, self.alter = dark, loose, self._on_the_head

    def _on_the_head(self, sample):
        pairs = np.arange(2, len(sample) + 1) // 2
        sample[1:] += 12 * np.sin(2 * np.pi * 1.2 * self._due) * ~np.isin(pairs, self.loose)
        sample[1:] *= ~np.isin(pairs, self.dark)
        return sample


def write_rig(folder, *tables, console=False):
    """A rig with one small window, which is cheap to draw."""
    path = folder / "rig.toml"
    screen = f"[screen]\nfullscreen = false\nsize = [160, 90]\n[console]\nshow = {console}\n"
    path.write_text("\n".join([screen.lower(), *tables]), encoding="utf-8")
    return path


def serial_table(device, name="neurospec", *lines):
    return "\n".join(["[[triggers]]", f'device = "{name}"', f'port = "{device.port}"', *lines, ""])


def marker_table(recorder, form="code"):
    return (
        f'[[triggers]]\ndevice = "lsl"\nname = "{recorder.name}"\nformat = "{form}"\n'
        "wait_for_listener_s = 60\n"
    )


class TcpDevice(Listener):
    """A device's server on loopback. `talk(connection, self)` speaks to each client in turn."""

    def __init__(self, talk):
        self._talk, self.is_on, self.heard = talk, True, b""
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.05)
        self.port = self._server.getsockname()[1]

    def step(self):
        with contextlib.suppress(OSError), self._server.accept()[0] as connection:
            connection.settimeout(5)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._talk(connection, self)

    def ticks(self, rate):
        """Counts on schedule until it is switched off or closed."""
        start = time.monotonic()
        for number in itertools.count():
            if not self.is_on or self._closing.wait(start + number / rate - time.monotonic()):
                return
            yield number

    def close(self):
        self._server.close()
