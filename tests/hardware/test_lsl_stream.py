"""The LSL input, against real outlets."""

import os
import subprocess
import sys

import numpy as np
import pytest
from far_ends import Sender, unique
from lsl_devices import connect, marker_outlet, read_until, take
from support import ListLog, wait_for

from hemoloop.hardware import lsl
from hemoloop.hardware.clock import RealClock
from hemoloop.hardware.inputs.input import Socket, is_marker_input
from hemoloop.hardware.inputs.lsl_search import own_session_note
from hemoloop.hardware.inputs.stand_ins import play
from hemoloop.hardware.simulation.source import Source
from hemoloop.hardware.triggers.lsl_markers import LslMarkers
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Channel, StreamInfo


def test_samples_keep_their_timestamps_and_none_is_lost():
    with Sender(unique("probe"), rate=200) as probe, connect(name=probe.name) as stream:
        chunks = []
        wait_for(lambda: chunks.append(stream.read(0.1)) or sum(len(t) for t, _ in chunks) > 100)
    times, values = (np.concatenate(part) for part in zip(*chunks, strict=True))
    counter = values[:, 0].astype(int)
    assert (np.diff(counter) == 1).all()
    np.testing.assert_allclose(times, np.array(probe.sent)[counter], atol=0.02, rtol=0)


def test_the_montage_comes_from_the_stream():
    def describe(desc):
        channels, optodes = desc.append_child("channels"), desc.append_child("optodes")
        for wavelength in "760", "850":
            channel = channels.append_child("channel")
            fields = {"type": "Intensity", "source": "S1", "detector": "D1", "wavelen": wavelength}
            for key, value in fields.items():
                channel.append_child_value(key, value)
        for label, function, x in ("S1", "Source", "-50"), ("D1", "Detector", "-22"):
            optode = optodes.append_child("optode")
            optode.append_child_value("label", label).append_child_value("function", function)
            location = optode.append_child("location")
            for axis, value in zip("XYZ", (x, "80", "0"), strict=True):
                location.append_child_value(axis, value)

    with Sender(unique("probe"), 2, describe=describe) as probe, connect(name=probe.name) as stream:
        (pair,) = stream.info.montage.pairs
    assert [(c.kind, c.wavelength) for c in stream.info.channels] == [
        ("light", 760),
        ("light", 850),
    ]
    assert pair.distance_mm == pytest.approx(28) and pair.x < 0


def test_the_rig_file_can_say_that_the_columns_are_haemoglobin():
    layout = {"montage": "fnir-16", "measures": ["hbo", "hbr"], "order": "by_measure", "unit": "mM"}
    with Sender(unique("probe"), 32) as probe, connect(name=probe.name, **layout) as stream:
        channels = stream.info.channels
    assert [(c.kind, c.pair, c.unit) for c in channels[15:17]] == [
        ("hbo", "16", "mM"),
        ("hbr", "1", "mM"),
    ]


def test_two_streams_with_one_name_are_refused_and_listed():
    name = unique("twin")
    with Sender(name), Sender(name, columns=5) as empty:
        empty.is_silent = True
        with pytest.raises(UserError) as refusal:
            connect(name=name)
    assert all(part in str(refusal.value) for part in ("2 LSL", "33 col", "5 col", "source_id"))


def test_a_missing_stream_is_refused_with_those_that_are_there():
    with Sender(unique("other")) as other, pytest.raises(UserError) as refusal:
        connect(name="absent", timeout_s=2)
    assert "No LSL stream has name 'absent'" in str(refusal.value)
    assert other.name in str(refusal.value)


def test_a_stream_that_sends_nothing_is_refused():
    with Sender(unique("idle")) as probe, pytest.raises(UserError, match="Start recording"):
        probe.is_silent = True
        connect(name=probe.name, timeout_s=2)


def test_a_montage_that_does_not_fit_the_stream_is_refused():
    with Sender(unique("probe"), 8) as probe, pytest.raises(UserError, match=r"8 columns.*32"):
        connect(name=probe.name, montage="fnir-16", measures=[730, 850])


