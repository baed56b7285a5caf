"""Anger, rapport and heuristic with calibrated feedback."""

import numpy as np
import pytest
from support import run_fast, run_with_actions

from hemoloop.analysis.verify import verify_run
from hemoloop.cli import allocate
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.session.asymmetry.allocation import Allocation

CALIBRATED = ("feedback_method=calibrated", "practice_blocks=0", "rig.screen.refresh_hz=20")


def verified(name, out, *changes, **options):
    run = Run(run_fast(name, out, *CALIBRATED, *changes, **options))
    assert verify_run(run).disagreements == []
    return run


@pytest.mark.parametrize("name", ["anger", "rapport", "heuristic"])
def test_a_responder_is_rewarded_and_the_run_verifies(tmp_path, name):
    run = verified(name, tmp_path, "blocks=3")
    rows = run.feedback
    assert not rows["held"].any()
    assert (rows["value"] > 0).equals(rows["score"] > rows["threshold"])
    assert (rows["value"] > 0).mean() > 0.4
    assert rows["asymmetry"].notna().all()
    assert [len(entry["fields"]["tasks"]) for entry in run.entries("decoder")] == [0, 1, 2]


def test_it_survives_a_repeated_block_an_excluded_channel_and_a_resume(tmp_path):
    changes = (*CALIBRATED, "blocks=3", "calibration.threshold=adaptive")
    actions = {
        60: lambda c: c.repeat(1),
        150: lambda c: c.exclude("nirs", "2"),
        200: lambda c: c.stop(),
    }
    run_with_actions("anger", tmp_path, actions, *changes)
    run = Run(run_fast("anger", tmp_path, *changes, resume=True))
    assert len(run.parts) == 2 and run.finished_blocks == [1, 2, 3]
    assert verify_run(run).disagreements == []
    assert not run.feedback["held"].any()
    assert (run.feedback.groupby("block")["value"].max() > 0).all()


def test_a_blinded_study_shows_each_condition_and_logs_only_the_screen(tmp_path):
    donor = verified("anger", tmp_path / "source", "blocks=1", participant="donor", seed=9)
    settings = (*CALIBRATED[:2], "blocks=1")
    allocate.command("anger", tmp_path, "3", "real,sham,none", [donor.folder], 4, None, settings)
    shown = {}
    for who, condition in Allocation.read(tmp_path / "allocation-anger.json").conditions.items():
        rows = verified("anger", tmp_path, "blocks=1", participant=who).feedback
        assert rows[["change", "score", "threshold", "asymmetry"]].isna().all(axis=None)
        shown[condition] = rows["value"].to_numpy()
    np.testing.assert_array_equal(shown["sham"], donor.feedback["value"])
    assert shown["real"].any() and not shown["none"].any()
    assert not np.array_equal(shown["real"], shown["sham"])


def test_calibration_settings_without_the_method_are_refused(tmp_path):
    with pytest.raises(UserError, match="feedback_method"):
        run_fast("anger", tmp_path, "calibration.noise_share=0.2")
