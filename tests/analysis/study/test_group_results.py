"""Each paper's group results. Further participants are a real run's results with known changes."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import run_fast, run_with_actions

from hemoloop.analysis.cred_nf import checklist_sections
from hemoloop.analysis.report import run_results
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.report import summarise
from hemoloop.analysis.study.summary import Part
from hemoloop.analysis.study.tidy import common
from hemoloop.recordings.models import montage_of
from hemoloop.recordings.run import Run

SLOW_SCREEN = "rig.screen.refresh_hz=20"
BLOCKS = ("practice_blocks=1", "blocks=2", "feedback_s=16")
SETTINGS = {
    "anger": BLOCKS,
    "rapport": (*BLOCKS, "later.resamples=200"),
    "heuristic": BLOCKS,
    "valence": (
        "blocks=2",
        "trials_per_block=6",
        "rest_s=5",
        "training.repeats=1",
        "training.feature=mean",
    ),
    "grip": (
        "trials_per_hand=1",
        "mvc_grips=2",
        "cycles=4",
        "rest_s=[4,5]",
        "analysis.epoch_s=[-3,12]",
        "analysis.confounds_s=[-1,8]",
    ),
    "attention": (
        "trials_per_location=6",
        "analysis.repeats=1",
        "analysis.permutations=19",
        "analysis.windows_s=[1,5]",
    ),
    "robot": (
        "rounds=1",
        "executed_trials=0",
        "imagined_trials=15",
        "control_trials=6",
        "rest_s=2",
        'decoding.preprocessing=["none"]',
        "decoding.feature_counts=[4]",
    ),
}
SESSIONS = {"valence": 2, "robot": 3}
NO_COVARIATES = pd.DataFrame()
NOISE = np.random.default_rng(0).normal(size=(12, 4))


def record_of(folder):
    run = Run(folder)
    return Record(folder, run.meta, "simulated", False, run_results(run)[1], montage_of(run))


def last_session(name, out):
    for session in range(1, SESSIONS.get(name, 1) + 1):
        folder = run_fast(name, out, *SETTINGS[name], SLOW_SCREEN, session=session)
    return record_of(folder)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    return {name: last_session(name, out) for name in SETTINGS}


def people(record, count, **meta):
    return [
        replace(
            record,
            meta=record.meta | {"participant": f"s{i}"} | meta,
            results=copy.deepcopy(record.results),
        )
        for i in range(count)
    ]


def tables(records, covariates=NO_COVARIATES):
    parts = summarise(records, covariates).parts
    return {name: table for part in parts for name, table in {**part.tables, **part.files}.items()}


def row(table, question):
    (found,) = table[table["Question"].str.contains(question, regex=False)].to_dict("records")
    return found


@pytest.mark.parametrize("name", SETTINGS)
def test_one_participant_gets_no_test_and_a_run_with_no_trial_adds_nothing(real, name, tmp_path):
    stop = {1: lambda controls: controls.stop()}
    empty = record_of(run_with_actions(name, tmp_path, stop, *SETTINGS[name], participant="p2"))
    assert not summarise([empty], NO_COVARIATES).headline
    found = tables([real[name], empty], pd.DataFrame({"age": [9, 10]}, ["p1", "p2"]))
    tests = pd.concat(table for table in found.values() if "Statistic" in table and len(table))
    assert len(tests) > 1 and tests["p"].isna().all()
    assert set(found["sessions"]["Participant"]) == {"p1", "p2"}
    assert found["covariates"]["Participant"].tolist() == ["p1"]


def with_differences(records, condition, column):
    for record, difference in zip(records, NOISE[:, column], strict=False):
        record.results["condition"] = condition
        for number, block in enumerate(record.results["blocks"]):
            block["difference_calibrated"] = 99 if block["practice"] else difference
            block["success_calibrated"] = bool(number == 1 and difference > 0)
    return records


def test_conditions_are_compared_between_participants(real):
    group = people(real["anger"], 11)
    records = with_differences(group[:5], "real", 0) + with_differences(group[5:], "sham", 1)
    found = tables(records)
    expected = stats.ttest_ind(NOISE[:5, 0], NOISE[:6, 1], equal_var=False).pvalue
    assert row(found["tests"], "(µM): own feedback − yoked sham")["p"] == approx(expected)
    assert row(found["tests"], "successes (%): own")["Test"] == "Permutation of Welch's t"
    rates, some = found["success"].iloc[1], (NOISE[:5, 0] > 0).sum()
    assert rates[["Blocks", "Successful", "With half or more"]].tolist() == [10, some, some]


def test_a_crossover_is_compared_within_participants(real):
    first = with_differences(people(real["anger"], 6), "real", 0)
    second = with_differences(people(real["anger"], 6, session=2), "none", 1)
    found = row(tables(first + second)["tests"], "(µM): own feedback − no feedback")
    assert found["p"] == approx(stats.ttest_rel(NOISE[:6, 0], NOISE[:6, 1]).pvalue)


def test_valence_by_session_and_age(real):
    accuracy, records = 0.6 + 0.05 * NOISE[:7, :3], []
    for session in range(3):
        records += people(real["valence"], 7, session=session + 2)
        for record, own in zip(records[-7:], accuracy[:, session], strict=True):
            record.results["accuracy"] = own
    covariates = pd.DataFrame(
        {"age": NOISE[:8, 3], "sex": [*"fmfmfmfm"]}, [f"s{i}" for i in range(8)]
    )
    found = tables(records, covariates[::-1])
    assert found["by session"]["Online accuracy (%)"].tolist() == approx(
        100 * accuracy.mean(axis=0)
    )
    assert row(found["tests"], "as the paper")["p"] == approx(stats.f_oneway(*accuracy.T).pvalue)
    age = row(found["covariate tests"], "age")
    assert (age["Estimate"], age["p"]) == approx(
        tuple(stats.pearsonr(accuracy.mean(1), NOISE[:7, 3]))
    )
    assert row(found["covariate tests"], "sex")["Test"] == "None: fewer than 5 participants"


def test_the_valence_checklist_has_the_questionnaire(real):
    (section,) = checklist_sections(Run(real["valence"].folder), real["valence"].results)
    answers = section.tables[0].set_index("Item")["From the logs"]
    assert f"mood {real['valence'].results['questionnaire']['mood']}" in answers["3a"]
    assert checklist_sections(Run(real["grip"].folder), real["grip"].results) == []


def test_robots_are_compared_and_a_planted_channel_is_found(real):
    records, rng, channels = (
        people(real["robot"], 6),
        np.random.default_rng(0),
        ["1", "2", "3", "4"],
    )
    for record, noise in zip(records, NOISE, strict=False):
        for robot, own in zip(("virtual", "physical"), noise, strict=False):
            record.results["robots"][robot]["accuracy"] = 0.4 + 0.1 * own
            for task in record.results["maps"][robot]["tasks"].values():
                last = rng.normal(size=4) + np.array([0, 0, 9 * (robot == "physical"), 0])
                task |= {
                    "n": 2,
                    "first": dict.fromkeys(channels, 0),
                    "last": dict(zip(channels, last, strict=True)),
                }
    found = tables(records)
    expected = stats.ttest_rel(NOISE[:6, 1], NOISE[:6, 0], alternative="greater").pvalue
    assert row(found["tests"], "physical − virtual")["p"] == approx(expected)
    assert (
        row(found["mixed model"], "× robot")["q"] < 0.001 < row(found["mixed model"], "× task")["q"]
    )
    assert found["channel tests"].query("q < 0.005")["Channel"].tolist() == ["3"] * 5
    rows = pd.concat(common.tests([Part("All", tables=found)]))
    assert len(found["channel effects"]) and rows["test"].notna().all()
    assert not rows.duplicated(["question", "p"]).any()


def test_grip_by_hand_and_its_matrices(real):
    records, r = people(real["grip"], 5), np.tanh(0.5 + 0.2 * NOISE[:5, 2])
    for record, noise, own in zip(records, NOISE, r, strict=False):
        for hand, value in zip(("left", "right"), noise, strict=False):
            record.results["hands"][hand]["in_range"] = 0.6 + 0.1 * value
        measures = ["Force", "HbO left"][:: 1 if own > r.mean() else -1]
        matrix = {"measures": measures, "r": [[None, own], [own, None]]}
        record.results["correlations"] = {"behaviour": {"left": matrix}}
    found = tables(records)
    expected = stats.ttest_rel(NOISE[:5, 1], NOISE[:5, 0]).statistic
    assert row(found["tests"], "right − left")["Statistic"] == approx(expected)
    (cell,) = found["behaviour correlations"].to_dict("records")
    assert cell["r"] == approx(np.tanh(np.arctanh(r).mean()))
    assert cell["p"] == approx(stats.ttest_1samp(np.arctanh(r), 0).pvalue)


def test_attention_leaves_flagged_participants_out(real):
    records, accuracy = people(real["attention"], 7), 0.6 + 0.1 * NOISE[:7, 0]
    for record, own in zip(records, accuracy, strict=True):
        record.results["two_class"]["windows"][-1]["accuracy"] = own
    records[0].results["flagged"] = True
    found = row(tables(records)["Left or right tests"], "5 s")
    assert (found["n"], found["p"]) == (6, approx(stats.ttest_1samp(accuracy[1:], 0.5).pvalue))
    assert "s0" in summarise(records, NO_COVARIATES).warnings[0]
