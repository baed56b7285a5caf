import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import read_json, recording, run_fast, table

from hemoloop.analysis.findings import analyse
from hemoloop.analysis.report import report_run
from hemoloop.analysis.verify import verify_run
from hemoloop.decoders.valence.bar import ValenceModel
from hemoloop.experiments.valence import PROTOCOL
from hemoloop.hardware.simulation.child import Child
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.models import load_model, model_files
from hemoloop.recordings.run import Run
from hemoloop.session.loop.timeline import Stopped

QUICK = "training.repeats=1", "training.folds=4"
SMALL = (*QUICK, "blocks=2", "trials_per_block=4")


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    study = tmp_path_factory.mktemp("study")
    first = run_fast("valence", study, *QUICK, report=True)
    return first, run_fast("valence", study, *QUICK, "blocks=3", session=2, seed=2, report=True)


@pytest.fixture
def study(days, tmp_path):
    """A study in which session 1 is done."""
    shutil.copytree(days[0].parents[1], tmp_path / "sub-p1" / "ses-1")
    return tmp_path


def test_calibrated_feedback_waits_for_evidence_and_the_papers_model_is_still_scored(days, study):
    changes = *QUICK, "blocks=1", "feedback_method=calibrated"
    run = Run(run_fast("valence", study, *changes, session=2, seed=2))
    assert verify_run(run).disagreements == []
    rows = run.feedback.groupby("decoder")["value"]
    running = rows.size() > 1
    assert (rows.first()[running] - 0.5).abs().max() < 0.25
    labels = run.events["trial_type"][run.events["trial_type"].isin(("positive", "negative"))]
    assert np.mean((rows.last()[running] > 0.5).to_numpy() == (labels == "positive")) > 0.7
    published = Run(days[1]).decisions("trial")[:12]
    assert [own["value"] for own in run.decisions("trial")] == [own["value"] for own in published]
    methods = analyse(run).methods
    assert "each length of window (2 to 20 s)" in methods and "Platt" in methods
    assert "Platt" not in analyse(Run(days[1])).methods

    log = run.folder / "log.jsonl"
    entries = list(map(json.loads, log.read_text(encoding="utf-8").splitlines()))
    last = [entry for entry in entries if entry["kind"] == "decoder"][-1]
    last["fields"]["windows"]["windows"][0]["intercept"] += 1  # A window that this one never used.
    log.write_text("".join(f"{json.dumps(entry)}\n" for entry in entries), encoding="utf-8")
    assert "The model of block 1, windows 1" in verify_run(Run(run.folder)).disagreements[0]


def interrupted(trials, then):
    """The protocol, with `then(session)` called as it begins the trial after so many."""

    def run(session, settings):
        each, count = session.trials, iter(range(1000))

        def counted(items):
            for item in each(items):
                if next(count) == trials:
                    then(session)
                yield item

        session.trials = counted
        PROTOCOL.run(session, settings)

    return replace(PROTOCOL, run=run)


def stop(session):
    raise Stopped("escape")


def shown(folder):
    events = Run(folder).events
    trials = events[events["trial_type"].isin(["positive", "negative"])]
    return trials[["block", "trial", "trial_type", "music", "pictures"]].values.tolist()


def test_session_1_follows_the_paper_and_gives_no_feedback(days):
    events = table(days[0])
    timed = events[events["trial_type"].isin(["baseline", "positive", "negative", "rest"])]
    assert timed["block"].unique().tolist() == [1, 2, 3, 4, 5]
    for _, block in timed.groupby("block"):
        kinds = block["trial_type"].tolist()
        assert kinds[0] == "baseline"
        assert sorted(kinds[1::2]) == ["negative"] * 6 + ["positive"] * 6
        assert kinds[2::2] == ["rest"] * 12
        assert block["duration"].tolist() == pytest.approx([30] + [20] * 24, abs=0.02)
    assert len(table(days[0], "feedback.tsv")) == 0
    results = read_json(days[0], "results.json")
    assert (results["n"], len(results["offline"]["by_feature"])) == (60, 7)
    assert results["p"] < 0.01
    assert all(1 <= answer <= 5 for answer in results["questionnaire"].values())
    (path,) = model_files(days[0])
    assert load_model(path, ValenceModel)[1].feature == results["feature"]


