import contextlib
import json
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
from far_ends import MarkerRecorder, SerialDevice, marker_table, serial_table, unique, write_rig
from support import hemoloop, read_json, recording, run_fast, sets, table

from hemoloop.analysis.export.grip import export_hdf5
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.verify import verify_run
from hemoloop.experiments.grip import PROTOCOL
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

FORCE_ALONE = ("simulator.alongside=[]", "simulator.force_hz=20")
BRIEF = (*FORCE_ALONE, "trials_per_hand=1", "cycles=2", "mvc_grips=3")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run_fast("grip", tmp_path_factory.mktemp("grip"), *FORCE_ALONE)


def test_a_session_has_the_papers_counts_and_times(whole):
    events = table(whole)
    rows = dict(list(events.groupby("trial_type")))
    for name, each in {"zero": 1, "mvc": 10, "go": 10, "contract": 100, "relax": 100}.items():
        assert rows[name]["hand"].value_counts().to_dict() == {"left": each, "right": each}
    for name, seconds in {"mvc": 1, "contract": 1.55, "relax": 0.55}.items():
        np.testing.assert_allclose(rows[name]["duration"], seconds, atol=1e-5)
    go = rows["go"]["onset"].to_numpy()
    np.testing.assert_allclose(go - rows["cue"]["onset"], 2.5, atol=1e-5)
    np.testing.assert_allclose(rows["rest"]["onset"] - go, 21, atol=1e-5)
    assert rows["rest"]["duration"].between(15, 21).all() and rows["rest"]["duration"].std() > 1
    assert events.dropna(subset="code")["trial_type"].tolist() == ["start", *["go"] * 20, "end"]
    planned_s = PROTOCOL.duration_s(PROTOCOL.settings(), 1)
    assert np.ptp(events["onset"]) == pytest.approx(planned_s, rel=0.04)


def test_verify_agrees_and_so_do_the_live_and_the_later_scores(whole):
    run = Run(whole)
    verdict = verify_run(run)
    assert verdict.disagreements == [] and verdict.feedback_values > 7000
    later = [trial["in_range"] for trial in analyse(run).results["trials"]]
    assert later == [decision["in_range"] for decision in run.decisions("time_in_range")]


def test_verify_finds_a_changed_calibration(tmp_path):
    log = run_fast("grip", tmp_path, *BRIEF) / "log.jsonl"
    entries = [json.loads(line) for line in log.read_text("utf-8").splitlines()]
    next(entry for entry in entries if entry["kind"] == "kept")["value"]["mvc"] *= 2
    log.write_text("".join(json.dumps(entry) + "\n" for entry in entries), "utf-8")
    found = " ".join(verify_run(Run(log.parent)).disagreements)
    assert "calibration kept in block 1" in found and "disc's scale" in found


def test_each_hand_can_have_its_own_sensor(tmp_path):
    run = Run(run_fast("grip", tmp_path, *BRIEF, "simulator.sensors=2"))
    assert [(own["hand"], own["column"]) for own in run.kept("calibration")] == [
        ("left", 0),
        ("right", 1),
    ]
    assert all(trial["in_range"] > 0.3 for trial in analyse(run).results["trials"])


@pytest.mark.parametrize("fault", ["dead", "saturated"])
def test_a_broken_sensor_is_caught_before_any_trial(tmp_path, fault):
    with pytest.raises(UserError, match=f"left hand's calibration, the force sensor is {fault}"):
        run_fast("grip", tmp_path, *BRIEF, f"simulator.fault={fault}")
    run = Run(next(tmp_path.glob("*/*/grip/run-01")))
    assert "go" not in set(run.events["trial_type"])
    findings = analyse(run)
    assert findings.results["n_trials"] == 0 and list(findings.sections()) == []


def test_a_repeated_calibration_replaces_the_first(tmp_path):
    class SlowToStart(PROTOCOL.participant):
        misses = True

        def react(self, event):
            if not (self.misses and event.details.get("cycle") == 1):
                super().react(event)

        def answer(self, question):
            assert question.details == {"hand": "left", "problem": "uneven"}
            self.misses = False
            return "repeat"

    run = Run(run_fast(replace(PROTOCOL, participant=SlowToStart), tmp_path, *BRIEF))
    first, second, _ = run.decisions("mvc")
    assert first["mvc"] < 0.8 * second["mvc"]
    assert run.kept("calibration")[0]["mvc"] == second["mvc"]
    assert verify_run(run).disagreements == []


