"""The validation analysis and the HDF5 export, on known signals and on one simulated session."""

import h5py
import mne
import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from support import read_json, recording, run_fast

from hemoloop.analysis.export.grip import export_hdf5
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.grip_options import GripAnalysisOptions, Sides
from hemoloop.analysis.protocols.grip import eeg
from hemoloop.analysis.protocols.grip.correlations import correlate
from hemoloop.analysis.protocols.grip.sides import choose_sides
from hemoloop.analysis.protocols.grip.signals import Signal, resample
from hemoloop.analysis.protocols.grip.validation import filtered_force
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel, Stream, StreamInfo

OPPOSITE = {"left": "right", "right": "left"}
SMALL = ("trials_per_hand=2", "mvc_grips=2", "simulator.force_hz=50", "rest_s=[15, 15]")
TINY = ("trials_per_hand=1", "mvc_grips=2", "simulator.force_hz=50", "cycles=3", "rest_s=[2, 2]")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    # Four trials are too few to average Mayer waves out, so there is less noise than usual.
    return run_fast(
        "grip", tmp_path_factory.mktemp("g"), *SMALL, "simulator.noise=0.2", report=True
    )


def stream(times, values):
    return Stream(StreamInfo("x", "eeg", 0, (Channel("a"),)), times, values[:, None])


def sine(hz, times):
    return np.sin(2 * np.pi * hz * times)


def test_resampling_follows_timestamps_and_neither_aliases_nor_hides_a_gap():
    true = 100.3 + np.arange(20_000) / 1003.7
    stamped = true + np.random.default_rng(0).normal(0, 2e-4, len(true))
    values, sent = sine(7, true) + sine(100, true) + sine(230, true), np.abs(true - 110) > 0.5
    values[15_000:15_500] = np.nan
    found = resample(stream(stamped[sent], values[sent]), [0], 250)
    times = np.arange(103, 108, 1 / 250)
    np.testing.assert_allclose(found.at(times)[0], sine(7, times) + sine(100, times), atol=0.05)
    lost = np.isnan(found.at(np.array([99, 109.4, 110, 110.6, 115.5, 116, 121]))[0])
    assert lost.tolist() == [True, False, True, False, True, False, True]


def test_the_force_pipeline_keeps_real_grips_as_mne_does():
    file = next(recording("grip").glob("*.vhdr"))
    (real,) = read_recording(file).streams
    found = filtered_force(real, real.info.columns("force")[0], GripAnalysisOptions())
    raw = mne.io.read_raw_brainvision(file, preload=True, verbose="error").pick("MOV_RIGHT")
    expected = 1e6 * raw.filter(None, 20, picks="all", verbose="error").get_data()[0, ::20]
    ours, expected = (v - v[:100].mean() for v in (found.values[0], expected))
    assert np.corrcoef(ours, expected)[0, 1] > 0.9995
    assert ours.max() == pytest.approx(expected.max(), rel=0.01)


def test_cleaning_removes_hum_and_blinks_and_keeps_the_rhythm():
    rng, times = np.random.default_rng(0), np.arange(15_000) / 250
    blinks = 60 * np.exp(-0.5 * ((times % 3.1 - 1) / 0.08) ** 2)
    background = lfilter([1], [1, -0.9], rng.standard_normal((12, len(times))))
    brain = background + np.outer([1, 0, -1] * 4, 2 * sine(10, times))
    dirt = (
        np.outer(np.linspace(1, 0.1, 12), blinks)
        + 9 * sine(50, times)
        + 5 * sine(37.5, times)
        + 100
    )

    def signal(values):
        return Signal(0.0, 250.0, values, np.zeros(values.shape, bool), ("x",) * len(values))

    def clean(eog):
        references = {"eog": [signal(eog[None])], "emg": []}
        return eeg.clean(signal(brain + dirt), references, GripAnalysisOptions())

    def likeness(a, b):
        return np.corrcoef(a[750:-750], b[750:-750])[0, 1]

    cleaned, (stage,) = clean(blinks)
    # About 0.8. FastICA does not settle among Gaussian sources, so rounding moves it a little.
    assert stage["removed"] and likeness(cleaned.values[0], brain[0]) > 0.75
    assert abs(likeness(cleaned.values[0], blinks)) < 0.1
    assert abs(likeness(cleaned.values[0], sine(50, times) + sine(37.5, times))) < 0.02
    cleaned, (stage,) = clean(rng.standard_normal(len(times)))
    assert not stage["removed"] and likeness(cleaned.values[0], blinks) > 0.6


def test_correlations_match_scipy_and_the_adjusted_test_holds_its_level():
    noise = np.random.default_rng(0).standard_normal((20, 5, 200))
    slow = lfilter([1], [1, -0.95], noise)
    slow[0, 0, :7] = np.nan
    found = correlate({str(n): epochs for n, epochs in enumerate(slow)})
    expected = stats.pearsonr(slow[0].ravel()[7:], slow[1].ravel()[7:])
    assert (found["r"][0, 1], found["p"][1, 0]) == pytest.approx(tuple(expected))
    pairs = np.triu_indices(20, 1)
    assert np.mean(found["p"][pairs] < 0.05) > 0.4
    assert 0.01 < np.mean(found["p_adjusted"][pairs] < 0.05) < 0.1


