"""MNE-LSL's player as the far end, with MNE's own conversions as the reference."""

import importlib.util
import subprocess
import sys

import mne
import numpy as np
import pytest
from far_ends import unique
from lsl_devices import connect, take
from mne.preprocessing.nirs import beer_lambert_law, optical_density
from support import ListLog

from hemoloop.analysis.api.columns import volts_per_unit
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.recordings.markers import marker_rows
from hemoloop.recordings.streams import Stream

# It brings a liblsl of its own, so it gets a process of its own.
PLAYER = """
import sys, mne
from mne_lsl.player import PlayerLSL
players = [PlayerLSL(path, 1, name=name).start() for name, path in zip(sys.argv[1::2], sys.argv[2::2])]
print("playing", flush=True)
sys.stdin.read()
for player in players:
    player.stop()
"""


def light():
    names = [f"S{n}_D{n} {nm}" for n in (1, 2) for nm in (760, 850)]
    info = mne.create_info(names, 20, "fnirs_cw_amplitude")
    for index, channel in enumerate(info["chs"]):
        source, detector = [(-0.06, -0.025), (0.03, 0.038)][index // 2]
        middle = (source + detector) / 2
        channel["loc"][:9] = [middle, 0.08, 0.04, source, 0.08, 0.04, detector, 0.08, 0.04]
        channel["loc"][9], channel["coord_frame"] = (760, 850)[index % 2], 4
    values = np.random.default_rng(0).uniform(0.9, 1.1, (4, 20))
    return mne.io.RawArray(values, info, verbose="error")


@pytest.fixture(scope="module")
def playing(tmp_path_factory):
    if not importlib.util.find_spec("mne_lsl"):
        pytest.skip("needs mne-lsl")
    density = optical_density(light(), verbose="error")
    eeg = mne.io.RawArray(np.ones((1, 20)), mne.create_info(["Cz"], 20, "eeg"), verbose="error")
    eeg.set_annotations(mne.Annotations([0.2, 0.6], [0.25, 0], ["tap", "beep"]))
    raws = {"light": light(), "od": density, "hb": beer_lambert_law(density, ppf=6), "eeg": eeg}
    folder, names, arguments = tmp_path_factory.mktemp("played"), {}, []
    for kind, raw in raws.items():
        raw.save(path := folder / f"{kind}_raw.fif", fmt="double", verbose="error")
        names[kind] = unique(kind)
        arguments += [names[kind], str(path)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PLAYER, *arguments], **pipes) as player:
        assert "playing\n" in iter(player.stdout.readline, "")
        yield names, raws
        player.communicate()


@pytest.mark.parametrize("kind", ["light", "od", "hb"])
def test_fnirs_needs_no_layout_and_gives_mnes_haemoglobin(playing, kind):
    (names, raws), log = playing, ListLog()
    with connect(log, name=names[kind]) as stream:
        values = take(stream, 20)[1][:20]
    start = np.abs(values[:, 0] - raws[kind].get_data()[0, 0]).argmin()
    ours = Haemoglobin(stream.info)(np.roll(values, -start, axis=0)).reshape(20, 4)
    theirs = 1e6 * raws["hb"].get_data().T
    np.testing.assert_allclose(ours - ours[0], theirs - theirs[0], rtol=2e-3, atol=1e-3)
    placed = [(p.name, round(p.x, 1), round(p.distance_mm)) for p in stream.info.montage.pairs]
    assert placed == [("S1-D1", -42.5, 35), ("S2-D2", 34, 8)]
    assert not [warning for warning in log.warnings if "assumed" in warning]


def test_eeg_is_in_volts_and_annotations_become_markers(playing):
    name = playing[0]["eeg"]
    with connect(None, "eeg", name=name) as eeg:
        assert volts_per_unit(eeg.info.channels[0]) == 1
    with connect(None, "notes", name=f"{name}-annotations") as notes:
        rows = marker_rows(Stream(notes.info, *take(notes, 2)))
    assert {(r["trial_type"], round(r["duration"], 3)) for r in rows} == {
        ("notes/tap", 0.25),
        ("notes/beep", 0),
    }
