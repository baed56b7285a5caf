"""Yoked sham, no feedback, allocation and blinding."""

import contextlib
import io
import json
import re
import shutil
from collections import Counter

import numpy as np
import pytest
from support import hemoloop, read_json, run_fast, run_with_actions, sets, table

from hemoloop.analysis.blinding import assignment_of, is_blind
from hemoloop.analysis.export.asymmetry import export_blocks
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.verify import verify_run
from hemoloop.cli import allocate, unblind, verify
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run, find_runs
from hemoloop.session.asymmetry.allocation import Allocation
from hemoloop.session.asymmetry.sham_source import ShamSource

FAMILY = ("anger", "rapport", "heuristic")
SMALL = ("practice_blocks=1", "blocks=2", "feedback_s=16")
QUICK = (*SMALL, "rig.screen.refresh_hz=20")
TELLING = re.compile(r"sham|yoked|no feedback|own feedback|\bnone\b|\breal\b|donor", re.IGNORECASE)


@pytest.fixture(scope="module")
def donors(tmp_path_factory):
    out = tmp_path_factory.mktemp("sources")
    return {name: run_fast(name, out, *QUICK, participant="donor", seed=9) for name in FAMILY}


def allocated(name, study, donors, participants="3"):
    allocate.command(name, study, participants, "real,sham,none", [donors[name]], 4, None, SMALL)
    return study / f"allocation-{name}.json"


@pytest.fixture(scope="module", params=FAMILY)
def blinded(request, donors, tmp_path_factory):
    """A study with one run in each condition: its folder, and each run with all that was printed."""
    study, runs = tmp_path_factory.mktemp("study"), {}
    for participant, condition in Allocation.read(
        allocated(request.param, study, donors)
    ).conditions.items():
        with contextlib.redirect_stdout(out := io.StringIO()), contextlib.redirect_stderr(out):
            folder = run_fast(request.param, study, *QUICK, participant=participant, report=True)
            verify.command(folder)
        runs[condition] = Run(folder), out.getvalue().replace(participant, "ID")
    return study, runs


def shown(folder):
    return table(folder, "feedback.tsv")["value"].to_numpy()


@pytest.mark.slow_for("rapport", "heuristic")
def test_each_condition_shows_what_it_should(blinded, donors, tmp_path):
    runs = {condition: run for condition, (run, _) in blinded[1].items()}
    name = runs["real"].meta["protocol"]
    unblinded = run_fast(name, tmp_path, *QUICK, participant=runs["real"].meta["participant"])
    np.testing.assert_array_equal(shown(runs["real"].folder), shown(unblinded))
    np.testing.assert_array_equal(shown(runs["sham"].folder), shown(donors[name]))
    assert shown(donors[name]).any() and not shown(runs["none"].folder).any()


def test_nothing_tells_the_condition(blinded):
    study, runs = blinded
    seen = []
    for run, printed in runs.values():
        texts = {path.name: path.read_text("utf-8", "replace") for path in run.folder.iterdir()}
        page = re.sub(r"<style>.*</style>|<img[^>]*>", "", texts["report.html"], flags=re.DOTALL)
        for text in (
            printed,
            page,
            *(texts[name] for name in ("results.json", "log.jsonl", "events.tsv")),
        ):
            assert not TELLING.search(text)
        assert run.meta["blinded"] and "All agree" in printed
        assert run.feedback[["asymmetry", "left", "mapping_min"]].isna().all(axis=None)
        sealed = [entry["fields"]["control"] for entry in run.entries("decoder")]
        sealed.append(run.kept("control")[0]["assignment"])
        findings = analyse(run)
        seen.append(
            [printed, sorted(texts), run.settings, texts["events.tsv"], [len(text) for text in sealed],
             findings.results, findings.headline, findings.methods]
        )  # fmt: skip
    for other in seen[1:]:
        for own, first in zip(other, seen[0], strict=True):
            assert own == first
    assert not TELLING.search(next(study.glob("allocation-*")).read_text("utf-8"))


def test_a_blind_export_has_no_condition_and_no_feedback(blinded, tmp_path):
    text = export_blocks(find_runs(blinded[0]), tmp_path / "blocks.json").read_text("utf-8")
    assert not TELLING.search(text)
    for subject in json.loads(text)["Subjects"]:
        assert subject["Condition"] == "blinded"
        assert [block["Mapping_feedback"] for block in subject["Blocks"]] == [[], []]


