"""verify must agree with an honest run, and notice any one changed value."""

import json
import shutil

import pytest
from support import hemoloop, recording, run_fast, table

from hemoloop.analysis.protocols import anger
from hemoloop.analysis.report import report_run
from hemoloop.analysis.verify import verify_run
from hemoloop.cli import verify
from hemoloop.recordings.run import Run

SHORT = "practice_blocks=0", "blocks=2"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return run_fast("anger", tmp_path_factory.mktemp("honest"), *SHORT, report=True)


@pytest.fixture
def copy(honest, tmp_path):
    return shutil.copytree(honest, tmp_path / "run-01")


def disagreements(folder):
    return verify_run(Run(folder)).disagreements


def change_cell(path, line, column, change):
    rows = [row.split("\t") for row in path.read_text(encoding="utf-8").splitlines()]
    index = rows[0].index(column)
    rows[line - 1][index] = str(change(float(rows[line - 1][index])))
    path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")


def test_the_command_exits_with_0_only_if_all_agree(copy):
    assert "All agree" in hemoloop("verify", copy).stdout
    change_cell(copy / "feedback.tsv", 30, "value", lambda value: value + 1e-6)
    done = hemoloop("verify", copy, check=False)
    assert done.returncode == 1
    assert "feedback.tsv line 30, value" in done.stdout + done.stderr


@pytest.mark.parametrize(
    "column", ["onset", "value", "held", "block", "decoder", "first_sample", "last_sample", "left"]
)
def test_a_changed_feedback_cell(copy, column):
    change_cell(copy / "feedback.tsv", 20, column, lambda value: value + 1)
    assert disagreements(copy)


@pytest.mark.parametrize("column", ["onset", "duration", "code", "block", "practice"])
def test_a_changed_event_cell(copy, column):
    line = 2 + table(copy)["trial_type"].tolist().index("view")
    change_cell(copy / "events.tsv", line, column, lambda value: value + 1)
    assert any(f"events.tsv line {line}" in problem for problem in disagreements(copy))


@pytest.mark.parametrize("name", ["feedback.tsv", "events.tsv"])
def test_a_removed_row(copy, name):
    lines = (copy / name).read_bytes().splitlines(keepends=True)
    (copy / name).write_bytes(b"".join(lines[:-1]))
    assert disagreements(copy)


def test_a_changed_sample(copy):
    data = bytearray((copy / "recording.xdf").read_bytes())
    at = data.index(Run(copy).stream("nirs").values[3, 16:20].astype("<f4").tobytes())
    data[at] ^= 1
    (copy / "recording.xdf").write_bytes(data)
    assert "recording.xdf has changed since the run ended" in disagreements(copy)


def test_a_changed_result(copy):
    results = json.loads((copy / "results.json").read_text(encoding="utf-8"))
    results["blocks"][0]["success_published"] ^= True
    (copy / "results.json").write_text(json.dumps(results))
    assert any("success_published" in problem for problem in disagreements(copy))


@pytest.mark.parametrize(
    ("name", "sides"),
    [
        ("cobi/sampleNIR.nir", ()),
        *((folder, ["asymmetry.channels_per_side=2"]) for folder in ("no-task", "tapping-homer")),
        ("tapping-xdf", ["asymmetry.channels_per_side=2"]),
    ],
)
def test_a_replayed_recording_is_labelled_and_verifies(tmp_path, name, sides):
    path = recording(name)
    if path.is_dir():
        path = min(p for p in path.iterdir() if p.suffix in (".snirf", ".nirs", ".xdf"))
    run = Run(run_fast("anger", tmp_path, *SHORT, *sides, replay=path))
    assert run.labels == ["replayed"]
    assert run.feedback["asymmetry"].std() > 0
    assert disagreements(run.folder) == []


def test_a_corrected_analysis_is_reported_and_the_earlier_results_are_kept(
    copy, monkeypatch, capsys
):
    earlier = {name: (copy / name).read_bytes() for name in ("results.json", "report.html")}
    published = anger.anger_rule
    monkeypatch.setattr(anger, "anger_rule", lambda *given: published(*given) | {"t": 1.25})
    verify.command(copy)
    first, second = capsys.readouterr().out.split("Would today's analysis")
    assert "All agree" in first and "No, which is no fault" in second and "computed 1.25" in second
    for _ in range(2):
        page = report_run(copy).read_text("utf-8")
    assert "earlier/report-01.html" in page and verify_run(Run(copy)).results_answer == "Yes."
    kept = {
        path.name.replace("-01", ""): path.read_bytes() for path in (copy / "earlier").iterdir()
    }
    assert kept == earlier


def test_other_results_of_release_0_1_do_not_fail_a_run(copy):
    results = json.loads((copy / "results.json").read_text(encoding="utf-8"))
    del results["checksum"], results["made_by"]
    results["n_valid"] += 1
    (copy / "results.json").write_text(json.dumps(results))
    verdict = verify_run(Run(copy))
    assert verdict.disagreements == [] and "n_valid" in verdict.changed_results[0]
