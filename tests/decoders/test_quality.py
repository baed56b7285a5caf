from dataclasses import replace

import numpy as np
import pytest
from support import recording

from hemoloop.decoders.cap import find_suspect
from hemoloop.decoders.optics import Haemoglobin, optical_columns
from hemoloop.decoders.quality import QualityLimits, assess, faults_in, judge
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.recordings.montage import fnir_16
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.streams import Channel, Span, Stream


def recorded(rate):
    head = SimulatedNirs(fnir_16(), (730, 850), rate, np.random.default_rng(3))
    return head.info, *head.read(30.0)


def test_each_fault_is_found_in_its_own_pair_alone():
    info, times, values = recorded(10)
    values[:, 0] = 4095
    values[:, 2] = 1234
    values[100:, 4] = np.nan
    values[:, 6] *= np.random.default_rng(0).uniform(0.5, 1.2, len(values))
    values[:, 8] = 0
    faults = {pair.name: pair.fault for pair in assess(info, times, values) if pair.fault}
    assert faults == {
        "1": "saturated",
        "2": "flat",
        "3": "no signal",
        "4": "noisy",
        "5": "no signal",
    }


def test_a_pair_off_the_scalp_has_no_pulse():
    info, times, values = recorded(10)
    values[:, :2] = np.random.default_rng(0).normal(1000, 2, (len(values), 2))
    loose, *others = assess(info, times, values, QualityLimits(min_coupling=0.5))
    assert loose.fault == "no pulse"
    assert np.median([pair.coupling for pair in others]) > 0.7


def test_coupling_is_not_judged_at_a_rate_too_low_for_the_pulse():
    info, times, values = recorded(2)
    first = assess(info, times, values, QualityLimits(min_coupling=0.9))[0]
    assert first.fault is None and np.isnan(first.coupling)
    assert first.variation == pytest.approx(max(values[:, :2].std(0) / values[:, :2].mean(0)))


def faults(info, times, values, **limits):
    return {
        p.name: p.fault for p in assess(info, times, values, QualityLimits(**limits)) if p.fault
    }


def loosened(rate=10, pairs=1):
    info, times, values = recorded(rate)
    values[:, : 2 * pairs] = np.random.default_rng(0).normal(1000, 2, (len(values), 2 * pairs))
    return info, times, values


@pytest.mark.parametrize("rate", [3.81, 5, 10, 50])
@pytest.mark.parametrize("pairs", [1, 3, 16])
def test_a_pulseless_pair_is_bad_by_default(rate, pairs):
    assert faults(*loosened(rate, pairs)) == {str(n + 1): "no pulse" for n in range(pairs)}


def test_neither_a_missing_sample_nor_stray_light_hides_a_missing_pulse():
    info, times, values = loosened(pairs=2)
    values[40, 0] = np.nan
    values[:, 3] = values[:, 2]
    assert assess(info, times, values)[1].coupling > 0.99
    assert faults(info, times, values) == {"1": "no pulse", "2": "no pulse"}


@pytest.mark.parametrize("per_minute", [50, 75, 130])
def test_a_slow_heart_and_a_childs_are_found_and_counted(per_minute):
    info, times, values = loosened(pairs=16)
    values[:, 2:] += 4 * np.sin(2 * np.pi * per_minute / 60 * times)[:, None]
    assert faults(info, times, values) == {"1": "no pulse"}
    assert judge(info, times, values, QualityLimits()).per_minute == pytest.approx(
        per_minute, abs=3
    )


def test_a_device_that_sends_haemoglobin_is_judged_by_its_pulse_unless_it_smooths_it_away():
    info, times, values = loosened()
    hbo = Haemoglobin(info)(values)[:, :, 0]
    channels = tuple(Channel(name, "hbo", "uM", name) for name in info.montage.names)
    info = replace(info, channels=channels)
    assert faults(info, times, hbo) == {"1": "no pulse"}
    smooth = np.sin(0.2 * times[:, None] + np.arange(16))
    smooth += np.random.default_rng(1).normal(0, 1e-3, smooth.shape)
    found = judge(info, times, smooth, QualityLimits())
    assert found.untested == "haemoglobin" and not any(pair.fault for pair in found.pairs)


