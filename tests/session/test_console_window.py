"""What the console shows, for the messages that a run really sends."""

import dataclasses

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel
from support import run_fast

from hemoloop.session import FeedbackChannels
from hemoloop.session.console.link import ConsoleLink
from hemoloop.session.console.window import ConsoleWindow
from hemoloop.session.protocol import find_protocol


def watch(out, is_blinded=False):
    """The greeting and the updates of a short anger run."""
    anger, messages = find_protocol("anger"), []

    def run(session, settings):
        if is_blinded:
            session.blind()
        link = ConsoleLink(session.bench, session._timeline, session._controls)
        messages.append(link.greeting())
        session._timeline.on_frame.append(lambda: messages.append(link.update()))
        session._controls.exclude("nirs", "5")
        anger.run(session, settings)
        messages.append(link.update())

    run_fast(dataclasses.replace(anger, run=run), out, "practice_blocks=0", "blocks=1")
    return messages[0], messages[1:]


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    return watch(tmp_path_factory.mktemp("watched"))


def words(window):
    lines = [window.lines.item(index).text() for index in range(window.lines.count())]
    return " ".join([*lines, *(label.text() for label in window.findChildren(QLabel))])


def test_it_shows_the_place_feedback_quality_and_time_left(qt, watched):
    hello, updates = watched
    window = ConsoleWindow(hello, print)
    last = max(index for index, update in enumerate(updates) if update.feedback)
    window.take(updates[: last + 1])
    shown = words(window)
    assert "Block 1 · feedback" in shown and "SIMULATED" in shown and "Excluded: 5." in shown
    assert f"Latest feedback value: {updates[last].feedback[-1][1]:.2f}" in shown
    window.take(updates[last + 1 :])
    assert "Block 1 · Success by the published test. Left minus right HbO was" in words(window)
    assert window.progress.value() > 900
    assert (np.diff([update.state.done_s for update in updates]) > -0.05).all()


def test_an_alarm_names_the_exclusions_that_caused_it(qt, watched):
    hello, updates = watched
    channels = FeedbackChannels({"left": ["5"], "right": ["12"]})
    window = ConsoleWindow(dataclasses.replace(hello, channels=channels), print)
    window.take(updates)
    window.take([dataclasses.replace(updates[-1], entries=[])])
    assert "You have excluded 5" in window.alarm.text() and "No signal" not in words(window)


def test_a_click_on_a_channel_asks_to_exclude_it_or_take_it_back(qt, watched):
    hello, updates = watched
    asked = []
    window = ConsoleWindow(hello, lambda *request: asked.append(request))
    window.open()
    window.take(updates)
    QTest.qWait(200)
    plot = window.montage_plot
    for name in "2", "5":
        x, y = plot.marks()[0][plot.head.names.index(name)]
        QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(y)))
    window.close()
    assert asked == [("exclude", "nirs", "2", True), ("exclude", "nirs", "5", False)]


def test_a_blinded_run_sends_its_console_no_feedback_and_no_decision(qt, tmp_path):
    hello, updates = watch(tmp_path, is_blinded=True)
    assert not any(update.feedback for update in updates)
    assert "decision" not in {entry["kind"] for update in updates for entry in update.entries}
    window = ConsoleWindow(hello, print)
    window.take(updates)
    assert "BLINDED" in words(window)
