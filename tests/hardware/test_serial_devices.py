"""Each serial trigger device's bytes, read from the far end of the line."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from far_ends import PseudoTerminal, SerialDevice
from support import ListLog

from hemoloop.hardware.clock import RealClock
from hemoloop.hardware.rig import Rig
from hemoloop.hardware.simulation import trigger_box

CODES = [1, 54, 54, 200, 10]
CLEARED = bytes([1, 0, 54, 0, 54, 0, 200, 0, 10, 0])


def assert_8n1(line, baud):
    import termios

    _, _, control, _, _, speed, _ = termios.tcgetattr(line.near)
    assert speed == getattr(termios, f"B{baud}")
    assert control & (termios.CSIZE | termios.PARENB | termios.CSTOPB) == termios.CS8


@pytest.mark.parametrize(
    ("table", "baud", "data", "spacing_s"),
    [
        ({"device": "neurospec"}, 9600, bytes([0, *CODES, 0]), 0.008),
        ({"device": "neurospec", "mode": "simple"}, 9600, b"\0" + CLEARED + b"\0", 0.02),
        ({"device": "serial", "baud": 115200}, 115200, b"\0" + CLEARED + b"\0", 0.02),
        ({"device": "triggerbox"}, 9600, b"\0" + CLEARED + b"\xff", 0.02),
        ({"device": "triggerbox", "plus": True}, 2000000, b"\0" + CLEARED + b"\xff", 0.02),
        ({"device": "cobi"}, 9600, bytes(CODES), 0.01),
        ({"device": "hitachi"}, 9600, b"A \rD \rD \rJ \rJ \r", 0.1),
        ({"device": "hitachi", "start_stop": True}, 9600, b"ST\rA \rD \rD \rJ \rJ \rED\r", 0.1),
    ],
)
def test_a_burst_of_codes(tmp_path, table, baud, data, spacing_s):
    clock, log = RealClock(), ListLog()
    with SerialDevice(tmp_path / "port") as device:
        output = Rig(triggers=[table | {"port": str(device.port)}]).triggers[0].open(clock, log)
        if isinstance(device.line, PseudoTerminal):
            assert_8n1(device.line, baud)
        for code in CODES:
            output.send(code, "event", clock.now())
        output.close()
    assert device.data == data
    delayed = [entry for entry in log.entries if entry["kind"] == "trigger_delayed"]
    assert [entry["code"] for entry in delayed][-4:] == CODES[1:]
    assert np.diff([entry["sent"] for entry in delayed]).min() >= 0.9 * spacing_s


@pytest.mark.parametrize("platform", sorted({sys.platform, "win32"}))
def test_the_simulated_box_gets_every_code_of_a_long_session(platform, monkeypatch):
    clock, log = RealClock(), ListLog()
    monkeypatch.setattr(trigger_box, "sys", SimpleNamespace(platform=platform))
    box = Rig(triggers=[{"device": "simulated"}]).triggers[0].open(clock, log)
    for code in CODES * 4:
        box.send(code, "event", clock.now())
    box.close()
    assert log.warnings == []
    assert [code for _, code in log.entries[-1]["received"]] == CODES * 4