def test_verify_checks_a_sham(blinded, tmp_path):
    folder = shutil.copytree(blinded[1]["sham"][0].folder, tmp_path / "run")
    lines = (folder / "feedback.tsv").read_text("utf-8").split("\n")
    onset, _, rest = lines[20].split("\t", 2)
    lines[20] = f"{onset}\t0.4321\t{rest}"
    (folder / "feedback.tsv").write_text("\n".join(lines))
    problems = verify_run(Run(folder)).disagreements
    assert "line 21, value" in problems[0] and not TELLING.search(" ".join(problems))


@pytest.mark.slow_for("rapport", "heuristic")
def test_unblinding_one_participant_leaves_the_others(blinded, tmp_path, capsys):
    study = shutil.copytree(blinded[0], tmp_path / "study")
    participant = blinded[1]["sham"][0].meta["participant"]
    unblind.command(study, participant, "felt unwell", yes=True)
    printed = capsys.readouterr().out
    assert f"{participant}: sham, from sub-donor" in printed and "seed" not in printed
    (run,) = [run for run in find_runs(study) if not is_blind(run)]
    assert read_json(run.folder, "unblinded.json")["reason"] == "felt unwell"
    results = read_json(run.folder, "results.json")
    assert (results["participant"], results["condition"]) == (participant, "sham")
    assert all(block["mapping_max"] > block["mapping_min"] for block in results["blocks"])
    assert "yoked sham" in (run.folder / "report.html").read_text("utf-8")
    assert verify_run(run).disagreements == []


def test_the_commands_as_typed(donors, tmp_path):
    options = ["--out", tmp_path, "--participants", "a1,b2", "--source", donors["anger"]]
    assert (
        "Allocated 2" in hemoloop("allocate", "anger", *options, "--seed", 7, *sets(*SMALL)).stdout
    )
    run = Run(run_fast("anger", tmp_path, *QUICK, participant="a1"))
    declined = hemoloop("unblind", tmp_path, input="n\n", check=False)
    assert declined.returncode and is_blind(run) and not TELLING.search(declined.stdout)
    printed = hemoloop("unblind", tmp_path, input="y\n").stdout
    assert (
        "seed 7" in printed
        and f"a1: {read_json(run.folder, 'results.json')['condition']}" in printed
    )
    later = Run(run_fast("anger", tmp_path, *QUICK, participant="b2"))
    assert "list was unblinded" in later.warnings[0]["message"]


@pytest.mark.parametrize("name", FAMILY)
def test_an_open_sham_plays_its_source_at_another_rate(donors, tmp_path, name):
    control = ("control.condition=sham", f"control.source={donors[name]}", "simulator.rate=4")
    run = Run(run_fast(name, tmp_path, *QUICK, *control, "simulator.effect=0"))
    assert set(shown(run.folder)) == set(shown(donors[name]))
    assert shown(run.folder).mean() == pytest.approx(shown(donors[name]).mean(), abs=0.02)
    assert analyse(run).results["sham_source"] == f"sub-donor/ses-1/{name}/run-01"
    assert verify_run(run).disagreements == []


def test_with_no_feedback_the_search_is_plain(tmp_path):
    results = analyse(
        Run(run_fast("heuristic", tmp_path, *QUICK, "control.condition=none"))
    ).results
    assert (
        results["condition"],
        results["search"]["nodes_saved"],
        results["search"]["extra_cost"],
    ) == ("none", 0, 0)
    assert results["successes_published"] == 2


def test_a_source_that_does_not_fit_is_refused(donors, tmp_path):
    def source(*changes):
        return run_fast("anger", tmp_path / "sources", *QUICK, *changes)

    allocated("anger", tmp_path / "study", donors)
    cases = [
        (donors["rapport"], (), "a run of rapport"),
        (donors["anger"], ("blocks=3",), "2 scored blocks, and the run needs 3"),
        (donors["anger"], ("practice_blocks=2",), "1 practice blocks"),
        (donors["anger"], ("feedback_s=22",), "lasts 16 s, not 22 s"),
        (tmp_path, (), "is not a run"),
        (source("control.condition=none"), (), "itself a control"),
        (source("simulator.effect=0", "threshold_sd=10"), (), "never left zero"),
        (source("simulator.silence_s=[150,999]"), (), "1 scored blocks"),
        (run_fast("anger", tmp_path / "study", *QUICK, participant="p01"), (), "is blinded"),
    ]
    for folder, changes, message in cases:
        with pytest.raises(UserError, match=message):
            run_fast(
                "anger",
                tmp_path / "new",
                *QUICK,
                *changes,
                "control.condition=sham",
                f"control.source={folder}",
            )
    for change in "control.condition=sham", f"control.source={donors['anger']}":
        with pytest.raises(UserError, match="source"):
            run_fast("anger", tmp_path / "new", change)
    assert not (tmp_path / "new").exists()


