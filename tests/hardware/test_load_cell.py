import contextlib
import itertools
import time

import numpy as np
import pytest
from far_ends import SerialDevice
from support import ListLog, wait_for

from hemoloop.decoders.grip import find_sensors
from hemoloop.hardware.clock import RealClock
from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.load_cell import LoadCell
from hemoloop.recordings.errors import UserError


class Board(SerialDevice):
    """Prints a numbered line about 80 times a second, and whatever is put in `extra`."""

    def __init__(self, link, line=lambda n: b"left: %d.5 kg\tright: -2 kg\r\n" % n):
        super().__init__(link)
        self.extra, self._line, self._numbers = [], line, itertools.count()

    def step(self):
        time.sleep(1 / 80)
        if self.is_plugged:
            extra = self.extra.pop() if self.extra else b""
            self.write(extra + self._line(next(self._numbers)))


def connect(board, log, **options):
    cell = LoadCell(port=str(board.port), **{"timeout_s": 30} | options)
    return contextlib.closing(cell.open(Socket("force", RealClock(), log, None)))


def take(cell, count):
    chunks = []
    wait_for(lambda: chunks.append(cell.read(0.1)) or sum(len(t) for t, _ in chunks) >= count)
    return [np.concatenate(part) for part in zip(*chunks, strict=True)]


def test_garbled_lines_are_skipped_and_counted_and_an_unplugged_board_returns(tmp_path):
    log = ListLog()
    with Board(tmp_path / "port") as board, connect(board, log) as cell:
        named = [(c.label, c.kind, c.unit) for c in cell.info.channels]
        assert named == [("left", "force", "kg"), ("right", "force", "kg")]
        assert 10 < cell.info.rate < 100
        board.extra += [b"left: 3\r\n", b"\xfe\x80\x00\r\n", b"left: 1.2.3 kg\tright: 0 kg\r\n"]
        board.extra += [b"left: nan kg\tright: 0 kg\r\n", b"t: 7.5 kg\tright: -2 kg\r\n"]
        wait_for(lambda: not board.extra)
        times, values = take(cell, 40)
        assert (np.diff(values[:, 0]) == 1).all() and (values[:, 1] == -2).all()
        assert (np.diff(times) > 0).all() and 0 <= RealClock().now() - times[-1] < 5

        board.unplug()
        wait_for(lambda: cell.read(0.1) and log.entries[-1]["kind"] == "disconnected")
        assert len(cell.read(0.1)[0]) == 0
        with board._lock:
            board.plug_in()
        later_times, later = take(cell, 10)
        assert later_times[0] > times[-1] and (np.diff(later[:, 0]) == 1).all()
    assert sum(e["count"] for e in log.entries if e["kind"] == "garbled_lines") == 5
    assert [w.split(",")[0].endswith("garbled line") for w in log.warnings] == [True, False]
    assert "Plug it in again" in log.warnings[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (lambda n: b"", "sent nothing"),
        (lambda n: b"\xf8\x80\x1e\n", "baud = 9600"),
        (lambda n: b"L: 1\nR: 2\n" * 4, "two kinds"),
    ],
)
def test_a_board_that_cannot_be_read_is_refused(tmp_path, line, message):
    with Board(tmp_path / "port", line) as board, pytest.raises(UserError, match=message):
        connect(board, ListLog(), timeout_s=1)


@pytest.mark.parametrize(
    ("line", "options", "expected"),
    [
        (b"Load_cell 1 output val: 3.20", {}, (3.2, 3.2)),
        (b"Reading: 12.3 lbs calibration_factor: -7050", {}, (12.3, 12.3)),
        (b"Load_cell 1 output val: 3.20  Load_cell 2 output val: 4.10", {}, (3.2, 4.1)),
        (b"Load_cell 1 output val: 3.20", {"channels": ["val"]}, (3.2, 3.2)),
    ],
)
def test_each_hand_gets_a_reading_and_not_a_label_or_a_setting(tmp_path, line, options, expected):
    with (
        Board(tmp_path / "port", lambda n: line + b"\r\n") as board,
        connect(board, ListLog(), **options) as cell,
    ):
        sample, sensors = take(cell, 1)[1][0], find_sensors({"force": cell.info})
    assert (sample[sensors["left"].column], sample[sensors["right"].column]) == expected