def test_the_bar_grows_from_the_trials_start_and_its_last_value_is_scored(days):
    results = read_json(days[1], "results.json")
    # The parser of pandas 2 can be off in the last digit.
    feedback = table(days[1], "feedback.tsv", converters={"value": float})
    assert results["n"] == 36
    assert results["p"] < 0.01
    hits = [trial["label"] == trial["predicted"] for trial in results["trials"]]
    assert results["accuracy"] == np.mean(hits)
    for trial, (_, rows) in zip(
        results["trials"], feedback.groupby(["block", "trial"]), strict=True
    ):
        assert rows["first_sample"].max() - rows["first_sample"].min() <= 1
        sizes = rows["last_sample"] - rows["first_sample"] + 1
        assert sizes.tolist() == pytest.approx(range(20, 201, 20), abs=1)
        assert rows["value"].iloc[-1] == trial["p_positive"]


def test_it_learns_again_after_each_block_from_all_trials_so_far(days):
    stored = [load_model(path, ValenceModel) for path in model_files(days[1])]
    counts = [[(run.run, run.trials) for run in own.trained_on] for own, _ in stored]
    first = ("ses-1/run-01", 60)
    assert counts == [[first], *([first, ("ses-2/run-01", n)] for n in (12, 24, 36))]
    assert stored[0][1] == load_model(model_files(days[0])[0], ValenceModel)[1]
    assert {own.labels for own, _ in stored} == {("simulated",)}


def test_verify_agrees_and_the_report_has_its_parts(days):
    for folder in days:
        assert verify_run(Run(folder)).disagreements == []
    page = (days[1] / "report.html").read_text("utf-8")
    for part in (
        "Online",
        "Selected channels",
        "Average responses",
        "Questionnaire",
        "model-labelled",
    ):
        assert part in page


