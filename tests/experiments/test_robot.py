import json
import shutil
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from robots import FarEnd
from support import read_json, run_fast, table, wait_for_event

from hemoloop.analysis.findings import analyse
from hemoloop.analysis.protocols.robot.maps import Activation
from hemoloop.analysis.protocols.robot.trials import tasks_of
from hemoloop.analysis.verify import verify_run
from hemoloop.decoders.motor.options import MOVE_OF
from hemoloop.decoders.optics import absorption
from hemoloop.experiments.robot import PROTOCOL
from hemoloop.hardware.robot.options import TcpRobot
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

ONE_PIPELINE = (
    'decoding.preprocessing=["car"]',
    'decoding.chromophores=["hbo"]',
    'decoding.features=["mean"]',
    "decoding.feature_counts=[8]",
)
FIVE_MOVES = (*ONE_PIPELINE, 'robots=["physical"]', "control_trials=5")
# A real robot cannot follow the virtual clock, but the test's own server is as quick as need be.
ON_THE_VIRTUAL_CLOCK = """
from hemoloop.cli.main import main
from hemoloop.hardware.robot.options import TcpRobot
TcpRobot.is_real = False
main()
"""


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    study = tmp_path_factory.mktemp("robot")
    for session in 1, 2:
        run_fast(PROTOCOL, study, session=session)
    return study


@pytest.fixture
def study(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "study")


@pytest.fixture(scope="module")
def control(trained, tmp_path_factory):
    study = shutil.copytree(trained, tmp_path_factory.mktemp("control") / "study")
    return run_fast(PROTOCOL, study, session=3, report=True)


@pytest.fixture
def far(monkeypatch):
    monkeypatch.setattr(TcpRobot, "is_real", False)
    with FarEnd() as far:
        yield far


def day(study, session):
    return study / f"sub-p1/ses-{session}/robot/run-01"


def wired(far):
    port = far.server_address[1]
    return "rig.robot.device=tcp", f"rig.robot.port={port}", "rig.robot.answer_timeout_s=1.5"


def disagreements(folder):
    return verify_run(Run(folder), PROTOCOL.audit).disagreements


def assert_five_trials_and_moves(folder, far):
    run = Run(folder)
    moves = [decision["move"] for decision in run.decisions("limb")]
    assert [decision["trial"] for decision in run.decisions("limb")] == [1, 2, 3, 4, 5]
    assert [step["move"] for step in run.kept("physical_step")] == moves
    assert [move for _, move in far.ordered] == far.robot.made == moves
    assert sum(e["kind"] == "decision" for e in run.log) == 5
    assert disagreements(folder) == []


def test_a_training_day_follows_the_paper(trained):
    events = table(day(trained, 1))
    tasks = events[events["trial_type"] == "task"]
    runs = [(rows["mode"].iloc[0], *set(rows["task"].value_counts()), rows["task"].nunique())
            for _, rows in tasks.groupby("block")]  # fmt: skip
    assert runs == [("executed", 2, 5), ("imagined", 5, 5)] * 3
    other_day = table(day(trained, 2)).query("trial_type == 'task'")
    assert (tasks["task"].to_numpy() == other_day["task"].to_numpy()).mean() < 0.4
    first = events[(events["block"] == 1) & (events["trial"] == 1)]
    assert first["trial_type"].tolist() == ["rest", "cue", "task", "notice"]
    assert first["duration"].tolist() == pytest.approx([9, 2, 15, 4], abs=0.02)


def test_the_second_day_is_decoded_from_the_first_and_the_maps_are_contralateral(trained):
    findings = analyse(Run(day(trained, 2)))
    results = findings.results
    assert [len(section.figures) for section in findings.sections()] == [1, 1, 2, 2]
    assert (results["estimate"], results["n"]) == ("earlier_days", 60) and results["p"] < 0.01
    assert results["search"]["runs"] == {"ses-1/run-01": 60, "ses-2/run-01": 60}
    x = {pair.name: pair.x for pair in Run(day(trained, 2)).stream("nirs").info.montage.pairs}
    for limb, own in results["maps"]["imagined"]["tasks"].items():
        peak = max(own["last"], key=own["last"].get)
        assert (x[peak] > 0) == limb.startswith("left")
    assert min(results["maps"]["imagined"]["tasks"]["left_foot"]["q"].values()) < 0.05


