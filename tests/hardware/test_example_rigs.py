"""Each example rig's fNIRS input, against an emulator that speaks the device's bytes.

Each test names the public client from which its emulator takes the layout.
"""

import contextlib
import itertools
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from far_ends import Sender, TcpDevice, unique
from lsl_devices import add_channels, take
from support import ListLog, wait_for

from hemoloop.decoders.asymmetry import AsymmetryOptions, sides
from hemoloop.decoders.optics import HBO, HBR, Haemoglobin, absorption
from hemoloop.hardware.clock import RealClock
from hemoloop.hardware.inputs.hitachi import HitachiLan
from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.layout import Layout
from hemoloop.hardware.inputs.lsl_stream import LslStream
from hemoloop.hardware.rig import BUILT_IN_RIGS, load_rig
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.oxysoft_labels import oxysoft_channels
from hemoloop.recordings.stream_xml import header_xml, parse_info
from hemoloop.session.check.survey import examples

LIGHT = np.exp(-absorption((760, 850), 30, [6]) @ (2.0, -1.0))
"""What is left of the light by 2 µM more HbO and 1 µM less HbR."""


def example(name):
    return load_rig(str(BUILT_IN_RIGS / "examples" / f"{name}.toml"))


def connect(rig, log=None, **own):
    """The example's input, pointed at the emulator. Its `network` line is never acted on."""
    options = example(rig).inputs["nirs"].model_copy(update=own | {"timeout_s": 30})
    return contextlib.closing(options.open(Socket("nirs", RealClock(), log or ListLog(), None)))


def lsl_device(name, channels, values, more=lambda desc: None):
    def describe(desc):
        add_channels(desc, channels)
        more(desc)

    sender = Sender(unique(name), len(channels), describe=describe)
    sender.alter = lambda sample: np.array(values, dtype=float)
    return sender


@pytest.mark.parametrize("name", examples())
def test_every_example_loads_and_none_can_be_run_by_name(name):
    assert example(name).triggers
    with pytest.raises(UserError, match="neither a file nor built in"):
        load_rig(name)


def test_aurora():
    """From a neurofeedback client whose StreamMap was checked against Aurora in the field. It reads
    type, wavelength, custom_name and short_channel.
    """
    pairs, frame = ("S1-D1", "S2-D10"), {"label": "frame", "type": "nirs_frame"}
    blocks = [
        *({"type": "nirs_raw", "wavelength": wavelength} for wavelength in (760, 850)),
        *({"type": kind, "unit": "µmol/L"} for kind in ("nirs_hbo", "nirs_hbr")),
    ]
    named = [b | {"source": "", "detector": "", "custom_name": p} for b in blocks for p in pairs]
    named = [own | {"short_channel": str(own["custom_name"] == "S1-D1").lower()} for own in named]
    values, log = [7, 1, LIGHT[0], 1, LIGHT[1], 9, 9, 9, 9], ListLog()
    with (
        lsl_device("Aurora", [frame, *named], values) as device,
        connect("nirx-aurora", log, name=device.name) as stream,
    ):
        haemoglobin = Haemoglobin(stream.info)(take(stream)[1])[0]
    assert [(p.name, p.is_short) for p in stream.info.montage.pairs] == [
        *zip(pairs, (True, False), strict=True)
    ]
    assert "1 pairs, such as 'S2-D10', so 30 mm is assumed" in log.warnings[0]
    np.testing.assert_allclose(haemoglobin, [[0, 0], [2, -1]], atol=1e-3)
    placed = Layout(pairs=[{"name": "S1-D1", "x": -50, "y": 70}]).apply(stream.info)
    assert placed.montage.pairs[0].is_short
    assert example("nirx-aurora").triggers[0].name == "Trigger"