def test_a_span_too_short_for_a_pulse_is_judged_with_what_came_before():
    stream = Stream(*loosened())
    assert faults_in(stream, Span(250, 300), QualityLimits()) == {"1": "no pulse"}
    assert judge(stream.info, *stream.read(Span(0, 50)), QualityLimits()).untested == "brief"


def test_limits_that_were_stored_without_a_rule_keep_the_old_one():
    stored = {"max_missing": 0.2, "max_saturated": 0.05, "max_variation": 0.15, "min_coupling": -1}
    info, times, values = loosened(pairs=2)
    values[:, 3] = values[:, 2]
    assert faults(info, times, values, **stored) == {}
    assert faults(info, times, values, **stored | {"min_coupling": 0.5}) == {"1": "no pulse"}
    for limits in QualityLimits(), QualityLimits(**stored):
        assert QualityLimits(**limits.model_dump()) == limits
    assert (QualityLimits().rule, QualityLimits(**stored).rule) == (2, 1)


def test_the_optode_whose_pairs_are_all_bad_is_named_and_feedbacks_comes_first():
    band = fnir_16()
    of_d3 = {pair.name: "no pulse" for pair in band.pairs if pair.detector == "D3"}
    of_s4 = {pair.name: "no signal" for pair in band.pairs if pair.source == "S4"}
    assert find_suspect(band, {}) is None and find_suspect(band, {"1": "excluded"}) is None
    assert find_suspect(band, of_d3).optodes == ("D3",)
    assert find_suspect(band, of_d3 | of_s4).optodes == ("S4",)
    assert find_suspect(band, of_d3 | of_s4, used={"3"}).optodes == ("D3",)
    assert "Is the cap on" in find_suspect(band, dict.fromkeys(band.names, "no pulse")).advice


REAL = [
    "hitachi/sample_MES_Probe1.csv",
    "no-task/pretrain_1.snirf",
    "tapping-homer/Fingertapping_08212013.nirs",
    "tapping-xdf/tapping.xdf",
]


def real(name):
    return next(s for s in read_recording(recording(name)).streams if s.info.montage)


@pytest.mark.parametrize("name", REAL)
def test_scalp_coupling_agrees_with_mne_on_real_recordings(name):
    import mne

    stream = real(name)
    columns = [i for p in stream.info.montage.pairs for i in optical_columns(stream.info, p)]
    labels = [f"S{n // 2 + 1}_D1 {(760, 850)[n % 2]}" for n in range(len(columns))]
    info = mne.create_info(labels, stream.rate, "fnirs_cw_amplitude")
    for channel in info["chs"]:
        channel["loc"][9] = float(channel["ch_name"][-3:])
    raw = mne.io.RawArray(stream.values[:, columns].T.astype(float), info, verbose="error")
    density = mne.preprocessing.nirs.optical_density(raw, verbose="error")
    theirs = mne.preprocessing.nirs.scalp_coupling_index(density, verbose="error")[::2]
    ours = [pair.coupling for pair in assess(stream.info, stream.times, stream.values)]
    differences = np.abs(ours - theirs)
    assert np.nanmedian(differences) < 0.001 and differences.max() < 0.005


@pytest.mark.parametrize("name", [*REAL, "cobi/sampleNIR.nir", "tapping-homer/neuro_run01.snirf"])
def test_real_channels_are_not_thrown_out_wholesale(name):
    stream = real(name)
    starts = np.arange(stream.times[0], stream.times[-1] - 20, 20)
    found = [faults_in(stream, stream.span(t, t + 20), QualityLimits()) for t in starts]
    pulseless = np.mean([list(each.values()).count("no pulse") for each in found])
    assert pulseless / len(stream.info.montage.pairs) < 0.08
