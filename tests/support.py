"""Runs hemoloop as its users do, and finds what it wrote."""

import dataclasses
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "tests" / "scripts"
RECORDINGS = ROOT.parent / "shared" / "recordings"


def recording(name):
    """A public recording kept beside the repository. The test is skipped without it."""
    if not (RECORDINGS / name).exists():
        pytest.skip(f"needs the real recording ../shared/recordings/{name}")
    return RECORDINGS / name


def command(*arguments):
    return [sys.executable, "-m", "hemoloop.cli", *map(str, arguments)]


def hemoloop(*arguments, check=True, **options):
    """Runs the command in another process."""
    done = subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", **options)
    if check:
        assert done.returncode == 0, done.stdout + done.stderr
    return done


def refusal(*arguments):
    """The one message with which the command refuses."""
    done = hemoloop(*arguments, check=False)
    assert done.returncode != 0, done.stdout
    assert "Traceback" not in done.stderr, done.stderr
    return done.stderr


def start(*arguments, **options):
    """Starts the command, for use in a `with` block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.Popen(command(*arguments), **pipes | options)


def run_fast(protocol, out, *changes, participant="p1", seed=1, report=False, **options):
    """A whole run on the virtual clock, in this process. Returns its folder."""
    from hemoloop.session.planning.plan import Request
    from hemoloop.session.protocol import find_protocol
    from hemoloop.session.start.run_and_report import run_protocol

    found = find_protocol(str(protocol)) if isinstance(protocol, str | Path) else protocol
    request = Request(participant, changes=changes, seed=seed, out=out, fast=True, **options)
    return run_protocol(found, request, report)


def sets(*changes):
    return [word for change in changes for word in ("--set", change)]


def table(folder, name="events.tsv", **options):
    return pd.read_csv(folder / name, sep="\t", **options)


def read_json(folder, name):
    return json.loads((folder / name).read_text(encoding="utf-8"))


def wait_for(condition, timeout_s=90):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def wait_for_event(study, trial_type, count=1):
    """The folder of the newest run under `study`, once it has shown that event."""

    def shown():
        paths = sorted(study.glob("sub-*/*/*/run-*/events.tsv"))[-1:]
        return [p.parent for p in paths if p.read_text("utf-8").count(f"\t{trial_type}\t") >= count]

    return wait_for(shown)[0]


def press(*keys):
    """Real key presses into the window that has the focus. Keys have X's names, as in `Return`."""
    time.sleep(0.1)  # An event's row is written before its flip, and a key before that is ignored.
    if sys.platform == "win32":
        import windows_desktop

        windows_desktop.press(*keys)
    else:
        subprocess.run(["xdotool", "key", "--delay", "60", *keys], check=True, env=os.environ)


def hold(key, is_down=True):
    """Puts a key down, or lets it go."""
    if sys.platform == "win32":
        import windows_desktop

        windows_desktop.hold(key, is_down)
    else:
        change = "keydown" if is_down else "keyup"
        subprocess.run(["xdotool", change, "--delay", "0", key], check=True)


def focus(title="^hemoloop$"):
    """Waits for a window whose title matches, and gives it the keyboard."""
    if sys.platform == "win32":
        import windows_desktop

        wait_for(lambda: windows_desktop.focus(title))
    else:
        search = ["xdotool", "search", "--sync", "--onlyvisible", "--name", title]
        subprocess.run([*search, "windowfocus", "--sync"], check=True, timeout=90)


class ListLog:
    """A device's log, kept in lists."""

    def __init__(self):
        self.entries, self.warnings = [], []

    def entry(self, kind, /, **fields):
        self.entries.append({"kind": kind, **fields})

    def warn(self, message):
        self.warnings.append(message)


def run_with_actions(protocol, out, actions, *changes, **options):
    """A fast run in which each of `actions`, {seconds: function(controls)}, is taken in its time."""
    from hemoloop.session.protocol import find_protocol

    found, pending = find_protocol(str(protocol)), sorted(actions.items())

    def run(session, settings):
        def act():
            while pending and session.bench.clock.now() - session.bench.started >= pending[0][0]:
                pending.pop(0)[1](session._controls)

        session._timeline.on_frame.append(act)
        found.run(session, settings)

    return run_fast(dataclasses.replace(found, run=run), out, *changes, **options)


def run_stopped(protocol, out, at_s, *changes, **options):
    """A fast run that is stopped then. Unlike `run_with_actions`, its script counts as unedited."""
    folder = run_with_actions(protocol, out, {at_s: lambda c: c.stop()}, *changes, **options)
    meta = read_json(folder, "session.json")
    meta["script"]["differs"] = {"procedure": [], "other": []}
    (folder / "session.json").write_text(json.dumps(meta), encoding="utf-8")
    return folder
