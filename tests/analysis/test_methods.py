"""A run's Methods paragraph, departures and CRED-nf checklist."""

import html
import re

import pytest
from support import run_fast, run_with_actions

from hemoloop.analysis.cred_nf import ITEMS, checklist_sections
from hemoloop.analysis.methods import apparatus_sentences, methods_sections
from hemoloop.analysis.report import report_run, run_results
from hemoloop.recordings.run import Run

CHANGES = (
    "practice_blocks=0",
    "blocks=2",
    "rest_s=12.5",
    "simulator.rate=4",
    "text.task=Be <cross>",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Channel 7 was excluded, and the run was stopped in its second block and resumed."""
    out = tmp_path_factory.mktemp("study")
    actions = {30: lambda c: c.exclude("nirs", "7"), 120: lambda c: c.stop()}
    run_with_actions("anger", out, actions, *CHANGES)
    return run_fast("anger", out, seed=None, resume=True)


def test_the_paragraph_and_departures_say_what_was_done(folder):
    run = Run(folder)
    findings, results = run_results(run)
    methods, departures = methods_sections(run, findings, results)
    for fact in (
        "signals were simulated", "12.5 s rest", "16 channels; 730 and 850 nm", "a measured 4",
        f"NumPy {run.meta['versions']['numpy']}", "random seed 1", "no trigger was sent",
        "excluded fNIRS channel 7", "Block 2 was begun more than once", "resumed once",
    ):  # fmt: skip
        assert fact in methods.text
    listed = departures.tables[0]["Departure"].tolist()
    assert {
        "rest_s was 12.5 (default: 20).",
        "blocks was 2 (default: 6).",
        *findings.departures,
    } < set(listed)
    assert not any("simulator" in departure for departure in listed)


def test_a_real_rig_is_described(folder):
    run = Run(folder)
    results = run_results(run)[1]
    run.meta |= {"clock": "lsl", "screen": {"refresh_hz": 59.94, "pace": "flip"}}
    run.meta["rig"] |= {
        "inputs": {"nirs": {"device": "cobi"}},
        "triggers": [{"device": "neurospec"}],
    }
    results["timing"] |= {"late_frames": 3, "frames": 900, "lost_triggers": 2}
    text = " ".join(apparatus_sentences(run, results))
    for fact in (
        "from COBI Studio",
        "59.9 Hz; 3 of 900",
        "Neurospec trigger box.",
        "kept 2 triggers",
    ):
        assert fact in text


def test_every_checklist_item_is_answered_or_named_as_open(folder):
    run = Run(folder)
    results = run_results(run)[1]
    (section,) = checklist_sections(run, results)
    answers = section.tables[0].set_index("Item")["From the logs"]
    unanswered = re.findall(r"(\d[a-e]) \(", section.text)
    assert sorted([*answers.index, *unanswered]) == list(ITEMS) and "1a" in unanswered
    assert f"{results['successes_published']} succeeded" in answers["5a"]
    assert f"the {len(run.feedback)} values" in answers["4d"]


def test_the_page_has_them_and_its_figures_can_be_saved(folder):
    page = report_run(folder, "svg").read_text("utf-8")
    assert "CRED-nf" in page and html.escape("Be <cross>") in page and "<cross>" not in page
    offered = re.findall(r'download="([^"]*)"', page)
    assert len(offered) == page.count("<img") and all(n.startswith("simulated-p1") for n in offered)
    assert sorted(offered) == sorted(path.name for path in (folder / "figures").iterdir())
