"""The start dialog, as under the PsychoPy Runner."""

import json
import subprocess
import sys
from pathlib import Path

from support import SCRIPTS, focus, hemoloop, press, read_json, run_fast, run_with_actions

from hemoloop.session.planning.plan import Request
from hemoloop.session.protocol import built_in_protocols, find_protocol
from hemoloop.session.start.form import StartForm

TICKS = SCRIPTS / "ticks.py"


def form(out, **options):
    return StartForm(find_protocol(str(TICKS)), Request("", rig="simulated", out=out, **options))


def test_a_script_with_no_options_asks_runs_and_remembers(tmp_path, monkeypatch):
    monkeypatch.setenv("HEMOLOOP_HOME", str(tmp_path))
    command = [sys.executable, "-u", TICKS, "--pilot"]
    with subprocess.Popen(command, cwd=TICKS.parent) as script:
        try:
            focus("hemoloop: ticks")
            press("p", "7", "Tab", "Tab", *"simulated", "Return")
            assert script.wait(120) == 0
        finally:
            script.kill()
    meta = read_json(tmp_path / "sub-p7/ses-1/ticks/run-01", "session.json")
    assert meta["labels"] == ["simulated", "pilot"] and meta["ended"] == "completed"
    assert not meta["rig"]["screen"]["fullscreen"]
    assert read_json(tmp_path, "last-start.json")["rig"] == "simulated"


def test_it_offers_the_next_session_and_pilots_do_not_count(qt, tmp_path):
    run_fast(TICKS, tmp_path)
    run_fast(TICKS, tmp_path, session=2, pilot=True)
    start = form(tmp_path)
    start.participant.setText("p1")
    assert (start.request().session, start.request().resume) == (2, False)
    start.participant.setText("p2")
    assert start.request().session == 1


def test_it_offers_to_resume_an_unfinished_session(qt, tmp_path):
    run_with_actions(TICKS, tmp_path, {0.5: lambda controls: controls.stop()}, session=3)
    start = form(tmp_path)
    start.participant.setText("p1")
    assert (start.request().session, start.request().resume) == (3, True)
    start.session.setValue(4)
    assert not start.request().resume


def test_a_mistake_is_shown_and_the_dialog_stays(qt, tmp_path):
    start = form(tmp_path)
    start.participant.setText("<b>p 1")
    start.buttons.accepted.emit()
    assert "not a plain label" in start.problem.text() and not start.dialog.result()


def test_the_task_list_names_every_script_and_keeps_a_labs_own(tmp_path):
    hemoloop("runner", TICKS, cwd=tmp_path)
    hemoloop("runner", cwd=tmp_path)
    tasks = json.loads((tmp_path / "hemoloop.psyrun").read_text(encoding="utf-8"))
    assert [task["file"] for task in tasks] == [f"{n}.py" for n in (*built_in_protocols(), "ticks")]
    paths = [Path(task["path"], task["file"]) for task in tasks]
    assert all(path.is_absolute() and path.is_file() for path in paths)
