"""Frames go on while a decoder works. The decoders wait for frames, so nothing here is timed."""

import threading

import numpy as np
import pytest
from support import hemoloop, sets

from hemoloop.decoders.asymmetry import AsymmetryFeedback, AsymmetryOptions
from hemoloop.decoders.decoder import Decoder, FeedbackValues
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel, Span, Stream, StreamInfo
from hemoloop.session.loop import background

SCRIPT = '''
import threading
import time

from hemoloop.decoders.decoder import Decoder
from hemoloop.hardware.simulation.forehead import ForeheadParticipant
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation

frames = []


class Counted(Fixation):
    def update(self, t):
        frames.append(t)


def wait_for_frames(count):
    """It would never return in the frame loop. In verify there are no frames to wait for."""
    goal, deadline = len(frames) + count, time.monotonic() + 20
    while frames and len(frames) < goal:
        assert time.monotonic() < deadline, "the screen froze"
        time.sleep(0.002)


class Patient(Decoder):
    def prepare(self, samples):
        wait_for_frames(10)
        self._column = self.choose("column", lambda: 3)

    def decode(self, samples, span):
        return {"value": samples.read(span)[1][-1, self._column]}


class Laboured(Decoder):
    def decode(self, samples, span):
        if threading.current_thread() is threading.main_thread():
            time.sleep(0.02 * bool(frames))
        else:
            wait_for_frames(2)
            frames.append("aside")
        return {"value": samples.read(span)[1][-1, 0]}


class Hanging(Decoder):
    def prepare(self, samples):
        time.sleep(3600)


class Failing(Decoder):
    def prepare(self, samples):
        raise ValueError("no baseline")


def run(session, settings):
    cross, told = Counted(session.stage), []
    first = session.epoch("first", 0.5, cross)
    session.decide_later("later", Patient(), session.span(first), told.append)
    for decoder in Patient(), Laboured():
        until = Rows(session, 3)
        session.epoch(type(decoder).__name__, 30, cross, decoder, until=until)
    session.keep("seen", {"told": told, "aside": "aside" in frames})
    session.epoch("failing", 0.5, cross, Failing())
    session.epoch("hanging", 1, cross, Hanging())


class Rows:
    def __init__(self, session, count):
        self.count, self.writer = count, session.bench.log.writer
        write = type(self.writer).feedback

        def counted(row):
            self.count -= 1
            write(self.writer, row)

        self.writer.feedback = counted

    def __call__(self):
        return self.count <= 0


PROTOCOL = Protocol("slow", "Slow", BaseSettings, run, participant=ForeheadParticipant)
'''


def test_no_decoder_stops_the_frames_and_the_run_verifies(tmp_path):
    (script := tmp_path / "slow.py").write_text(SCRIPT, encoding="utf-8")
    changes = sets("rig.console.show=false", "closing_s=0.1", "simulator.rate=10")
    options = "--participant=p1", "--rig=simulated", "--out", tmp_path / "study"
    hemoloop("run", script, *options, *changes, timeout=200)
    run = Run(next(tmp_path.glob("study/sub-*/*/*/run-*")))
    assert run.meta["ended"] == "completed"
    assert run.feedback.groupby("decoder").size().to_dict() == {1: 3, 2: 3}
    assert run.entries("decoder")[0]["choices"] == {"column": 3}
    assert run.kept("seen") == [{"told": [run.entries("decision")[0]["reading"]], "aside": True}]
    warned = " ".join(entry["message"] for entry in run.warnings)
    assert "no baseline" in warned and "Hanging had not finished" in warned
    assert "All agree" in hemoloop("verify", run.folder, "--script", script).stdout


def test_one_decoders_jobs_take_turns():
    decoder, gate, order = Decoder(), threading.Event(), []
    background.start(decoder, lambda: (gate.wait(), order.append(1)))
    second = background.start(decoder, lambda: order.append(2))
    assert background.start(Decoder(), lambda: "other").result(30) == "other"
    assert background.is_busy(decoder) and not order
    gate.set()
    second.result(30)
    assert order == [1, 2] and not background.is_busy(decoder)


def test_work_waits_for_the_frame_that_is_due_but_not_for_one_that_never_comes():
    job = background.start(Decoder(), lambda: "done", frame_in_s=3600)
    assert background.start(Decoder(), lambda: "overdue", frame_in_s=-1).result(30) == "overdue"
    assert not job.done()
    background.frame_shown()
    assert job.result(30) == "done"


class _Counting(tuple):
    visits = 0

    def __iter__(self):
        _Counting.visits += len(self)
        return super().__iter__()


@pytest.mark.parametrize("work", ["convert", "prepare"])
def test_the_columns_are_not_searched_again_for_each_pair(work):
    def visits(count):
        pairs = tuple(Pair(str(n), x=n - count / 2, y=0) for n in range(count))
        columns = (Channel("", "light", "", p.name, nm) for p in pairs for nm in (760, 850))
        info = StreamInfo("nirs", "nirs", 10, _Counting(columns), Montage("dense", pairs))
        light = np.random.default_rng(0).normal(1000, 1, (120, 2 * count))
        _Counting.visits = 0
        if work == "convert":
            Haemoglobin(info)
        else:
            rest = Span(0, 120)
            decoder = AsymmetryFeedback(options=AsymmetryOptions(), rest=rest, reference=rest)
            FeedbackValues(decoder, Stream(info, np.arange(120) / 10, light))
        return _Counting.visits

    assert 0 < visits(400) <= 10 * visits(40)
