"""`hemoloop report` on folders of runs."""

import csv
import json
import re
import shutil

import pandas as pd
import pytest
from support import SCRIPTS, hemoloop, read_json, run_fast, run_with_actions

from hemoloop.analysis.blinding import unblind
from hemoloop.analysis.freshness import current_results
from hemoloop.analysis.study.files import write_csv
from hemoloop.analysis.study.report import report_study
from hemoloop.cli import allocate
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

TICKS = SCRIPTS / "ticks.py"
BLOCKS = "blocks=3", "trial_s=2"
STOP = {12: lambda controls: controls.stop()}
TYPED = '=SUM(1,2) <b>"é"'


def change_meta(folder, **changes):
    (folder / "session.json").write_text(json.dumps(read_json(folder, "session.json") | changes))


def read_csv(root, name, kind="simulated"):
    return pd.read_csv(root / "report-files" / kind / f"{name}.csv")


def text_of(page):
    return re.sub(r"<style>.*</style>|<img[^>]*>", "", page.read_text("utf-8"), flags=re.DOTALL)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """p1 was resumed, p2 began twice, p3 passes for real, and p4 and p5 are damaged."""
    root = tmp_path_factory.mktemp("made")
    for participant in "p1", "p2":
        run_with_actions(TICKS, root, STOP, *BLOCKS, participant=participant)
    run_fast(TICKS, root, seed=None, resume=True)
    run_fast(TICKS, root, *BLOCKS, participant="p2")
    p3, p4, p5 = (run_fast(TICKS, root, *BLOCKS, participant=p) for p in ("p3", "p4", "p5"))
    change_meta(p3, labels=[])
    (p4 / "session.json").write_text("{")
    (p5 / "log.jsonl").write_text("[\n")
    with (root / "participants.csv").open("w", encoding="cp1252", newline="") as file:
        rows = [
            ["id", TYPED, "Name"],
            ["p1", "1,5", "Ann"],
            ["p2", "2,5", "Bob"],
            ["p3", "3", "Cy"],
        ]
        csv.writer(file, delimiter=";").writerows(rows)
    return root, hemoloop("report", root, "--jobs", 2, "--figures", "pdf")


@pytest.fixture
def study(made, tmp_path):
    root = shutil.copytree(made[0], tmp_path / "a study")
    for name in "sub-p4", "sub-p5":
        shutil.rmtree(root / name)
    return root


def test_bad_runs_are_named_and_stop_nothing(made):
    root, done = made
    assert done.stdout.endswith(f"Report: {root / 'report.html'}\n") and "100%" in done.stderr
    for text in done.stderr, text_of(root / "report.html"):
        assert "sub-p4" in text and "log.jsonl, line 1 is damaged" in text


def test_kinds_stay_apart(made):
    root = made[0]
    assert read_csv(root, "ticks-sessions", "real")["Participant"].tolist() == ["p3"]
    assert read_csv(root, "ticks-sessions")["Participant"].tolist() == ["p1", "p2"]
    assert "SIMULATED" in text_of(root / "report-simulated.html")
    assert "SIMULATED" not in text_of(root / "report.html")
    figure = root / "report-files/simulated/figures/simulated-learning-1.pdf"
    assert figure.read_bytes().startswith(b"%PDF") and b"/Type3" not in figure.read_bytes()


def test_a_resumed_run_counts_once_and_a_false_start_not_at_all(made):
    runs = read_csv(made[0], "runs")[["Participant", "Run", "Resumed", "Counted"]]
    expected = [["p1", "run-02", 1, 1], ["p2", "run-01", 0, 0], ["p2", "run-02", 0, 1]]
    assert runs.to_numpy().tolist() == expected
    links = re.findall(r'href="(sub-[^"]*)"', text_of(made[0] / "report-simulated.html"))
    assert len(links) == 3 and all((made[0] / link).is_file() for link in links)


def test_typed_text_stays_text_and_names_stay_out(made, tmp_path):
    page = text_of(made[0] / "report-simulated.html")
    assert "&lt;b&gt;" in page and "<b>&#34;" not in page and "Ann" not in page
    assert read_csv(made[0], "ticks-covariates")[f"'{TYPED}"].tolist() == [1.5, 2.5]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"text": ["@a\nb", "-1"], "number": [-1.5, None]}))
    assert (
        tmp_path / "t.csv"
    ).read_bytes() == b"\xef\xbb\xbftext,number\r\n'@a b,-1.5\r\n'-1,n/a\r\n"


def test_results_are_reused_until_they_or_the_run_change(study):
    report_study(study, jobs=1)
    moved = study.rename(study.with_name("moved"))
    assert report_study(moved).analysed == 0
    first, second = (next(moved.glob(f"sub-{p}/*/*/run-02")) for p in ("p1", "p2"))
    with (first.with_name("run-01") / "recording.xdf").open("ab") as file:
        file.write(b"\0")
    assert current_results(Run(first)) is None
    true = read_json(second, "results.json")
    (second / "results.json").write_text(json.dumps(true | {"blocks": []}))
    assert report_study(moved / "sub-p2").analysed == 1
    # Only this process has the script's decoder, to try on the rest.
    ignored = dict.fromkeys(["feedback_at_rest", "fingerprint", "checksum"])
    assert read_json(second, "results.json") | ignored == true | ignored


def test_a_copied_run_counts_once_and_outdated_files_go(study):
    (source,) = study.glob("sub-p3/*/*/run-01")
    shutil.copytree(source, source.with_name("run-01 copy"))
    for name in "sub-p1", "sub-p2":
        shutil.rmtree(study / name)
    (own := study / "report-files" / "simulated" / "mine.csv").touch()
    done = report_study(study)
    assert done.runs == 1 and "a copy of sub-p3" in next(iter(done.problems.values()))
    assert (
        list(own.parent.glob("*.csv")) == [own] and not (study / "report-simulated.html").exists()
    )


def test_refusals(study, tmp_path):
    (study / "participants.csv").write_text("id,age\np1,1\np1,2\n")
    assert "No covariates are used" in text_of(
        report_study(study / "sub-p3" / "ses-1").pages["real"]
    )
    with pytest.raises(UserError, match="row 3"):
        report_study(study, participants=study / "participants.csv")
    (tmp_path / "report.html").write_text("My own")
    with pytest.raises(UserError, match="not hemoloop's"):
        report_study(study, out=tmp_path)
    with pytest.raises(UserError, match="holds no runs"):
        report_study(study / "report-files")


def test_a_blinded_study_tells_nothing_until_every_run_is_unblinded(tmp_path):
    settings = ("practice_blocks=0", "blocks=1", "feedback_s=16")
    allocate.command("anger", tmp_path, "a,b", "real,none", [], 2, None, settings)
    first, second = (run_fast("anger", tmp_path, *settings, participant=p) for p in "ab")
    (tmp_path / "participants.csv").write_text("id,arm\na,real\nb,sham\n")
    page = report_study(tmp_path).pages["simulated"]
    written = [text_of(page), *(path.read_text("utf-8") for path in tmp_path.glob("*/*/*.csv"))]
    assert not re.search(r"sham|no feedback|own feedback|\breal\b|success", "".join(written), re.I)
    unblind(Run(first), "")
    assert report_study(tmp_path).analysed == 1 and not list(tmp_path.glob("*/*/*success.csv"))
    unblind(Run(second), "")
    report_study(tmp_path)
    assert set(read_csv(tmp_path, "anger-success")["Condition"]) == {"own feedback", "no feedback"}
