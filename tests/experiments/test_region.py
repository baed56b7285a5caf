"""The region protocol, from a settings file to a study's report."""

import numpy as np
import pytest
from datasets import bids_issues, only, tsv
from PIL import Image
from support import ROOT, recording, run_fast, run_with_actions

from hemoloop.analysis.blinding import unblind
from hemoloop.analysis.export.bids.dataset import export_bids
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.protocols.region import checklist, figures
from hemoloop.analysis.study.report import report_study
from hemoloop.analysis.verify import verify_run
from hemoloop.cli import allocate
from hemoloop.cli.list import settings_file
from hemoloop.recordings import Run, UserError
from hemoloop.session.protocol import find_protocol
from hemoloop.session.settings import load_settings

SMALL = "blocks=1", "trials_per_block=2", "transfer_blocks=0", "baseline_s=30", "simulator.rate=4"
NAMED = 'region.channels=["4", "6"]'
REGION = find_protocol("region")


def small(out, *changes, **options):
    return Run(run_fast("region", out, *SMALL, *changes, **options))


def values(run):
    return [own["value"].to_numpy() for _, own in run.feedback.groupby(["block", "trial"])]


@pytest.fixture(scope="module")
def both_ways(tmp_path_factory):
    changes = "region.direction=both", 'simulator.patch=["15", "18", "20"]', "simulator.rate=4"
    run = Run(run_fast("region", tmp_path_factory.mktemp("both"), *changes))
    return run, analyse(run)


def test_the_localiser_finds_the_simulated_patch(both_ways):
    run, findings = both_ways
    assert sorted(findings.results["region"]["channels"]) == ["15", "18", "20"]
    assert verify_run(run).disagreements == []


def test_directions_are_balanced_in_pairs_and_each_is_judged_its_own_way(both_ways):
    results = both_ways[1].results
    pairs = np.reshape([row["direction"] for row in results["trials"]], (-1, 2))
    assert (pairs[:, 0] != pairs[:, 1]).all() and len(set(pairs[:, 0])) == 2
    verdicts = {(own["phase"], own["direction"]): own["verdict"] for own in results["phases"]}
    assert all(verdicts["training", way]["success"] for way in ("up", "down", "both"))
    # The simulated response levels off at 0.8 µM.
    assert verdicts["training", "both"]["difference"] == pytest.approx(0.8, abs=0.25)
    for way in "up", "down":
        own = [r for r in results["trials"] if (r["phase"], r["direction"]) == ("training", way)]
        assert np.mean([row["rewarded"] for row in own]) > 2 * 0.1  # Noise earns 0.1.


def test_transfer_has_no_feedback_and_methods_says_what_ran(both_ways):
    run, findings = both_ways
    assert set(run.feedback["block"]) == {2, 3, 4} and len(findings.results["answers"]) == 4
    for words in (
        "3 training blocks (12 trials) and 1 transfer block",
        "raise (8 trials) or lower (8)",
        "earlier signal predicted",
        "to reward 10% of noise",
    ):
        assert words in findings.methods


def test_the_report_names_each_trial_by_its_block(both_ways):
    (figure,) = figures.verdicts(both_ways[1].results)
    labels = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert labels == [f"{block}.{trial}" for block in (1, 2, 3, 1) for trial in (1, 2, 3, 4)]


def test_the_verdict_does_not_read_the_samples_that_chose_the_region(both_ways):
    run, findings = Run(both_ways[0].folder), both_ways[1]
    stream, last = run.stream("nirs"), run.events.query("trial_type == 'localiser'").iloc[-1]
    early = stream.times < last["onset"] + last["duration"]
    stream.values[early] *= np.random.default_rng(0).uniform(0.9, 1.1, stream.values[early].shape)
    assert analyse(run).results["phases"] == findings.results["phases"]


@pytest.mark.parametrize(
    "file", sorted((ROOT / "docs/examples").glob("*.toml")), ids=lambda f: f.stem
)
def test_an_example_study_runs_succeeds_and_verifies(tmp_path, file):
    run = small(tmp_path, "pre_transfer_blocks=0", "simulator.effect=3", settings=file)
    assert analyse(run).results["session_success_calibrated"] and run.feedback["value"].max() > 0
    assert verify_run(run).disagreements == []


def test_the_published_mapping_on_own_pictures_rewards_only_the_named_region(tmp_path):
    Image.new("RGB", (8, 8)).save(picture := tmp_path / "sky.png")
    media = "display=media", f"media.files=['{picture}']"
    changes = NAMED, *media, "feedback_method=published", "region.signal=hbt", "simulator.effect=3"
    near = small(tmp_path, *changes, "region.direction=down")
    far = small(tmp_path, *changes, 'simulator.patch=["20"]', 'region.minus=["20"]')
    assert near.feedback["value"].mean() > 0.4 > 0.1 > far.feedback["value"].mean()
    assert "sky.png" in analyse(near).methods and verify_run(near).disagreements == []


def test_a_later_session_keeps_the_region_or_chooses_again(tmp_path):
    moved = 'simulator.patch=["20"]'
    small(tmp_path, moved, pilot=True)
    first = small(tmp_path, 'simulator.patch=["4"]')
    kept = small(tmp_path, moved, session=2)
    redone = small(tmp_path, moved, "localiser.later_sessions=redo", session=3)
    regions = [run.kept("region")[-1] for run in (first, kept, redone)]
    assert [(own["channels"], own["source"]) for own in regions] == [
        (["4"], "localiser"), (["4"], "earlier"), (["20"], "localiser"),
    ]  # fmt: skip
    assert "localiser" not in set(kept.events["trial_type"])
    assert "kept from the localiser of session 1" in analyse(kept).methods
    with pytest.raises(UserError, match="Session 3 chose 20"):
        small(tmp_path, 'region.exclude=["20"]', session=4)
    assert report_study(tmp_path, jobs=1).problems == {}


