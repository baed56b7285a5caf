"""Corrections in the protocols that learn across days, and in blinded ones."""

import shutil

import pytest
from support import read_json, run_fast

from hemoloop.analysis.blinding import assignment_of, is_blind
from hemoloop.analysis.corrected import correction_warnings
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.report import run_results
from hemoloop.analysis.verify import verify_run
from hemoloop.cli import allocate, unblind
from hemoloop.cli.correct import command
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.session.asymmetry.allocation import Allocation
from hemoloop.session.asymmetry.sham_source import ShamSource

SLOW_SCREEN = "rig.screen.refresh_hz=20"
VALENCE = (
    "training.repeats=1",
    "training.folds=2",
    "blocks=1",
    'training.feature="mean"',
    SLOW_SCREEN,
)
ROBOT = (
    'decoding.preprocessing=["car"]', 'decoding.chromophores=["hbo"]', 'decoding.features=["mean"]',
    "decoding.feature_counts=[8]", 'robots=["virtual"]', "control_trials=2", SLOW_SCREEN,
)  # fmt: skip
ANGER = ("practice_blocks=1", "blocks=1", "feedback_s=16")


def correct(*paths, **options):
    command(list(paths), reason="A slip", **options)


def learnt_from(folder):
    return [own["run"] for own in read_json(folder, "model-01.json")["trained_on"]]


def test_valence_learns_from_what_counts_and_still_verifies(tmp_path):
    first = run_fast("valence", tmp_path, *VALENCE, participant="p10", session=1)
    (tmp_path / "sub-p10").rename(tmp_path / "sub-p1")
    with pytest.raises(UserError, match=r"moved by hand.*--participant p1 "):
        run_fast("valence", tmp_path, *VALENCE, session=2)
    (tmp_path / "sub-p1").rename(tmp_path / "sub-p10")
    correct(first, participant="p1", session=2)
    assert not analyse(Run(first)).results["online"]
    with pytest.raises(UserError, match="counts as p1, session 2"):
        run_fast("valence", tmp_path, *VALENCE, participant="p10", session=2)
    later = run_fast("valence", tmp_path, *VALENCE, session=3)
    assert learnt_from(later) == ["ses-2/run-01"] and not correction_warnings(Run(later))
    correct(first, leave_out=True)
    warnings = " ".join(run_results(Run(later))[1]["warnings"])
    assert "has since been left out" in warnings and "not beside this one" not in warnings
    assert not verify_run(Run(later)).disagreements
    with pytest.raises(UserError, match="is left out, by correction 2"):
        run_fast("valence", tmp_path, *VALENCE, session=3)


def test_a_robot_model_is_trained_again_from_its_days_as_they_were_labelled(tmp_path):
    days = [run_fast("robot", tmp_path, *ROBOT, seed=seed, pilot=True) for seed in (1, 2)]
    correct(days[1], session=2)
    control = run_fast("robot", tmp_path, *ROBOT, session=3, pilot=True)
    assert learnt_from(control) == ["ses-1/run-01", "ses-2/run-01"]
    command([tmp_path], undo=1)
    correct(days[0], participant="p2", session=3)
    assert analyse(Run(days[0])).results["phase"] == "training"
    assert not verify_run(Run(control)).disagreements
    one, two = correction_warnings(Run(control))
    assert "relabelled as p2, session 3" in one and "another participant's data" in one
    assert "ses-2/run-01" in two and "as p1, session 1, by an undo" in two


@pytest.fixture(scope="module")
def blinded(tmp_path_factory):
    """A donor, and a run under the first id of a list in which the second has the other condition."""
    study = tmp_path_factory.mktemp("blinded")
    donor = run_fast("anger", study, *ANGER, SLOW_SCREEN, participant="donor", seed=9)
    allocate.command("anger", study, "4", "real,sham", [donor], 4, None, ANGER)
    conditions = Allocation.read(study / "allocation-anger.json").conditions
    run_fast("anger", study, *ANGER, SLOW_SCREEN, participant="p01")
    others = sorted(conditions.keys() - {"p01"}, key=lambda p: conditions[p] == conditions["p01"])
    return study, conditions["p01"], others[0], others[-1]


def test_a_relabelled_run_keeps_its_condition_and_gives_none_away(blinded, tmp_path, capsys):
    original, condition, unlike, alike = blinded
    said = []
    for person in alike, unlike:
        study = shutil.copytree(original, tmp_path / person)
        folder = study / "sub-p01/ses-1/anger/run-01"
        capsys.readouterr()
        correct(folder, participant=person)
        said.append(capsys.readouterr().err.replace(person, "ID"))
        assert is_blind(Run(folder)) and assignment_of(Run(folder))["condition"] == condition
    assert said[0] == said[1] and "keeps the condition" in said[0]
    second = run_fast("anger", study, *ANGER, SLOW_SCREEN, participant=unlike, session=2)
    assert "was started as p01" in capsys.readouterr().err
    assert assignment_of(Run(second))["condition"] != condition
    unblind.command(study, unlike, yes=True)
    assert "It stays blind" in capsys.readouterr().out
    assert is_blind(Run(folder)) and not is_blind(Run(second))


def test_a_source_that_is_left_out_is_refused_and_a_list_that_has_it_warns(blinded, tmp_path):
    study = shutil.copytree(blinded[0], tmp_path / "study")
    correct(donor := study / "sub-donor/ses-1/anger/run-01", leave_out=True)
    with pytest.raises(UserError, match="cannot be a sham source"):
        ShamSource.read(donor)
    run = Run(run_fast("anger", study, *ANGER, SLOW_SCREEN, participant="p02"))
    assert any("has been left out" in entry["message"] for entry in run.warnings)


def test_a_region_is_kept_from_a_relabelled_day_and_the_report_follows_it(tmp_path):
    first = run_fast("region", tmp_path, SLOW_SCREEN, participant="p10", short=True)
    correct(first, participant="p1")
    later = run_fast("region", tmp_path, SLOW_SCREEN, session=2, short=True)
    assert Run(later).kept("region")[-1]["source"] == "earlier"
    assert not correction_warnings(Run(later))
    command([tmp_path], undo=1)
    (warning,) = correction_warnings(Run(later))
    assert "counts as another participant's: p10" in warning
