"""Corrections and slips, from the command to everything that reads a study."""

import json
import shutil

import pandas as pd
import pytest
from datasets import tsv
from support import SCRIPTS, hemoloop, read_json, run_fast, run_with_actions

from hemoloop.analysis import list_runs, load_run
from hemoloop.analysis.decode.sources import load_sources
from hemoloop.analysis.freshness import current_results
from hemoloop.analysis.report import report_run
from hemoloop.analysis.study.report import report_study
from hemoloop.analysis.verify import verify_run
from hemoloop.cli import correct as cli
from hemoloop.cli import export
from hemoloop.recordings.corrections import read_corrections
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.models import run_name
from hemoloop.recordings.run import Run, find_runs
from hemoloop.session.planning.history import next_session
from hemoloop.session.planning.plan import Request, make_plan
from hemoloop.session.protocol import find_protocol
from hemoloop.session.start.form import StartForm

TICKS = SCRIPTS / "ticks.py"
STOP = {1.5: lambda controls: controls.stop()}
TYPED = '<b>Zoë</b> "sneezed"'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """p07 has two sessions, p08 one, and p70 one that was stopped in its second block."""
    study = tmp_path_factory.mktemp("study")
    for seed, (participant, session) in enumerate([("p07", 1), ("p07", 2), ("p08", 1)]):
        run_fast(TICKS, study, participant=participant, session=session, seed=seed)
    run_with_actions(TICKS, study, STOP, "blocks=3", participant="p70", seed=3)
    return study


@pytest.fixture
def study(original, tmp_path):
    return shutil.copytree(original, tmp_path / "my study [1]")


def at(study, participant, session=1, number=1):
    return study / f"sub-{participant}/ses-{session}/ticks/run-{number:02d}"


def correct(*paths, reason="A slip", **options):
    cli.command(list(paths), reason=reason, **options)


def seeds(path):
    """Which recording counts under each label and name."""
    rows = list_runs(path).dropna(subset="participant").itertuples()
    return {(r.participant, r.session, r.run): Run(r.folder).meta["seed"] for r in rows}


def recorded(study):
    return {path: path.read_bytes() for path in study.glob("sub-*/**/*") if path.is_file()}


def doubts(study, participant, session=1, **options):
    request = Request(participant, session, "simulated", out=study, **options)
    return " ".join(make_plan(find_protocol(str(TICKS)), request).doubts)


def test_a_correction_is_listed_and_undone_and_touches_no_recording(study):
    files, before = recorded(study), seeds(study)
    hemoloop("correct", at(study, "p08"), "--participant", "p07", "--session", 3, "--reason", TYPED)
    first = (study / "corrections.jsonl").read_bytes()
    assert seeds(study / "sub-p07")["p07", 3, "run-01"] == 2
    assert [run.meta["session"] for run in find_runs(study, "p07")] == [1, 2, 3]
    assert next_session(study, "p07", "ticks").number == 4
    assert next_session(study, "p08", "ticks").number == 1
    run = load_run(at(study, "p08"))
    assert (run.participant, run.session, run.recorded_as) == ("p07", 3, ("p08", 1))
    with pytest.raises(UserError, match="has been relabelled"):
        list_runs(study / "sub-p08")
    correct(study, undo=1, reason="")
    listed = hemoloop("correct", study).stdout
    assert f'relabel (undone): "{TYPED}"' in listed and "undo 1" in listed
    assert (study / "corrections.jsonl").read_bytes().startswith(first)
    assert seeds(study) == before and recorded(study) == files


