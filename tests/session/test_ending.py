"""Runs that do not reach their end."""

import random
import time

import psutil
import pytest
import pyxdf
from far_ends import (
    MarkerRecorder,
    Sender,
    SerialDevice,
    marker_table,
    serial_table,
    unique,
    write_rig,
)
from support import (
    SCRIPTS,
    focus,
    hemoloop,
    press,
    read_json,
    run_fast,
    sets,
    start,
    table,
    wait_for,
    wait_for_event,
)

from hemoloop.hardware import lsl
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Blank

TICKS = SCRIPTS / "ticks.py"
ENDLESS = sets("trials=5000", "trial_s=0.05")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("seed", range(2))
def test_a_kill_loses_no_sent_event_and_under_a_second_of_samples(tmp_path, seed):
    with (
        SerialDevice(tmp_path / "box") as box,
        MarkerRecorder(unique("codes")) as markers,
        Sender(unique("probe"), rate=50) as probe,
    ):
        rig = write_rig(tmp_path, serial_table(box), marker_table(markers), probe.table())
        with start(
            "run", TICKS, "--participant=p1", "--rig", rig, "--out", tmp_path, *ENDLESS
        ) as run:
            folder = wait_for_event(tmp_path, "left", 2)
            wait_for(lambda: (folder / "feedback.tsv").read_bytes().count(b"\n") > 1)
            time.sleep(random.Random(seed).uniform(0.3, 1.5))
            killed = lsl.library().local_clock()
            run.kill()
    logged = table(folder)["code"].dropna().tolist()
    assert len(box.codes) > 3
    assert logged[: len(box.codes)] == box.codes
    assert logged[: len(markers.values)] == markers.values
    assert len(logged) <= len(box.codes) + 2
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(folder / "recording.xdf")[0]}
    counter = streams["nirs"]["time_series"][:, 0].astype(int)
    assert counter.tolist() == list(range(counter[0], counter[-1] + 1))
    assert probe.sent[counter[-1]] > killed - 1
    assert len(table(folder, "feedback.tsv")) > 0
    assert read_json(folder, "session.json")["ended"] == "interrupted"
    assert "All agree" in hemoloop("verify", folder, "--script", TICKS).stdout


def test_a_kill_leaves_no_process_not_even_the_virtual_screen(tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    options = "--participant=p1", "--rig=simulated", "--out", tmp_path, *ENDLESS
    with start("run", TICKS, *options) as run:
        wait_for_event(tmp_path, "left")
        children = wait_for(lambda: psutil.Process(run.pid).children(recursive=True))
        run.kill()
    wait_for(lambda: all(map(is_gone, children)), 20)


def test_escape_ends_the_run_with_the_end_code_and_a_report(tmp_path):
    with SerialDevice(tmp_path / "box") as box, Sender(unique("probe")) as probe:
        rig = write_rig(tmp_path, serial_table(box, "serial"), probe.table())
        options = "--participant=p1", "--rig", rig, "--out", tmp_path, "--set=breaks=true"
        with start("run", TICKS, *options, *ENDLESS) as run:
            wait_for_event(tmp_path, "break")
            focus()
            press("space")
            folder = wait_for_event(tmp_path, "right")
            press("Escape")
            said = run.communicate()[0]
    assert run.returncode == 0, said
    assert box.data.endswith(bytes([251, 0, 0]))
    assert read_json(folder, "session.json")["ended"] == "escape"
    assert "ended with Escape" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_crash_in_a_script_keeps_what_came_before(tmp_path):
    def run(session, settings):
        session.epoch("first", 5, show=Blank(session.stage))
        raise ZeroDivisionError("a lab's bug")

    with pytest.raises(ZeroDivisionError):
        run_fast(Protocol("crash", "Crash", BaseSettings, run, inputs=()), tmp_path)
    folder = tmp_path / "sub-p1/ses-1/crash/run-01"
    assert table(folder)["trial_type"].tolist() == ["start", "first", "end"]
    assert read_json(folder, "session.json")["ended"] == "error"
    assert "a lab's bug" in (folder / "log.jsonl").read_text(encoding="utf-8")


def test_a_second_run_gets_a_folder_of_its_own(tmp_path):
    first = run_fast(TICKS, tmp_path)
    before = {path.name: path.read_bytes() for path in first.iterdir()}
    assert run_fast(TICKS, tmp_path, seed=2).name == "run-02"
    assert {path.name: path.read_bytes() for path in first.iterdir()} == before
