"""One Methods paragraph for a study: true of all its runs, and blind while any of them is."""

import html
import re
from pathlib import Path

from support import run_fast, run_stopped

from hemoloop.analysis.blinding import unblind
from hemoloop.analysis.report import run_results
from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.methods import group_methods, study_methods
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.report import report_study
from hemoloop.analysis.study.summary import Part
from hemoloop.analysis.wording.sentences import for_study, measured, naming, particular, tally
from hemoloop.cli import allocate
from hemoloop.recordings.run import Run
from hemoloop.session.asymmetry.allocation import Allocation

SMALL = ("practice_blocks=0", "blocks=2", "story_s=2", "rest_s=6", "view_s=10", "feedback_s=10")
QUICK = (*SMALL, "rig.screen.refresh_hz=20")


def told(*runs):
    """Each run is a participant, a session and its sentences."""
    records = [
        Record(
            Path(f"run-{index:02d}"),
            {"participant": who, "session": session},
            "real",
            False,
            {"methods": for_study(sentences)},
        )
        for index, (who, session, *sentences) in enumerate(runs, 1)
    ]
    return study_methods(records).partition(". ")[2]


def record_of(folder):
    run = Run(folder)
    results = run_results(run)[1]
    return Record(folder, run.meta, "simulated", results["blinded"], results)


def test_a_number_that_differs_is_given_with_its_runs():
    runs = [(who, day, "Rest lasted 20 s, in 2 blocks.") for who in "ABC" for day in (1, 2)]
    runs[3] = "B", 2, "Rest lasted 15 s, in 1 block."
    assert (
        told(*runs) == "Rest lasted 20 s (15 s in B's session 2), in 2 blocks (1 in B's session 2)."
    )
    assert told(*[(who, 1, f"Rest lasted {10 + i} s.") for i, who in enumerate("ABCD")]) == (
        "Rest lasted 10 to 13 s (it differed between runs)."
    )
    assert (
        told(("A", 1, "A 8 s rest."), ("B", 1, "A 9 s rest."))
        == "An 8 s (9 s for participant B) rest."
    )
    assert told(("A", 1, "It was 3 to 4 s."), ("A", 1, "It was 3 to 5 s.")) == (
        "It was 3 to 4 s (3 to 5 s in A's session 1 (run-02))."
    )


def test_days_of_different_kinds_are_told_in_turn():
    training, control = ["They trained.", "It was cued."], ["HbO steered."]
    runs = [
        (who, day, *(control if day == 3 else training), "All was filtered.")
        for who in "AB"
        for day in (1, 2, 3)
    ]
    assert told(*runs) == (
        "In sessions 1 and 2, they trained. It was cued. In session 3, HbO steered. "
        "In every run, all was filtered."
    )


def test_measures_give_ranges_losses_sums_and_names_neither():
    def run(who, rate, lost, channels):
        losses = [tally(f"Motion excluded {lost}.")] * bool(lost)
        return (
            who,
            1,
            measured(f"The rate was {rate} Hz."),
            particular(f"The seed was {rate}."),
            *losses,
            naming(f"Channels {channels} were used."),
        )

    assert told(
        run("A", 9.9, "1 trial", "1, 2"),
        run("B", 10.1, "", "1, 2"),
        run("C", 10, "4 trials", "1, 3"),
    ) == (
        "The rate was 9.9 to 10.1 Hz. Across the study, motion excluded 5 trials. For participants "
        "A and B, channels 1, 2 were used. For participant C, channels 1, 3 were used."
    )


def test_only_the_group_tests_that_were_made_are_named():
    def told(*made, corrected=False):
        part = Part("A", tables={"tests": statistics.table_of_tests(made, corrected)})
        return " ".join(group_methods([part]))

    few, enough = (statistics.one_sample("", range(n), alternative="greater") for n in (4, 5))
    assert told(few, corrected=True) == ""
    assert told(few, enough).endswith("and used one-sided one-sample t-tests.")
    assert "false discovery rate" in told(enough, corrected=True)


def test_the_studys_page_says_where_its_runs_differed(tmp_path):
    run_fast("anger", tmp_path, *QUICK, participant="a")
    run_fast("anger", tmp_path, *QUICK, "rest_s=8", participant="b", seed=2)
    run_stopped("anger", tmp_path, 55, *QUICK, participant="a", session=2)
    report_study(tmp_path, jobs=1)
    pages = " ".join(html.unescape(page.read_text("utf-8")) for page in tmp_path.glob("*.html"))
    for fact in (
        "The study had 2 participants and 3 sessions (1 to 2 each).",
        "Each session had 2 scored blocks (1 in session 2).",
        "a 6 s (8 s for participant b) rest",
        "In session 2, the recording ended early",
    ):
        assert fact in pages
    assert "random seed" not in pages


def test_no_condition_is_named_until_every_run_is_unblinded(tmp_path):
    allocate.command("anger", tmp_path, "2", "real,none", [], 4, None, SMALL)
    conditions = Allocation.read(tmp_path / "allocation-anger.json").conditions
    folders = {
        own: run_fast("anger", tmp_path, *QUICK, participant=who) for who, own in conditions.items()
    }

    def text():
        return study_methods([record_of(folder) for folder in folders.values()])

    for condition in "none", "real":
        assert "sealed allocation list" in text()
        assert not re.search("own feedback|no feedback|control", text())
        unblind(Run(folders[condition]), "test")
    control = Run(folders["none"]).meta["participant"]
    assert (
        f"For participant {control}, as a control, the participant was shown no feedback" in text()
    )
