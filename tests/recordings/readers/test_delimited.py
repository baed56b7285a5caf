import numpy as np
import pytest

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.readers.column_names import channel_named

VALUES = np.random.default_rng(0).normal(size=(40, 2)).round(4)
BODY = [f"{i / 10:.1f},{a:.4f},{b:.4f}" for i, (a, b) in enumerate(VALUES)]


@pytest.fixture
def read(tmp_path):
    def read(lines, end="\n"):
        (tmp_path / "a.csv").write_bytes(("\n".join(lines) + end).encode())
        return read_recording(tmp_path / "a.csv")

    return read


def retimed(form):
    return [form(i) + row[row.index(",") :] for i, row in enumerate(BODY)]


@pytest.mark.parametrize(
    "lines",
    [
        ["time,a,b", *BODY],
        ["time (s),1,2", *BODY],
        ["Name: Zoë Quill, born 2011", "", "Time (s),a,b", "", *BODY],
        ["time,a,b", "ms,V,V", *retimed(lambda i: str(100 * i))],
        ["timestamp_ms,a,b", *retimed(lambda i: str(100 * i))],
        ["time,a,b", *retimed(lambda i: f"2026-01-01T10:00:{i / 10:04.1f}")],
        ["Sampling rate: 10 Hz", "sample,a,b", *retimed(str)],
        ["t;a;b", *(row.replace(",", ";").replace(".", ",") for row in BODY)],
        ["time a b", *(row.replace(",", "  ").replace(".", ",") for row in BODY)],
        BODY,
    ],
    ids=lambda lines: lines[0],
)
def test_forms(read, lines):
    recording = read(lines)
    (stream,) = recording.streams
    np.testing.assert_array_equal(stream.values, VALUES)
    np.testing.assert_allclose(stream.times, np.arange(40) / 10, atol=1e-9)
    assert "Quill" not in repr(recording)


def test_marks_and_text_columns(read, warned):
    marks = {5: "left", 20: "3", 21: "3"}
    rows = [f"{row},Quill,{marks.get(i, '')}" for i, row in enumerate(BODY)]
    recording = read(["time,Cz,C3,who,Marker", *rows])
    events = [(e.onset, e.label, e.code, round(e.duration, 3)) for e in recording.events]
    assert events == [(0.5, "left", None, 0), (2.0, "3", 3, 0.2)]
    assert recording.streams[0].info.kind == "eeg"
    assert warned(recording, "no numbers") and "Quill" not in repr(recording)


def test_a_last_row_is_kept_only_if_it_is_whole(read, warned):
    assert len(read(["time,a,b", *BODY], end="").streams[0].times) == 40
    recording = read(["time,a,b", *BODY[:-1], BODY[-1][:-2]], end="")
    assert len(recording.streams[0].times) == 39 and warned(recording, "cut short")


def test_a_table_with_no_time_is_refused(read):
    with pytest.raises(UserError, match="no time in it"):
        read(["a,b,c", *BODY])


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("S1_D2 760", ("light", "S1-D2", 760)),
        ("CH3 (850nm)", ("light", "3", 850)),
        ("OD S1-D1 690", ("od", "S1-D1", 690)),
        ("CH_4_Deoxy", ("hbr", "4", None)),
        ("HbO2", ("hbo", "2", None)),
        ("Rx1-Tx2 O2Hb", ("hbo", "Rx1-Tx2", None)),
        ("Fp1", ("eeg", None, None)),
        ("response", ("misc", None, None)),
    ],
)
def test_names(label, meaning):
    channel = channel_named(label, "")
    assert (channel.kind, channel.pair, channel.wavelength) == meaning


@pytest.mark.parametrize(
    "heading",
    [
        ["time (s),a,b", "s,V,V"],
        ["Time [s],a (V),b", "[s],,[V]"],
        ["time,a,b", "seconds,microvolts,mmol/L*mm"],
        ["Time (s),a,b", "s,,"],
        ["time (s),a,b", ",V,V"],
        ["Heart rate: 72", "time_in_s,a,b", "-,a.u.,n/a"],
    ],
    ids=" over ".join,
)
def test_a_row_of_units_is_not_the_row_of_names(read, heading):
    (stream,) = read([*heading, *BODY]).streams
    assert [channel.label for channel in stream.info.channels] == ["a", "b"]
    np.testing.assert_array_equal(stream.values, VALUES)
    np.testing.assert_allclose(stream.times, np.arange(40) / 10)


def test_units_under_names_with_no_time_and_marks_under_units(read):
    rows = [f"{row[4:]},{'left' if i == 5 else ''}" for i, row in enumerate(BODY)]
    recording = read(["Sampling rate (kHz): 0.01", "Cz,grip,marker", "uV,N,", *rows])
    assert [(c.label, c.unit) for c in recording.streams[0].info.channels] == [
        ("Cz", "uV"),
        ("grip", "N"),
    ]
    assert [(event.onset, event.label) for event in recording.events] == [(0.5, "left")]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["time,HbO,HbO", *BODY], "same name: HbO"),
        (["time,Cz,cz", *BODY], "same name"),
        (["time,CH1,CH2", ",HbO,HbO", *BODY], "same name: HbO"),
        (["time,CH1 HbO,ch_1 oxyHb", *BODY], "same measure"),
        (["File rate: 50 Hz", "Export rate: 10 Hz", "a,b,c", *BODY], "50 Hz, 10 Hz"),
        (["rate: 1,000 Hz", "a,b,c", *BODY], "could be 1000 or 1.000"),
        (["rate: 10 Hz", "1,2,3", *BODY], "only numbers the columns"),
        (["time (s),a,b", "ms,V,V", *BODY], "one unit"),
        (["time (samples),a,b", *retimed(str)], "in samples"),
        (["time,timestamp,a,b", *retimed(lambda i: f"{i / 10},{i / 4}")], "two rates"),
        (["time,channel,a,b", *retimed(lambda i: f"{i // 2},{i % 2}")], "a row for each channel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_half_understood_is_refused(read, lines, cause):
    with pytest.raises(UserError, match=cause):
        read(lines)


def test_brackets_may_tell_columns_apart(read):
    channels = read(["time,force (left),force (right)", *BODY]).streams[0].info.channels
    assert [channel.label for channel in channels] == ["force (left)", "force (right)"]


@pytest.mark.parametrize("mark", [",", "."])
def test_thousands_in_a_table_of_whole_numbers(read, mark):
    rows = [f"{100 * i:,};{900 + 50 * i:,}".replace(",", mark) for i in range(40)]
    (stream,) = read(["time（ms）;Cz", *rows]).streams
    np.testing.assert_allclose(stream.times, np.arange(40) / 10)
    np.testing.assert_array_equal(stream.values[:, 0], 900 + 50 * np.arange(40))


def test_a_comma_that_could_be_either_is_not_read_in_silence(read, warned):
    recording = read(["rate: 10 Hz", "Cz;Pz", *(f"1,{200 + i};2,{100 + i}" for i in range(40))])
    assert warned(recording, "1,200 has a decimal comma or a thousands comma")


def test_a_label_typed_another_way_is_the_same_label(read, warned):
    marks = {2: "LEFT", 5: "left", 8: "left", 11: "left.", 14: "a", 17: "A", 20: "null"}
    recording = read(["time,a,b,marker", *(f"{r},{marks.get(i, '')}" for i, r in enumerate(BODY))])
    assert [event.label for event in recording.events] == ["left"] * 4 + ["a", "A", "null"]
    assert warned(recording, "'LEFT' as 'left'")
