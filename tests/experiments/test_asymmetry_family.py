"""Anger, rapport and heuristic, from the script to the results."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats
from support import read_json, recording, run_fast, run_with_actions, table

from hemoloop.analysis.findings import analyse
from hemoloop.analysis.report import report_run
from hemoloop.analysis.verify import verify_run
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.decoders.search import replay
from hemoloop.hardware.simulation.forehead import ForeheadParticipant
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import hitachi
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel
from hemoloop.session.protocol import find_protocol

FAMILY = ("anger", "rapport", "heuristic")
TWO_BLOCKS = ("practice_blocks=0", "blocks=2")
# Feedback is drawn frame by frame, even on the virtual clock.
QUICK = ("rig.screen.refresh_hz=20",)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    out = tmp_path_factory.mktemp("family")
    return {name: Run(run_fast(name, out, *QUICK, report=True)) for name in FAMILY}


def quick_run(protocol, out, *changes, **options):
    """A run that `verify` agrees with, and its results."""
    run = Run(run_fast(protocol, out, *QUICK, *changes, **options))
    assert verify_run(run).disagreements == []
    assert run.feedback["value"].between(0, 1).all()
    return run, analyse(run).results


def worn_by(name, participant):
    return replace(find_protocol(name), participant=participant)


@pytest.mark.parametrize(
    ("name", "practice", "scored", "epochs"),
    [
        ("anger", 2, 6, [("rest", 20), ("view", 22), ("feedback", 22)]),
        ("rapport", 1, 8, [("rest", 20), ("view", 40), ("rest", 20), ("feedback", 40)]),
        ("heuristic", 3, 6, [("rest", 20), ("feedback", 40)]),
    ],
)
def test_the_timeline_is_the_papers(runs, name, practice, scored, epochs):
    events = table(runs[name].folder)
    timed = events[events["trial_type"].isin(["rest", "view", "feedback"])]
    assert list(zip(timed["trial_type"], timed["duration"].round(), strict=True)) == epochs * (
        practice + scored
    )
    feedback = events[events["trial_type"] == "feedback"]
    assert list(feedback["practice"]) == [1] * practice + [0] * scored
    assert set(feedback["code"]) == {54}
    protocol = find_protocol(name)
    planned = events["trial_type"].isin(
        ["story", "rest", "view", "feedback", "recover", "solution"]
    )
    assert protocol.duration_s(protocol.settings(), 1) == pytest.approx(
        events["duration"][planned].sum(), abs=1
    )


@pytest.mark.parametrize("name", FAMILY)
def test_a_responder_succeeds_by_both_tests_and_verify_agrees(runs, name):
    results = read_json(runs[name].folder, "results.json")
    scored = [block for block in results["blocks"] if not block["practice"]]
    for test in "published", "calibrated":
        successes = sum(block[f"success_{test}"] for block in scored)
        assert results[f"successes_{test}"] == successes > len(scored) / 2
        assert results[f"session_success_{test}"] is True
    assert results["condition"] == "real"
    assert verify_run(runs[name]).disagreements == []
    page = (runs[name].folder / "report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Verdicts", "Successful and failed", "Mapping"))
    methods = analyse(runs[name]).methods
    assert "20 s rest" in methods and "{" not in methods


@pytest.mark.parametrize("name", ["anger", "heuristic"])
def test_the_live_verdict_is_the_reported_one(runs, name):
    live = [verdict["t"] for verdict in runs[name].decisions("verdict")]
    assert [block["t"] for block in analyse(runs[name]).results["blocks"]] == pytest.approx(live)


def test_without_a_response_the_calibrated_test_seldom_succeeds(tmp_path):
    _, results = quick_run("anger", tmp_path, "simulator.effect=0", "blocks=24")
    assert results["successes_calibrated"] <= min(4, results["successes_published"] - 1)


def test_rapports_later_analysis_matches_one_made_by_hand(runs):
    run = runs["rapport"]
    block = next(b for b in analyse(run).results["blocks"] if b["rejected"] == 0)
    events = run.events[run.events["block"] == block["block"]]
    onset = events.groupby("trial_type")["onset"].min()
    stream = run.stream("nirs")
    times, light = stream.read(stream.span(onset["rest"], onset["strategy"]))
    hbo = Haemoglobin(stream.info)(light)[:, :, 0]
    padded = np.pad(hbo[:, :4].mean(axis=1) - hbo[:, 12:].mean(axis=1), 10, "reflect")
    series = signal.detrend(np.convolve(padded, signal.firwin(21, 0.1, fs=2), "valid"))
    view, feedback = (
        series[(times >= onset[n] + 7) & (times < onset[n] + 47)] for n in ("view", "feedback")
    )
    assert len(view) == len(feedback) == 80
    assert block["difference"] == pytest.approx(feedback.mean() - view.mean())
    assert block["r"] == pytest.approx(
        stats.pearsonr([1] * 80 + [0] * 80, [*feedback, *view]).statistic
    )


def test_rapport_varies_the_counting_and_keeps_each_strategy(runs):
    blocks = read_json(runs["rapport"].folder, "results.json")["blocks"]
    assert len({block["step"] for block in blocks}) == 9
    assert {block["strategy"] for block in blocks} == {"(simulated answer)"}


def test_heuristic_logs_what_the_search_saved_and_paid(runs):
    events = table(runs["heuristic"].folder)
    solved = events[events["trial_type"] == "solution"]
    assert set(solved["problem"]) == {"puzzle", "grid"}
    assert (solved["nodes_saved"] == solved["plain_nodes"] - solved["nodes"]).all()
    assert (solved["extra_cost"] >= 0).all()
    totals = read_json(runs["heuristic"].folder, "results.json")["search"]
    assert totals["nodes_saved"] == solved["nodes_saved"][solved["practice"] == 0].sum() > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda record: record | {"nodes_saved": 9999}, "nodes_saved: logged 9999"),
        (
            lambda record: replay(record | {"changes": [[0, 0.57]]}),
            "did not follow the feedback",
        ),
        (lambda record: replay(record | {"changes": []}), "did not follow the feedback"),
    ],
)
def test_verify_finds_a_search_that_was_changed(runs, tmp_path, change, message):
    folder = shutil.copytree(runs["heuristic"].folder, tmp_path / "run")
    (folder / "results.json").unlink()
    entries = Run(folder).parts[0].log
    entry = next(entry for entry in entries if entry.get("name") == "search")
    entry["value"] = change(entry["value"])
    (folder / "log.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    (problem,) = verify_run(Run(folder)).disagreements
    assert message in problem


class FrozenInFirstView(ForeheadParticipant):
    """The device repeats one sample through the first view epoch, or heuristic's first rest."""

    def connect(self):
        super().connect()
        self._frozen, generate = None, self._head.generate

        def freezing(first, times):
            values = generate(first, times)
            if self._frozen:
                values[(times >= self._frozen[0]) & (times < self._frozen[1])] = 1500
            return values

        self._head.generate = freezing

    def react(self, event):
        super().react(event)
        if event.label == ("view" if hasattr(self.settings, "view_s") else "rest"):
            self._frozen = self._frozen or (event.onset, event.onset + event.duration)


