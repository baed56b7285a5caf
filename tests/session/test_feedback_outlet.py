"""A run in another process, heard from the far end of its feedback outlet."""

import json

import numpy as np
import pytest
from far_ends import MarkerRecorder, unique, write_rig
from support import SCRIPTS, hemoloop, table

from hemoloop.hardware.feedback_outlet import FeedbackOutlet, FeedbackOutletOptions
from hemoloop.recordings import Run, UserError

LABELS = ["value", "held", "shown", "block", "trial", "light", "word"]


class Described(MarkerRecorder):
    full_info = None

    def step(self):
        super().step()
        if self.inlet and not self.full_info:
            self.full_info = self.inlet.info(5)


def exact(cell):
    return np.nan if cell == "n/a" else float(cell)


def heard(tmp_path, *command):
    name = unique("game")
    rig = write_rig(tmp_path, f'[feedback_outlet]\nname = "{name}"\nwait_for_listener_s = 30')
    with Described(name) as values, MarkerRecorder(f"{name} decisions") as decisions:
        done = hemoloop(*command, "--rig", rig, check=command[0] == "run")
    samples = np.reshape(values.values, (len(values.times), -1))
    return values, samples, list(map(json.loads, decisions.values)), done.stdout


def run_heard(tmp_path, *options):
    fixed = "--participant=p1", "--out", tmp_path, "--set=closing_s=0.1", "--set=rig.simulate=true"
    values, samples, decisions, _ = heard(
        tmp_path, "run", SCRIPTS / "sent_out.py", *fixed, *options
    )
    folder = tmp_path / "sub-p1/ses-1/sent/run-01"
    rows = table(
        folder, "feedback.tsv", converters=dict.fromkeys(["onset", "value", "light"], exact)
    )
    return values, samples, decisions, rows, Run(folder)


def test_a_listener_gets_exactly_the_logged_values_at_their_flips(tmp_path):
    values, samples, decisions, rows, run = run_heard(tmp_path)
    expected = rows.assign(shown=rows["decoder"] == 1, word=np.nan)[LABELS].to_numpy(float)
    assert set(expected[:, 2]) == {0, 1}
    np.testing.assert_array_equal(samples, expected)
    assert values.times == rows["onset"].tolist()
    reading = run.entries("decision")[0]["reading"]
    assert decisions == [{"name": "brightness", "block": 1, "trial": None, "reading": reading}]
    info = values.full_info
    assert (info.type(), info.nominal_srate(), info.get_channel_labels()) == ("Feedback", 0, LABELS)
    about = info.desc().child("hemoloop")
    assert (about.child_value("protocol"), about.child_value("labels")) == ("sent", "simulated")


def test_a_blinded_run_sends_only_what_the_screen_shows(tmp_path):
    _, samples, decisions, rows, run = run_heard(tmp_path, "--set=blind=true")
    assert set(rows["decoder"]) == {1, 2} and run.entries("decision")
    assert samples[:, 0].tolist() == rows.loc[rows["decoder"] == 1, "value"].tolist()
    assert np.isnan(samples[:, 5:]).all() and decisions == []


def test_check_sends_a_ramp(tmp_path):
    _, samples, decisions, said = heard(tmp_path, "check", "--seconds=2")
    assert samples[:, 0].tolist() == [0, 0.25, 0.5, 0.75, 1, 0]
    assert [decision["name"] for decision in decisions] == ["check"]
    assert "Feedback outlet" in said and "No program is listening" not in said


def test_a_listener_that_never_comes_refuses_the_start():
    options = FeedbackOutletOptions(name=unique("game"), wait_for_listener_s=0.1)
    with pytest.raises(UserError, match="No program connected"):
        FeedbackOutlet(options, {}, {})