def test_a_responder_steers_to_green_cubes(control):
    results, events = read_json(control, "results.json"), table(control)
    assert results["p"] < 0.01 and results["p_shuffled"] < 0.01
    assert all(own["rooms_won"] and own["n"] <= 30 for own in results["robots"].values())
    assert results["rooms_won"] == (events["trial_type"] == "won").sum()
    moves = events[events["trial_type"] == "move"]
    assert results["accuracy"] == pytest.approx((moves["task"] == moves["predicted"]).mean())
    assert (moves["move"] == moves["predicted"].map(MOVE_OF)).all()
    assert (moves["move"] != moves["task"].map(MOVE_OF)).any()
    assert [run["trials"] for run in read_json(control, "model-01.json")["trained_on"]] == [60, 60]
    assert disagreements(control) == []


def test_the_four_move_rooms_need_every_task_and_are_stored_as_plans(study):
    changes = *ONE_PIPELINE, 'robots=["virtual"]', "rooms=four_moves", "simulator.effect=3"
    run = Run(run_fast(PROTOCOL, study, *changes, session=3))
    rooms = PROTOCOL.settings(rooms=run.settings["rooms"]).course
    moves = [move for room in rooms for move in room.route(room.start)]
    assert sorted(map(moves.count, MOVE_OF.values())) == [2, 2, 3, 4]
    assert len({step["task"] for step in run.kept("virtual_step")}) == 4
    assert disagreements(run.folder) == []
    with pytest.raises(UserError, match="standard, four_moves"):
        run_fast(PROTOCOL, study, "rooms=four", session=3)


def test_verify_notices_another_model_a_wrong_contact_and_lost_training_data(study):
    folder = run_fast(PROTOCOL, study, *ONE_PIPELINE, 'robots=["virtual"]', session=3)
    log = folder / "log.jsonl"
    entries = [json.loads(line) for line in log.read_text("utf-8").splitlines()]
    kept = {entry["name"]: entry["value"] for entry in entries if entry["kind"] == "kept"}
    kept["model"]["classifier"]["intercepts"][0] += 0.01
    kept["virtual_step"]["contact"] = "red" if kept["virtual_step"]["contact"] != "red" else "none"
    log.write_text("".join(json.dumps(entry) + "\n" for entry in entries), "utf-8")
    found = "\n".join(disagreements(folder))
    assert "The model, classifier, intercepts 1" in found and "virtual robot's move" in found
    shutil.rmtree(day(study, 1))
    assert "cannot be trained again" in "\n".join(disagreements(folder))


def test_excluded_channels_and_trials_do_not_train(study):
    tasks = tasks_of(Run(day(study, 2))).query("mode == 'imagined' and task != 'rest'")
    name = f"2/{tasks['block'].iloc[0]:.0f}/{tasks['trial'].iloc[0]:.0f}"
    changes = f'exclude_trials=["{name}"]', 'decoding.exclude_channels=["5"]'
    folder = run_fast(PROTOCOL, study, *FIVE_MOVES, *changes, session=3)
    model = read_json(folder, "model-01.json")
    assert [run["trials"] for run in model["trained_on"]] == [60, 59]
    assert set(range(24)) - set(model["parameters"]["channels"]) == {4}
    assert disagreements(folder) == []


def test_the_quality_rules_remove_a_bad_channel_and_then_bad_trials(trained):
    run = Run(day(trained, 1))
    tasks = tasks_of(run).query("mode == 'imagined'").iloc[:30]
    stream, onsets = run.stream("nirs"), tasks["onset"].to_numpy()
    light = 1000 + np.random.default_rng(0).random(stream.values.shape) / 100
    per_mm_mm = absorption((695, 830), 30, [6])[:, 0] * 1000 / (30 * 6)

    def during(trial, start, end):
        return slice(*stream.span(onsets[trial] + start, onsets[trial] + end))

    for channel, count in (0, 11), (1, 10):
        for trial in range(count):
            light[during(trial, 5, 7.3), 2 * channel] = 1000
    light[during(20, 5, 6.5), 4] = 1000
    for trial, step in (21, 0.16), (22, 0.14):
        light[during(trial, 5, 20), 6:8] *= np.exp(-step * per_mm_mm)
    run.stream = lambda name: replace(stream, values=light)
    activation = Activation.of(run, tasks)
    assert activation.summary()["channels_removed"] == ["1"]
    assert np.flatnonzero(~activation.kept).tolist() == [*range(10), 21]