def test_bad_stamps_are_mended_on_the_wire_and_the_senders_own_are_given_too():
    faults, log, sent, chunks = {20: 2e5, 25: np.nan}, ListLog(), [], []
    with Sender(unique("probe"), 1, rate=50) as probe, connect(log, name=probe.name) as stream:
        first = len(probe.sent)
        probe.stamp = lambda now: now + faults.get(n := len(probe.sent) - first, -900.0 * (n > 30))
        while not chunks or chunks[-1][1][-1, 0] < first + 60:
            if len((chunk := stream.read(0.1))[0]):
                chunks.append(chunk)
                sent += stream.sent_stamps.tolist()
    times, values = (np.concatenate(part) for part in zip(*chunks, strict=True))
    true = np.array(probe.sent)[values[:, 0].astype(int)]
    np.testing.assert_allclose(times, true, atol=0.02, rtol=0)
    assert set(np.nan_to_num(sent - true, nan=-1).round()) == {0, 2e5, -1, -900}


class Columns(Source):
    """Double precision, column by column, which is not how its stream is declared."""

    channel_format = "float32"

    @property
    def next_time(self):
        return 0.0

    def read(self, until):
        return until - np.array([1e-4, 0]), np.asfortranarray([[1.0, 2, 3], [1, 2, 3]])


def test_a_stand_ins_values_arrive_whatever_their_type_and_order_in_memory():
    source = Columns(StreamInfo("force", "force", 500, tuple(map(Channel, "abc"))))
    stream = play(source, Socket("force", RealClock(), ListLog(), None), "simulated")
    values = take(stream, 6)[1]
    stream.close()
    assert (values == [1, 2, 3]).all()


def test_text_is_refused_as_a_signal():
    name, _outlet = marker_outlet()
    with pytest.raises(UserError, match=r"carries text.*inputs.markers"):
        connect(name=name)


class Latin(str):
    def encode(self, *arguments):
        return super().encode("latin-1")


def test_markers_in_another_encoding_are_kept_and_their_program_may_restart():
    log, (name, outlet) = ListLog(), marker_outlet()
    with connect(log, "tracker", name=name) as stream:
        outlet.push_sample([Latin("grün")])
        assert take(stream, 1)[1].tolist() == [["grün"]]
        del outlet
        read_until(stream, lambda: "has closed its stream" in "".join(log.warnings[-1:]))
        _, outlet = marker_outlet(name=name)
        read_until(stream, outlet.have_consumers)
        outlet.push_sample(["again"])
        assert take(stream, 1)[1].tolist() == [["again"]]


@pytest.mark.parametrize(
    ("socket", "kind", "options", "expected"),
    [("heart", "RR", {}, True), ("eyes", "Gaze", {}, False), ("breathing", "", {}, False),
     ("breathing", "", {"markers": True}, True)],
)  # fmt: skip
def test_a_stream_with_no_rate_holds_markers_unless_it_is_a_known_signal(
    socket, kind, options, expected
):
    with (
        Sender(unique("device"), 1, declared=0, kind=kind) as device,
        connect(None, socket, name=device.name, **options) as stream,
    ):
        assert is_marker_input(stream) == expected


def test_codes_that_nobody_hears_are_warned_of_and_counted():
    log, clock, name = ListLog(), RealClock(), unique("Trigger")
    outlet = LslMarkers(name=name).open(clock, log)
    for code in 1, 2:
        outlet.send(code, "", clock.now())
    wait_for(lambda: log.warnings)
    with connect(None, "heard", name=name) as recorder:
        outlet.send(3, "", clock.now())
        assert take(recorder, 1)[1].tolist() == [[3]]
        outlet.close()
    assert "No recorder is listening" in log.warnings[0] and "missed: 2" in log.warnings[1]
    assert log.entries == [{"kind": "markers_unheard", "stream": name, "count": 2}]


IN_ANOTHER_SESSION = """
import sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "NIRS", 2, 10, "float32", "id"))
print(flush=True)
sys.stdin.read()
"""


def test_a_session_id_that_hides_the_stream_is_named(tmp_path, monkeypatch):
    config = lsl.LOOPBACK_CONFIG.read_text("utf-8").replace("[lab]", "[lab]\nSessionID = room-2")
    (tmp_path / "lsl_api.cfg").write_text(config, "utf-8")
    name, pipes = unique("Aurora"), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "lsl_api.cfg")}
    command = [sys.executable, "-c", IN_ANOTHER_SESSION, name]
    with subprocess.Popen(command, env=environment, cwd=tmp_path, **pipes) as device:
        device.stdout.readline()
        with pytest.raises(UserError, match=f"'{name}' has 'room-2', and hemoloop has 'default'"):
            connect(name=name, timeout_s=1)
    monkeypatch.chdir(tmp_path)
    assert "SessionID 'room-2'" in own_session_note()
