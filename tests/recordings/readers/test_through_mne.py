"""EDF, BDF, FIF, EEGLAB and BOXY. `test_round_trip` has their plain forms."""

import h5py
import mne
import numpy as np
import pytest
from device_files import boxy, edf, edf_file, eeglab, eeglab_fields, made_up, save
from scipy.io import savemat

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording

MADE = made_up(pairs=2, rate=10)
COUNTS = np.random.default_rng(0).integers(-999, 999, (4, 100))


def test_edf_keeps_each_signals_rate_and_unit(tmp_path, capfd):
    signals = [
        ("EEG Cz", "uV", 0.1, COUNTS), ("EMG", "mV", 0.1, COUNTS), ("Pz", "nV", 1, COUNTS),
        ("Grip", "N", 0.1, COUNTS), ("Resp", "", 1, COUNTS[:, :10]),
    ]  # fmt: skip
    path = edf_file(tmp_path / "a.rec", signals, [(1.5, "Zoë")], encoding="latin-1")
    recording = read_recording(path)
    fast, slow = recording.streams
    np.testing.assert_allclose(fast.values, np.outer(COUNTS, [0.1, 100, 1e-3, 0.1]), atol=1e-6)
    assert [(c.kind, c.unit) for c in fast.info.channels] == [
        ("eeg", "uV"), ("emg", "uV"), ("eeg", "uV"), ("force", "N"),
    ]  # fmt: skip
    np.testing.assert_allclose(slow.values[:, 0], COUNTS[:, :10].ravel(), atol=1e-6)
    assert (slow.info.kind, slow.rate) == ("breathing", pytest.approx(10))
    assert [(e.onset, e.label) for e in recording.events] == [(1.5, "Zoë")]
    assert capfd.readouterr().err == ""


def test_an_interrupted_edf_keeps_its_pause(tmp_path, warned):
    path = edf_file(tmp_path / "a.edf", [("Cz", "uV", 1, COUNTS)], [(31.5, "go")], [0, 1, 30, 31])
    recording = read_recording(path)
    assert recording.streams[0].times[[199, 200, 350]] == pytest.approx([1.99, 30, 31.5])
    assert [e.onset for e in recording.events] == [31.5] and not warned(recording, "outside")


@pytest.mark.parametrize("is_bdf", [False, True])
def test_the_status_channel_gives_events(tmp_path, is_bdf):
    status = np.zeros(400, int)
    status[100:110], status[250:260] = 3, 200
    if is_bdf:  # BioSemi's flags for a new epoch and for the battery.
        status += (1 << 20) + (1 << 16) * (np.arange(400) < 50)
    signals = [("Cz", "uV", 1, COUNTS), ("Status", "Boolean", 1, status.reshape(4, 100))]
    path = edf_file(tmp_path / f"a.{'bdf' if is_bdf else 'edf'}", signals, is_bdf=is_bdf)
    assert [(e.onset, e.code) for e in read_recording(path).events] == [(1, 3), (2.5, 200)]


def test_a_cut_edf_gives_its_whole_records(tmp_path, warned):
    path, _ = edf(tmp_path, MADE)
    path.write_bytes(path.read_bytes()[:-5])
    recording = read_recording(path)
    np.testing.assert_allclose(recording.streams[0].values, MADE.values[:-10], rtol=1e-6)
    assert warned(recording, "cut short")


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_fif_with_a_stim_channel_and_bad_ones(tmp_path, name):
    info = mne.create_info(["Cz", "Pz", "eye", "STI 014"], 10, ["eeg", "eeg", "eog", "stim"])
    info["bads"] = ["Pz"]
    raw = mne.io.RawArray(np.c_[MADE.values[:, :3] * 1e-6, MADE.line].T, info, 70, verbose="error")
    raw.set_meas_date(1e9)
    raw.set_annotations(mne.Annotations([0.05], [1], ["Stimulus/S 77"]))
    raw.save(tmp_path / name, verbose="error")
    recording = read_recording(tmp_path / name)
    np.testing.assert_allclose(recording.streams[0].values[:, :3], MADE.values[:, :3], rtol=1e-6)
    assert [(round(e.onset, 4), e.code) for e in recording.events] == [(0.05, 77), *MADE.events]
    assert [c.kind for c in recording.streams[0].info.channels] == ["eeg", "eeg", "eog", "misc"]
    assert list(recording.bad) == ["Pz"]