def test_a_trial_with_no_signal_moves_nothing_and_is_not_scored(study, far):
    silence = "simulator.silence_s=[68, 80]"
    folder = run_fast(PROTOCOL, study, *FIVE_MOVES, *wired(far), silence, session=3)
    assert analyse(Run(folder)).results["n"] == len(far.ordered) == 4
    assert disagreements(folder) == []


def test_a_robot_that_stops_answering_pauses_the_run_and_loses_nothing(study, far):
    def wake_once_paused():
        try:
            wait_for_event(study, "paused")
        finally:
            far.awake.set()

    def fall_silent():
        if len(far.ordered) == 2:
            far.awake.clear()
            threading.Thread(target=wake_once_paused).start()

    far.on_order = fall_silent
    folder = run_fast(PROTOCOL, study, *FIVE_MOVES, *wired(far), session=3)
    assert "paused" in table(folder)["trial_type"].tolist()
    assert_five_trials_and_moves(folder, far)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_run_killed_as_a_move_arrives_resumes_without_sending_it_again(study, far, restarts):
    words = ["run", "robot", "--participant", "p1", "--session", "3", "--fast", "--out", study]
    words += [word for change in (*FIVE_MOVES, *wired(far)) for word in ("--set", change)]
    command = [sys.executable, "-c", ON_THE_VIRTUAL_CLOCK, *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        far.on_order = lambda: len(far.ordered) == 3 and process.kill()
        assert process.wait() != 0
    if restarts:
        far.forget()
    folder = run_fast(PROTOCOL, study, *wired(far), session=3, seed=None, resume=True)
    assert_five_trials_and_moves(folder, far)
    assert ("put_right" in table(folder)["trial_type"].tolist()) == restarts


def test_three_pilots_rehearse_the_whole_study(tmp_path):
    for session in 1, 2, 3:
        folder = run_fast(PROTOCOL, tmp_path, session=session, pilot=True)
        assert analyse(Run(folder)).results["n"] == (4 if session == 3 else 0)
    assert disagreements(folder) == []


@pytest.mark.parametrize("events", [1, 7, 10, 40])
def test_a_control_day_cut_short_still_has_results(control, tmp_path, events):
    folder = shutil.copytree(control, tmp_path / "run-01")
    lines = (folder / "log.jsonl").read_text("utf-8").splitlines(keepends=True)
    cuts = [index for index, line in enumerate(lines) if '"kind": "event"' in line]
    (folder / "log.jsonl").write_text("".join(lines[: cuts[events]]), "utf-8")
    findings = analyse(Run(folder))
    assert findings.results["n"] == (Run(folder).events["trial_type"] == "answer").sum()
    assert findings.sections()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ('exclude_runs=["ses-2/run-01"]', "needs 2 training days.*ses-1"),
        ('exclude_trials=["1/1/1"]', "'1/1/1', which is not an imagined limb trial"),
        ('decoding.exclude_channels=["25"]', "no channel '25'"),
        ("task_s=12", "ses-1.*task_s = 15"),
        ("task_s=5", "level_s is longer"),
        ("imagined_trials=24", "multiples of 5"),
        ("solvable_in=4", "room 2 takes 5 moves"),
        ("rig.robot.device=tcp", "real devices .tcp."),
    ],
)
def test_refusals_come_before_the_run(trained, change, words):
    with pytest.raises(UserError, match=words):
        run_fast(PROTOCOL, trained, change, session=3)
    assert not (trained / "sub-p1/ses-3").exists()


def test_control_needs_training_on_the_same_montage_and_a_robot_that_answers(study, far):
    with pytest.raises(UserError, match=r"no training data.*sub-p2"):
        run_fast(PROTOCOL, study, session=3, participant="p2")
    far.awake.clear()
    with pytest.raises(UserError, match=r"The robot at 127.0.0.1:\d+ cannot be used: no answer"):
        run_fast(PROTOCOL, study, *wired(far), "rig.robot.answer_timeout_s=0.1", session=3)
    meta = read_json(day(study, 2), "session.json")
    meta["streams"]["nirs"]["montage"]["pairs"].pop()
    (day(study, 2) / "session.json").write_text(json.dumps(meta), "utf-8")
    with pytest.raises(UserError, match=r"ses-2.*another montage"):
        run_fast(PROTOCOL, study, session=3)
    assert not (study / "sub-p1/ses-3").exists()
