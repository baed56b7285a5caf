from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from hemoloop.decoders import Haemoglobin, haemoglobin
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.recordings import Montage, Pair, Span, UserError, find_channels
from hemoloop.recordings.montage import MONTAGES
from hemoloop.recordings.streams import Stream
from hemoloop.session.devices.live_signal import LiveSignal

RATE, COUNT = 10.0, 9000
ALL = Span(0, COUNT)


@pytest.fixture
def nirs():
    head = SimulatedNirs(MONTAGES["hitachi-2x3x3"](), (760, 850), RATE, np.random.default_rng(1))
    times = np.arange(COUNT) / RATE
    return Stream(head.info, times, head.generate(0, times))


@pytest.mark.parametrize("low_hz", [None, 0.01])
def test_it_agrees_with_mne_and_scipy(nirs, low_hz):
    import mne
    from mne.preprocessing.nirs import beer_lambert_law, optical_density

    info = mne.create_info(["S1_D1 760", "S1_D1 850"], RATE, "fnirs_cw_amplitude")
    for channel, nm in zip(info["chs"], (760, 850), strict=True):
        channel["loc"][:10] = 0.015, 0, 0, 0, 0, 0, 0.03, 0, 0, nm
    light = nirs.values[:, [nirs.info.column(f"7 {nm}") for nm in (760, 850)]]
    raw = mne.io.RawArray(light.T, info, verbose=False)
    expected = 1e6 * beer_lambert_law(optical_density(raw, verbose=False), ppf=6).get_data().T
    band = ([low_hz, 0.2], "bandpass") if low_hz else (0.2, "lowpass")
    expected = sosfilt(butter(3, *band, fs=RATE, output="sos"), expected - expected[0], axis=0)
    expected -= expected[100:200].mean(axis=0)

    found = haemoglobin(nirs, ALL, ["9", 7], baseline=Span(100, 200), low_hz=low_hz)
    assert found.channels == ("9", "7") and expected.std() > 0.1
    assert np.c_[found.hbo[:, 1], found.hbr[:, 1]] == pytest.approx(expected, abs=1e-3)
    assert found.hbt[:, 1] == pytest.approx(expected.sum(axis=1), abs=2e-3)


def test_live_chunks_in_a_short_ring_give_the_recordings_values_exactly(nirs):
    nirs.values[3000:3400, nirs.info.column("3 760")] = np.nan
    whole = haemoglobin(nirs, ALL, "3, 4").hbo
    assert np.isnan(whole[3000:3400, 0]).all() and np.isnan(whole).sum() == 400
    rng, live = np.random.default_rng(0), LiveSignal(nirs.info, keep_s=1)
    while live.count < COUNT:
        rows = slice(live.count, live.count + rng.integers(1, 40))
        live.append(nirs.times[rows], nirs.values[rows])
        # For minutes nothing is asked, so the ring drops samples that were never filtered.
        if not 500 < live.count < 2900:
            span = Span(max(0, live.count - int(rng.integers(0, 300))), live.count)
            np.testing.assert_array_equal(haemoglobin(live, span, "3, 4").hbo, whole[slice(*span)])


def test_an_update_converts_only_its_new_sample_however_long_the_run(nirs, monkeypatch):
    converted, convert = [], Haemoglobin.__call__
    haemoglobin(nirs, Span(7000, 7001), "3", baseline=Span(6000, 6100))
    monkeypatch.setattr(
        Haemoglobin,
        "__call__",
        lambda self, rows: converted.append(len(rows)) or convert(self, rows),
    )
    for newest in range(7001, 8000):
        haemoglobin(nirs, Span(newest - 20, newest + 1), "3", baseline=Span(6000, 6100))
    assert sum(converted) < 2200 and max(converted) <= 128


@pytest.mark.parametrize("declared", [0.0, 2.0, 50.0])
def test_a_wrong_declared_rate_does_not_move_the_cut_off(nirs, declared):
    wrong = replace(nirs, info=replace(nirs.info, rate=declared))
    span = Span(128, COUNT)
    assert haemoglobin(wrong, span).hbo == pytest.approx(haemoglobin(nirs, span).hbo, abs=1e-4)


def test_an_empty_span_or_baseline_gives_no_values_and_no_warning(nirs):
    assert haemoglobin(nirs, Span(0, 0), ["1", "2"]).hbo.shape == (0, 2)
    assert np.isnan(haemoglobin(nirs, Span(5, 9), "1", baseline=Span(3, 3)).hbo).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": "25"}, "no channel '25'. Its channels are 1, 2,"),
        ({"channels": ["3", 3]}, "named twice"),
        ({"channels": []}, "No channel"),
        ({"low_hz": 0.5}, "from 0.5 to 0.2 Hz"),
        ({"high_hz": 6}, "more than 12 samples a second"),
    ],
)
def test_a_mistake_is_named_before_any_sample_has_come(nirs, options, message):
    with pytest.raises(UserError, match=message):
        haemoglobin(LiveSignal(nirs.info, 10), Span(0, 0), **options)


def test_a_channel_is_found_however_its_optodes_are_written():
    montage = Montage("m", (Pair("a", "S1", "D12"), Pair("S11_D2"), Pair("c"), Pair("c-")))
    assert find_channels(montage, ["s11-d2", "S1 D12", "c"]) == [1, 0, 2]
    with pytest.raises(UserError, match="could be 'c' or 'c-'"):
        find_channels(montage, "C")
    with pytest.raises(UserError, match="no channel '-'"):
        find_channels(montage, "-")
