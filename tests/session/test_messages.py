"""What the experimenter is told: results in words, true causes, and only prompts that work."""

import dataclasses
import errno
import re

import numpy as np
import pytest
from PyQt6.QtWidgets import QLabel
from support import SCRIPTS, run_fast, run_with_actions, table

from hemoloop.analysis.verify import verify_run
from hemoloop.decoders import Decoder
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel, StreamInfo
from hemoloop.session.console import outcomes
from hemoloop.session.console.link import ConsoleLink
from hemoloop.session.console.recent import RecentSignal
from hemoloop.session.console.window import ConsoleWindow
from hemoloop.session.protocol import built_in_protocols, find_protocol
from hemoloop.stimuli import Fixation

TICKS = SCRIPTS / "ticks.py"
RAW = re.compile(r"\b(True|False|None|nan|inf|null)\b|[a-z]_[a-z]|[{}\[\]]")
ONE_BLOCK = "practice_blocks=0", "blocks=1"


def told(folder):
    return [e["message"] for e in Run(folder).log if e["kind"] in ("message", "warning")]


def exclude(*names, stream="nirs"):
    return lambda controls: [controls.exclude(stream, name) for name in names]


@pytest.mark.parametrize("name", list(built_in_protocols()))
def test_no_protocol_shows_a_raw_key_or_value_with_a_signal_or_without(name, tmp_path):
    def check(folder):
        decisions = Run(folder).entries("decision")
        assert {entry["decoder"]["type"] for entry in decisions} <= set(outcomes._WORDS)
        lines = [*told(folder), *(outcomes.decision_in_words(e, {}) for e in decisions)]
        assert [line for line in lines if RAW.search(line) or not line.endswith(".")] == []

    check(run_fast(name, tmp_path, pilot=True))
    if name not in ("grip", "region", "robot"):  # These refuse to go on, or decide nothing.
        check(run_fast(name, tmp_path, "simulator.silence_s=[5,9999]", pilot=True))


@pytest.mark.parametrize(
    ("kind", "reading", "expected"),
    [
        ("ValenceBar", {"value": 0.2, "predicted": "negative"}, "as negative (probability 80%)"),
        ("ValenceBar", {"value": None}, "Not classified: too little usable signal"),
        ("MotorDecision", {"predicted": None}, "the robot stays still"),
        (
            "MotorDecision",
            {"predicted": "left_foot", "move": "forward", "probabilities": {"left_foot": 0.61}},
            "the left foot (probability 61%), so the robot goes forward",
        ),
        (
            "AttentionDecoder",
            {"prediction": "left", "probabilities": {"left": 0.5}},
            "as left (probability 50%)",
        ),
    ],
)
def test_a_trained_models_decision_is_a_sentence(kind, reading, expected):
    decoder = {"type": kind, "origin": "hemoloop", "fields": {}}
    entry = {"name": "x", "block": 2, "trial": 3, "decoder": decoder, "reading": reading}
    words = outcomes.decision_in_words(entry, {})
    assert words.startswith("Block 2, trial 3 · ") and expected in words


class AsymmetryTest(Decoder):
    """A lab's own, which only shares a name with one of ours."""

    def decode(self, samples, span):
        return {"is_valid": True, "peak_um": 0.41234, "lag_s": np.nan, "rise": 1234.5, "all": [1]}


def test_a_labs_own_decision_has_words_units_and_its_scripts_descriptions(tmp_path):
    def run(session, settings):
        shown = session.epoch("rest", 2, Fixation(session.stage))
        session.decide("own_check", AsymmetryTest(), session.span(shown))

    protocol = dataclasses.replace(find_protocol(str(TICKS)), run=run)
    (entry,) = Run(run_fast(protocol, tmp_path)).entries("decision")
    assert outcomes.decision_in_words(entry, {"rise": "Rise of HbO, in nM"}) == (
        "Own check: is valid = yes; peak = 0.412 µM; lag = no result; Rise of HbO, in nM = 1234."
    )


@pytest.mark.parametrize("rule", [1, 2])
@pytest.mark.parametrize("when", ["rest", "feedback"])
def test_a_side_that_was_excluded_is_not_said_to_lack_a_signal(tmp_path, when, rule):
    anger = find_protocol("anger")

    def run(session, settings):
        def act():
            if session._timeline.showing.name == when and not session.signal().exclusions:
                exclude(*"1234")(session._controls)

        session._timeline.on_frame.append(act)
        anger.run(session, settings)

    changes = *ONE_BLOCK, f"asymmetry.quality.rule={rule}"
    (line,) = told(run_fast(dataclasses.replace(anger, run=run), tmp_path, *changes))
    assert "invalid, because every channel on the left was excluded" in line
    assert "signal" not in line


