"""What answers a page, and when, in a real-time run with real keys."""

import os

import pytest
from support import ROOT, SCRIPTS, hemoloop, read_json, table

from hemoloop.recordings.run import Run

RIG = (
    "format_version = 1\n[screen]\nfullscreen = false\nsize = [320, 180]\n[console]\nshow = false\n"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("answers")
    (out / "rig.toml").write_text(RIG, encoding="utf-8")
    options = "--participant=p1", "--rig", out / "rig.toml", "--out", out
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    hemoloop("run", SCRIPTS / "questions.py", *options, env=environment, timeout=120)
    return next(out.glob("sub-*/*/*/run-*"))


def test_keys_from_before_a_page_do_not_answer_it(folder):
    events = table(folder).set_index("trial_type")
    assert events.loc["instructions", "duration"] > 0.3
    assert events.loc["answer", "response"].tolist() == ["in time", "ok"]


def test_a_response_time_runs_from_the_flip_to_the_key_itself(folder):
    events = table(folder).set_index("trial_type")
    presses = {key: times for key, *times in Run(folder).kept("pressed")}
    answers = events.loc["answer", "response_time"]
    for page, key, seconds in zip(("question", "why"), ("2", "Return"), answers, strict=True):
        before, after = presses[key]
        assert before - 0.002 < events.loc[page, "onset"] + seconds < after + 0.02


def test_escape_is_never_lost(folder):
    assert read_json(folder, "session.json")["ended"] == "escape"