def test_epochs_are_refused_as_such(tmp_path):
    epochs = mne.EpochsArray(np.ones((2, 1, 9)), mne.create_info(1, 10, "eeg"), verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    savemat(tmp_path / "a.set", eeglab_fields(MADE) | {"trials": 2.0})
    for name in "a-epo.fif", "a.set":
        with pytest.raises(UserError, match="epochs"):
            read_recording(tmp_path / name)


def save_73(path, fields):
    """As MATLAB 7.3 lays out structs, text and arrays, after pymatreader's source."""

    def put(group, name, value):
        if getattr(getattr(value, "dtype", None), "names", None):
            node, kind = group.create_group(name), "struct"
            for field in value.dtype.names:
                cells = [put(refs, f"{field}{n}", cell).ref for n, cell in enumerate(value[field])]
                node.create_dataset(field, data=[[cell] for cell in cells], dtype=h5py.ref_dtype)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2"))
            kind = "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for item in fields.items():
            put(file, *item)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("write", [savemat, save_73])
def test_eeglab_in_one_file(tmp_path, write):
    write(tmp_path / "a.set", eeglab_fields(MADE))
    recording = read_recording(tmp_path)
    np.testing.assert_allclose(recording.streams[0].values, MADE.values, rtol=1e-6)
    assert [(round(e.onset, 6), e.code) for e in recording.events] == MADE.events


def test_eeglab_without_its_samples(tmp_path):
    path, _ = eeglab(tmp_path, MADE)
    assert len(read_recording(tmp_path / "a.fdt").events) == len(MADE.events)
    (tmp_path / "a.fdt").unlink()
    with pytest.raises(UserError, match=r"a\.fdt, are not beside it"):
        read_recording(path)


def test_boxy_names_its_three_measures_and_what_it_lacks(tmp_path, warned):
    path, _ = boxy(tmp_path, MADE)
    recording = read_recording(path)
    assert [(c.label, c.kind) for c in recording.streams[0].info.channels[:3]] == [
        ("S1-D1 DC", "light"), ("S1-D1 AC", "misc"), ("S1-D1 Ph", "misc"),
    ]  # fmt: skip
    assert warned(recording, "no wavelengths")
    path.write_bytes(path.read_bytes()[:-30])
    cut = read_recording(path)
    np.testing.assert_array_equal(cut.streams[0].values, recording.streams[0].values[:-1])
    assert warned(cut, "cut short")


def test_unparsed_boxy_with_triggers_that_never_return_to_0(tmp_path):
    """After MNE's read_raw_boxy: each sample has a row for each source."""
    rows = [
        row
        for n, code in enumerate([0, 0, 1, 1, 2, 2])
        for row in ((n, 1, 10 + n, 5, 90, code), (n, 2, 20 + n, 5, 90))
    ]
    path = save(tmp_path / "a.txt", [
        ["BOXY.EXE: ISS Imagent Program Version 0.40"], ["Zoë Quill"], ["1  Detector Channels"],
        ["2  External MUX Channels"], ["2.0  Updata Rate (Hz)"], ["#DATA BEGINS"],
        ["record", "exmux", "A-DC", "A-AC", "A-Ph", "digaux"], [], *rows, ["#DATA ENDS"],
    ], encoding="cp1252")  # fmt: skip
    recording = read_recording(path)
    assert recording.streams[0].values[-1, ::3].tolist() == [15, 25]
    assert [(e.onset, e.code) for e in recording.events] == [(1, 1), (2, 2)]
