"""A lab's script has the same door as ours, and a folder cannot open it by itself."""

import html
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from support import ROOT, read_json, refusal, run_fast

from hemoloop.analysis import ANGER, Analysis, Findings, Section, load_run
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.report import report_run
from hemoloop.analysis.study.report import report_study
from hemoloop.analysis.verify import verify_run
from hemoloop.cli import export, report, verify
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.session.planning.script import differences
from hemoloop.session.protocol import built_in_protocols, find_protocol

PAGE = (ROOT / "docs" / "guides/own-analysis.md").read_text(encoding="utf-8")
SESSIONS = {"valence": 2, "robot": 3}
QUICK = {
    "grip": ["simulator.alongside=[]"],
    "valence": ["trials_per_block=8", "training.repeats=1", "training.feature=mean"],
    "robot": [
        "imagined_trials=10",
        'decoding.preprocessing=["none"]',
        "decoding.feature_counts=[4]",
    ],
}


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Rendering figures takes most of a report's time."""
    monkeypatch.setattr("hemoloop.analysis.page.data_uri", lambda figure: len(figure.axes))


def copy_of(name, folder, *edits, start=""):
    text = (ROOT / "experiments" / f"{name}.py").read_text(encoding="utf-8")
    for old, new in (f'name="{name}"', 'name="labcopy"'), *edits:
        assert old in text
        text = text.replace(old, new)
    folder.mkdir(exist_ok=True)
    text = text.replace("PROTOCOL = ", f"{start}\nPROTOCOL = ")
    (path := folder / "my_study.py").write_text(text, encoding="utf-8")
    return path