def test_a_localiser_with_no_signal_stops_the_run_and_a_stopped_run_has_a_report(tmp_path):
    with pytest.raises(UserError, match="found no good channel"):
        small(tmp_path, "simulator.silence_s=[5, 900]")
    (folder,) = tmp_path.glob("sub-*/*/region/run-*")
    findings = analyse(Run(folder))
    assert "before a region was chosen" in findings.methods and findings.sections()


def test_a_repeated_block_counts_once_and_a_dropout_makes_a_trial_invalid(tmp_path):
    repeat = {60: lambda controls: controls.repeat(1)}
    changes = *SMALL, NAMED, "simulator.silence_s=[245, 275]"
    run = Run(run_with_actions("region", tmp_path, repeat, *changes))
    assert len([e for e in run.log if e["kind"] == "block_start"]) == 2
    findings = analyse(run)
    assert [row["valid"] for row in findings.results["trials"]] == [True, False]
    assert any("of training" in own and own.endswith("flat: 1.2.") for own in findings.warnings)
    assert [own["valid"] for own in run.decisions("verdict")] == [True, False]


@pytest.mark.parametrize("timing", ["continuous", "after_trial"])
def test_a_blinded_sham_is_given_its_sources_feedback_trial_by_trial(tmp_path, timing):
    changes = NAMED, f"feedback_timing={timing}", "region.direction=both"
    donor, study = small(tmp_path / "donor", *changes, "simulator.effect=2"), tmp_path / "study"
    allocate.command(
        "region", study, "a,b", "sham,none", [donor.folder], 1, None, [*SMALL, *changes]
    )
    runs = [small(study, *changes, participant=name, seed=2) for name in "ab"]
    for run in runs:
        findings = analyse(run)
        assert findings.results["blinded"] and "phases" not in findings.results
        assert run.feedback["change"].isna().all() and "sham" not in findings.methods
        assert "sham" not in (run.folder / "log.jsonl").read_text(encoding="utf-8")
        unblind(run, "test")
    by_condition = {analyse(run).results["condition"]: run for run in runs}
    assert not by_condition["none"].feedback["value"].any()
    means = [[own.mean() for own in values(run)] for run in (by_condition["sham"], donor)]
    assert means[0] == pytest.approx(means[1], abs=0.02) and min(means[1]) > 0
    assert verify_run(by_condition["sham"]).disagreements == []
    other = "continuous" if timing == "after_trial" else "after_trial"
    sham = "control.condition=sham", f"control.source={donor.folder}", f"feedback_timing={other}"
    with pytest.raises(UserError, match="does not fit: its feedback"):
        small(tmp_path / "other", NAMED, *sham)


def test_the_checklist_tells_of_the_region_and_its_feedback(both_ways):
    told = checklist.answers(both_ways[0], both_ways[1].results)
    assert "control for the other" in told["2a"] and "thermometer" in told["4c"]
    assert "localiser" in told["4a"] and "10% of noise" in told["4b"]


def test_it_exports_as_valid_bids(tmp_path):
    run = small(tmp_path / "study", "localiser.trials=2", "feedback_timing=after_trial")
    export_bids([run], root := tmp_path / "bids")
    assert bids_issues(root) == []
    assert tsv(only(root, "*beh.tsv"))["score"].tolist() == pytest.approx(
        list(run.feedback["score"])
    )


def test_it_runs_on_a_real_probe_over_one_hemisphere(tmp_path):
    file = recording("tapping-homer/neuro_run01.snirf")
    run = small(tmp_path, "localiser.trials=3", replay=file, report=True)
    assert verify_run(run).disagreements == []
    assert analyse(run).results["session_calibrated"] and run.feedback["held"].mean() < 0.5


def test_it_runs_on_hbo_alone_with_no_positions_and_refuses_hbr_there(tmp_path):
    walks = np.random.default_rng(0).normal(0, 0.02, (2000, 3)).cumsum(axis=0)
    table, file = np.column_stack([np.arange(2000) / 4, walks]), tmp_path / "band.csv"
    np.savetxt(file, table, "%.5f", ",", header="time,A HbO,B HbO,C HbO", comments="")
    run = small(tmp_path, replay=file, report=True)
    assert analyse(run).results["session_calibrated"] and run.feedback["held"].mean() < 0.5
    with pytest.raises(UserError, match="no long channel with HbR"):
        small(tmp_path, "region.signal=hbr", replay=file)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (['region.channels=["99"]'], "no channel '99'"),
        ([NAMED, 'region.minus=["6"]'], "both have 6"),
        ([NAMED, 'region.exclude=["4", "6"]'], "leaves nothing"),
        (['localiser.candidates=["4"]', 'region.minus=["4"]'], "no long channel"),
        (["region.direction=both", "trials_per_block=3"], "even number"),
        (["display=media"], "media.files"),
        (["rest_s=9"], "at least 8 s"),
        (['ratings=[{name = "rest", question = "?"}]'], "'rest' is taken"),
        (["feedback_method=published", "calibration.threshold=adaptive"], "adaptive threshold"),
    ],
)
def test_a_study_that_cannot_work_is_refused_before_it_starts(tmp_path, changes, message):
    with pytest.raises(UserError, match=message):
        small(tmp_path, *changes)
    assert not list(tmp_path.glob("sub-*/*/*/run-*"))


def test_the_listed_settings_read_back(tmp_path):
    (file := tmp_path / "study.toml").write_text(settings_file(REGION), encoding="utf-8")
    read = load_settings(REGION.settings, {}, file, ())
    assert read.model_dump(exclude={"codes"}) == REGION.settings().model_dump(exclude={"codes"})
