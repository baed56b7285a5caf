import json
import os
import re
import shutil
import subprocess
import sys

import mne
import numpy as np
import pytest
from datasets import (
    align_clock_signal,
    assert_same_events,
    assert_same_samples,
    only,
    read_back,
    write_device_file,
)
from mne.preprocessing import nirs
from support import ROOT, SCRIPTS, recording, run_fast, run_with_actions, table

from hemoloop.analysis import list_runs, load_run
from hemoloop.analysis.export.bids import export_bids
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

TICKS = SCRIPTS / "ticks.py"
LONG = "blocks=3", "trials=8", "trial_s=2.3", "rig.screen.refresh_hz=20"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    run_fast("anger", out, "practice_blocks=1", "blocks=2", short=True)
    run_fast("grip", out, short=True)
    return out


@pytest.fixture(scope="module")
def anger(study):
    return load_run(study / "sub-p1/ses-1/anger/run-01")


@pytest.fixture(scope="module")
def grip(study):
    return load_run(str(study / "sub-p1/ses-1/grip/run-01"))


def clock_file(path, times):
    """Light that is 1 + the seconds since the file began."""
    light = np.tile(1 + times[:, None], 2)
    return write_device_file(path, times, {760: light, 850: light})


def marked(raw, label):
    return [(a["onset"], a["duration"]) for a in raw.annotations if a["description"] == label]


def test_tables_agree_with_the_runs_files(anger):
    for found, name in (anger.events, "events.tsv"), (anger.feedback, "feedback.tsv"):
        np.testing.assert_allclose(found["onset"], table(anger.folder, name)["onset"], atol=1e-6)
    assert anger.tables["blocks"]["practice"].tolist() == [True, False, False]
    assert anger.tables["blocks"]["p_calibrated"][1] == anger.results["blocks"][1]["p_calibrated"]
    assert len(anger.tables["summary"]) == 1
    assert (anger.condition, repr(anger)) == ("real", "<anger sub-p1 ses-1 run-01 (SIMULATED)>")


def test_light_comes_unchanged_with_its_montage_and_events(anger):
    raw, stream = anger.raw(), anger.stream()
    np.testing.assert_array_equal(raw.get_data(), stream.values.T)
    assert raw.info["sfreq"] == 2 and "SIMULATED" in raw.info["description"]
    np.testing.assert_allclose(nirs.source_detector_distances(raw.info), 0.025)
    assert [channel["loc"][0] < 0 for channel in raw.info["chs"]] == [True] * 16 + [False] * 16
    assert anger.channels().set_index("name").loc["S4_D10 850", "recorded_as"] == "16"
    assert_same_events(raw, anger.events, stream.times[0])


def test_mnes_own_conversion_agrees_with_ours(anger):
    theirs = nirs.beer_lambert_law(nirs.optical_density(anger.raw()), ppf=5.0)
    ours = anger.raw(measure="haemoglobin", dpf=5.0)
    assert ours.ch_names == theirs.ch_names
    centred = theirs.get_data() - theirs.get_data().mean(axis=1, keepdims=True)
    np.testing.assert_allclose(ours.get_data(), centred, atol=1e-3 * np.abs(centred).max())


@pytest.mark.parametrize(
    ("signal", "kind", "scale"),
    [("eeg", "eeg", 1e-6), ("emg", "emg", 1e-6), ("eog", "eog", 1e-6), ("force", "misc", 1),
     ("breathing", "resp", 1)],
)  # fmt: skip
def test_every_other_signal_has_mnes_type_and_unit(grip, signal, kind, scale):
    raw, stream = grip.raw(signal), grip.stream(signal)
    assert set(raw.get_channel_types()) == {kind}
    assert_same_samples(raw, stream.values.astype(float) * scale)
    assert_same_events(raw, grip.events, stream.times[0])


