"""SNIRF files as other programs write them. Homer's marks are from Homer3's StimClass."""

from dataclasses import replace

import numpy as np
import pytest
from device_files import made_up, snirf

from hemoloop.decoders.optics import Haemoglobin
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording

MADE = made_up(pairs=3, seconds=300, rate=2)
MADE = replace(MADE, frames=MADE.frames[:0], codes=MADE.codes[:0])
IN_MS = {"metaDataTags/TimeUnit": "ms", "data1/time": MADE.times * 1e3}
SIX = np.array([[20 + 24 * n, 10, 1] for n in range(6)])


@pytest.fixture
def read(tmp_path):
    def read(changes=None, stims=(), **columns):
        changes = dict(changes or {})
        for number, table in enumerate(stims, start=1):
            changes |= {f"stim{number}/name": f"s{number}", f"stim{number}/data": table}
        for name, values in columns.items():
            changes |= {f"data1/measurementList{n}/{name}": v for n, v in enumerate(values, 1)}
        return read_recording(snirf(tmp_path, MADE, changes=changes)[0])

    return read


def onsets(recording):
    return [round(event.onset, 3) for event in recording.events]


@pytest.mark.parametrize(
    ("clock", "groups", "expected"),
    [
        (IN_MS, [[20, 100, 200], [299.8]], [20, 100, 200, 299.8]),
        (IN_MS, [[20, 400]], [20, 400]),
        (IN_MS, [[100], [20e3, 301e3]], [0.1, 20, 301]),
        (IN_MS, [[20e3, 90e3, 95e3], [30, 60, 70]], [20, 30, 60, 70, 90, 95]),
        ({}, [[20e3, 100e3, 200e3]], [20, 100, 200]),
        ({}, [[0.1], [0.2]], [0.1, 0.2]),
        ({}, [[400, 500, 590]], [400, 500, 590]),
        ({"metaDataTags/TimeUnit": "ms"}, [[20, 100]], [20, 100]),
        (IN_MS | {"data1/time": (5e3 + MADE.times) * 1e3}, [[5020, 5100]], [5020, 5100]),
    ],
)
def test_the_events_unit_is_the_one_that_fits(read, clock, groups, expected):
    stims = [[[onset, 0, 1] for onset in group] for group in groups]
    assert onsets(read(clock, stims)) == expected


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "table",
    [
        SIX, SIX[:2], SIX[:3], SIX[:4], SIX[::-1], SIX[:, :2], SIX[:, :1], SIX[:1],
        np.column_stack([SIX, [0.4, 0.7, 0.5, 0.9, 0.3, 0.6]]),
        np.column_stack([SIX[:3], [5, 9, 7], [1, 0, 1], [3, 3, 2]]),
        np.column_stack([SIX[:, 0], [9, 11, 10, 12, 8, 7], [3] * 6]),
        np.array([[0, 5, 10], [20, 5, 10], [40, 5, 10]]),
    ],
)  # fmt: skip
def test_either_orientation_gives_the_same_events(read, table, turned):
    assert onsets(read(stims=[table.T if turned else table])) == sorted(table[:, 0])


@pytest.mark.parametrize(
    ("amplitudes", "states", "kept"),
    [
        ([-1, -1, 1, 1, 1, 1], None, [2, 3, 4, 5]),
        ([1, -2, 1, 1, 1, -1], None, [0, 2, 3, 4]),
        ([1] * 6, [[20, 1], [44, -1], [68, 1]], [0, 2, 3, 4, 5]),
        ([-0.5, 0.2, -1, 0.7, 1, 0], None, range(6)),
    ],
)
def test_rejected_trials_are_left_out_but_not_weighted_ones(read, amplitudes, states, kept):
    recording = read({"stim1/states": states}, [np.column_stack([SIX[:, :2], amplitudes])])
    assert onsets(recording) == SIX[list(kept), 0].tolist() and len(recording.warnings) == 1


@pytest.mark.parametrize(
    ("sources", "detectors", "indices", "names"),
    [
        (["S1", "S3", "S4"], ["D1", "D3", "D4"], [1, 2, 3], "S1-D1 S3-D3 S4-D4"),
        (["S1", "S3", "S4"], ["D1", "D3", "D4"], [1, 3, 4], "S1-D1 S3-D3 S4-D4"),
        (["3", "2", "1"], ["d01", "d05", "d06"], [1, 2, 3], "S3-D1 S2-D5 S1-D6"),
        ([["S2"] * 2, ["S5"] * 2, ["S6"] * 2], None, [1, 2, 3], "S2-D1 S5-D2 S6-D3"),
        (["AF7", "Fpz", "AF8"], ["F5", "AFz", "F6"], [1, 2, 3], "AF7-F5 Fpz-AFz AF8-F6"),
        (["S", "S", "S"], ["D1"], [1, 2, 3], "S1-D1 S2-D2 S3-D3"),
    ],
)
def test_optodes_keep_their_labels_and_places(read, sources, detectors, indices, names):
    labels = {"probe/sourceLabels": sources, "probe/detectorLabels": detectors}
    indices = np.repeat(indices, 2)
    info = read(labels, sourceIndex=indices, detectorIndex=indices).streams[0].info
    assert info.montage.names == names.split() == [c.pair for c in info.channels[::2]]
    places = [info.montage.optodes[pair.source] for pair in info.montage.pairs]
    np.testing.assert_allclose(places, MADE.sources)


@pytest.mark.parametrize(
    "columns",
    [
        {"dataType": [1, 1, 101, 101, 102, 102]},
        {"dataType": [101, 101, 101, 101, 102, 102], "dataTypeIndex": [1, 1, 2, 2, 1, 1]},
        {"dataType": [1, 1, 301, 301, 301, 301], "dataTypeIndex": [1, 1, 2, 2, 3, 3]},
    ],
)
def test_measures_of_one_pair_have_distinct_names_and_one_is_its_light(read, columns):
    info = read(sourceIndex=[1] * 6, detectorIndex=[1] * 6, **columns).streams[0].info
    assert len({channel.label for channel in info.channels}) == 6
    assert info.columns("light") == [0, 1]


@pytest.mark.parametrize("unit", ["Z-Trans.", "z", "z-score", "zscore", "SD", ""])
def test_z_scores_are_not_taken_for_micromoles(read, warned, unit):
    scores = (MADE.values - MADE.values.mean(axis=0)) / MADE.values.std(axis=0, ddof=1)
    recording = read(
        {"data1/dataTimeSeries": scores}, dataType=[99999] * 6,
        dataTypeLabel=["HbO", "HbR"] * 3, dataUnit=[unit] * 6,
    )  # fmt: skip
    info = recording.streams[0].info
    assert {c.unit for c in info.channels} == {"z-score"} and warned(recording, "z-scores")
    with pytest.raises(UserError, match="z-score"):
        Haemoglobin(info)


def test_a_number_is_one_label_however_it_is_spelt(read):
    names = {f"stim{n}/name": name for n, name in enumerate(["1", "1.0", "01", "2.0", "2.5"], 1)}
    data = {f"stim{n}/data": [10 * n, 0, 1] for n in range(1, 6)}
    found = [(event.label, event.code) for event in read(names | data).events]
    assert found == [("1", 1)] * 3 + [("2.0", 2), ("2.5", None)]
