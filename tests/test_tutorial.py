"""Runs the tutorials' own code and commands."""

import re
import shlex

import numpy as np
import pytest
from support import ROOT, hemoloop, read_json, run_fast, run_with_actions

from hemoloop.recordings import Run, UserError
from hemoloop.stimuli import Disc


def block(page, kind):
    text = (ROOT / "docs" / "guides" / page).read_text(encoding="utf-8")
    return re.search(f"```{kind}\n(.*?)```", text, re.DOTALL)[1]


def saved(page, path):
    path.write_text(block(page, "python"), encoding="utf-8")
    return path


@pytest.fixture
def imagery(tmp_path):
    return saved("tutorial.md", tmp_path / "imagery.py")


@pytest.fixture
def alpha(tmp_path):
    return saved("tutorial-eeg.md", tmp_path / "alpha.py")


def follow(page, folder):
    """Types the page's commands, but for its demo, and gives the run."""
    _, run, verify = (shlex.split(line)[1:] for line in block(page, "sh").splitlines())
    hemoloop(*run, "--seed=1", cwd=folder)
    assert "All agree" in hemoloop(*verify, cwd=folder).stdout
    return Run(folder / verify[1])


def channels_fed_back(run):
    return {entry["fields"]["channel"] for entry in run.log if entry["kind"] == "decoder"}


def test_it_is_under_50_lines():
    lines = block("tutorial.md", "python").splitlines()
    assert len(lines) < 50 and max(map(len, lines)) <= 100


def test_the_localiser_finds_the_responding_channel_and_the_report_has_it_all(imagery):
    run = follow("tutorial.md", imagery.parent)
    assert channels_fed_back(run) == {"7"}
    assert run.feedback.groupby("block")["value"].mean().between(0.4, 1.1).tolist() == [True, True]
    answers = run.events.query("trial_type == 'answer'")["response"].astype(int)
    assert len(answers) == 2 and answers.between(1, 7).all()
    report = (run.folder / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("How much control did you feel?", "HbR", "hidden"))


def test_a_participant_who_does_not_respond_gets_no_feedback_on_average(imagery):
    run = Run(run_fast(imagery, imagery.parent, "simulator.effect=0"))
    assert abs(run.feedback["value"].mean()) < 0.2


def test_a_resumed_run_keeps_the_localisers_choice(imagery):
    # With no response the choice is by chance, so a second localiser would not repeat it.
    changes = "simulator.effect=0", "trials=2"
    stop = {150: lambda controls: setattr(controls._timeline, "stop_reason", "escape")}
    first = run_with_actions(imagery, imagery.parent, stop, *changes)
    assert read_json(first, "session.json")["ended"] == "escape"
    chosen = channels_fed_back(Run(first))
    resumed = Run(run_fast(imagery, imagery.parent, resume=True))
    assert len(chosen) == 1 and channels_fed_back(resumed) == chosen
    counts = resumed.events["trial_type"].value_counts()
    assert counts[["localiser", "feedback", "transfer"]].tolist() == [2, 2, 2]
    assert "All agree" in hemoloop("verify", resumed.folder, "--script", imagery).stdout


def test_a_misspelt_channel_is_refused_and_leaves_nothing(imagery, alpha):
    with pytest.raises(UserError, match="candidates: The probe has no channel '77'"):
        run_fast(imagery, imagery.parent, "candidates=3,77")
    with pytest.raises(UserError, match="Pz"):
        run_fast(alpha, alpha.parent, "channel=PZz")
    assert not list(imagery.parent.glob("sub-*"))


def test_the_eeg_commands_work_and_a_responder_grows_the_disc(alpha):
    responder = follow("tutorial-eeg.md", alpha.parent).feedback["value"]
    null = Run(run_fast(alpha, alpha.parent, "simulator.effect=0")).feedback["value"]
    assert null.mean() == pytest.approx(1 / 3, abs=0.08) and responder.mean() > 0.55


def test_the_disc_grows_with_its_value(stage):
    disc, areas = Disc(stage), []
    for value in 0, 0.5, 1:
        disc.start("feedback")
        disc.feed(value, {})
        disc.update(5.0)
        areas.append((np.array(stage.screenshot(disc))[:, :, 2] > 200).mean())
    assert areas[0] < areas[1] / 3 < areas[2] / 9
