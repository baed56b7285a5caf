"""A run beside other programs' markers and a probe with a bad stamp, ended by a kill and resumed."""

import contextlib
import time
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf
from datasets import all_bytes, bids_issues, only, read_back, tsv
from far_ends import Sender, unique, write_rig
from lsl_devices import marker_outlet
from support import SCRIPTS, hemoloop, sets, start, wait_for, wait_for_event

from hemoloop.analysis.api.run import load_run
from hemoloop.analysis.export.bids.dataset import export_bids
from hemoloop.analysis.markers import marker_sections
from hemoloop.analysis.report import report_run
from hemoloop.hardware import lsl
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.run import Run

TICKS = SCRIPTS / "ticks.py"
WORDS = [["blink", "left"], ["=grün\t1,\n2", ""], ["ann@example.org", "right"], ["blink", "right"]]


@contextlib.contextmanager
def killed(*arguments):
    with start(*arguments) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    out, now = tmp_path_factory.mktemp("others"), lsl.library().local_clock
    outlets = {
        "tracker": marker_outlet("string", ("event", "eye")),
        "buttons": marker_outlet("int32", kind="Responses"),
        "heart": marker_outlet("double64", ("rr", "value"), kind="RR"),
        "quiet": marker_outlet(),
    }
    tables = [
        f'[inputs.{key}]\ndevice = "lsl"\nname = "{name}"\ntimeout_s = 30\n'
        for key, (name, _) in outlets.items()
    ]
    unheard = f'[[triggers]]\ndevice = "lsl"\nname = "{unique("Trigger")}"\n'
    with (
        Sender(unique("probe"), rate=20) as probe,
        Sender(unique("breaths"), 1, rate=0.5, declared=0, kind="Respiration") as breaths,
    ):
        tables.append(
            f'[inputs.breathing]\ndevice = "lsl"\nname = "{breaths.name}"\ntimeout_s = 30'
        )
        rig = write_rig(out, unheard, probe.table(), *tables)
        options = "run", TICKS, "--participant=p1", "--rig", rig, "--out", out
        with killed(*options, *sets("trials=5000")):
            folder, sent = wait_for_event(out, "left"), []
            spike = len(probe.sent) + 5
            probe.stamp = lambda moment: moment + 2e5 * (len(probe.sent) == spike)
            for words in WORDS:
                sent.append(now())
                outlets["tracker"][1].push_sample(words, sent[-1])
                time.sleep(0.1)
            outlets["buttons"][1].push_sample([7])
            time.sleep(2)
            outlets["buttons"][1].push_sample([7])
            outlets["heart"][1].push_sample([0.8125, 3])
            wait_for(
                lambda: np.float64(0.8125).tobytes() in (folder / "recording.xdf").read_bytes()
            )
        with killed(*options, "--resume"):
            wait_for(lambda: len(list(folder.parent.glob("*/session.json"))) == 2)
            resumed = wait_for_event(out, "left", 2)
            outlets["tracker"][1].push_sample(["resumed", ""])
            wait_for(lambda: b"resumed" in (resumed / "recording.xdf").read_bytes())
    return SimpleNamespace(**locals())


def test_every_marker_is_in_the_api_at_the_time_it_was_sent(day):
    markers = load_run(day.resumed).markers
    tracker = markers[markers["stream"] == "tracker"]
    assert tracker[["value", "eye"]].to_numpy().tolist() == [*WORDS, ["resumed", ""]]
    np.testing.assert_allclose(tracker["onset"][:4], day.sent, atol=0.02, rtol=0)
    others = markers[markers["stream"] != "tracker"]
    assert others["trial_type"].tolist() == ["buttons/7", "buttons/7", "heart"]
    assert others[["value", "value 2"]].iloc[-1].tolist() == [0.8125, 3]


def test_the_report_lists_each_inputs_markers(day):
    (section,) = marker_sections(Run(day.resumed))
    counts = section.tables[0].set_index(["Input", "Marker"])["Count"]
    assert counts["tracker", "blink"] == 2 and counts["tracker"].sum() == len(WORDS) + 1
    assert counts["buttons", "7"] == 2 and counts["heart", "(data, with no name)"] == 1
    assert counts["quiet", "(none arrived)"] == 0
    assert "blink" in report_run(day.resumed).read_text(encoding="utf-8")


def test_markers_annotate_the_signal_and_cut_epochs(day):
    run = load_run(day.folder)
    assert list(run.raw().annotations.description).count("tracker/blink") == 2
    assert len(run.epochs("tracker/blink", tmax=0.2, verbose="error")) == 2
    assert run.stream("buttons").values.tolist() == [[7], [7]] and not len(
        run.stream("quiet").times
    )


def test_silence_is_no_fault_and_unheard_codes_are(day):
    run = Run(day.folder)
    assert not [e for e in run.entries("signal_stopped") if e["stream"] != "nirs"]
    assert sum("No recorder is listening" in e["message"] for e in run.warnings) == 1
    assert "All agree" in hemoloop("verify", day.resumed, "--script", TICKS).stdout


def test_the_spike_is_mended_and_the_senders_stamps_are_kept(day):
    run = load_run(day.folder)
    numbers = run.stream().values[:, 0].astype(int)
    true = np.array(day.probe.sent)[numbers]
    np.testing.assert_allclose(run.stream().times, true, atol=0.02, rtol=0)
    assert (run.sender_stamps() == true + 2e5 * (numbers == day.spike)).all()


def test_other_readers_open_the_killed_recording(day):
    with (day.folder / "recording.xdf").open("rb") as file:
        streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(file)[0]}
    assert streams["tracker"]["time_series"] == WORDS
    signals = read_recording(day.folder / "recording.xdf").streams
    assert [stream.info.name for stream in signals] == ["nirs", "breathing"]


def test_the_export_has_them_less_what_could_name_a_person(day):
    root = day.out / "bids"
    assert export_bids([Run(day.resumed)], root).problems == {}
    events = tsv(only(root, "*run-01_events.tsv")).dropna(subset="marker_stream")
    assert events["trial_type"].tolist() == [
        "tracker/blink", "tracker/=grün 1, 2", "tracker", "tracker/blink", "buttons/7", "buttons/7",
        "heart",
    ]  # fmt: skip
    np.testing.assert_allclose(np.diff(events["onset"][:4]), np.diff(day.sent), atol=0.005)
    assert b"example.org" not in all_bytes(root)
    assert "tracker/blink" in " ".join(
        read_back(only(root, "*run-01_nirs.snirf")).annotations.description
    )


def test_the_export_is_valid(day):
    export_bids([Run(day.resumed)], day.out / "valid", typed_text=True)
    assert bids_issues(day.out / "valid") == []