def test_epochs_leave_practice_out_and_follow_a_processed_raw(anger):
    epochs = anger.epochs(["view", "feedback"])
    assert epochs.event_id == {"view": 53, "feedback": 54} and epochs.tmax == 13
    assert epochs.metadata["block"].tolist() == [2, 2, 3, 3]
    rows = anger.events.query("trial_type == 'feedback'")
    stream, cropped = anger.stream(), anger.raw().crop(20)
    nearest = np.abs(stream.times - rows["onset"].to_numpy()[:, None]).argmin(axis=1)
    first = anger.epochs(rows, 0, 1, cropped).get_data(copy=True)[:, :, 0]
    np.testing.assert_array_equal(first, stream.values[nearest])
    faster = anger.epochs(rows, 0, 1, anger.raw().resample(10))
    np.testing.assert_allclose(
        faster.events[:, 0] / 10, rows["onset"] - stream.times[0], atol=0.051
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda run: run.raw("eeg"), "no 'eeg' signal"),
        (lambda run: run.raw(measure="hemoglobin"), "Did you mean 'haemoglobin'"),
        (lambda run: run.epochs("feedbak"), "Did you mean 'feedback'"),
        (lambda run: run.epochs("start"), "Give tmax"),
        (
            lambda run: run.epochs("view", signal=mne.io.RawArray([[0.0]], mne.create_info(1, 1))),
            "not from",
        ),
        (lambda run: load_run(run.folder.parent), "is not a run"),
    ],
)
def test_mistakes_get_their_cause(anger, call, cause):
    with pytest.raises(UserError, match=cause):
        call(anger)


def test_a_gap_is_bridged_and_marked_and_costs_only_its_epochs(tmp_path):
    run = load_run(run_fast(TICKS, tmp_path, *LONG, "simulator.silence_s=[10.2,14.2]"))
    raw, stream = run.raw(), run.stream()
    assert marked(raw, "BAD_gap") == [(10.5, 4.0)] and np.isfinite(raw.get_data()).all()
    rows = np.rint(run.raw_times(stream.times) * 2).astype(int)
    np.testing.assert_array_equal(raw.get_data()[:, rows], stream.values.T)
    epochs = run.epochs(["left", "right"], 0, 1.5)
    assert [i for i, why in enumerate(epochs.drop_log) if why] == [4, 5, 6]


def test_an_excluded_pair_keeps_its_samples_and_is_bad_or_briefly_marked(tmp_path):
    actions = {
        5: lambda controls: controls.exclude("nirs", "3"),
        6: lambda controls: controls.exclude("nirs", "3", False),
        30: lambda controls: controls.exclude("nirs", "7"),
    }
    raw = load_run(run_with_actions(TICKS, tmp_path / "a", actions, *LONG)).raw()
    plain = load_run(run_fast(TICKS, tmp_path / "b", *LONG)).raw()
    np.testing.assert_array_equal(raw.get_data(), plain.get_data())
    assert nirs.beer_lambert_law(nirs.optical_density(raw)).info["bads"] == [
        "S2_D5 hbo",
        "S2_D5 hbr",
    ]
    assert marked(raw, "BAD_channel") == [(5.5, 1.0)]


def test_in_a_resumed_run_of_uneven_samples_each_epoch_begins_at_its_event(tmp_path):
    times = np.cumsum(np.random.default_rng(0).uniform(0.08, 0.12, 900))
    replay = clock_file(tmp_path / "clock.snirf", times - times[0])
    run_with_actions(TICKS, tmp_path, {25: lambda c: c.stop()}, *LONG, replay=replay)
    run = load_run(run_fast(TICKS, tmp_path, resume=True, replay=replay))
    raw, stream = run.raw(), run.stream()
    assert len(marked(raw, "BAD boundary")) == len(marked(raw, "abandoned")) == 1
    epochs = run.epochs(["left", "right"], 0, 1)
    assert len(epochs) == 24
    true = np.interp(epochs.metadata["onset"], stream.times, stream.values[:, 0])
    np.testing.assert_allclose(epochs.get_data(copy=True)[:, 0, 0], true, atol=0.075)
    onsets = [a["onset"] for a in raw.annotations if a["description"] in ("left", "right")]
    np.testing.assert_allclose(onsets, run.raw_times(epochs.metadata["onset"]), atol=2e-6)
    assert "BAD boundary" in run.epochs(["left", "right"], -2, 1).drop_log[8]


