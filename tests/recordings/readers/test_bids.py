import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from device_files import bids, brainvision, made_up, save, snirf

from hemoloop.cli import inspect
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording

MADE = made_up(pairs=3, events=4)
NAME = "sub-01_task-tap"


@pytest.fixture
def folder(tmp_path):
    return bids(tmp_path, MADE)[0] / "sub-01" / "nirs"


def events(path):
    return [(round(event.onset, 3), event.label) for event in read_recording(path).events]


def test_the_sidecars_win_and_the_reader_says_so(folder, warned):
    for path in folder / f"{NAME}_nirs.snirf", folder, folder.parent, folder.parent.parent:
        recording = read_recording(path)
        assert [event.code for event in recording.events] == MADE.codes.tolist()
        assert recording.streams[0].info.montage.pairs[0].x < 0
        assert warned(
            recording, "events.tsv, and differ from the recording's own: 4 events against 1"
        )
        assert warned(recording, "optodes.tsv, and differ")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("onset", "duration", "value"), (2, 1, 7)], [(2, "7")]),
        ([("trial_type", "onset"), ("left", "2,5"), ("right", "n/a")], [(2.5, "left")]),
        ([("onset", "duration", "trial_type", "value"), (2, 1, "n/a", "go")], [(2, "go")]),
        ([("onset", "duration", "trial_type")], []),
    ],
)
def test_forms_of_the_events_table(folder, rows, expected):
    save(folder / f"{NAME}_events.tsv", rows, encoding="utf-8-sig")
    assert events(folder) == expected


def test_a_damaged_events_table_is_refused_and_the_snirfs_are_not_used(folder):
    save(folder / f"{NAME}_events.tsv", [("onset", "trial_type"), ("soon", "left")])
    with pytest.raises(UserError, match="row 2, column 'onset'"):
        read_recording(folder)


def test_the_nearest_table_applies_and_never_another_runs(folder, tmp_path):
    (folder / f"{NAME}_events.tsv").rename(folder / f"{NAME}_run-2_events.tsv")
    save(tmp_path / "task-tap_events.tsv", [("onset", "trial_type"), (3000, "shared")])
    (tmp_path / "task-tap_events.json").write_text('{"onset": {"Units": "ms"}}')
    assert events(folder) == [(3, "shared")]
    save(folder / f"{NAME}_events.tsv", [("onset", "trial_type"), (4000, "own")])
    assert events(folder) == [(4, "own")]


@pytest.mark.parametrize("onset", [3, 103])
def test_onsets_count_from_the_first_sample_unless_they_are_the_files_own(tmp_path, onset):
    changes = {"data1/time": MADE.times + 100, "stim1/name": "a", "stim1/data": [103, 0, 1]}
    path, _ = snirf(tmp_path, replace(MADE, codes=MADE.codes[:0]), changes=changes)
    save(tmp_path / "a_events.tsv", [("Onset", "trial_type"), (onset, "left")])
    assert events(path) == [(103, "left")]


@pytest.mark.parametrize("name", ["S2_D2 850", "S2-D2-850.0", "channel 4"])
def test_channel_status(folder, warned, name):
    rows = [
        (
            "name",
            "type",
            "source",
            "detector",
            "wavelength_nominal",
            "status",
            "status_description",
        ),
        ("S1_D1 760", "MISC", "S1", "D1", 760, "good", "n/a"),
        (name, "MISC", "S2", "D2", 850.0, "Bad", "hair"),
        ("S9_D9 760", "MISC", "S9", "D9", 760, "bad", "n/a"),
    ]
    save(folder / f"{NAME}_channels.tsv", rows)
    recording = read_recording(folder)
    assert recording.bad == {"S2-D2 850": "hair"}
    assert len(recording.streams[0].info.columns("light")) == 6
    assert warned(recording, "as bad: S2-D2 850") and warned(recording, "S9_D9 760 as bad, but")


def test_the_table_gives_the_unit_that_the_snirf_lacks(folder, warned):
    labels = ["HbO", "HbR"] * 3
    changes = {f"data1/measurementList{n}/dataTypeLabel": x for n, x in enumerate(labels, 1)}
    snirf(folder, MADE, f"{NAME}_nirs", changes)
    rows = [(f"S{n // 2 + 1}_D{n // 2 + 1} {label}", "mmol/L") for n, label in enumerate(labels)]
    save(folder / f"{NAME}_channels.tsv", [("name", "units"), *rows])
    recording = read_recording(folder)
    assert {channel.unit for channel in recording.streams[0].info.channels} == {"mM"}
    assert not warned(recording, "assumed")


def test_another_rate_in_the_sidecar_is_pointed_out(folder, warned):
    for rate in MADE.rate, 50:
        (folder / f"{NAME}_nirs.json").write_text(json.dumps({"SamplingFrequency": rate}))
        assert warned(read_recording(folder), "Hz, but the recording") == (rate == 50)


def test_eeg_has_sidecars_too(tmp_path):
    brainvision(tmp_path, MADE)[0].rename(tmp_path / f"{NAME}_eeg.vhdr")
    save(tmp_path / f"{NAME}_events.tsv", [("onset", "trial_type"), (2, "left")])
    rows = [("name", "type", "status"), ("C1", "VEOG", "good"), ("C2", "EEG", "bad")]
    save(tmp_path / f"{NAME}_channels.tsv", rows)
    recording = read_recording(tmp_path)
    assert events(tmp_path) == [(2, "left")] and list(recording.bad) == ["C2"]
    assert recording.streams[0].info.columns("eog") == [0]


def test_one_corrected_optode_leaves_the_rest(folder):
    snirf(folder, MADE, f"{NAME}_nirs")
    (folder / "sub-01_coordsystem.json").unlink()
    rows = [("S1", *(MADE.sources[0] + 5)), ("S2", *MADE.sources[1]), ("S3", "n/a", "n/a", "n/a")]
    save(folder / "sub-01_optodes.tsv", [("name", "x", "y", "z"), *rows])
    optodes = read_recording(folder).streams[0].info.montage.optodes
    np.testing.assert_allclose(
        [optodes["S1"], optodes["S3"]], [MADE.sources[0] + 5, MADE.sources[2]]
    )


def test_inspect_shows_each_recording_of_a_dataset(folder, tmp_path, capsys):
    bids(tmp_path, made_up(1), "sub-02_task-tap")
    bids(tmp_path / "derivatives", MADE)
    inspect.command(tmp_path, as_json=True)
    shown = json.loads(capsys.readouterr().out)["recordings"]
    assert [entry["file"][:11] for entry in shown] == ["sub-01/nirs", "sub-02/nirs"]
    with pytest.raises(UserError, match="several recordings"):
        read_recording(tmp_path)
    (folder / f"{NAME}_nirs.snirf").write_bytes(b"")
    with pytest.raises(UserError, match="1 of the 2"):
        inspect.command(tmp_path)
    assert "samples at" in capsys.readouterr().out


def test_real_sidecars(real, tmp_path):
    shutil.copytree(real / "attention-sidecars", tmp_path / "nirs")
    made = made_up(pairs=12, seconds=1200, rate=2)
    recording = read_recording(snirf(tmp_path / "nirs", made, "sub-12_task-overt_run-01_nirs")[0])
    first = recording.events[0]
    assert (first.onset, first.duration, first.label, first.code) == (24.64, 5, "Right", 1)
    assert first.details["correct_audio_response"] == 1
    assert recording.streams[0].info.montage.optodes["S2"] == (-50, -10, 0)
