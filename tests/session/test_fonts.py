"""Text that this computer cannot draw, in whole runs."""

import os
import subprocess
import sys

import pytest
from support import ROOT, command, read_json, run_fast

from hemoloop.hardware.clock import RealClock
from hemoloop.hardware.rig import load_rig
from hemoloop.session.check.outputs import check_screens

NO_GLYPH = "\U0010fffd"  # for private use, and no font's
SCRIPT = """
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation, Message

class Settings(BaseSettings):
    closing_s: float = 0.1
    words: tuple[str, ...] = ()

def run(session, settings):
    {before}
    session.epoch("first", 0.1, Fixation(session.stage))
    {after}

PROTOCOL = Protocol("words", "Words", Settings, run, inputs=())
"""


def start(tmp_path, protocol, *options):
    arguments = (
        "run",
        protocol,
        "--participant",
        "p1",
        "--rig",
        "simulated",
        "--out",
        tmp_path / "out",
    )
    quiet = "--set", "rig.console.show=false", "--set", "rig.screen.size=[320,180]"
    return subprocess.run(
        command(*arguments, *quiet, *options), capture_output=True, encoding="utf-8", timeout=120,
        env=os.environ | {"PYTHONUTF8": "1"},
    )  # fmt: skip


def script(tmp_path, before="", after=""):
    path = tmp_path / "words.py"
    path.write_text(SCRIPT.format(before=before, after=after), encoding="utf-8")
    return path


def refused(tmp_path, *arguments):
    done = start(tmp_path, *arguments)
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert "U+10FFFD" in done.stderr and "install a font" in done.stderr
    assert not list(tmp_path.glob("out/sub-*"))
    return done.stderr


def test_the_settings_and_the_scripts_later_pages_are_refused_together_by_name(tmp_path):
    file = tmp_path / "klingon.toml"
    file.write_text(f'words = ["a", "{NO_GLYPH}"]\n[text]\nclosing = "Bye {NO_GLYPH}"', "utf-8")
    path = script(tmp_path, after=f"session.instruct('Fine', 'Page {NO_GLYPH}')")
    message = refused(tmp_path, path, "--settings", file)
    assert "text.closing in" in message and "words in" in message and "klingon.toml" in message
    assert "words.py, line 12" in message


def test_a_scene_that_a_script_made_from_its_own_file_is_refused(tmp_path):
    path = script(tmp_path, before="Message(session.stage, 'From a file ' + chr(0x10FFFD))")
    assert "The text 'From a file" in refused(tmp_path, path)


def test_a_transcript_is_refused_by_its_row(tmp_path):
    manifest = tmp_path / "clips.csv"
    manifest.write_text(f"file,transcript\na.mp4,Fine\nb.mp4,Not {NO_GLYPH}\n", encoding="utf-8")
    party = (
        "from hemoloop.experiments.attention import AttentionSettings as S, Party; "
        f"Party(session.stage, S(talkers={{'manifest': {str(manifest)!r}}}), None)"
    )
    path = script(tmp_path, before=party)
    screens = 'inputs=(), screens=("left", "main", "right")'
    path.write_text(path.read_text("utf-8").replace("inputs=()", screens), "utf-8")
    assert "clips.csv, row 3" in refused(tmp_path, path)


def test_text_made_in_mid_run_and_a_font_that_is_not_installed_only_warn(tmp_path):
    page = "session.epoch('made', 0.1, Message(session.stage, 'नमस्ते ' + chr(0x10FFFD)))"
    path = script(tmp_path, before="unshown = '\U0010fffc'", after=page)
    done = start(tmp_path, path, "--set", "rig.screen.font=Noto Snas")
    assert done.returncode == 0 and "qt." not in done.stderr, done.stderr
    (folder,) = tmp_path.glob("out/sub-*/*/*/run-*")
    session = read_json(folder, "session.json")
    font, unshown, made = (own for own in session["warnings"] if "font" in own)
    assert session["ended"] == "completed"
    assert "'Noto Snas' is not installed" in font and "Did you mean 'Noto Sans'" in font
    assert "line 10" in unshown and "U+10FFFC" in unshown and "U+10FFFD" in made


def test_a_fast_run_shows_nothing_and_so_needs_no_font(tmp_path):
    folder = run_fast(script(tmp_path), tmp_path, f"text.closing={NO_GLYPH}")
    assert read_json(folder, "session.json")["ended"] == "completed"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
def test_text_needs_no_display_of_qts_and_leaves_room_for_a_dialog():
    program = (
        "from hemoloop.stimuli.text.fonts import Fonts; assert not Fonts().missing('é')\n"
        "from PyQt6.QtWidgets import QDialog; QDialog().show()"
    )
    for display in "", os.environ["DISPLAY"]:
        environment = os.environ | {"DISPLAY": display}
        subprocess.run([sys.executable, "-c", program], check=True, env=environment, cwd=ROOT)


def test_check_fails_a_font_that_is_not_installed(stage):
    rig = load_rig("simulated", {"screen": {"font": "Noto Snas"}})
    failed = [own for own in check_screens(rig, ["main"], RealClock()) if own.status == "failed"]
    assert any("'Noto Snas' is not installed" in str(own) for own in failed)