def test_a_blinded_study_refuses_everyone_alike(donors, tmp_path):
    path, messages = allocated("anger", tmp_path, donors), set()
    for participant in "p01", "p02", "p03":
        with pytest.raises(UserError, match="does not fit") as refusal:
            run_fast("anger", tmp_path, participant=participant)
        messages.add(str(refusal.value))
    assert len(messages) == 1
    with pytest.raises(UserError, match="'p4' is not in"):
        run_fast("anger", tmp_path, *QUICK, participant="p4")
    with pytest.raises(UserError, match=r"Remove control\.condition"):
        run_fast("anger", tmp_path, *QUICK, "control.condition=real", participant="p01")
    with pytest.raises(UserError, match="a list for anger"):
        run_fast("rapport", tmp_path, *QUICK, f"control.allocation={path}", participant="p01")
    with pytest.raises(UserError, match="never replaced"):
        allocated("anger", tmp_path, donors)
    path.write_text(path.read_text("utf-8").replace('"sealed": "', '"sealed": "00'))
    with pytest.raises(UserError, match="has been changed"):
        run_fast("anger", tmp_path, *QUICK, participant="p01")
    assert list(tmp_path.iterdir()) == [path]


def test_a_pilot_ignores_the_list(donors, tmp_path):
    allocated("anger", tmp_path, donors)
    run = Run(run_fast("anger", tmp_path, participant="p01", pilot=True))
    assert run.kept("control") == [
        {"allocation": None, "assignment": {"condition": "real", "source": None}}
    ]


def test_a_resumed_sham_goes_on_with_its_source(donors, tmp_path):
    path = allocated("anger", tmp_path, donors)
    participant = next(p for p, c in Allocation.read(path).conditions.items() if c == "sham")
    run_with_actions("anger", tmp_path, {140: lambda c: c.stop()}, *QUICK, participant=participant)
    moved = path.rename(tmp_path / "moved")
    with pytest.raises(UserError, match="another allocation list"):
        run_fast("anger", tmp_path, *QUICK, participant=participant, resume=True)
    moved.rename(path)
    run = Run(run_fast("anger", tmp_path, *QUICK, participant=participant, resume=True))
    assert is_blind(run) and assignment_of(run)["condition"] == "sham"
    assert run.feedback["value"].mean() == pytest.approx(shown(donors["anger"]).mean(), abs=0.03)
    assert verify_run(run).disagreements == []


def test_allocation_is_seeded_and_balanced(donors):
    sources = [ShamSource.read(donors["anger"])] * 2

    def draw(seed, count=26):
        return Allocation.draw(
            "anger", [f"p{i}" for i in range(count)], ["real", "sham", "none"], sources, seed
        )

    assert draw(1) == draw(1) and draw(1).conditions != draw(2).conditions
    for seed in range(30):
        allocation = draw(seed)
        order = list(allocation.conditions.values())
        assert all(set(Counter(order[i : i + 6]).values()) == {2} for i in range(0, 24, 6))
        assert sorted(Counter(order).values()) == [8, 9, 9]
        yoked = Counter(
            allocation.source_numbers[p] for p, c in allocation.conditions.items() if c == "sham"
        )
        assert abs(yoked[0] - yoked[1]) <= 1
    assert {draw(seed).conditions["p0"] for seed in range(30)} == {"real", "sham", "none"}


@pytest.mark.parametrize(
    ("participants", "conditions", "message"),
    [
        ("4", "real,sham", "with --source"),
        ("4", "real,placebo", "not a condition"),
        ("4", "real", "two or three different"),
        ("4", "real,real", "two or three different"),
        ("0", "real,none", "at least as many"),
        ("p1,P1", "real,none", "listed twice"),
        ("p1,../p2", "real,none", "not a plain label"),
    ],
)
def test_a_list_that_cannot_be_drawn_is_refused(tmp_path, participants, conditions, message):
    with pytest.raises(UserError, match=message):
        allocate.command("anger", tmp_path, participants, conditions)
    with pytest.raises(UserError, match="no blinded run"):
        unblind.command(tmp_path, yes=True)
