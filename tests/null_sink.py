"""A PulseAudio server of the test's own, whose silent output can be recorded."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import threading

import numpy as np
import pytest
from support import wait_for

from hemoloop.hardware.clock import RealClock

RATE = 48000
_SINK = f"module-null-sink sink_name=nul rate={RATE} format=float32le norewinds=1"


class NullSink:
    """A process started with `environment` plays into it."""

    def __init__(self, environment):
        self.environment = environment
        self._chunks, self._arrivals = [], []

    def unplug(self):
        self._control("unload-module", "module-null-sink")

    def plug_in(self):
        self._control("load-module", *_SINK.split())

    def _control(self, *words):
        subprocess.run(["pactl", *words], env=self.environment, check=True, capture_output=True)

    @contextlib.contextmanager
    def recording(self):
        command = "parec -d nul.monitor --format=float32le --rate=48000 --latency-msec=5"
        self._chunks, self._arrivals = [], []
        with subprocess.Popen(
            command.split(), env=self.environment, stdout=subprocess.PIPE
        ) as parec:
            reader = threading.Thread(target=self._read, args=(parec.stdout,))
            reader.start()
            try:
                wait_for(lambda: self._chunks)
                yield self
            finally:
                parec.terminate()
                reader.join()

    def _read(self, pipe):
        clock = RealClock()
        while chunk := pipe.read1(1 << 16):
            self._arrivals.append(clock.now())
            self._chunks.append(chunk)

    def heard(self, start, end):
        """Left and right samples between two times on LSL's clock."""
        data = b"".join(self._chunks)
        samples = np.frombuffer(data[: len(data) // 8 * 8], "<f4").reshape(-1, 2)
        # Delivery can only be late, so the promptest chunk nearby tells when sample 0 was played.
        arrivals = np.array(self._arrivals)
        origins = arrivals - np.cumsum([len(chunk) for chunk in self._chunks]) / 8 / RATE
        origin = origins[np.abs(arrivals - start) < 1].min()
        return samples[round((start - origin) * RATE) : round((end - origin) * RATE)]


@contextlib.contextmanager
def running_null_sink():
    if not all(map(shutil.which, ("pulseaudio", "pactl", "parec"))):
        pytest.skip("needs pulseaudio and pulseaudio-utils")
    with tempfile.TemporaryDirectory() as folder:
        private = {"HOME": folder, "XDG_RUNTIME_DIR": folder, "XDG_CONFIG_HOME": folder}
        environment = os.environ | private | {"PULSE_SERVER": f"unix:{folder}/socket"}
        command = [
            "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no",
            "-L", _SINK,
            "-L", f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        ]  # fmt: skip
        quiet = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, **quiet) as server:
            try:
                wait_for(lambda: subprocess.run(["pactl", "info"], **quiet).returncode == 0)
                yield NullSink(environment)
            finally:
                server.terminate()


@pytest.fixture(scope="module")
def null_sink():
    with running_null_sink() as sink:
        yield sink


def ear_differences(stereo):
    """How much louder the right ear is in dB, and how much earlier in µs."""
    from scipy.signal import correlate

    left, right = stereo.astype(float).T
    lags = np.arange(1 - len(left), len(left))
    near = np.abs(lags) <= RATE // 1000
    lag = lags[near][correlate(left, right)[near].argmax()]
    return 10 * np.log10((right @ right) / (left @ left)), 1e6 * lag / RATE