def test_swaps_of_runs_and_of_participants_and_no_name_is_given_twice(study):
    correct(at(study, "p07", 1), at(study, "p07", 2), swap=True)
    assert seeds(study / "sub-p07") == {("p07", 1, "run-02"): 1, ("p07", 2, "run-02"): 0}
    correct(study / "sub-p07", study / "sub-p08", swap=True)
    assert seeds(study / "sub-p08") == {("p08", 1, "run-02"): 1, ("p08", 2, "run-01"): 0}
    assert seeds(study / "sub-p07") == {("p07", 1, "run-03"): 2}
    assert run_fast(TICKS, study, participant="p07").name == "run-04"
    with pytest.raises(UserError, match="Correction 2 relabelled the same run again"):
        correct(study, undo=1)


def test_reports_say_what_was_corrected_and_why(study, capsys):
    page = report_run(at(study, "p08"))
    correct(at(study, "p08"), participant="p09", reason=TYPED)
    assert current_results(Run(at(study, "p08")))["participant"] == "p09"
    correct(at(study, "p07", 2), leave_out=True, reason="The cap slipped")
    text = report_study(study).pages["simulated"].read_text("utf-8")
    assert "The cap slipped" in text and "&lt;b&gt;Zoë" in text and "<b>Zoë" not in text
    table = pd.read_csv(study / "report-files/simulated/runs.csv")
    assert table["Participant"].tolist() == ["p07", "p09", "p70"]
    assert "RELABELLED" in page.read_text("utf-8") and "Participant p09" in page.read_text("utf-8")
    results = read_json(page.parent, "results.json")
    assert (results["participant"], results["recorded_as"]["participant"]) == ("p09", "p08")
    assert "LEFT OUT" in report_run(at(study, "p07", 2)).read_text("utf-8")
    assert not verify_run(Run(page.parent)).disagreements
    assert report_study(study.rename(study.with_name("moved"))).analysed == 0


def test_a_run_that_is_left_out_is_not_decoded_resumed_or_offered(study):
    gone = at(study, "p07", 2)
    correct(gone, at(study, "p70"), leave_out=True, reason="Asleep")
    assert next_session(study, "p07", "ticks").number == 2 and not doubts(study, "p07", 2)
    with pytest.warns(UserWarning, match="Asleep"):
        assert load_run(gone).left_out == "Asleep"
    (source,) = load_sources([at(study, "p07"), gone], None, None, said := [])
    assert source.name == str(at(study, "p07")) and "Asleep" in " ".join(said)
    with pytest.raises(UserError, match=r"Asleep.*--undo 1"):
        load_sources([gone], None, None, [])
    with pytest.raises(UserError, match=r"cannot be resumed.*Asleep"):
        run_fast(TICKS, study, participant="p70", seed=None, resume=True)


def test_a_relabelled_run_resumes_and_its_parts_go_together_into_bids(study, tmp_path, capsys):
    correct(at(study, "p70"), participant="p08", reason="Ann's id")
    correct(at(study, "p08"), leave_out=True, reason="Ann slept")
    assert next_session(study, "p08", "ticks").is_unfinished
    with pytest.raises(UserError, match="counts as p08, session 1"):
        run_fast(TICKS, study, participant="p70", seed=None, resume=True)
    last = run_fast(TICKS, study, participant="p08", seed=None, resume=True)
    assert last == at(study, "p70", number=2) and Run(last).finished_blocks == [1, 2, 3]
    assert seeds(study / "sub-p08") == {("p08", 1, "run-03"): 3}
    export.command(study, out := tmp_path / "bids")
    assert "Ann slept" in capsys.readouterr().out
    assert sorted(path.name for path in out.glob("sub-*")) == ["sub-p07", "sub-p08"]
    scans = tsv(out / "sub-p08/ses-1/sub-p08_ses-1_scans.tsv")
    assert [name.split("_")[-2][-1] for name in scans["filename"]] == ["2", "3"]
    readme = (out / "README").read_text("utf-8")
    assert "relabelled" in readme and "left out: 1" in readme
    assert not any(
        b"Ann" in p.read_bytes() or b"p70" in p.read_bytes() for p in out.rglob("*.json")
    )
    assert "Ann" not in readme and "p70" not in readme
    assert run_fast(TICKS, study, participant="p08").name == "run-04"
    correct(at(study, "p70"), leave_out=True)
    assert Run(last).left_out


