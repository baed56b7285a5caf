"""Runs the tutorial's own code and commands."""

import re
import shlex

import numpy as np
import pytest
from support import ROOT, hemoloop, run_fast

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.stimuli.gauge import Disc

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
CODE, COMMANDS = (
    re.search(f"```{kind}\n(.*?)```", PAGE, re.DOTALL)[1] for kind in ("python", "sh")
)


@pytest.fixture
def script(tmp_path):
    (tmp_path / "alpha.py").write_text(CODE, encoding="utf-8")
    return tmp_path / "alpha.py"


def test_it_is_under_60_lines():
    assert len(CODE.splitlines()) < 60


def test_its_commands_work_and_a_responder_grows_the_disc(script):
    _, run, verify = (shlex.split(line)[1:] for line in COMMANDS.splitlines())
    hemoloop(*run, "--seed=1", cwd=script.parent)
    assert "All agree" in hemoloop(*verify, cwd=script.parent).stdout
    responder = Run(script.parent / verify[1]).feedback["value"]
    null = Run(run_fast(script, script.parent, "simulator.effect=0")).feedback["value"]
    assert null.mean() == pytest.approx(1 / 3, abs=0.08) and responder.mean() > 0.55


def test_a_misspelt_channel_is_refused(script):
    with pytest.raises(UserError, match="Pz"):
        run_fast(script, script.parent, "channel=PZz")


def test_the_disc_grows_with_its_value(stage):
    disc, areas = Disc(stage), []
    for value in 0, 0.5, 1:
        disc.start("feedback")
        disc.feed(value, {})
        disc.update(5.0)
        areas.append((np.array(stage.screenshot(disc))[:, :, 2] > 200).mean())
    assert areas[0] < areas[1] / 3 < areas[2] / 9
