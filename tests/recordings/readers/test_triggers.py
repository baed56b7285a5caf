"""Trigger columns and marker streams, in XDF and in tables."""

import numpy as np
import pytest
from device_files import save, xdf_file, xdf_stream

from hemoloop.recordings.readers import read_recording

TIMES = 100 + np.arange(2000) / 100
NOISE = np.random.default_rng(0).normal(size=2000)
LINE = np.select([(TIMES >= 105) & (TIMES < 105.1), (TIMES >= 115) & (TIMES < 115.1)], [1, 2])
EEG = xdf_stream(1, "amp", "EEG", 100, TIMES, NOISE[:, None])


def amp(line, column=("Trig1", "Trigger")):
    return xdf_stream(1, "amp", "EEG", 100, TIMES, np.c_[line, NOISE], [column, ("C3", "EEG")])


def found(recording):
    return [(round(event.onset, 3), event.label) for event in recording.events]


@pytest.mark.parametrize(
    "column",
    [
        ("Trig1", "Trigger"),
        ("TRIGGER", ""),
        ("Status", "EEG"),
        ("x", "stim"),
        ("STI 014", "Markers"),
    ],
)
@pytest.mark.parametrize(
    "line", [LINE, np.where(LINE, LINE, -1), np.where(LINE, LINE, np.nan), LINE + 0xFF00]
)
def test_a_trigger_column_gives_events_and_is_no_electrode(tmp_path, column, line):
    recording = read_recording(xdf_file(tmp_path, amp(line, column)))
    assert found(recording) == [(105, "1"), (115, "2")]
    assert recording.streams[0].info.columns("eeg") == [1]


def test_noise_in_a_trigger_column_gives_no_events(tmp_path, warned):
    recording = read_recording(xdf_file(tmp_path, amp(NOISE)))
    assert not recording.events and warned(recording, "holds no codes")


@pytest.mark.parametrize(
    ("name", "kind", "rate"),
    [("a", "Markers", 0), ("a", "Markers", 100), ("psychopy_markers", "", 0), ("Cues", "", 0)],
)
def test_a_code_sent_twice_is_two_events(tmp_path, name, kind, rate):
    codes = xdf_stream(2, name, kind, rate, [105, 110, 115], [[7], [7], [3]])
    recording = read_recording(xdf_file(tmp_path, EEG, codes))
    assert found(recording) == [(105, "7"), (110, "7"), (115, "3")]


def test_two_streams_are_told_apart_even_where_they_coincide(tmp_path):
    cues = xdf_stream(2, "Cues", "Markers", 0, [105, 110, 115, 116], [[1], [1], [2], [9]])
    keys = xdf_stream(3, "Keys", "Markers", 0, [105.01, 111, 117], [["1"], ["2"], ["1"]])
    events = read_recording(xdf_file(tmp_path, EEG, cues, keys)).events
    assert [e.label for e in events] == [
        "Cues/1",
        "Keys/1",
        "Cues/1",
        "Keys/2",
        "Cues/2",
        "9",
        "Keys/1",
    ]
    assert [e.code for e in events if e.details["stream"] == "Cues"] == [1, 1, 2, 9]


def test_a_trigger_column_that_echoes_a_stream_counts_once(tmp_path):
    cues = xdf_stream(2, "Cues", "Markers", 0, [104.975, 114.99], [["1"], ["2"]])
    assert found(read_recording(xdf_file(tmp_path, amp(LINE), cues))) == [
        (104.975, "1"),
        (114.99, "2"),
    ]


def test_a_restarted_sender_is_one_stream(tmp_path):
    parts = [xdf_stream(n, "Cues", "Markers", 0, [100 + 3 * n], [["go"]]) for n in (2, 3)]
    assert found(read_recording(xdf_file(tmp_path, EEG, *parts))) == [(106, "go"), (109, "go")]


def test_two_marker_columns_of_a_table_are_told_apart(tmp_path):
    rows = np.c_[TIMES.round(2), NOISE, LINE, np.roll(LINE, 100)]
    path = save(tmp_path / "a.tsv", [("time", "Cz", "stim", "Event code"), *rows])
    assert [e.label for e in read_recording(path).events] == [
        "stim/1",
        "Event code/1",
        "stim/2",
        "Event code/2",
    ]


def test_columns_of_one_name_are_numbered(tmp_path, warned):
    recording = read_recording(xdf_file(tmp_path, amp(NOISE, ("C3", "EEG"))))
    assert [c.label for c in recording.streams[0].info.channels] == ["C3", "C3 (2)"]
    assert warned(recording, "several columns called C3")


def test_annotations_have_a_column_each_and_stamps_are_no_signal(tmp_path):
    """As MNE-LSL's PlayerLSL sends them."""
    columns = [("left", "annotations"), ("right", "annotations")]
    notes = xdf_stream(2, "notes", "annotations", 0, [105, 110], [[0, 2.5], [-1, 0]], columns)
    stamps = xdf_stream(3, "amp (sender's stamps)", "stamps", 0, TIMES, TIMES[:, None])
    recording = read_recording(xdf_file(tmp_path, EEG, notes, stamps))
    assert [(e.label, e.duration) for e in recording.events] == [("right", 2.5), ("left", 0)]
    assert len(recording.streams) == 1