@pytest.mark.parametrize(
    ("place", "options", "message"),
    [
        ("sub-p08", {"leave_out": True, "reason": " "}, "Say why"),
        ("sub-p08", {"participant": "p08"}, "changes nothing"),
        ("sub-p08", {"participant": "P07"}, "cannot tell P07"),
        ("sub-p08", {"participant": "../p"}, "not a plain label"),
        ("sub-p08", {"session": 0}, "Count sessions from 1"),
        ("sub-p08", {"session": 2, "leave_out": True}, "one correction at a time"),
        ("sub-p08", {"swap": True}, "two folders"),
        ("sub-p09", {"leave_out": True}, "No run counts under"),
        (".", {"leave_out": True}, "the whole study"),
        (".", {"undo": 1}, "no correction 1"),
        ("..", {"leave_out": True}, "not in a study"),
    ],
)
def test_a_refused_correction_writes_nothing(study, place, options, message):
    with pytest.raises(UserError, match=message):
        correct(study / place, **options)
    assert not (study / "corrections.jsonl").exists()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda a, b: a + b.replace("p09", "p10"), "line 2 is damaged"),
        (lambda a, b: a + b[:-20], "delete line 2"),
        (lambda a, b: b, "line 1 is damaged"),
        (lambda a, b: b + a, "line 1 is damaged"),
        (lambda a, b: a + b + b, "line 3 is damaged"),
        (lambda a, b: a + "[]\n", "line 2 is damaged"),
        (lambda a, b: "", "is empty"),
        (lambda a, b: a.replace('version": 1', 'version": 2'), "Update hemoloop"),
    ],
)
def test_a_changed_file_is_refused_but_stops_no_recording(study, edit, message):
    correct(at(study, "p07"), leave_out=True)
    correct(at(study, "p08"), participant="p09")
    path = study / "corrections.jsonl"
    path.write_text(edit(*path.read_text("utf-8").splitlines(keepends=True)), "utf-8")
    for read in list_runs, find_runs, lambda study: Run(at(study, "p07")):
        with pytest.raises(UserError, match=message):
            read(study)
    assert message in doubts(study, "p11")


def test_corrections_that_were_left_behind_are_missed(study, tmp_path):
    report_run(at(study, "p08"))
    correct(at(study, "p08"), leave_out=True, reason="Asleep")
    shutil.copytree(study / "sub-p08", tmp_path / "sent" / "sub-p08")
    for _ in range(2):
        (note,) = report_study(tmp_path / "sent").notes
        assert "Asleep" in note and "not in its study's corrections.jsonl" in note


def test_damaged_corrections_and_runs_stop_no_other_session(study):
    (at(study, "p08") / "session.json").write_text('{"format_version": 1, "settings": {}}')
    assert not doubts(study, "p11")
    (study / "corrections.jsonl").write_text("{")
    folder = run_fast(TICKS, study, participant="p11")
    assert read_json(folder, "session.json")["ended"] == "completed"
    assert run_name(folder) == "ses-1/run-01"


def test_a_file_that_notepad_saved_again_still_holds(study):
    correct(at(study, "p07"), leave_out=True, reason=TYPED)
    path = study / "corrections.jsonl"
    path.write_text(path.read_text("utf-8") + "\n", "utf-16", newline="\r\n")
    correct(study, undo=1)
    assert [correction.reason for correction in read_corrections(study)] == [TYPED, "A slip"]


