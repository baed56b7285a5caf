"""Which trials and columns of a lab's files are decoded."""

from dataclasses import replace

import numpy as np
import pytest
from device_files import bids, made_up, save, snirf, xdf_file, xdf_stream

from hemoloop.analysis.decode.decoding import DecodeOptions, decode_files
from hemoloop.analysis.decode.sources import load_sources
from hemoloop.recordings.errors import UserError


def twelve_trials(seed=0):
    made = made_up(seed, pairs=2, seconds=350, rate=2)
    return replace(made, frames=40 + 48 * np.arange(12), codes=np.arange(12) % 2 + 1)


def decoded(path, classes="1,2", column=None):
    options = DecodeOptions(classes=tuple(classes.split(",")), permutations=0, repeats=1)
    return decode_files([path], options, None, column)


@pytest.mark.parametrize("classes", ["1,2", "1.0,02"])
def test_rejected_trials_are_not_decoded_and_numbers_match_in_any_spelling(tmp_path, classes):
    rows = [[20 + 48 * n, 10, -1 if n < 2 else 1] for n in range(6)]
    path, _ = snirf(tmp_path, twelve_trials(), changes={"stim1/name": "1.0", "stim1/data": rows})
    assert decoded(path, classes)["trials"] == 10


def test_a_bids_folder_stands_for_its_recordings(tmp_path):
    for seed, name in enumerate(["sub-01_task-a_run-1", "sub-01_task-a_run-2", "sub-02_task-a"]):
        bids(tmp_path, replace(twelve_trials(), values=twelve_trials(seed).values), name)
    assert decoded(tmp_path / "sub-01")["trials"] == 24
    results = decoded(tmp_path)
    assert results["trials"] == 36 and any("2 participants" in w for w in results["warnings"])


def test_what_the_sidecars_mark_is_left_out(tmp_path):
    folder = bids(tmp_path, twelve_trials())[0] / "sub-01" / "nirs"
    save(folder / "sub-01_task-tap_channels.tsv", [("name", "status"), ("S2_D2 760", "bad")])
    rows = [(20, 5, "a", 1), (40, 5, "b", 0), (55, 10, "BAD_motion", 0), (60, 5, "c", 0)]
    save(
        folder / "sub-01_task-tap_events.tsv",
        [("onset", "duration", "trial_type", "practice"), *rows],
    )
    (source,) = load_sources([tmp_path], None, None, [])
    assert [event.label for event in source.events] == ["b", "BAD_motion"]
    assert np.isnan(source.stream.values).all(axis=0).tolist() == [False, False, True, False]


def test_two_streams_codes_are_never_pooled_and_a_trigger_is_no_feature(tmp_path):
    made = twelve_trials()
    held = np.convolve(made.line, np.ones(30))[: len(made.line)]
    columns = [("a", ""), ("cue", "Trigger")]
    signal = xdf_stream(1, "belt", "", 2, made.times, np.c_[made.values[:, 0], held], columns)
    keys = xdf_stream(2, "Keys", "Markers", 0, made.frames[:9] / 2 + 3, made.codes[:9, None])
    path = xdf_file(tmp_path, signal, keys)
    with pytest.raises(UserError, match="could be Keys/1 or cue/1"):
        decoded(path)
    results = decoded(path, "cue/1,cue/2")
    assert results["trials"] == 12 and results["accuracy"] < 0.9
