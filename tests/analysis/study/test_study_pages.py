"""A study of several protocols: its pages, and its tidy tables. The runs are release 0.1's."""

import json
import re
import shutil
import subprocess
import zipfile
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, SCRIPTS, run_fast

from hemoloop.analysis import Analysis
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.study import records
from hemoloop.analysis.study.participants import participants_part
from hemoloop.analysis.study.report import report_study
from hemoloop.analysis.study.tidy.protocols import ATTENTION
from hemoloop.analysis.study.tidy.table import PLACE
from hemoloop.recordings.run import Run
from hemoloop.stimuli.stage import Stage

STORED = ("anger", "attention", "grip", "robot", "valence")
GRIP = (
    "trials_per_hand=1", "mvc_grips=2", "cycles=3", "rest_s=[4,5]", "rig.screen.refresh_hz=20",
    "mvc_rest_s=1", "simulator.force_hz=100", "simulator.amplifier_hz=250",
)  # fmt: skip
REGION = (
    "practice_blocks=1", "blocks=2", "trials_per_block=1", "baseline_s=30", "rest_s=12",
    "feedback_s=12", "localiser.trials=2", "simulator.rate=4", "rig.screen.refresh_hz=20",
)  # fmt: skip
COLUMNS = ROOT / "tests" / "fixtures" / "tidy-columns.json"
PAGE = (ROOT / "docs" / "guides/own-analysis.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("a study")
    for name in STORED:
        with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format-1" / f"{name}.zip") as archive:
            archive.extractall(root)
    with pytest.MonkeyPatch.context() as patch:  # Nobody watches, and frames are slow to draw.
        for name in "draw", "draw_ahead", "finish_drawing":
            patch.setattr(Stage, name, lambda *_: None)
        patch.setattr(Stage, "flip", lambda _, on_flip: on_flip())
        run_fast(SCRIPTS / "imagery.py", root, "blocks=2", "rig.screen.refresh_hz=20")
        run_fast("region", root, *REGION)
        run_fast("grip", root, *GRIP)  # The stored one has force alone.
    (root / "participants.csv").write_text('id,Âge (y),"2nd, try"\nfixture,9,1\np1,,2\n', "utf-8")
    (example,) = (
        code for code in re.findall("```python\n(.*?)```", PAGE, re.DOTALL) if "pulse" in code
    )
    exec(
        example.replace('"pulse"', '"nirs"').replace('"easy", "hard"', '"rest", "never"'), own := {}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(records, "write_report", lambda *_: None)  # Runs' own pages are slow to draw.
        patch.setattr(
            "hemoloop.analysis.page.data_uri", lambda _: ""
        )  # Figures are made, not saved.
        report_study(root, jobs=1, analyses={"imagery": Analysis(results=own["pulse"])})
    return root


def tidy(study, name):
    return pd.read_csv(study / "report-files" / "simulated" / "tidy" / f"{name}.csv")


def test_each_protocol_has_a_page_and_every_link_leads_somewhere(study):
    pages = [study / "report.html", *sorted(study.glob("report-files/simulated/*.html"))]
    assert [page.stem for page in pages[1:]] == sorted([*STORED, "imagery", "region"])
    for page in pages:
        text = page.read_text("utf-8")
        assert ("<img" in text) == ("<h2>Methods" in text) == (page.stem != "report")
        assert "SIMULATED" in text and not re.search(
            "no group results|cannot be aver|no rows in", text
        )
        links = {
            (page.parent / unquote(to)).resolve() for to in re.findall('href="([^#"]+)"', text)
        }
        assert {other.resolve() for other in pages if other != page} <= links
        assert all(
            (to.parent if to.parent.name.startswith("run-") else to).exists() for to in links
        )
    assert (study / "report-files" / "simulated" / "anger-blocks.csv").is_file()


def test_every_protocol_has_its_grand_averages(study):
    figures = tidy(study, "grand_averages").dropna(subset="mean").groupby("protocol")["figure"]
    assert figures.nunique().to_dict() == {
        "anger": 2, "attention": 2, "grip": 6, "imagery": 3, "region": 1, "robot": 4,
        "valence": 3,
    }  # fmt: skip


def test_a_course_agrees_with_the_numbers_that_were_tested(study):
    courses = tidy(study, "time_courses")
    own = courses.query(
        "protocol == 'anger' and figure == 'Time course' and site == 'left − right'"
    )
    settings = Run(next(study.glob("*/*/anger/run-01"))).settings
    delay, view, feedback = (settings[name] for name in ("delay_s", "view_s", "feedback_s"))
    during, before = (
        own.loc[own["time_s"].between(*window), "value"].mean()
        for window in ((delay, feedback), (delay - view, 0))
    )
    assert during - before == approx(tidy(study, "asymmetry_blocks")["difference"].mean(), abs=0.03)
    emg = courses.query("measure == 'EMG' and 0 < time_s < 2").groupby(["trial_type", "site"])[
        "value"
    ]
    spread = emg.apply(np.ptp)
    assert spread["left hand", "left arm"] > spread["left hand", "right arm"]
    assert spread["right hand", "right arm"] > spread["right hand", "left arm"]


def test_tidy_columns_are_plain_explained_and_never_lost(study):
    dictionary = tidy(study, "dictionary")
    assert dictionary["meaning"].notna().all()
    found = {path.stem: list(tidy(study, path.stem)) for path in study.glob("*/*/tidy/*.csv")}
    assert found == dictionary.groupby("table")["column"].apply(list).to_dict()
    assert all(re.fullmatch("[a-z][a-z0-9_]*", name) for name in dictionary["column"])
    assert found["participants"] == ["participant", "age_y", "column_2nd_try"]
    # The stored attention run is too short to decode, so this table has no row here.
    found["attention_windows"] = [*PLACE, *ATTENTION[1].columns]
    for name, columns in json.loads(COLUMNS.read_bytes()).items():
        assert set(columns) <= set(found[name]), name
    blocks = tidy(study, "asymmetry_blocks")
    shown = pd.read_csv(study / "report-files" / "simulated" / "anger-blocks.csv")
    assert blocks["scored_block"].tolist() == shown["Block"].tolist()
    assert blocks["cohens_d"].tolist() == shown["Cohen's d"].tolist()


def test_a_region_block_has_one_number_in_its_run_its_study_and_the_tidy_tables(study):
    trials, ratings = tidy(study, "region_trials"), tidy(study, "region_ratings")
    places = [[3, "training", 1], [4, "training", 2], [5, "transfer", 1]]
    for own in trials, ratings:
        assert own[["block", "phase", "scored_block"]].to_numpy().tolist() == places
    shown = pd.read_csv(study / "report-files" / "simulated" / "region-trials.csv")
    assert shown["Block"].tolist() == [1, 2, 1]
    assert shown["Fitted difference (µM)"].tolist() == trials["difference_calibrated"].tolist()
    run = Run(next(study.glob("*/*/region/run-01")))
    assert analyse(run).sections()[0].tables[1]["Block"].tolist() == ["Practice 1", "1", "2", "1"]
    chosen = tidy(study, "region_channels").query("in_region == 1")
    assert list(map(str, chosen["channel"])) == run.kept("region")[-1]["channels"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, such as Debian's r-base-core")
def test_r_reads_the_tidy_tables_as_the_docs_say(study, tmp_path):
    page = (ROOT / "docs" / "reference/tidy-tables.md").read_text(encoding="utf-8")
    code = (
        re.findall("```r\n(.*?)```", page, re.DOTALL)[0]
        .replace("study/", "")
        .replace("real", "simulated")
    )
    code += "stopifnot(is.numeric(people$age_y), anyNA(people$age_y), is.numeric(blocks$valid))\n"
    (tmp_path / "read.R").write_text(code, encoding="ascii")
    done = subprocess.run(
        ["Rscript", tmp_path / "read.R"], cwd=study, capture_output=True, text=True
    )
    assert done.returncode == 0 and "fixture own feedback" in done.stdout, done.stderr


def test_the_sample_is_described_by_condition_once_nobody_is_blind(tmp_path):
    def people(blind):
        return [
            records.Record(
                tmp_path,
                {"participant": name, "session": 1},
                "real",
                name in blind,
                {"condition": condition},
            )
            for name, condition in zip("abcd", ("real", "real", "sham", "sham"), strict=True)
        ]

    covariates = pd.DataFrame({"age": [8, 12, 13], "sex": ["f", "m", "f"]}, list("abc"))
    described, each = participants_part(people(""), covariates, None).tables.values()
    assert described["Own feedback (n = 2)"].tolist() == ["10 ± 2.83 (8 to 12)", "f: 1; m: 1"]
    assert described["Yoked sham (n = 2)"][0] == "13; 1 not given" and len(each) == 4
    for table in participants_part(people("d"), covariates, None).tables.values():
        assert not re.search("feedback|sham", table.to_csv(), re.IGNORECASE)