@pytest.mark.parametrize(("kind", "values"), [("nirs_raw", LIGHT), ("nirs_hb", (0.002, -0.001))])
def test_nirstar(kind, values):
    """From lpollonini/phoebe: parse_fnirs_channels_nirstar.m and sim_lsl_synth.m."""
    log = ListLog()

    def optodes(desc):
        parent = desc.append_child("montage").append_child("optodes")
        for role, label, x in ("source", "3", "-60"), ("detector", "12", "-30"):
            node = parent.append_child(f"{role}s").append_child(role)
            location = node.append_child_value("label", label).append_child("location")
            for axis, value in zip("xyz", (x, "70", "20"), strict=True):
                location.append_child_value(axis, value)

    named = [{"label": "3-12:1", "type": kind, "unit": "V", "wavelength": w} for w in (760, 850)]
    channels = [{"label": "frame", "type": "nirs_frame"}, *named]
    with (
        lsl_device("NIRStar", channels, [1, *values], optodes) as device,
        connect("nirx-nirstar", log, name=device.name) as stream,
    ):
        haemoglobin = Haemoglobin(stream.info)(take(stream)[1])[0]
    assert [(pair.name, pair.x) for pair in stream.info.montage.pairs] == [("S3-D12", -45)]
    assert ["mM is assumed" in warning for warning in log.warnings] == [True] * (kind == "nirs_hb")
    np.testing.assert_allclose(haemoglobin, [[2, -1]], atol=1e-3)


def oxysoft(names, values):
    channels = [{"label": label, "type": "NIRS"} for label in names]
    return lsl_device("OxySoft", [*channels, {"label": "HEADING", "type": "Misc"}], [*values, 270])


DENSITY = -np.log10(LIGHT)
LIGHTS = [f"[{n}] Rx{1 + n // 8} - L{n + 1} [{(760, 850)[n % 2]}nm]" for n in range(16)]
PAIRS = [f"Rx{1 + n // 4} - Tx{n + 1}" for n in range(8)]


@pytest.mark.parametrize(
    ("names", "values"),
    [
        (LIGHTS, DENSITY * 35 / 30),
        ([f"[0] {pair} [{nm}nm]" for pair in PAIRS for nm in (760, 850)], DENSITY * 35 / 30),
        ([f"{pair} {kind}" for pair in PAIRS for kind in ("O2Hb", "HHb")], (2, -1)),
    ],
    ids=["lights", "pairs", "haemoglobin"],
)
def test_oxysoft(names, values):
    """Lights from HanBnrd/JessNIRS (fnirs.py and optodes_brite.csv, through nirsimple's base 10),
    and haemoglobin from lpollonini/phoebe (parse_fnirs_channels_oxysoft.m).
    """
    log = ListLog()
    with (
        oxysoft(names, np.tile(values, 8)) as device,
        connect("artinis-oxysoft", log, name=device.name) as stream,
    ):
        haemoglobin = Haemoglobin(stream.info)(take(stream)[1])[0]
    np.testing.assert_allclose(haemoglobin, np.tile([2, -1], (8, 1)), atol=1e-3)
    assert all(name.startswith("Rx2") for name in sides(stream.info, AsymmetryOptions())[0])
    assert not log.warnings and parse_info(header_xml(stream.info, "float32")) == stream.info


@pytest.mark.parametrize(
    ("labels", "pairs"),
    [
        (["[0] Rx2 - L6 [757nm]", "[1] Rx2 - L5 [843nm]", "[2] Rx3 - L5 [843nm]",
          "[3] Rx3 - L8 [761nm]"], ["Rx2 - Tx3", "Rx2 - Tx3", "Rx3 - Tx3", "Rx3 - Tx4"]),
        ([f"[0] Rx1 - L{n + 1} [{(765, 800, 855)[n % 3]}nm]" for n in range(4)],
         ["Rx1 - Tx1"] * 3 + ["Rx1 - Tx2"]),
        ([f"[{serial}] Rx1 - Tx1  {kind}" for serial in (9322, 9323) for kind in ("O2Hb", "HHb")],
         ["Rx1 - Tx1 #9322"] * 2 + ["Rx1 - Tx1 #9323"] * 2),
        ([f"[{n}] Rx1 - L{n % 2 + 1} [{(760, 850)[n % 2]}nm]" for n in range(4)],
         ["Rx1 - Tx1 #1"] * 2 + ["Rx1 - Tx1 #2"] * 2),
    ],
    ids=["any order", "three colours", "two serial numbers", "two devices"],
)  # fmt: skip
def test_oxysofts_lights_find_their_pairs(labels, pairs):
    assert [channel.pair for channel in oxysoft_channels(labels).values()] == pairs


