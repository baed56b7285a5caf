"""The console, worked with a real mouse and keyboard beside a real run."""

import json
import sys
import time

import psutil
import pytest
from console_mouse import CONSOLE, click, console_window, xdotool
from far_ends import Sender, WornBand, unique, write_rig
from support import (
    SCRIPTS,
    focus,
    hemoloop,
    press,
    read_json,
    sets,
    start,
    wait_for,
    wait_for_event,
)

from hemoloop.analysis.verify import verify_run
from hemoloop.recordings.run import Run

if sys.platform == "win32":
    import windows_desktop

TICKS = SCRIPTS / "ticks.py"


def focused_title():
    if sys.platform == "win32":
        return windows_desktop.focused_title()
    return xdotool("getwindowfocus", "getwindowname").strip()


def actions(folder):
    return [entry["action"] for entry in logged(folder, "action")]


def click_until(button, folder, action):
    """The console learns of the run's state a moment later, so a click may come too early."""
    for _ in range(20):
        click(button)
        try:
            return wait_for(lambda: action in actions(folder), 3)
        except AssertionError:
            continue
    pytest.fail(f"{button} never gave {action}")


def consoles(process):
    if sys.platform == "win32":
        window = windows_desktop.find(CONSOLE)
        return [psutil.Process(windows_desktop.owner_of(window))] if window else []
    children = psutil.Process(process.pid).children()
    return [
        c for c in children if c.status() != "zombie" and "hemoloop.session.console" in c.cmdline()
    ]


def test_a_session_is_steered_from_the_console_and_outlives_it(tmp_path):
    with Sender(unique("probe")) as probe:
        rig = write_rig(tmp_path, probe.table(), console=True)
        options = "--participant=p1", "--rig", rig, "--out", tmp_path, *sets("trials=5000")
        options += ("--set=rig.console.fitting=false",)
        with start("run", TICKS, *options) as run:
            try:
                folder = wait_for_event(tmp_path, "left")
                click_until("pause", folder, "pause")
                wait_for_event(tmp_path, "paused")
                (first,) = consoles(run)
                first.kill()
                wait_for(lambda: consoles(run) not in ([], [first]))
                click_until("pause", folder, "go_on")
                click_until("repeat", folder, "repeat")
                click("note")
                focus("hemoloop note")
                press(*"sneeze", "Return")
                wait_for(lambda: "note" in actions(folder))
                wait_for(lambda: focused_title() == "hemoloop")
                click("stop")
                assert "stop" not in actions(folder)
                click_until("stop", folder, "stop")
                said = run.communicate()[0]
            finally:
                run.kill()
    assert "The console has closed, and the run goes on" in said
    stored = Run(folder)
    assert stored.meta["ended"] == "stopped"
    assert [e["reason"] for e in stored.entries("fitting")] == ["the rig turns fitting off"]
    assert [e["text"] for e in stored.entries("action") if e["action"] == "note"] == ["sneeze"]
    assert "All agree" in hemoloop("verify", folder, "--script", TICKS).stdout


def logged(folder, kind):
    lines = (folder / "log.jsonl").read_text(encoding="utf-8").split("\n")[:-1]
    return [entry for entry in map(json.loads, lines) if entry["kind"] == kind]


def test_a_run_waits_for_the_cap_and_scores_no_block_on_a_side_with_no_good_channel(tmp_path):
    quick = ["practice_blocks=0", "blocks=1", "delay_s=0", "story_s=0.5", "closing_s=0.1"]
    quick += [f"{name}_s=2" for name in ("rest", "view", "feedback")]
    with WornBand(unique("band"), dark=(1, 2, 3), loose=(4, 9, 10)) as band:
        rig = write_rig(tmp_path, band.table(), console=True)
        options = "--participant=p1", "--rig", rig, "--out", tmp_path, *sets(*quick)
        with start("run", "anger", *options) as run:
            try:
                folder = wait_for_event(tmp_path, "fitting")
                focus()
                press("space")
                (first,) = wait_for(lambda: consoles(run))
                first.kill()
                began = len(band.sent)
                wait_for(lambda: len(band.sent) > began + 100)
                assert [e["row"]["trial_type"] for e in logged(folder, "event")][1:] == ["fitting"]
                wait_for(lambda: click("approve") or time.sleep(0.3) or logged(folder, "fitting"))
                wait_for(lambda: press("space") or logged(folder, "block_start"))
                said = run.communicate()[0]
            finally:
                run.kill()
    assert "not ready. None of the left channels (1, 2, 3, 4) is good" in said
    assert "Block 1: invalid, because no channel on the left was good" in said
    results = read_json(folder, "results.json")
    faults = dict.fromkeys("123", "no signal") | dict.fromkeys(("4", "9", "10"), "no pulse")
    (fitted,) = results["fitting"]
    assert fitted["outcome"] == "overridden" and fitted["faults"] == faults
    assert results["n_valid"] == 0
    assert "cap that was not ready" in (folder / "report.html").read_text(encoding="utf-8")
    assert verify_run(Run(folder)).disagreements == []


def test_a_run_whose_console_is_gone_for_good_says_that_nobody_approved_the_cap(tmp_path):
    with WornBand(unique("band")) as band:
        rig = write_rig(tmp_path, band.table(), console=True)
        with start("run", TICKS, "--participant=p1", "--rig", rig, "--out", tmp_path) as run:
            try:
                folder = wait_for_event(tmp_path, "fitting")
                for deaths in range(1, 5):
                    wait_for(lambda: consoles(run))[0].kill()
                    wait_for(lambda n=deaths: len(logged(folder, "console_died")) == n)
                said = run.communicate()[0]
            finally:
                run.kill()
    assert "The cap was NOT approved" in said
    stored = Run(folder)
    assert [entry["outcome"] for entry in stored.entries("fitting")] == ["unapproved"]
    # The script was already in its first block when the screen opened.
    assert stored.events["block"].isna().tolist()[:3] == [True, True, False]


def test_the_console_ends_with_a_killed_run(tmp_path):
    options = "--participant=p1", "--rig=simulated", "--out", tmp_path, "--set=trials=5000"
    with start("run", TICKS, *options, "--set=rig.screen.size=[160,90]") as run:
        console_window()
        (console,) = consoles(run)
        run.kill()
    wait_for(lambda: not console.is_running() or console.status() == "zombie", 30)