def test_verify_notices_a_changed_model_or_changed_training_data(study):
    folder = run_fast("valence", study, *SMALL, session=2)
    path = model_files(folder)[1]
    model = json.loads(path.read_text("utf-8"))
    model["parameters"]["classifier"]["intercepts"][1] += 0.01
    path.write_text(json.dumps(model))
    assert verify_run(Run(folder)).disagreements == [
        "model-02.json is not what training on its 64 trials gives"
    ]
    path.unlink()
    lines = [json.loads(line) for line in (folder / "log.jsonl").read_text("utf-8").splitlines()]
    trial = next(e for e in lines if e.get("name") == "earlier")["value"]["trials"][0]
    trial["label"] = "positive" if trial["label"] == "negative" else "negative"
    (folder / "log.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    problems = "\n".join(verify_run(Run(folder)).disagreements)
    assert "ses-1/run-01's training trial 1, label" in problems
    assert "The model of block 2" in problems


def test_a_run_verifies_away_from_its_study_and_says_what_was_not_checked(days, tmp_path):
    run = Run(shutil.copytree(days[1], tmp_path / "copy"))
    assert verify_run(run).disagreements == []
    assert any("ses-1/run-01 is not beside" in warning for warning in analyse(run).warnings)


def test_a_resumed_run_has_the_same_trials_and_counts_none_twice(study):
    whole = run_fast("valence", study, *SMALL, session=2)
    cut_short = run_fast(interrupted(6, stop), study, *SMALL, session=2, report=True)
    assert read_json(cut_short, "results.json")["n"] == 6
    resumed = run_fast("valence", study, session=2, resume=True)
    assert shown(resumed) == shown(whole)
    stored, _ = load_model(model_files(resumed)[-1], ValenceModel)
    assert [run.trials for run in stored.trained_on] == [60, 8]
    assert verify_run(Run(resumed)).disagreements == []


def test_a_repeated_block_does_not_learn_from_its_first_attempt(study):
    def repeat(session):
        session._controls.to_repeat = 1

    folder = run_fast(interrupted(2, repeat), study, *SMALL, session=2)
    stored = [load_model(path, ValenceModel)[0] for path in model_files(folder)]
    assert [sum(run.trials for run in own.trained_on) for own in stored] == [60, 64, 60, 64, 68]
    assert verify_run(Run(folder)).disagreements == []


def test_an_excluded_channel_leaves_the_next_model(study, days):
    channel = load_model(model_files(days[0])[0], ValenceModel)[1].hbo[0]
    protocol = interrupted(1, lambda session: session._controls.exclude("nirs", channel))
    folder = run_fast(protocol, study, *SMALL, session=2, report=True)
    model = load_model(model_files(folder)[1], ValenceModel)[1]
    assert channel not in model.hbo + model.hbr
    assert read_json(folder, "results.json")["n"] == 8
    assert verify_run(Run(folder)).disagreements == []


@pytest.mark.parametrize(("silence", "scored"), [("[88, 104]", 7), ("[5, 60]", 4)])
def test_trials_without_signal_are_neither_scored_nor_learnt_from(study, silence, scored):
    folder = run_fast("valence", study, *SMALL, f"simulator.silence_s={silence}", session=2)
    results = analyse(Run(folder)).results
    assert (results["n"], results["unscored"], results["usable_trials"]) == (
        scored,
        8 - scored,
        scored,
    )
    assert verify_run(Run(folder)).disagreements == []


def test_a_run_with_no_trial_has_a_report_and_trains_nothing(tmp_path):
    folder = run_fast(interrupted(0, stop), tmp_path)
    report_run(folder)
    assert read_json(folder, "results.json")["accuracy"] is None
    with pytest.raises(UserError, match=r"no training data.*ses-1/run-01 has too few"):
        run_fast("valence", tmp_path, session=2)


def test_refusals_come_before_the_start(study):
    with pytest.raises(UserError, match=r"no training data.*sub-p2"):
        run_fast("valence", study, session=2, participant="p2")
    with pytest.raises(UserError, match="no channel '23'"):
        run_fast("valence", study, "signal.exclude=[23]", session=2)
    path = next(study.rglob("model-01.json"))
    model = json.loads(path.read_text("utf-8"))
    model["montage"]["pairs"].pop()
    path.write_text(json.dumps(model))
    with pytest.raises(UserError, match=r"model-01\.json is from another montage: it has 21"):
        run_fast("valence", study, session=2)
    assert not list(study.glob("sub-*/ses-2"))


def test_without_its_model_file_session_1s_recording_trains_the_same_model(study, days):
    next(study.rglob("model-01.json")).unlink()
    folder = run_fast("valence", study, *SMALL, "blocks=1", session=2)
    assert (
        model_files(folder)[0].read_text("utf-8").split('"parameters"')[1]
        == (model_files(days[0])[0].read_text("utf-8").split('"parameters"')[1])
    )


def test_a_forgotten_exclusion_is_a_warning(tmp_path):
    run_fast("valence", tmp_path, *SMALL, "stimuli.exclude=rain", "training.feature=mean")
    assert "rain" not in str(shown(next(tmp_path.rglob("run-01")))).replace("rainbow", "")
    second = Run(run_fast("valence", tmp_path, *SMALL, "blocks=1", session=2))
    assert "last session excluded rain" in second.warnings[-1]["message"]


def test_a_real_hitachi_recording_is_replayed_through_two_sessions(tmp_path):
    replay = recording("hitachi/sample_MES_Probe1.csv")
    for session in 1, 2:
        folder = run_fast("valence", tmp_path, *SMALL, session=session, replay=replay)
    assert analyse(Run(folder)).results["n"] == 8
    assert verify_run(Run(folder)).disagreements == []


def test_the_child_is_alike_but_not_the_same_on_another_day():
    def contrast(child, day, seed=0):
        settings = PROTOCOL.settings()
        patterns = Child(settings.simulator, settings, child, day, seed)._patterns
        return patterns["positive"] - patterns["negative"]

    assert 0.3 < np.corrcoef(contrast("p1", 1), contrast("p1", 2))[0, 1] < 0.95
    assert (contrast("p1", 1) == contrast("p1", 1, seed=5)).all()