def page(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


def short_run(script, out, *changes, **options):
    return run_fast(script, out, "rig.screen.refresh_hz=20", *changes, short=True, **options)


@pytest.mark.parametrize("name", built_in_protocols())
@pytest.mark.slow_for("rapport", "heuristic", "valence", "robot", "attention")
def test_a_renamed_copy_gives_the_same_results_report_and_study_section(name, tmp_path):
    outcomes = []
    for script, called in (name, name), (copy_of(name, tmp_path), "labcopy"):
        study = tmp_path / called / "study"
        for session in range(1, SESSIONS.get(name, 1) + 1):
            folder = short_run(
                script, study, *QUICK.get(name, ()), session=session, pilot=name == "robot"
            )
        if called != name:
            script.unlink()
        assert report_study(study, jobs=1).problems == {}
        verdict = verify_run(Run(folder))
        assert (verdict.disagreements, verdict.results_answer, verdict.notes) == ([], "Yes.", [])
        results = read_json(folder, "results.json")
        assert results["made_by"]["analysis"] == name and "no group results" not in page(study)
        del results["fingerprint"], results["checksum"]
        tables = sorted(
            study.glob("report-files/*/*.csv"), key=lambda p: p.name.removeprefix(called)
        )
        texts = (
            json.dumps(results),
            page(folder),
            page(study),
            *(p.read_text("utf-8") for p in tables),
        )
        outcomes.append(
            [re.sub(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", "", t).replace("labcopy", name) for t in texts]
        )
    assert outcomes[0] == outcomes[1]
    if formats := find_protocol(name).analysis.exports:
        file = tmp_path / ("out.json" if "blocks" in formats else "out.h5")
        export.command(study, **{formats[0]: file})
        assert file.stat().st_size > 1000


@pytest.mark.parametrize("way", ["released script", "released name"])
def test_the_released_ways_to_get_an_analysis_work(way, tmp_path):
    script = ROOT / "tests" / "fixtures" / "release-0.1" / "scripts" / "anger.py"
    if way == "released name":
        script = copy_of("anger", tmp_path, ("analysis=ANGER", 'analysis="anger"'))
    text = page(short_run(script, tmp_path, report=True))
    assert (
        "a character to be a villain" in text and "CRED-nf" in text and "script differs" not in text
    )


def test_a_copy_that_declares_no_analysis_is_told_how_to(tmp_path):
    script = copy_of("anger", tmp_path, ("analysis=ANGER,", ""))
    assert "analysis=ANGER" in analyse(Run(short_run(script, tmp_path))).notes[0]


def test_an_edited_copy_says_so_and_tells_of_no_villain(tmp_path):
    script = copy_of(
        "anger", tmp_path,
        ('    session.epoch("story", settings.story_s, show=story)\n', ""),
        ("[Villain(stage)]", "[Disc(stage)]"),
        start="from hemoloop.stimuli.gauge import Disc",
    )  # fmt: skip
    text = page(short_run(script, tmp_path / "study", report=True))
    assert "differs from the published anger.py, in: Disc, run." in text
    assert "villain" not in text.lower() and "was adapted from Charles" in text
    assert "then “view” (13 s), then “feedback” (16 s)" in text
    assert "Verdicts" in text and "By the published test" in text and "CRED-nf" in text
    report_study(tmp_path / "study")
    assert "The script of 1 run differs" in page(tmp_path / "study")


def test_a_copy_with_a_transfer_block_and_a_rating_reports_both(tmp_path):
    recover = 'session.epoch("recover", settings.recover_s, show=cross)'
    rating = f'{recover}; session.choose("effort", cross, dict(a="1", b="2"))'
    script = copy_of("anger", tmp_path, ("show=angry", "show=cross"), (recover, rating))
    folder = short_run(script, tmp_path, report=True)
    assert read_json(folder, "results.json")["blocks"][0]["mean_feedback"] is None
    assert "feedback was computed, but not shown" in page(folder) and "Ratings" in page(folder)


def test_a_script_edited_where_it_is_installed_is_found_out_by_what_it_showed(tmp_path):
    log = (folder := short_run("anger", tmp_path)) / "log.jsonl"
    log.write_bytes(log.read_bytes().replace(b'"Villain"', b'"Disc"'))
    text = page(report_run(folder).parent)
    assert "it never showed Villain" in text and "to be a villain" not in text


def test_a_copy_that_the_analysis_does_not_fit_still_gets_a_report(tmp_path):
    script = copy_of(
        "anger", tmp_path, ("critical_t: float", "t: float"), ("settings.critical_t", "settings.t")
    )
    folder = short_run(script, tmp_path, report=True)
    assert "analysis does not fit this run" in page(folder) and "HbO and HbR by" in page(folder)
    assert verify_run(Run(folder)).disagreements == []


@pytest.mark.parametrize(
    ("edit", "procedure", "other"),
    [
        (("def run(", "# Ours.\ndef unused(): pass\n\n\ndef run("), [], []),
        (("Anger neurofeedback", "Ours"), [], []),
        (("Field(6,", "Field(8,"), [], ["Settings"]),
        (('"story": 50', '"story": 5'), [], ["PROTOCOL.codes"]),
        (("def run(", "from ours import Villain\ndef run("), ["Villain"], []),
        (("def run(", "Villain.draw = None\ndef run("), ["its top level"], []),
        (("def run(", "print('Ours')\ndef run("), [], []),
        (("run=run", "run=lambda *given: None"), ["PROTOCOL.run"], []),
    ],
)
def test_which_edits_count(tmp_path, edit, procedure, other):
    found = differences(copy_of("anger", tmp_path, edit), ROOT / "experiments" / "anger.py")
    assert found == {"procedure": procedure, "other": other}


@pytest.fixture
def extended(tmp_path):
    """The manual's example, in a script that leaves a mark whenever it is run."""
    example, declaration = re.findall("```python\n(.*?)```", PAGE, re.DOTALL)[1:3]
    mark, study = tmp_path / "ran", tmp_path / "study"
    start = f"open({str(mark)!r}, 'w').close()\n{example}"
    own = re.search(r"analysis=(ANGER.extend\(.*\)),", declaration, re.DOTALL)[1]
    script = copy_of("anger", study, ("analysis=ANGER", f"analysis={own}"), start=start)
    folder = short_run(script, study, report=True)
    mark.unlink()
    return script, folder, mark


def test_own_parts_come_at_the_end_of_the_session_and_later_by_asking(extended, capsys):
    script, folder, mark = extended
    whole = read_json(folder, "results.json")
    assert whole["peak"] == Run(folder).feedback["value"].max() and "Verdicts" in page(folder)
    assert "Peak feedback" in page(folder) and "differs from the published" not in page(folder)
    report.command(folder)
    assert "--script my_study.py" in capsys.readouterr().out and not mark.exists()
    assert "Peak feedback" not in page(folder) and "Left out: the results" in page(folder)
    assert "Children aged" in page(folder) and "Verdicts" in page(folder)
    assert read_json(folder, "earlier/results-01.json") == whole
    report.command(script.parent, script=[script])
    assert "Peak feedback" in page(folder) and "Peaks" in page(script.parent)
    assert "Left out" not in page(script.parent) and "Success and" in page(script.parent)
    own = find_protocol(str(script)).analysis
    assert load_run(folder, analysis=own).results["peak"] == whole["peak"]
    assert "is the protocol 'anger'" in refusal("report", folder, "--script", "anger")


@pytest.mark.parametrize("named", [None, "this", "my_study"])
def test_a_folder_from_somebody_else_runs_no_code(extended, named, monkeypatch, tmp_path, capsys):
    script, folder, mark = extended
    monkeypatch.setenv("HEMOLOOP_HOME", str(tmp_path / "another user"))
    monkeypatch.syspath_prepend(script.parent)
    if named:
        meta = read_json(folder, "session.json") | {"analysis": named}
        (folder / "session.json").write_text(json.dumps(meta), encoding="utf-8")
    verify.command(folder)
    assert "Left out: the results and audit of my_study.py" in capsys.readouterr().out
    report.command(script.parent, again=True, jobs=1)
    assert "group summary of my_study.py" in page(script.parent)
    with pytest.warns(UserWarning, match="not run unasked"):
        assert "peak" not in load_run(folder).results
    if not named:
        export.command(folder, blocks=tmp_path / "blocks.json", bids=tmp_path / "bids")
    assert not mark.exists() and "this" not in sys.modules


def test_verify_loads_a_script_that_this_user_ran_until_it_is_changed(extended):
    script, folder, mark = extended
    verify.command(folder)
    mark.unlink()
    script.write_bytes(script.read_bytes() + b"\n")
    verify.command(folder)
    assert not mark.exists()


@pytest.fixture(scope="module")
def plain_run(tmp_path_factory):
    return short_run("anger", tmp_path_factory.mktemp("study"))


@pytest.mark.parametrize(
    ("parts", "told"),
    [
        ({"results": lambda run: 1 / 0}, "results failed at test_own_analysis.py, line"),
        ({"results": lambda run: {"blocks": 1}}, "already have 'blocks'"),
        ({"results": lambda run: {"a": object()}}, "cannot be stored"),
        ({"results": lambda run: 3}, "must give a dictionary"),
        ({"sections": lambda run: None}, "missing 1|takes 1 positional"),
        ({"sections": lambda run, results: "text"}, "must give a Section"),
        ({"sections": lambda run, results: Section("A", figures=[1])}, "matplotlib figures"),
        ({"methods": lambda run, results: None}, "must give text"),
        ({"checklist": lambda run, results: {"9z": "No"}}, "no item '9z'"),
    ],
)
def test_a_mistake_in_an_own_part_is_told_and_costs_nothing_else(plain_run, tmp_path, parts, told):
    folder = shutil.copytree(plain_run, tmp_path / "run-01")
    report_run(folder, analysis=ANGER.extend(**parts))
    assert re.search(told, page(folder)) and "Verdicts" in page(folder)


def test_a_whole_analysis_replaces_ours(plain_run, tmp_path):
    folder = shutil.copytree(plain_run, tmp_path / "sub-p1/ses-1/anger/run-01")
    own = Analysis(findings=lambda run: Findings({"blocks": 5}, [("Ours", "5")]))
    report_study(tmp_path, analyses={"anger": own})
    assert "Ours" in page(folder) and "Verdicts" not in page(folder) and "“view”" in page(folder)
    assert "The script's results" in page(tmp_path)
    assert verify_run(Run(folder), analysis=own).results_answer == "Yes."
    assert "not compared" in verify_run(Run(folder)).results_answer


def test_own_parts_are_withheld_while_a_run_is_blind(plain_run, tmp_path):
    folder = shutil.copytree(plain_run, tmp_path / "run-01")
    meta = read_json(folder, "session.json") | {"blinded": True}
    (folder / "session.json").write_text(json.dumps(meta), encoding="utf-8")
    report_run(folder, analysis=ANGER.extend(results=lambda run: {"secret": 1}))
    assert "secret" not in read_json(folder, "results.json") and "Withheld while" in page(folder)


def test_both_forms_of_audit_fail_a_run(plain_run):
    analysis = ANGER.extend(audit=lambda run: ["one"])
    protocol = replace(find_protocol("anger"), analysis=analysis, audit=lambda run: ["two"])
    verdict = verify_run(Run(plain_run), analysis=protocol.declared_analysis)
    assert verdict.disagreements == ["one", "two"]


@pytest.mark.parametrize(
    ("declare", "told"),
    [
        (lambda: ANGER.extend(section=print), "Did you mean 'sections'"),
        (lambda: Analysis(results={"a": 1}), "one function"),
        (lambda: ANGER.extend(findings=print), "replaces a whole"),
        (lambda: replace(find_protocol("anger"), analysis=print), "must be an Analysis"),
    ],
)
def test_a_wrong_declaration_is_refused_before_the_session(declare, told):
    with pytest.raises(UserError, match=told):
        declare()


def test_declaring_an_analysis_imports_nothing_heavy():
    program = (
        "import sys, hemoloop.experiments.anger, hemoloop.session.planning.script\n"
        "from hemoloop.analysis import ANGER, Analysis, Section, new_figure\n"
        "ANGER.extend(sections=print)\n"
        "assert not {'pandas', 'matplotlib', 'mne'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