def test_sides_are_given_found_or_not_guessed():
    cap, notes = ["Fz", "C4", "C3", "P3"], []
    assert choose_sides("eeg", cap, Sides(), notes) == {"left": [2], "right": [1]}
    given = Sides(left=["C3", "P3"], right=["C4"])
    assert choose_sides("eeg", cap, given, notes) == {"left": [2, 3], "right": [1]}
    assert notes == []
    assert choose_sides("emg", ["aux1", "aux2"], given, notes) == {"all": [0, 1]}
    assert "'C3' that was not recorded" in notes[0] and "analysis.emg.left" in notes[1]


@pytest.mark.parametrize("hand", OPPOSITE)
def test_the_simulated_responses_are_found_opposite_the_hand(folder, hand):
    results, other = read_json(folder, "results.json"), OPPOSITE[hand]
    found = results["responses"][hand]
    assert found["hbo"][other] > found["hbo"][hand] + 0.15 and found["hbr"][other] < -0.04
    assert found["mu"][other] < -2 and found["beta"][other] < min(found["beta"][hand], -2)
    assert found["emg"][hand] > 10 and abs(found["emg"][other]) < 2
    matrix = results["correlations"]["behaviour"][hand]
    force = dict(zip(matrix["measures"], matrix["r"][-1], strict=True))
    assert force[f"EMG {hand}"] > 0.8
    assert results["correlations"]["confounds"][hand]["measures"][-2:] == ["EOG", "Breathing"]


def test_with_no_response_and_no_noise_haemoglobin_is_flat(tmp_path):
    changes = 'simulator.alongside=["nirs"]', "simulator.effect=0", "simulator.noise=0"
    results = analyse(Run(run_fast("grip", tmp_path, *TINY, *changes))).results
    assert np.abs(list(results["responses"]["left"]["hbo_by_channel"].values())).max() < 1e-6
    assert list(results["correlations"]) == ["behaviour"]


def test_a_report_survives_absent_streams_and_a_trial_without_signal(tmp_path):
    changes = 'simulator.alongside=["eeg", "breathing"]', "simulator.silence_s=[59, 69]"
    folder = run_fast("grip", tmp_path, *TINY, *changes, report=True)
    results = read_json(folder, "results.json")
    assert "Trial 2 has no force signal." in results["warnings"]
    assert results["ica"] == [] and results["trials"][0]["in_range"] > 0.3
    page = (folder / "report.html").read_text("utf-8")
    assert ">EEG<" in page and ">EMG<" not in page


def test_the_export_has_the_published_structure(folder, tmp_path):
    run, path = Run(folder), tmp_path / "grip.h5"
    assert export_hdf5([run], path) == []
    rows = {"brt": 1, "dxy": 24, "eeg": 24, "emg": 4, "eog": 1, "frc": 1, "oi1": 24, "oi2": 24}
    with h5py.File(path) as file:
        own, root = file["p1"], dict(file.attrs)
        assert {key: len(data) for key, data in own.items()} == rows | {"oxy": 24}
        assert not own.attrs and root["labels"] == "simulated"
        events, force = own["frc"].attrs["events"], own["frc"]
        hands = [int(hand == "right") for hand in run.events.query("trial_type == 'go'")["hand"]]
        assert events[:, 1].tolist() == [-1, *hands, -1, -1] and (np.diff(events[:, 0]) > 0).all()
        for key, data in own.items():
            assert data.shape[1] / root[f"{key}_sfreq"] == pytest.approx(events[-1, 0], abs=0.1)
        for go, hand in events[1:-2]:
            zero, mvc = (force.attrs[name][int(hand)] for name in ("zero", "MVC"))
            before, during = (
                force[0, np.round(50 * (go + np.array([-1, 1]))).astype(int)] - zero
            ) / mvc
            assert abs(before) < 0.01 and 0.2 < during < 0.6
            muscle = own["emg"][2 * int(hand), round(1000 * go) - 1000 : round(1000 * go) + 1000]
            assert muscle[1400:].std() > 10 * muscle[:1000].std()

        # The stated constants turn the stored light into the stored haemoglobin.
        dpf, distance, extinction = (
            np.array([float(part.split("=")[1]) for part in root[f"nirs_{name}"].split(",")])
            for name in ("DPF", "SD", "exc")
        )
        light = np.array([own[key][3, 100:900] for key in ("oi1", "oi2")])
        matrix = distance * dpf[:, None] * extinction.reshape(2, 2)
        oxy = np.linalg.solve(matrix, -np.log10(light / light[:, :1]))[0]
        np.testing.assert_allclose(oxy, own["oxy"][3, 100:900] - own["oxy"][3, 100], atol=1e-11)
    with pytest.raises(UserError, match="exists already"):
        export_hdf5([run], path)
    with pytest.raises(UserError, match="no grip run"):
        export_hdf5([], tmp_path / "other.h5")