@pytest.mark.parametrize("name", FAMILY)
@pytest.mark.parametrize("fault", ["flat", "missing"])
@pytest.mark.slow_for("missing-rapport", "missing-heuristic")
def test_a_flat_or_missing_reference_makes_an_invalid_block(runs, tmp_path, capsys, name, fault):
    events = runs[name].events
    epoch = events[events["trial_type"] == ("rest" if name == "heuristic" else "view")].iloc[0]
    start = epoch["onset"] - runs[name].meta["clock_start"]
    silence = [f"simulator.silence_s=[{start},{start + epoch['duration']}]"] * (fault == "missing")
    protocol = worn_by(name, FrozenInFirstView) if fault == "flat" else name
    run, results = quick_run(protocol, tmp_path, *TWO_BLOCKS, *silence, report=fault == "missing")
    bad, good = results["blocks"]
    assert not (bad["valid"] or bad["success_published"] or bad["success_calibrated"])
    assert good["valid"] and results["n_valid"] == 1
    assert set(run.feedback["value"][run.feedback["block"] == 1]) == {0}
    assert "Block 1: invalid" in capsys.readouterr().out
    assert any("Block 1 is invalid" in warning for warning in analyse(run).warnings)


@pytest.mark.parametrize("name", FAMILY)
def test_a_real_forehead_recording_replays(tmp_path, name):
    _, results = quick_run(name, tmp_path, *TWO_BLOCKS, replay=recording("cobi/sampleNIR.nir"))
    assert all(block["valid"] and 0 < block["p_calibrated"] < 1 for block in results["blocks"])