def test_an_excluded_region_or_force_sensor_is_named_as_the_cause(tmp_path):
    named = 'region.channels=["4"]'
    lines = told(run_with_actions("region", tmp_path, {1: exclude("4")}, named, pilot=True))
    assert "every channel of the region was excluded. Channels left out: 4 (excluded)" in lines[-1]

    def drop_sensors(controls):
        info = controls._bench.inputs["force"].signal.info
        exclude(*(channel.label for channel in info.channels), stream="force")(controls)

    events = table(run_fast("grip", tmp_path, pilot=True))
    at_s = events.query("trial_type == 'baseline'")["onset"].iloc[0] - events["onset"].iloc[0]
    lines = told(run_with_actions("grip", tmp_path, {at_s: drop_sensors}, pilot=True))
    assert "not scored, because the force sensor's channel was excluded" in lines[-1]


def test_a_column_that_was_just_taken_back_in_is_not_said_to_lack_a_signal():
    recent = RecentSignal(StreamInfo("eeg", "eeg", 10, (Channel("C3"), Channel("C4"))))
    times = np.arange(100) / 10
    values = np.where(times[:, None] < 9, np.nan, np.c_[times, times])
    recent.extend(times, values)
    recent.take_back("C3", 9.0)
    assert recent.faults(10.0) == {"C3": "waiting", "C4": "no signal"}


@pytest.mark.parametrize(("at_s", "breaks"), [(2, 4), (8, 3)], ids=["on a page", "before one"])
def test_no_page_asks_for_the_space_bar_while_a_pause_is_wanted(tmp_path, at_s, breaks):
    actions = {at_s: lambda c: c.pause(), 40: lambda c: c.go_on()}
    changes = "blocks=3", "trials=1", "trial_s=8", "breaks=true"
    run = Run(run_with_actions(TICKS, tmp_path, actions, *changes))
    asked, ended = (entry["time"] for entry in run.entries("action"))
    events = run.events
    pages = events.query("trial_type == 'break'")
    assert not ((pages["onset"] + pages["duration"] > asked + 0.6) & (pages["onset"] < ended)).any()
    names = events["trial_type"].tolist()
    assert names[names.index("paused") + 1] == "break" and len(pages) == breaks
    assert len(events.dropna(subset="trial")) == 3 and verify_run(run).disagreements == []


def test_the_console_asks_only_for_what_will_work(qt, tmp_path):
    seen, errors = {}, [None]

    def run(session, settings):
        controls, writer = session._controls, session.bench.log.writer
        link = ConsoleLink(session.bench, session._timeline, controls)
        window = ConsoleWindow(link.greeting(), print)

        def fill_disk(error):
            errors.append(error)

        steps = [
            ("page", controls.pause),
            ("paused", controls.go_on),
            ("page again", lambda: fill_disk(OSError(errno.ENOSPC, "No space left"))),
            ("disk full", controls.pause),
            ("disk full, and paused", lambda: fill_disk(None)),
            ("still paused", controls.go_on),
        ]

        def look(name):
            window.take([link.update()])
            text = " ".join(label.text() for label in window.findChildren(QLabel))
            seen[name] = text, window.buttons.pause.text(), window.buttons.pause.isEnabled()

        def step():
            showing = session._timeline.showing
            if steps and session.now() > showing.onset + 0.4:
                name, act = steps.pop(0)
                look(name)
                act()
            elif showing.name == "closing":
                look("closing")

        session._timeline.on_frame.append(step)
        with pytest.MonkeyPatch.context() as patch:
            as_set = property(lambda writer: errors[-1], lambda writer, error: None)
            patch.setattr(type(writer), "disk_error", as_set, raising=False)
            session.instruct("Welcome")

    run_fast(dataclasses.replace(find_protocol(str(TICKS)), run=run), tmp_path)
    asking = [name for name, (text, _, _) in seen.items() if "space bar" in text]
    assert asking == ["page", "page again"]
    going_on = [name for name, (text, button, _) in seen.items() if "Go on" in text + button]
    assert going_on == ["paused", "still paused"]
    assert "when the disk has room" in seen["disk full"][0]
    assert "The session is over" in seen["closing"][0] and not seen["closing"][2]


def test_an_early_end_is_explained_in_words(tmp_path, capsys):
    run_with_actions(TICKS, tmp_path, {2: lambda controls: controls.stop()}, "trials=50")
    assert "ended early, because it was stopped" in capsys.readouterr().out