MEASURES = [
    (LIGHTS[:2], DENSITY, ["760 od", "850 od"], 2, None),
    ("ab", DENSITY, ["760 OD10", "850 od10"], 2, None),
    ("ab", -np.log(LIGHT), ["760 odln", "850 odln"], 2, None),
    ("ab", DENSITY, ["760 od", "850 od"], 2, "base 10"),
    ("ab", LIGHT, ["760 light", 850], 2, None),
    # A bare wavelength is light, as in every rig file of release 0.1.
    (LIGHTS[:2], LIGHT, [760, 850], 2, "upside down"),
    ("ab", DENSITY, [760, 850], np.nan, "negative"),
    (LIGHTS[:2], DENSITY[::-1], ["850 od", "760 od"], 2, "at 760 nm, but"),
]


def read_with_measures(case):
    (labels, values, measures, _, _), log = case, ListLog()
    with oxysoft(labels, values) as device:
        options = LslStream(
            name=device.name, pairs=[{"name": "1"}], measures=measures, timeout_s=30
        )
        with contextlib.closing(options.open(Socket("nirs", RealClock(), log, None))) as stream:
            return Haemoglobin(stream.info)(take(stream)[1])[0, 0, HBO], log.warnings


def test_measures_says_light_or_density_and_a_doubt_is_warned_of():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(read_with_measures, MEASURES))
    for (*_, measures, hbo, warning), (found, said) in zip(MEASURES, results, strict=True):
        assert found == pytest.approx(hbo, abs=1e-3, nan_ok=True), measures
        assert [warning in own for own in said] == [True] * bool(warning), measures


def etg_packet(number):
    """From Enrico Opri's RealtimeOT.m, after S. Kawasaki's script."""
    values = [*(0.18 * slot for slot in range(52)), *(-0.018 * slot for slot in range(52))]
    packet = struct.pack("<IiI104fh10s", 12, number, 428, *values, 12, b"10:11:12.1")
    assert len(packet) == 440
    return packet


def etg_4000(connection, device):
    device.heard += connection.recv(100)
    connection.sendall(b"++OK ETG-4000\r\n")
    for number in device.ticks(10):
        connection.sendall(etg_packet(number))


@pytest.mark.parametrize(("mounting", "x"), [(None, -45), ("bottom-right", 45)])
def test_a_hitachi_is_placed_as_its_rig_says_or_else_warned_of(mounting, x):
    log = ListLog()
    with (
        TcpDevice(etg_4000) as device,
        connect(
            "hitachi-etg4000", log, host="127.0.0.1", port=device.port, mounting=mounting
        ) as stream,
    ):
        assert stream.info.montage.pairs[0].x == x
    assert any("Nobody has stated" in warning for warning in log.warnings) == (mounting is None)


