"""Shimadzu's and OxySoft's exports. `device_files` names the sources of their layouts."""

import numpy as np
import openpyxl
import pytest
from device_files import made_up, oxysoft_rows, save, shimadzu_rows

from hemoloop.decoders.optics import Haemoglobin
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording

MADE = made_up(pairs=6, rate=10, events=6)


def workbook(folder, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell.item() if hasattr(cell, "item") else cell for cell in row])
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def with_commas(folder, rows):
    return save(folder / "a.csv", [[str(c).replace(".", ",") for c in row] for row in rows], ";")


def padded(folder, rows):
    width = max(map(len, rows))
    return save(folder / "a.csv", [[*row, *[""] * (width - len(row))] for row in rows], ",")


@pytest.mark.parametrize("rows", [shimadzu_rows, oxysoft_rows])
@pytest.mark.parametrize(
    "write",
    [workbook, with_commas, padded, lambda at, rows: save(at / "a.txt", rows, encoding="utf-16")],
)
def test_an_export_reads_the_same_however_it_was_saved(tmp_path, rows, write):
    recording = read_recording(write(tmp_path, rows(MADE)))
    (stream,) = recording.streams
    np.testing.assert_allclose(stream.values, MADE.values)
    np.testing.assert_allclose(stream.times, MADE.times)
    assert [(round(e.onset, 6), e.code) for e in recording.events] == MADE.events
    converted = Haemoglobin(stream.info)(stream.values).reshape(MADE.values.shape)
    assert np.ptp(converted / MADE.values) < 1e-9


def test_shimadzus_channels_are_named_by_the_row_above(tmp_path):
    rows = shimadzu_rows(MADE, ("oxyHb", "deoxyHb", "totalHb"))
    rows[4] = ["", "", "", "", "ch- 1", "", "", "ch- 2", "", "", "ch- 4", "", "", "ch-22"]
    info = read_recording(save(tmp_path / "a.txt", rows)).streams[0].info
    assert info.montage.names == ["1", "2", "4", "22"]
    assert (info.montage.pairs[2].source, info.montage.pairs[2].detector) == ("S4", "D5")
    assert [c.label for c in info.channels[-3:]] == ["22 HbO", "22 HbR", "22 HbT"]


def test_shimadzus_marks_without_tasks(tmp_path):
    rows = shimadzu_rows(MADE)
    rows[6:] = [(row[0], 0, *row[2:]) for row in rows[6:]]
    assert [e.label for e in read_recording(save(tmp_path / "a.txt", rows)).events] == ["1"] * 6


@pytest.mark.parametrize(
    ("first", "kinds"),
    [((), ["light"] * 3), (("oxyHb", "deoxyHb", "totalHb"), ["hbo", "hbr", "hbt", *["misc"] * 3])],
)
def test_shimadzus_raw_columns(tmp_path, first, kinds):
    rows = shimadzu_rows(MADE, (*first, "Abs780nm", "Abs805nm", "Abs830nm"))
    channels = read_recording(save(tmp_path / "a.txt", rows)).streams[0].info.channels
    assert [c.kind for c in channels] == kinds * (12 // len(kinds))
    assert len({c.label for c in channels}) == 12


def test_oxysofts_other_traces_and_event_descriptions(tmp_path):
    traces = [
        "Rx1 - Tx1 O2Hb (a)", "Rx1 - Tx1 HHb (a)", "Rx1 - Tx1 HbDiff (a)", "Rx1-Tx1,Tx2 TSI% (a)",
        "[1] Rx1 - Tx2 [845nm] (a)", "[2] Rx1 - Tx2 [757nm] (a)",
    ]  # fmt: skip
    made = made_up(pairs=3, rate=10, events=1)
    rows = [
        (*row, "Quill sat") if len(row) == 8 and row[-1] not in ("", 8) else row
        for row in oxysoft_rows(made, traces, step=5)
    ]
    recording = read_recording(save(tmp_path / "a.txt", rows))
    (stream,) = recording.streams
    assert [c.kind for c in stream.info.channels] == ["hbo", "hbr", "misc", "misc", "od", "od"]
    assert [pair.distance_mm for pair in stream.info.montage.pairs] == [35, 35]
    np.testing.assert_allclose(stream.times, made.times)
    assert len(recording.events) == 1 and "Quill" not in repr(recording)


def test_two_oxysoft_measurements_stay_apart(tmp_path):
    traces = [f"Rx1 - Tx1 {m} ({who})" for who in ("Ann", "Bo") for m in ("O2Hb", "HHb")]
    path = save(tmp_path / "a.txt", oxysoft_rows(made_up(pairs=2), traces))
    assert read_recording(path).streams[0].info.montage.names == ["Rx1 - Tx1 #1", "Rx1 - Tx1 #2"]


def test_an_oxysoft_export_without_its_legend_is_refused(tmp_path):
    rows = [row for row in oxysoft_rows(MADE) if len(row) != 2 or isinstance(row[0], str)]
    with pytest.raises(UserError, match="no legend"):
        read_recording(save(tmp_path / "a.txt", rows))