def test_ids_that_look_alike(study):
    with pytest.raises(UserError, match=r"cannot tell P07.*hemoloop correct"):
        doubts(study, "P07")
    for alike in "p7", "P007", "pO7":
        assert "has the participant p07" in doubts(study, alike, 3)
    assert not doubts(study, "p700") + doubts(study, "P07", pilot=True) + doubts(study, "p07", 3)
    folder = run_fast(TICKS, study, participant="p7", session=3, report=True)
    (warning,) = (w for w in read_json(folder, "results.json")["warnings"] if "look alike" in w)
    assert "hemoloop correct sub-p7/ses-3/ticks/run-01 --participant p07" in warning
    correct(study / "sub-p7", participant="p07")
    assert "look alike" not in report_run(folder).read_text("utf-8")


def test_an_id_that_a_disk_blind_to_case_put_in_anothers_folder(study, tmp_path, capsys):
    """As release 0.1 left it on Windows."""
    path = at(study, "p07", 2) / "session.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"participant": "P07"}))
    assert len(find_runs(study, "p07")) == 2
    said = doubts(study, "p07", 3)
    assert "has the participant P07" in said and "moved" not in said
    correct(study / "sub-p07", participant="p07")
    assert list(seeds(study / "sub-p07")) == [("p07", 1, "run-01"), ("p07", 2, "run-01")]
    assert not doubts(study, "p07", 3)


def test_a_completed_session_started_again(study, tmp_path, capsys):
    assert not doubts(study, "p07", pilot=True) + doubts(study, "p07", short=True)
    assert not doubts(study, "p70")
    second = run_fast(TICKS, study, participant="p07", seed=0)
    said = capsys.readouterr().err
    assert second.name == "run-02" and "was completed" in said and "next session is 3" in said
    export.command(study / "sub-p07/ses-1", tmp_path / "bids")
    assert "has 2 completed ticks runs" in capsys.readouterr().out


def test_a_folder_moved_by_hand_counts_as_recorded_until_it_is_corrected(study):
    (study / "sub-p08").rename(study / "sub-p09")
    assert list(seeds(study / "sub-p09")) == [("p08", 1, "run-01")]
    for participant in "p08", "p09":
        assert "moved by hand" in doubts(study, participant, 2)
    assert "--participant p09 --session 1" in report_run(at(study, "p09")).read_text("utf-8")
    correct(study / "sub-p09", participant="p09")
    assert list(seeds(study / "sub-p09")) == [("p09", 1, "run-01")]
    assert not doubts(study, "p09", 2) + doubts(study, "p08")


def test_copies_and_strays_do_not_count_and_a_correction_follows_a_moved_run(study, capsys):
    shutil.copytree(at(study, "p08"), copy := at(study, "p07", 3))
    at(study, "p07", 2).rename(study / "sub-p07" / "bad")
    assert "a copy of sub-p08" in doubts(study, "p07", 4)
    assert "sub-p07/bad is a run that was moved" in doubts(study, "p07", 4)
    assert list(seeds(study / "sub-p07")) == [("p07", 1, "run-01")]
    with pytest.raises(UserError, match="is a copy"):
        correct(copy, leave_out=True)
    at(study, "p07").rename(at(study, "p07").with_name("run-01 BAD"))
    assert "renamed by hand, and still counts" in doubts(study, "p07", 4)
    correct(at(study, "p70"), leave_out=True)
    (study / "sub-p70").rename(study / "sub-p71")
    assert [run.meta["participant"] for run in find_runs(study)] == ["p07", "p08"]


def test_the_dialog_starts_a_doubtful_run_only_at_a_second_press(qt, study):
    form = StartForm(find_protocol(str(TICKS)), Request("", rig="simulated", out=study))
    form.participant.setText("P07")
    form.start.click()
    assert "cannot tell P07" in form.problem.text() and not form.dialog.result()
    form.participant.setText("p7")
    assert "But p07 has" in form.history.text()
    form.start.click()
    assert form.start.text() == "Start anyway" and not form.dialog.result()
    form.participant.setText("p07")
    form.session.setValue(1)
    assert form.start.text() == "Start"
    form.start.click()
    assert "was completed" in form.doubts.text() and not form.dialog.result()
    form.start.click()
    assert form.dialog.result()