def test_hitachi_and_its_return_after_the_connection_drops():
    log = ListLog()
    with (
        TcpDevice(etg_4000) as device,
        connect("hitachi-etg4000", log, host="127.0.0.1", port=device.port) as stream,
    ):
        assert device.heard == b"++Hello ETG-4000\r\n"
        haemoglobin = Haemoglobin(stream.info)(take(stream)[1])[0]
        device.is_on = False
        wait_for(lambda: stream.read(0.1) and "disconnected" in [e["kind"] for e in log.entries])
        device.is_on = True
        times, values = take(stream, 5)
    assert stream.info.rate == pytest.approx(10, rel=0.2)
    np.testing.assert_allclose(haemoglobin[:, HBO], np.arange(22), rtol=1e-6)
    np.testing.assert_allclose(haemoglobin[:, HBR], -0.1 * np.arange(22), rtol=1e-6)
    assert (np.diff(values[:, -1]) == 1).all() and (np.diff(times) > 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_hitachi_packets_may_be_cut_anywhere_and_have_noise_between(seed):
    rng, dialect = np.random.default_rng(seed), HitachiLan().dialect(None)
    data = (
        b"ready\r\n" + etg_packet(1) + b"\x0c\0\0\0noise.....\xff" + etg_packet(2) + etg_packet(3)
    )
    cuts = [0, *np.sort(rng.integers(0, len(data), 200)), len(data)]
    dialect.greet()
    rows = [row for a, b in itertools.pairwise(cuts) for row in dialect.feed(data[a:b], 0)]
    assert [row[-1] for row in rows] == [1, 2, 3]


def cobi_frame(number, padding=0):
    """From the ROS node ros_fnir2000net, which receives up to 654 bytes and unpacks `<B54f`."""
    light = [value for n in range(1, 19) for value in (1000 + n, number, 2000 + n)]
    return struct.pack("<B54f", 1, *light) + bytes(padding)


def cobi_streaming(padding):
    def talk(connection, device):
        assert connection.recv(1) == b"u"
        connection.sendall(b"\x01")
        for number in device.ticks(5):
            connection.sendall(cobi_frame(number, padding))

    return talk


def cobi_answering(connection, device):
    for number in device.ticks(1000):
        if connection.recv(1) != b"u":
            return
        connection.sendall(cobi_frame(number // 2))


@pytest.mark.parametrize(
    "talk",
    [cobi_streaming(0), cobi_streaming(437), cobi_answering],
    ids=["bare", "padded", "polled"],
)
def test_cobi_studio_whichever_way_it_frames(talk):
    with (
        TcpDevice(talk) as device,
        connect("fnir-cobi", host="127.0.0.1", port=device.port) as stream,
    ):
        values = take(stream)[1]
    by_label = {channel.label: values[:, i] for i, channel in enumerate(stream.info.channels)}
    assert (by_label["1 730"] == 1001).all() and (by_label["16 850"] == 2016).all()
    assert (np.diff(by_label["1 ambient"]) == 1).all()


def test_lines_of_numbers_with_a_heading_and_a_garbled_line():
    def daq(connection, device):
        connection.sendall(b"Time\tOptode 1\tOptode 2\r\n")
        for number in device.ticks(20):
            line = "\t".join([f"{number / 20:.2f}", *(f"{n / 10 - 0.5:.3f}" for n in range(16))])
            connection.sendall(f"{line[:30] if number % 10 == 9 else line}\r\n".encode())

    log = ListLog()
    with TcpDevice(daq) as device, connect("fnirsoft-daq", log, port=device.port) as stream:
        haemoglobin = Haemoglobin(stream.info)(take(stream)[1])
    np.testing.assert_allclose(haemoglobin[0, :, HBO], np.arange(16) / 10 - 0.5)
    assert any(entry["kind"] == "garbled_lines" for entry in log.entries)


def test_a_device_that_is_off_or_silent_is_refused_with_the_remedy():
    with TcpDevice(lambda connection, device: list(device.ticks(1))) as silent:
        options = HitachiLan(port=silent.port, timeout_s=1)
        with pytest.raises(UserError, match=r"no steady samples.*start its measurement"):
            options.open(Socket("nirs", RealClock(), ListLog(), None))
    with (
        TcpDevice(lambda connection, device: None) as rude,
        pytest.raises(UserError, match="Cannot"),
    ):
        HitachiLan(port=rude.port).open(Socket("nirs", RealClock(), ListLog(), None))


def test_another_computer_needs_the_network_line(tmp_path):
    (rig := tmp_path / "rig.toml").write_text(
        examples()["fnir-cobi"].replace('network = "lab"', "")
    )
    with pytest.raises(UserError, match='network = "lab"'):
        load_rig(str(rig))