class HitachiInMillimolar(ForeheadParticipant):
    """Another probe, at 10 Hz, whose device sends only HbO."""

    def connect(self):
        head = self._head = self.wear(hitachi(3, 5), (695, 830), rate=10.0)
        self._left = np.array([pair.x < 0 for pair in head.montage.pairs])
        channels = tuple(Channel(name, "hbo", "mM", name) for name in head.montage.names)
        source, convert = Source(replace(head.info, channels=channels)), Haemoglobin(head.info)
        source.generate = lambda first, times: convert(head.generate(first, times))[:, :, 0] / 1000
        self.sources["nirs"] = source


@pytest.mark.parametrize("name", FAMILY)
def test_another_rate_and_montage_in_haemoglobin(tmp_path, name):
    run, results = quick_run(worn_by(name, HitachiInMillimolar), tmp_path, *TWO_BLOCKS)
    assert results["successes_published"] == 2
    assert all(0.1 < block["difference"] < 2 for block in results["blocks"])
    assert any("SMAR" in warning for warning in analyse(run).warnings) == (name == "rapport")


def test_live_cleaning_is_verified_and_described(tmp_path):
    cleaning = [f"asymmetry.cleaning.{name}=true" for name in ("short_channels", "motion")]
    run, results = quick_run(
        "anger", tmp_path, *TWO_BLOCKS, *cleaning, "simulator.short_channels=true"
    )
    assert results["successes_published"] == 2
    assert "regressed out online" in analyse(run).methods


def test_a_repeated_block_and_an_excluded_channel(tmp_path):
    actions = {60: lambda c: c.repeat(1), 150: lambda c: c.exclude("nirs", "2")}
    run = Run(run_with_actions("anger", tmp_path, actions, *QUICK, "practice_blocks=0", "blocks=4"))
    results = analyse(run).results
    assert [block["left_out"] for block in results["blocks"]] == [{}] + [{"2": "excluded"}] * 3
    assert results["session_success_calibrated"]
    assert verify_run(run).disagreements == []


@pytest.mark.parametrize(
    ("name", "stop_s", "blocks"),
    [("anger", 1, 0), ("rapport", 131, 0), ("rapport", 142, 1), ("heuristic", 70, 1)],
)
def test_a_run_cut_short_is_reported(tmp_path, name, stop_s, blocks):
    folder = run_with_actions(name, tmp_path, {stop_s: lambda c: c.stop()}, *QUICK, *TWO_BLOCKS)
    report_run(folder)
    assert len(read_json(folder, "results.json")["blocks"]) == blocks
    assert verify_run(Run(folder)).disagreements == []


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("anger", "view_s=8", "view_s must be at least 9 s"),
        ("anger", "rest_s=1", "rest_s must be at least 2 s"),
        ("anger", "asymmetry.cleaning.short_channels=true", "the montage has none"),
        ("rapport", "recover_s=3", "recover_s at least 7 s"),
        ("rapport", "second_rest_s=9", "second_rest_s at least 10 s"),
        ("heuristic", "mapping_max_um=0", "must be above"),
        ("heuristic", "search.puzzle=213 456 780", "solv"),
    ],
)
def test_refusals_leave_nothing(tmp_path, name, change, message):
    with pytest.raises(UserError, match=message):
        run_fast(name, tmp_path, change)
    assert not list(tmp_path.iterdir())