def test_an_aligned_file_stands_in_and_its_late_start_is_marked(tmp_path):
    folder = run_fast(TICKS, tmp_path, *LONG, "trials=12")
    align_clock_signal(folder, tmp_path / "own.snirf", late_s=6.0)
    run = load_run(folder)
    raw = run.raw()
    assert raw.info["sfreq"] == pytest.approx(7.0014, abs=2e-3)
    assert marked(raw, "BAD_gap")[0] == pytest.approx((0, 6), abs=0.15)
    epochs = run.epochs(["left", "right"], 0, 1)
    since = epochs.metadata["onset"] - run.events["onset"][0]
    assert len(epochs) == 33
    np.testing.assert_allclose(epochs.get_data(copy=True)[:, 0, 0], 1 + since, atol=0.08)
    assert load_run(folder, live=True).raw().info["sfreq"] == 2


def test_haemoglobin_from_the_device_comes_in_mol_per_litre(tmp_path):
    values = np.random.default_rng(0).normal(size=(300, 4))
    measures = {"HbO": values[:, :2], "HbR": values[:, 2:]}
    replay = write_device_file(tmp_path / "hb.snirf", np.arange(300) / 10, measures)
    raw = load_run(run_fast(TICKS, tmp_path, replay=replay)).raw()
    assert raw.ch_names == ["S1_D1 hbo", "S1_D1 hbr", "S2_D2 hbo", "S2_D2 hbr"]
    np.testing.assert_allclose(raw.get_data()[:, :10], 1e-6 * values[:10, [0, 2, 1, 3]].T)


def test_one_amplifiers_columns_are_found_by_kind(tmp_path):
    folder = run_fast(TICKS, tmp_path)
    meta = json.loads((folder / "session.json").read_text("utf-8"))
    kinds = [("Cz", "eeg", "microvolts"), ("Cz", "eeg", ""), ("=arm, left", "emg", "mV")]
    kinds += [("grip", "force", "N")] * 29
    channels = [dict(zip(("label", "kind", "unit"), kind, strict=True)) for kind in kinds]
    meta["streams"]["nirs"] |= {"channels": channels, "montage": None}
    (folder / "session.json").write_text(json.dumps(meta))
    run = load_run(folder)
    raw, values = run.raw(), run.stream().values.astype(float)
    assert run.signals == ["nirs", "eeg", "emg", "force"]
    assert raw.ch_names[:5] == ["Cz", "Cz 2", "arm, left", "grip", "grip 5"]
    assert_same_samples(raw, values * [1e-6, 1e-6, 1e-3, *[1] * 29])
    assert_same_samples(run.raw("emg"), values[:, [2]] * 1e-3)
    export_bids([Run(folder)], tmp_path / "bids")
    again = read_back(only(tmp_path, "*.vhdr"))
    assert (again.ch_names, again.get_channel_types()) == (raw.ch_names, raw.get_channel_types())
    np.testing.assert_allclose(again.get_data(), raw.get_data(), rtol=1e-6)


def test_saturated_channels_of_a_real_recording_are_bad(tmp_path):
    run = load_run(run_fast(TICKS, tmp_path, *LONG, replay=recording("cobi/sampleNIR.nir")))
    stream, raw = run.stream(), run.raw()
    saturated = {
        c.pair
        for c, v in zip(stream.info.channels, stream.values.T, strict=True)
        if np.median(v) >= 4000
    }
    names = run.channels().set_index("name")["recorded_as"]
    assert saturated and saturated <= set(names[raw.info["bads"]])
    assert np.isfinite(nirs.beer_lambert_law(nirs.optical_density(raw)).get_data()).all()


def test_a_study_is_listed_with_its_damaged_run(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "study [1]")
    (copy / "sub-p1/ses-1/grip/run-01/session.json").write_text("{")
    good, damaged = list_runs(copy).to_dict("records")
    assert [good[key] for key in ("protocol", "session", "kind")] == ["anger", 1, "simulated"]
    assert "is damaged" in damaged["problem"] and damaged["folder"].parent.name == "grip"
    assert list_runs(study / "sub-p1")["protocol"].tolist() == ["anger", "grip"]
    with pytest.raises(UserError, match="holds no runs"):
        list_runs(tmp_path)


def test_the_manuals_examples_run_with_no_display_and_no_psychopy(study, tmp_path):
    page = (ROOT / "docs" / "reference/python-api.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    script = (
        "import sys, hemoloop.analysis.blinding\n"
        "assert not {'mne', 'pandas', 'scipy'} & set(sys.modules)\n"
        f"{code}\n"
        "assert not {'psychopy', 'pyglet', 'pylsl'} & set(sys.modules)"
    )
    shutil.copytree(study, tmp_path / "study")
    env = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
