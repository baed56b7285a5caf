"""Older and newer versions of the vendors' own files, and folders with more in them than one."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from device_files import (
    aurora,
    brainvision,
    cobi_modern,
    homer,
    made_up,
    nirstar,
    save,
    snirf,
    v_amp,
)

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording

MADE = made_up(pairs=2, events=5)


def check(path, made=MADE):
    recording = read_recording(path)
    np.testing.assert_allclose(recording.streams[0].values, made.values, rtol=1e-6)
    assert [(round(e.onset, 6), e.code) for e in recording.events] == made.events
    return recording


@pytest.mark.parametrize(
    "fields", ["{frame};{code}", "{frame};4;4;{code};300", "{frame};{code}.0;"]
)
def test_each_aurora_keeps_the_code_in_its_own_field(tmp_path, fields):
    assert check(aurora(tmp_path, MADE, fields)[0]).warnings == []


def test_an_unknown_aurora_is_not_read_in_silence(tmp_path, warned):
    assert warned(check(aurora(tmp_path, MADE, "{frame};4;4;{code};300;1")[0]), "7 fields")


def test_a_cut_trigger_is_not_taken_for_the_older_form(tmp_path, warned):
    aurora(tmp_path, MADE)
    with (tmp_path / "a_lsl.tri").open("a") as file:
        file.write("2022-05-23T17:28:12.8;30;4")
    assert warned(check(tmp_path), "Damaged triggers")


@pytest.mark.parametrize("stray", ["a - Copy{}", "a.backup{}", "a_0ld{}", "._a{}", "Copy of a{}"])
@pytest.mark.parametrize("write", [nirstar, aurora])
def test_a_stray_copy_is_never_read(tmp_path, warned, stray, write):
    (other := tmp_path / "other").mkdir()
    write(other, made_up(1, pairs=3))
    write(tmp_path, MADE)
    for file in other.iterdir():
        if not file.suffix.startswith(".wl"):
            file.rename(tmp_path / stray.format(file.name[1:]))
    assert warned(check(tmp_path), "not read") != stray.startswith(".")


def test_a_recording_does_not_borrow_its_neighbours_triggers(tmp_path):
    nirstar(tmp_path, MADE)
    for name in "a.wl1", "a.wl2", "a.hdr":
        shutil.copy(tmp_path / name, tmp_path / name.replace("a", "a_2"))
    (tmp_path / "a.evt").unlink()
    save(tmp_path / "a_2.evt", [(3, 1, 1)])
    assert check(tmp_path / "a.wl1").warnings == []


def test_an_edited_event_file_is_compared_with_the_header(tmp_path, warned):
    nirstar(tmp_path, MADE)
    save(tmp_path / "a.evt", [(3, 1, 1)])
    recording = read_recording(tmp_path)
    assert [event.code for event in recording.events] == [3]
    assert warned(recording, "differ from the header's: 1 events against 5")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"codes": MADE.codes + 1}, "is '"),
        ({"frames": MADE.frames + 2}, "apart"),
        ({"frames": MADE.frames[1:], "codes": MADE.codes[1:]}, "5 events against 4"),
        ({"values": MADE.values[:-9]}, "samples against"),
    ],
)
def test_a_folders_two_accounts_are_compared(tmp_path, changes, words):
    aurora(tmp_path, MADE)
    homer(tmp_path, MADE)
    snirf(tmp_path, replace(MADE, **changes))
    warnings = check(tmp_path).warnings
    assert len(warnings) == bool(words)
    assert all("a.snirf disagrees" in warning and words in warning for warning in warnings)


@pytest.mark.parametrize(
    ("options", "settings", "wavelengths"),
    [
        ({"wavelengths": "2"}, "", [760, 850]),
        ({"wavelengths": "2"}, "waveLength_N=2;\nWavelengths=[785 830];", [785, 830]),
        ({"wavelengths": '"760.0 850.0"'}, "", [760, 850]),
        ({"key": "1,1;2,2;"}, "", [760, 850]),
        ({"key": "1,1;1,2;2,1;2,2;"}, "", [760, 850]),
        ({"key": '"2-2:4,1-1:1,1-2:2,2-1:3,"'}, "", [760, 850]),
    ],
)
def test_old_nirstar_headers(tmp_path, options, settings, wavelengths):
    nirstar(tmp_path, MADE, **options)
    (tmp_path / "a_config.txt").write_text(settings)
    for _ in "with a probe", "without":
        info = check(tmp_path).streams[0].info
        assert [channel.wavelength for channel in info.channels] == wavelengths * 2
        (tmp_path / "a_probeInfo.mat").unlink(missing_ok=True)


@pytest.mark.parametrize("write", [nirstar, aurora])
def test_a_folder_without_its_light_says_what_is_missing(tmp_path, write):
    (write(tmp_path, MADE)[0] / "a.wl1").unlink()
    (tmp_path / "a.set").write_text("1 2")
    for path in tmp_path, next(tmp_path.glob("*.hdr")):
        with pytest.raises(UserError, match=r"a\.wl1,? is (missing|not beside)"):
            read_recording(path)


def test_cobi_modern_has_two_short_channels_and_a_file_for_each_source_of_markers(tmp_path):
    path, made = cobi_modern(tmp_path, MADE)
    pairs = check(path, made).streams[0].info.montage.pairs
    assert [(p.name, p.x > 0) for p in pairs if p.is_short] == [("17", False), ("18", True)]
    save(tmp_path / "a_Mark2.mrk", [["marker file"], (0.01, MADE.codes[0], 1)])
    save(tmp_path / "a_C.mrk", [(41.5, 77, 0, "x")])
    events = {event.label: event.onset for event in read_recording(path).events}
    assert (events[f"Mark2/{MADE.codes[0]}"], events["77"]) == (0.01, 1.5)


def test_v_amp_from_any_of_its_files_or_renamed(tmp_path):
    path, _ = v_amp(tmp_path, MADE)
    for name in "a.eeg", "a.amrk", "":
        check(tmp_path / name)
    check(path.rename(tmp_path / "a.vhdr"))


def test_a_header_that_names_another_recordings_samples_says_so(tmp_path, warned):
    brainvision(tmp_path, MADE)
    for suffix in ".vhdr", ".vmrk", ".eeg":
        shutil.copy(tmp_path / f"a{suffix}", tmp_path / f"b{suffix}")
    assert warned(check(tmp_path / "b.vhdr"), "The header names a.eeg, but b.eeg")
