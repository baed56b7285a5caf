"""What Windows, its shells and the other programs on a lab's computer do to a run."""

import contextlib
import json
import os
import subprocess
import sys
from importlib import metadata

import pytest
from far_ends import write_rig
from support import (
    SCRIPTS,
    command,
    focus,
    hemoloop,
    press,
    read_json,
    refusal,
    run_fast,
    run_with_actions,
    start,
    wait_for,
)

from hemoloop.recordings.options import read_toml
from hemoloop.recordings.run import Run
from hemoloop.session.protocol import built_in_protocols, find_protocol

TICKS = SCRIPTS / "ticks.py"
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks open files")
SHARES_NOTHING, SHARES_READING, SHARES_WRITING = 0, 1, 3
FOREIGN = """
from hemoloop.session import BaseSettings, Protocol

class Settings(BaseSettings):
    greeting: str = "Zażółć “µ” 你好 مرحبا 🙂"

PROTOCOL = Protocol("foreign", "Begrüßung", Settings, lambda session, settings: None)
"""
CHATTY = """
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Blank

def run(session, settings):
    for _ in range(5):
        session.epoch("rest", 0.1, Blank(session.stage))
        print("a script's own line " * 10_000)
        session.warn("a warning " * 10_000)

PROTOCOL = Protocol("chatty", "Chatty", BaseSettings, run, inputs=())
"""


def test_the_version_is_shown():
    lines = hemoloop("--version").stdout.splitlines()
    assert lines[0] == f"hemoloop {metadata.version('hemoloop')}" and "psychopy 20" in lines[1]


@pytest.mark.parametrize("shell", ["a file", "a pipe", "--out"])
def test_listed_settings_read_back_the_same_in_any_code_page(tmp_path, shell):
    script, saved = tmp_path / "foreign.py", tmp_path / "x.toml"
    script.write_text(FOREIGN, encoding="utf-8")
    listing = command("list", script)
    options = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "check": True}
    if shell == "a file":
        with saved.open("wb") as file:
            subprocess.run(listing, stdout=file, **options)
    elif shell == "a pipe":
        data = subprocess.run(listing, stdout=subprocess.PIPE, **options).stdout
        # Windows PowerShell decodes a pipe in the console's code page, and saves UTF-16.
        saved.write_text(data.decode("cp437" if os.name == "nt" else "utf-8"), encoding="utf-16")
    else:
        subprocess.run([*listing, "--out", saved], **options)
        assert "Choose another" in refusal("list", script, "--out", saved)
    assert read_toml(saved)["greeting"] == find_protocol(str(script)).settings().greeting


def test_a_study_may_have_brackets_and_any_letters_in_its_name(tmp_path):
    name = "study[1] 山田 %OS% $OS"
    (tmp_path / name.replace("[1]", "1")).mkdir()
    said = hemoloop("run", TICKS, "--participant=p1", "--fast", "--out", name, cwd=tmp_path).stdout
    assert name in said and not list((tmp_path / name.replace("[1]", "1")).iterdir())
    hemoloop("report", name, cwd=tmp_path)
    assert (tmp_path / name / "report.html").exists()
    if os.name == "nt":
        runs = f"{name}/sub-*/*/*/run-0?"
        assert "All agree" in hemoloop("verify", runs, "--script", TICKS, cwd=tmp_path).stdout


def test_a_terminal_that_takes_no_output_does_not_hold_up_the_run(tmp_path):
    """A pipe that nobody reads blocks its writer, as a Windows terminal does after a click."""
    (tmp_path / "chatty.py").write_text(CHATTY, encoding="utf-8")
    folder = tmp_path / "sub-p1/ses-1/chatty/run-01"
    options = "--participant=p1", "--rig", write_rig(tmp_path), "--out", tmp_path

    def has_ended():
        with contextlib.suppress(OSError, ValueError):
            return read_json(folder, "session.json")["ended"] == "completed"

    with start("run", tmp_path / "chatty.py", *options) as run:
        try:
            wait_for(has_ended)
        finally:
            said = run.communicate()[0]
    assert run.returncode == 0 and said.count("a script's own line") == 50_000


@contextlib.contextmanager
def held_open(path, sharing):
    import _winapi

    handle = _winapi.CreateFile(
        str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@on_windows
@pytest.mark.parametrize("sharing", [SHARES_NOTHING, SHARES_READING, SHARES_WRITING])
def test_a_run_ends_while_another_program_holds_session_json(tmp_path, sharing, capsys):
    folder = tmp_path / "sub-p1/ses-1/ticks/run-01"
    with contextlib.ExitStack() as programs:
        held = held_open(folder / "session.json", sharing)
        run_with_actions(TICKS, tmp_path, {1: lambda _: programs.enter_context(held)}, report=True)
        assert Run(folder).meta["ended"] == "completed"
    assert "make room" not in capsys.readouterr().err
    assert (folder / "session-ended.json").exists() == (sharing != SHARES_WRITING)
    assert "All agree" in hemoloop("verify", folder, "--script", TICKS).stdout


@on_windows
def test_an_open_report_is_rewritten_or_else_named_with_the_remedy(tmp_path):
    page = run_fast(TICKS, tmp_path) / "report.html"
    page.write_text("old" * 1_000_000)
    with held_open(page, SHARES_READING):
        assert "report.html is open in another program" in refusal("report", page.parent)
    with held_open(page, SHARES_WRITING):
        hemoloop("report", page.parent)
    assert page.read_text(encoding="utf-8").rstrip().endswith("</html>")


@pytest.mark.parametrize("has_preferences", [True, False])
def test_a_script_starts_from_studio(tmp_path, monkeypatch, has_preferences):
    """As in psychopy-studio's src/lib/experiment/script.svelte.js and electron/src/python/script.js.

    It decodes the output as UTF-8 (electron/src/python/utils.js).
    """
    home, preferences = tmp_path / "données 山田", tmp_path / "preferences.json"
    monkeypatch.setenv("HEMOLOOP_HOME", str(home))
    if has_preferences:
        preferences.write_text(json.dumps({"params": {"units": {"val": "norm"}}}))
    words = [sys.executable, "-u", TICKS.name, "--pilot", "--prefs-json", preferences]
    with subprocess.Popen(words, cwd=TICKS.parent, stdout=subprocess.PIPE) as script:
        try:
            focus("hemoloop: ticks")
            press("p", "7", "Tab", "Tab", *"simulated", "Return")
            said = script.communicate(timeout=120)[0].decode("utf-8")
        finally:
            script.kill()
    meta = read_json(home / "sub-p7/ses-1/ticks/run-01", "session.json")
    assert meta["labels"] == ["simulated", "pilot"] and meta["ended"] == "completed"
    assert home.name in said


def test_studios_option_may_stand_beside_a_runs_own(tmp_path):
    script = find_protocol(built_in_protocols()[0]).script
    options = "--participant=p1", "--fast", "--pilot", "--out", tmp_path
    subprocess.run([sys.executable, script, "--prefs-json=none.json", *options], check=True)
    assert list(tmp_path.glob("sub-p1/ses-1/*/run-01/report.html"))
