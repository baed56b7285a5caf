"""What the fitting view shows, and what a run makes of a cap's quality."""

import dataclasses
import json
import math
import runpy
import zipfile

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from scipy.spatial.distance import pdist, squareform
from support import ROOT, read_json, recording, run_fast, run_with_actions

from hemoloop.analysis.findings import analyse
from hemoloop.analysis.signal_quality import pair_quality
from hemoloop.analysis.verify import verify_run
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import MONTAGES, Montage, Pair, fnir_16, pair_between
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.run import Run, find_runs
from hemoloop.session import FeedbackChannels
from hemoloop.session.fitting.layout import OPTODE_SIZE
from hemoloop.session.fitting.view import FittingView
from hemoloop.session.fitting.watch import CapWatch
from hemoloop.session.protocol import built_in_protocols, find_protocol

SIDES = FeedbackChannels({"left": ["1", "2"], "right": ["15", "16"]})
ONE_BLOCK = "practice_blocks=0", "blocks=1", "simulator.rate=10"


def whole_head(pairs):
    """Optodes in a spiral over a head, and the shortest links between them."""
    turn = np.arange(count := pairs * 2 // 5)
    z = 1 - 1.1 * (turn + 0.5) / count
    level = np.sqrt(1 - z**2)
    places = np.column_stack(
        [80 * level * np.cos(2.4 * turn), 95 * level * np.sin(2.4 * turn), 85 * z]
    )
    optodes = {f"{'SD'[n % 2]}{n // 2 + 1}": tuple(place) for n, place in enumerate(places)}
    links = [(s, d) for s in list(optodes)[::2] for d in list(optodes)[1::2]]
    links.sort(key=lambda link: math.dist(optodes[link[0]], optodes[link[1]]))
    return Montage(
        "head", tuple(pair_between(f"{s}-{d}", s, d, optodes) for s, d in links[:pairs]), optodes
    )


def shown(montage=None, channels=SIDES, rate=10, seconds=12.0, loose=0, approve=None):
    head = SimulatedNirs(montage or fnir_16(), (730, 850), rate, np.random.default_rng(3))
    times, values = head.read(seconds)
    values[:, : 2 * loose] = np.random.default_rng(0).normal(900, 2, (len(times), 2 * loose))
    view = FittingView(CapWatch(head.info, channels), approve=approve)
    view.watch.extend(times, values)
    view.resize(620, 800)
    view.look(seconds)
    return view


@pytest.mark.parametrize(
    "montage",
    [
        fnir_16(),
        MONTAGES["hitachi-3x5"](),
        whole_head(50),
        whole_head(1000),
        Montage("no places", tuple(Pair(str(n)) for n in range(50))),
        Montage("one place", tuple(Pair(str(n), x=-40.0, y=0.0) for n in range(6))),
        Montage("one pair", (Pair("1", x=30.0, y=0.0),)),
    ],
    ids=lambda montage: f"{montage.name}-{len(montage.pairs)}",
)
def test_no_marks_overlap_and_each_is_in_view_on_its_own_side(qt, montage):
    view = shown(montage, None)
    assert not view.grab().isNull()
    head, count = view.head_map, len(montage.pairs)
    points, width = head.marks()
    radii = width / 2 * np.where(np.arange(len(points)) < count, 1, OPTODE_SIZE)
    apart = squareform(pdist(points)) + 1e6 * np.eye(len(points))
    assert width > 3 and (apart >= radii[:, None] + radii).all()
    assert (points > width / 2).all() and (points < (head.width(), head.height())).all()
    for pair, (x, _) in zip(montage.pairs, points, strict=False):
        assert abs(pair.x or 0) < 1 or (x < head.width() / 2) == (pair.x < 0)
    assert ("positions are not known" in view.caveat.text()) == (montage.name == "no places")


def test_a_good_cap_takes_one_click_and_a_bad_one_two(qt):
    records = []
    good, bad = (shown(loose=loose, approve=records.append) for loose in (1, 4))
    assert "Ready. 15 of 16" in good.verdict.text() and "1 of 2 left" in good.verdict.text()
    assert "raw light" in good.facts.text() and "detector D1" in good.advice.text()
    QTest.mouseClick(good.button, Qt.MouseButton.LeftButton)
    QTest.mouseClick(bad.button, Qt.MouseButton.LeftButton)
    assert len(records) == 1 and "Click again" in bad.button.text()
    QTest.mouseClick(bad.button, Qt.MouseButton.LeftButton)
    first, second = json.loads(json.dumps(records, allow_nan=False))
    assert first["problems"] == [] and "None of the left" in second["problems"][0]
    assert [pair["name"] for pair in first["pairs"] if pair["used"]] == ["1", "2", "15", "16"]


def test_it_is_not_ready_before_it_can_tell_or_once_the_signal_stops(qt):
    early, slow, stopped = shown(seconds=4.0), shown(rate=2), shown()
    assert early.state.is_listening and set(early.state.faults.values()) == {"waiting"}
    assert not slow.state.problems and "Below 3.5 Hz" in slow.caveat.text()
    stopped.look(17.0)
    assert "No signal is arriving" in stopped.verdict.text()
    assert shown().watch.look(12.0, {"5"}).faults == {"5": "excluded"}


@pytest.mark.parametrize(
    "name",
    [
        "hitachi/sample_MES_Probe1.csv",
        "no-task/pretrain_1.snirf",
        "tapping-homer/Fingertapping_08192013.nirs",
        "tapping-xdf/tapping.xdf",
    ],
)
def test_a_real_pair_that_comes_loose_shows_within_five_seconds(name):
    """Its light keeps its level and turns to noise, which is the hardest way to come loose."""
    stream = next(s for s in read_recording(recording(name)).streams if s.info.montage)
    to_notice = runpy.run_path(str(ROOT / "benchmarks" / "fitting.py"))["seconds_to_notice"]
    rng, moments = np.random.default_rng(0), stream.times[0] + np.linspace(30, 370, 6)
    delays = [to_notice(stream, moment, noise, rng) for moment in moments for noise in (3e-4, 0.03)]
    # The rest of the five seconds is for the console's own updates.
    assert max(delays) <= 4.5


@pytest.mark.parametrize("name", built_in_protocols())
def test_each_protocol_declares_channels_that_its_own_probe_has(name):
    protocol = find_protocol(name)
    settings = protocol.settings()
    info = protocol.participant(settings.simulator, settings, "p", 1, 1).sources["nirs"].info
    channels = protocol.channels_for(info, settings)
    assert protocol.feedback_channels and not channels.shortfalls(())
    assert bool(channels.shortfalls(info.montage.names)) == (name != "grip")


def test_a_script_that_declares_a_channel_the_probe_lacks_is_refused(tmp_path):
    wrong = dataclasses.replace(
        find_protocol("anger"), feedback_channels=lambda *_: FeedbackChannels({"own": ["61"]})
    )
    with pytest.raises(UserError, match="no channel '61'"):
        run_fast(wrong, tmp_path)
    assert not list(tmp_path.iterdir())


def loosening(name, pairs, since_s):
    """The protocol, on a simulated head whose first pairs come off the scalp."""
    protocol = find_protocol(name)

    class Loosening(protocol.participant):
        def connect(self):
            super().connect()
            head, rng = self.sources["nirs"], np.random.default_rng(0)
            sound = head.generate

            def generate(first, times):
                values = sound(first, times)
                late = (first + np.arange(len(times))) / head.info.rate >= since_s
                values[late, : 2 * pairs] = rng.normal(1500, 2, (late.sum(), 2 * pairs))
                return values

            head.generate = generate

    return dataclasses.replace(protocol, participant=Loosening)


@pytest.mark.parametrize(
    ("pairs", "since_s", "valid"), [(3, 0, True), (4, 0, False), (4, 72, False)]
)
def test_a_block_is_valid_only_while_each_side_has_a_pulse(tmp_path, pairs, since_s, valid):
    run = Run(run_fast(loosening("anger", pairs, since_s), tmp_path, *ONE_BLOCK))
    (live,), (later,) = run.decisions("verdict"), analyse(run).results["blocks"]
    assert live["valid"] == later["valid"] == valid
    assert list(later["left_out"].values()) == ["no pulse"] * (pairs * (since_s == 0))
    assert verify_run(run).disagreements == []


def test_a_channel_excluded_by_hand_is_called_that_live_and_in_the_report(tmp_path):
    actions = {1: lambda controls: controls.exclude("nirs", "2")}
    run = Run(run_with_actions("anger", tmp_path, actions, *ONE_BLOCK))
    assert run.decisions("verdict")[0]["left_out"] == {"2": "excluded"}
    assert pair_quality(run.stream("nirs"))["fault"]["2"] == "excluded"


def test_whole_signal_analyses_leave_out_the_time_of_fitting(tmp_path):
    folder = run_fast("anger", tmp_path, *ONE_BLOCK)
    approved = Run(folder).stream("nirs").times[0] + 25
    entry = {"time": approved, "kind": "fitting", "stream": "nirs", "judged_s": 10}
    with (folder / "log.jsonl").open("a", encoding="utf-8") as log:
        log.write(json.dumps(entry) + "\n")
    run = Run(folder)
    assert run.stretches("nirs")[0].times[0] == pytest.approx(approved - 10, abs=0.11)
    assert run.stream("nirs").times[0] == pytest.approx(approved - 25)


@pytest.mark.parametrize(
    ("name", "group", "rule"),
    [("anger", "asymmetry", 1), ("robot", "decoding", None)],
)
def test_a_run_of_release_0_1_resumes_under_its_own_rule(tmp_path, name, group, rule):
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format-1" / f"{name}.zip") as archive:
        archive.extractall(tmp_path)
    old = find_runs(tmp_path)[0]
    meta = read_json(old.folder, "session.json") | {"ended": "stopped"}
    (old.folder / "session.json").write_text(json.dumps(meta), encoding="utf-8")
    # The experimenter states again whatever differed from the defaults of that day.
    changes = list(stated(meta["settings"], meta["default_settings"]))
    folder = run_fast(name, tmp_path, *changes, participant="fixture", seed=None, resume=True)
    limits = Run(folder).settings[group]["quality"]
    assert changes and (limits and limits["rule"]) == rule
    assert verify_run(Run(folder), find_protocol(name).audit).disagreements == []


def stated(settings, defaults, prefix=""):
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from stated(value, defaults[name], f"{prefix}{name}.")
        elif value != defaults[name]:
            yield f"{prefix}{name}={json.dumps(value)}"
