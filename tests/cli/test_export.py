import json
import shutil

import h5py
import pytest
import typer
from datasets import all_bytes, only, tsv
from support import SCRIPTS, hemoloop, run_fast, run_with_actions

from hemoloop.cli import export
from hemoloop.recordings.errors import UserError

TICKS = SCRIPTS / "ticks.py"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Two runs that pass for real ones, a simulated one and a pilot."""
    study = tmp_path_factory.mktemp("study")
    for participant in "p1", "p2":
        path = run_fast(TICKS, study, participant=participant) / "session.json"
        path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | {"labels": []}))
    run_fast(TICKS, study, participant="s1")
    run_fast(TICKS, study, participant="s2", pilot=True)
    (study / "participants.tsv").write_text("participant_id\tage\np1\t30\np2\t41\n")
    return study


@pytest.fixture
def study(original, tmp_path):
    return shutil.copytree(original, tmp_path / "my study")


def subjects(root):
    assert {path.name for path in root.glob("sub-*")} == set(
        tsv(root / "participants.tsv")["participant_id"]
    )
    return sorted(path.name.removeprefix("sub-") for path in root.glob("sub-*"))


def test_the_command_takes_real_runs_and_leaves_the_study_alone(study, tmp_path):
    before = all_bytes(study)
    done = hemoloop("export", study, "--bids", tmp_path / "out", "--name", "Our data")
    assert subjects(tmp_path / "out") == ["p1", "p2"] and all_bytes(study) == before
    assert "Left out 1 simulated run" in done.stdout and "--only pilot+simulated" in done.stdout
    assert (tmp_path / "out" / "README").read_text("utf-8").startswith("# Our data\n")


def test_other_kinds_are_exported_apart_and_never_together(study, tmp_path):
    export.command(study, tmp_path / "pilot", only="simulated+pilot")
    assert subjects(tmp_path / "pilot") == ["s2"]
    for participant in "p1", "p2":
        shutil.rmtree(study / f"sub-{participant}")
    with pytest.raises(UserError, match=r"no real runs, but 1 simulated, 1 pilot\+simulated"):
        export.command(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_one_run_finds_its_studys_table_and_gives_the_same_files_each_time(study, tmp_path):
    for name in "a", "b":
        export.command(study / "sub-p2/ses-1/ticks/run-01", tmp_path / name)
    assert tsv(tmp_path / "a" / "participants.tsv").to_numpy().tolist() == [["sub-p2", 41]]
    for path in (path for path in (tmp_path / "a").rglob("*") if path.is_file()):
        assert path.read_bytes() == only(tmp_path / "b", path.name).read_bytes()


@pytest.mark.parametrize(
    ("name", "content"),
    [("session.json", b"{}"), ("log.jsonl", b"[1]\n"), ("recording.xdf", b"XDF:"),
     ("feedback.tsv", b"x\n1\n")],
)  # fmt: skip
def test_a_damaged_run_leaves_no_file_and_stops_no_other(study, tmp_path, capsys, name, content):
    (study / "sub-p1/ses-1/ticks/run-01" / name).write_bytes(content)
    with pytest.raises(typer.Exit) as ending:
        export.command(study, tmp_path / "out")
    assert ending.value.exit_code == 1 and "sub-p1" in capsys.readouterr().err
    assert subjects(tmp_path / "out") == ["p2"] and not list((tmp_path / "out").glob(".*"))


def test_a_copied_run_and_one_still_recording_are_refused(study, tmp_path, capsys):
    shutil.copytree(study / "sub-s1", study / "sub-s1 copy")

    def export_now(controls):
        with pytest.raises(typer.Exit):
            export.command(study, tmp_path / "out", only="simulated")

    run_with_actions(TICKS, study, {0.5: export_now}, participant="s3")
    said = capsys.readouterr().err
    assert "still being recorded" in said and "Another run has the same" in said
    assert subjects(tmp_path / "out") == ["s1"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "Say what to write"),
        ({"bids": "my study"}, "nothing is overwritten"),
        ({"bids": "my study/participants.tsv"}, "nothing is overwritten"),
        ({"bids": "my study/participants.tsv/x"}, "Cannot write"),
        ({"bids": "out", "hdf5": "my study/participants.tsv"}, "nothing is overwritten"),
        ({"bids": "out", "participants": "none.csv"}, "none.csv"),
        ({"blocks": "out.json"}, "anger, rapport or heuristic"),
        ({"hdf5": "out.h5"}, "no grip run"),
    ],
)
def test_refusals_write_nothing(study, tmp_path, options, cause):
    before = all_bytes(tmp_path)
    with pytest.raises(UserError, match=cause):
        export.command(study, **{name: tmp_path / path for name, path in options.items()})
    assert all_bytes(tmp_path) == before


def test_the_papers_formats_take_their_own_protocols(tmp_path):
    study = tmp_path / "study"
    for protocol in "anger", "grip":
        run_fast(protocol, study, short=True)
    (run_fast("anger", study, short=True, participant="p2") / "recording.xdf").unlink()
    with pytest.raises(typer.Exit):
        export.command(study, blocks=tmp_path / "a.json", hdf5=tmp_path / "g.h5")
    assert [s["id"] for s in json.loads((tmp_path / "a.json").read_text("utf-8"))["Subjects"]] == [
        "p1"
    ]
    with h5py.File(tmp_path / "g.h5") as file:
        assert "frc" in file["p1"] and file.attrs["labels"] == "simulated"
    run_fast("rapport", study, short=True)
    with pytest.raises(UserError, match="--protocol anger"):
        export.command(study, blocks=tmp_path / "b.mat")
    export.command(study, blocks=tmp_path / "b.mat", protocol="rapport")
    assert (tmp_path / "b.mat").read_bytes().startswith(b"MATLAB")