def test_a_run_cut_short_is_analysed_and_resumes_with_its_calibration(tmp_path):
    class Interrupted(PROTOCOL.participant):
        def react(self, event):
            if event.label == "relax" and event.details["trial"] == 2:
                raise InterruptedError
            super().react(event)

    changes = *BRIEF, 'simulator.alongside=["nirs", "eeg", "eog"]', "rest_s=[2, 2]"
    with pytest.raises(InterruptedError):
        run_fast(replace(PROTOCOL, participant=Interrupted), tmp_path, *changes)
    cut = Run(next(tmp_path.glob("*/*/grip/run-01")))
    findings = analyse(cut)
    assert findings.results["n_trials"] == 1 and len(findings.sections()) == 6

    run = Run(run_fast("grip", tmp_path, resume=True))
    assert run.kept("calibration") == cut.kept("calibration")
    results = analyse(run).results
    assert sorted(trial["hand"] for trial in results["trials"]) == ["left", "right"]
    assert all(np.isfinite(own["mu"]["left"]) for own in results["responses"].values())
    assert verify_run(run).disagreements == []
    export_hdf5([run], tmp_path / "grip.h5")
    with h5py.File(tmp_path / "grip.h5") as file:
        assert np.isnan(file["p1/frc"][0]).sum() / 50 == pytest.approx(60, abs=1)


def test_real_force_can_be_replayed(tmp_path):
    file = next(recording("grip").glob("*.vhdr"))
    changes = ("simulator.alongside=[]", "trials_per_hand=1")
    folder = run_fast("grip", tmp_path, *changes, replay=file, report=True)
    results = read_json(folder, "results.json")
    assert "replayed" in results["labels"] and results["n_trials"] == 2
    # The recorded person could not hear the beeps.
    assert results["hands"]["left"]["calibration_problem"] in ("uneven", "restless")
    assert table(folder, "feedback.tsv")["value"].max() == 2
    assert verify_run(Run(folder)).disagreements == []


def test_the_mouse_labels_a_run_as_a_pilot(tmp_path):
    from hemoloop.session.devices.bench import Bench
    from hemoloop.session.planning.plan import Request, make_plan

    rig = str(write_rig(tmp_path, '[inputs.force]\ndevice = "mouse"'))
    assert Bench(make_plan(PROTOCOL, Request("p1", rig=rig))).labels == ["pilot"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_in_real_time_the_pace_holds_and_three_outputs_get_every_code(tmp_path):
    """Twenty changes of screen could add up twenty errors, however short the cycle."""
    quick = "contract_s=0.155", "relax_s=0.105", "cue_s=1.2", "rest_s=[0.2, 0.2]", "baseline_s=0.2"
    quick += "zero_s=0.5", "mvc_grips=1", "mvc_s=0.5", "mvc_rest_s=0.5", "closing_s=0.1"
    quick += "trials_per_hand=1", "simulator.reading_s=0", "simulator.alongside=[]"
    with contextlib.ExitStack() as stack:
        boxes = [stack.enter_context(SerialDevice(tmp_path / name)) for name in "ab"]
        recorder = stack.enter_context(MarkerRecorder(unique("markers")))
        outputs = serial_table(boxes[0]), serial_table(boxes[1], "serial"), marker_table(recorder)
        others = '[inputs.force]\ndevice = "simulated"', "[sound]\nrequired = false"
        rig = write_rig(tmp_path, *outputs, *others)
        hemoloop(
            "run", "grip", "--participant", "p1", "--rig", rig, "--out", tmp_path, *sets(*quick)
        )
    assert boxes[0].codes == boxes[1].codes == recorder.values == [250, 10, 10, 251]
    run = Run(next(tmp_path.glob("*/*/grip/run-01")))
    go = run.events.query("trial_type == 'go'")["onset"]
    np.testing.assert_allclose(recorder.times[1:3], go, atol=1e-5)
    planned = {name: [] for name in ("go", "rest")}
    for entry in run.entries("event"):
        planned.get(entry["row"]["trial_type"], []).append(entry["planned"])
    np.testing.assert_allclose(np.subtract(planned["rest"], planned["go"]), 2.6, atol=1e-6)
    # A busy machine's frames are long, but an error that adds up would be longer in both trials.
    ends = [entry for entry in run.entries("event_end") if entry["time"] > go.iloc[0]]
    frame_ms = max(17, *(int(ms) for entry in ends for ms in entry["intervals_ms"]))
    assert min(abs(t["pace_error_ms"]) for t in analyse(run).results["trials"]) < frame_ms
    assert verify_run(run).disagreements == []
