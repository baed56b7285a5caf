"""The report that a script gets with no analysis of its own."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import SCRIPTS, read_json, run_fast, run_with_actions, table

from hemoloop.analysis import load_run
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.protocols.generic.measures import measures, moving_mean
from hemoloop.analysis.report import report_run, run_results
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.report import summarise
from hemoloop.cli import unblind
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel, Stream, StreamInfo
from hemoloop.session.protocol import find_protocol

SCRIPT = SCRIPTS / "imagery.py"


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Rendering takes most of a report's time. The module's own run is rendered in full."""
    monkeypatch.setattr("hemoloop.analysis.page.data_uri", lambda figure: "")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_fast(SCRIPT, tmp_path_factory.mktemp("study"), report=True)


def page(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


@pytest.mark.parametrize("measure", ["HbO", "HbR"])
def test_event_locked_changes_agree_with_mne(folder, measure):
    rows = read_json(folder, "results.json")["responses"]
    (row,) = (r for r in rows if (r["measure"], r["trial_type"]) == (measure, "feedback"))
    run = load_run(folder)
    raw = run.raw(measure="haemoglobin")
    epochs = run.epochs("feedback", -2.25, 17, raw, baseline=(None, -0.25), verbose="error")
    expected = 1e6 * epochs.get_data(measure.lower(), tmin=3.75, tmax=16.25).mean(axis=(0, 2))
    assert row["trials"] == len(epochs) == 3 and row["window_s"] == [4, 16]
    assert list(row["by_channel"].values()) == pytest.approx(expected, abs=0.1 * np.ptp(expected))


def test_hidden_values_are_not_called_shown(folder):
    results, rows = read_json(folder, "results.json"), load_run(folder).feedback
    assert {r["trial_type"]: r["shown"] for r in results["feedback"]} == {
        "feedback": True,
        "transfer": False,
    }
    assert (rows["shown"] == (rows["block"] != 5)).all()
    assert results["blocks"][-1]["mean_feedback"] is None
    assert results["blocks"][-1]["mean_hidden"] == pytest.approx(
        rows[~rows["shown"]]["value"].mean()
    )
    assert "Every value that the participant was shown" not in page(folder)


def test_methods_tell_what_ran(folder):
    for sentence in (
        "The session had 1 practice block and 4 blocks.",
        "Blocks 1 to 4 each had “rest” (15 s), then “feedback” (12 s), then “recover” (10 s), then the",
        "Block 5 had “rest” (15 s), then “transfer” (12 s)",
        "Feedback was shown during “feedback”. During “transfer” it was computed, but not shown.",
        "rated “effort” from 1 to 5",
        "Beer-Lambert law (pathlength factor 6)",
    ):
        assert sentence in page(folder)


def test_answers_and_ratings_are_tables(folder):
    sections = {section.title: section for section in analyse(Run(folder)).sections()}
    given = table(folder).query("trial_type == 'answer'")["response"].tolist()
    summary, each = sections["Ratings"].tables
    assert each["Rating"].tolist() == [float(value) for value in given[:5]]
    assert summary["Mean"][0] == pytest.approx(np.mean([float(value) for value in given[1:5]]))
    assert "stream = nirs; every_s = 1" in sections["Feedback"].tables[-1]["Its fields"][1]
    assert sections["Answers"].tables[-1]["Answer"].tolist() == given[5:]


@pytest.mark.parametrize(("stop_s", "told"), [(1, "No epoch"), (25, "Block 1 had “rest” (15 s).")])
def test_a_run_that_was_stopped_tells_only_what_ran(tmp_path, stop_s, told):
    stop = {stop_s: lambda controls: controls.stop()}
    folder = run_with_actions(SCRIPT, tmp_path, stop, report=True)
    assert told in page(folder) and "transfer" not in page(folder)
    run = Run(folder)
    record = Record(folder, run.meta, "simulated", False, run_results(run)[1])
    assert summarise([record], pd.DataFrame()).parts == []


def test_a_blinded_run_withholds_its_results_until_it_is_unblinded(tmp_path):
    folder = run_fast(SCRIPT, tmp_path, "blind=true", "blocks=1", report=True)
    assert "responses" not in read_json(folder, "results.json") and "Ratings" not in page(folder)
    unblind.command(folder, yes=True)
    assert "Ratings" in page(folder) and "condition" not in read_json(folder, "unblinded.json")


def test_a_trial_type_is_split_by_its_condition_and_shuffled_trials_are_counted(tmp_path):
    def run(session, settings):
        from hemoloop.stimuli.basic import Fixation

        cross = Fixation(session.stage)
        for block in session.blocks(2):
            for hand in session.trials(block.rng.permutation(["left", "right"] * 2).tolist()):
                session.epoch("rest", 4 + 2 * (hand == "left"), cross)
                session.epoch("tap", 3, cross, hand=hand)

    protocol = replace(find_protocol(str(SCRIPT)), run=run, event_columns={"hand": "Which"})
    findings = analyse(Run(run_fast(protocol, tmp_path)))
    types = {row["trial_type"]: row["trials"] for row in findings.results["responses"]}
    assert types == {"rest": 8, "tap: left": 4, "tap: right": 4}
    assert "Each block had 4 × “rest” (4 to 6 s) and 4 × “tap” (3 s)." in findings.methods


def test_force_gets_its_own_signal_in_place_of_haemoglobin(tmp_path):
    protocol = replace(find_protocol("grip"), name="squeeze", analysis=None)
    folder = run_fast(protocol, tmp_path, "simulator.alongside=[]", short=True)
    rows = analyse(Run(folder)).results["responses"]
    change = {row["trial_type"]: row["change"] for row in rows if row["measure"] == "Force"}
    assert change["mvc: left"] > change["contract: left"] > 0 > change["relax: left"]
    assert "Force by trial type" in report_run(folder).read_text("utf-8")


def test_twice_the_alpha_amplitude_is_6_db():
    times = np.arange(0, 20, 1 / 250)
    alpha = np.sin(2 * np.pi * 10 * times) * np.where(times > 10, 2, 1)
    values = (alpha + np.sin(2 * np.pi * 20 * times))[:, None]
    stream = Stream(StreamInfo("eeg", "eeg", 250, (Channel("Pz", "eeg", "uV"),)), times, values)
    grid = np.array([5.0, 15.0, 25.0])
    power = {own.name: own.course(times, values, grid)[:, 0] for own in measures(stream)}
    assert power["Alpha power"][1] - power["Alpha power"][0] == pytest.approx(6.02, abs=0.01)
    assert power["Beta power"][1] - power["Beta power"][0] == pytest.approx(0, abs=0.01)
    assert np.isnan(power["Alpha power"][2])


def test_a_moving_mean_skips_nan_and_does_not_bridge_a_gap():
    times, values = np.array([0, 0.2, 0.4, 5.0]), np.array([[1.0], [np.nan], [3.0], [7.0]])
    found = moving_mean(times, values, np.array([0.2, 2.5, 5.0]), 1.0)[:, 0]
    np.testing.assert_array_equal(found, [2, np.nan, 7])


def test_the_group_section_takes_one_number_from_each_participant(folder):
    from scipy import stats

    run, records = Run(folder), []
    for number in range(6):
        results = read_json(folder, "results.json") | {"score": number}
        for row in results["responses"]:
            row["change"] = number - 1.0
        meta = run.meta | {"participant": f"s{number}"}
        records.append(Record(folder, meta, "simulated", False, results))
    parts = {part.title: part for part in summarise(records, pd.DataFrame()).parts}
    (tests,) = parts["HbO and HbR by trial type"].tables.values()
    assert tests["p"].tolist() == pytest.approx([stats.ttest_1samp(range(-1, 5), 0).pvalue] * 8)
    assert parts["The script's results"].tables["own results"]["Mean"].tolist() == [2.5]
    types = parts["Feedback"].tables["feedback"]["Trial type"].tolist()
    assert types == ["feedback", "transfer (hidden)"] and {"Ratings", "Answers"} < parts.keys()
