"""Things that break in the middle of a run. Each is survived and reported, and nothing is lost."""

import contextlib
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from far_ends import Sender, SerialDevice, serial_table, unique, write_rig
from support import (
    SCRIPTS,
    focus,
    hemoloop,
    press,
    read_json,
    run_fast,
    sets,
    start,
    table,
    wait_for_event,
)

from hemoloop.recordings.run import Run

TICKS = SCRIPTS / "ticks.py"
CAN_FILL_DISK = sys.platform == "linux"


class Terminal:
    """What the experimenter reads. It is a pipe, so it still works when the disk is full."""

    def __init__(self, process):
        self._lines, self.said = process.stdout, ""

    def wait_for(self, words):
        while words not in self.said:
            line = self._lines.readline()
            assert line, f"the run ended without saying {words!r}:\n{self.said}"
            self.said += line


@contextlib.contextmanager
def full_disk(process):
    """The system refuses every write that would make one of the process's files longer."""
    import resource

    before = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, before[1]))
    try:
        yield
    finally:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, before)


def more_trials(out, count=3):
    shown = (table(wait_for_event(out, "left"))["trial_type"] == "left").sum()
    return wait_for_event(out, "left", shown + count)


def end_on_a_full_disk(process, terminal, out):
    with full_disk(process):
        terminal.wait_for("The run is paused")
        time.sleep(0.5)
    terminal.wait_for("nothing was lost")
    folder = more_trials(out)

    with full_disk(process):
        process.terminate()
        terminal.said = ""
        terminal.wait_for("make room")
        time.sleep(0.5)
    return folder


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """One bad day. The probe declares 8 Hz and runs at 20; another sender stamps in Unix time."""
    out = tmp_path_factory.mktemp("faults")
    with (
        SerialDevice(out / "box") as box,
        Sender(unique("probe"), rate=20, declared=8) as probe,
        Sender(unique("belt"), 1, rate=20, kind="Respiration") as belt,
    ):
        belt.stamp = lambda now: 1.8e9 + now * 1.001
        breathing = f'[inputs.breathing]\ndevice = "lsl"\nname = "{belt.name}"\ntimeout_s = 30'
        rig = write_rig(out, serial_table(box), probe.table(), breathing)
        options = "--participant=p1", "--rig", rig, "--out", out
        with start("run", TICKS, *options, *sets("trials=5000", "trial_s=0.1")) as process:
            terminal = Terminal(process)
            more_trials(out)

            probe.switch_off()
            terminal.wait_for("signal has stopped")
            more_trials(out)
            probe.switch_on()
            terminal.wait_for("signal is back")

            box.unplug()
            terminal.wait_for("stopped working")
            more_trials(out)
            codes_before = len(box.codes)
            box.plug_in()
            terminal.wait_for("working again")

            probe.alter = lambda sample: np.r_[sample[0], sample[1:] * np.nan]
            terminal.wait_for("not numbers")
            more_trials(out)
            probe.alter = lambda sample: sample

            # The step forward again stays under the 0.25 s that counts as a gap.
            probe.stamp = lambda now: now - 0.15
            time.sleep(0.3)
            probe.stamp = lambda now: now

            if CAN_FILL_DISK:
                folder = end_on_a_full_disk(process, terminal, out)
            else:
                folder = more_trials(out)
                focus()
                press("Escape")
            terminal.wait_for("Report:")
    assert process.returncode == 0
    run, results = Run(folder), read_json(folder, "results.json")
    return SimpleNamespace(**locals(), warnings=" ".join(results["warnings"]))


def test_the_run_closes_whole_and_verifies(day):
    assert day.run.meta["ended"] == ("stopped" if CAN_FILL_DISK else "escape")
    assert "All agree" in hemoloop("verify", day.folder, "--script", TICKS).stdout


def test_a_stream_that_dies_holds_the_feedback_and_is_found_again(day):
    stopped, returned = (
        next(e["time"] for e in day.run.entries(kind) if e["stream"] == "nirs")
        for kind in ("signal_stopped", "signal_returned")
    )
    feedback = day.run.feedback
    during = feedback[feedback["onset"].between(stopped, returned)]
    assert len(during) and during["held"].all()
    assert not feedback[feedback["onset"] > returned]["held"].all()
    assert any(e["end"] - e["start"] > 1.5 for e in day.run.entries("gap"))
    assert "signal has stopped" in day.warnings


def test_no_sample_is_lost_once_the_stream_is_back_though_the_disk_fills(day):
    counter = day.run.stream("nirs").values[:, 0]
    assert (np.diff(counter) != 1).sum() <= 1
    assert day.probe.sent[int(counter[-1])] > day.run.events["onset"].iloc[-1] - 1


def test_codes_are_logged_as_lost_while_the_box_is_out_and_arrive_once_it_is_back(day):
    lost = {round(entry["due"], 4) for entry in day.run.entries("trigger_lost")}
    coded = day.run.events.dropna(subset="code")
    after = coded[coded["onset"] > max(lost) + 1e-3]["code"].tolist()
    assert day.box.codes[day.codes_before :] == after and len(after) > 3
    assert f"could not be sent: {len(lost)}" in day.warnings


def test_samples_that_turn_to_nan_are_recorded_and_never_shown(day):
    stream, feedback = day.run.stream("nirs"), day.run.feedback
    broken = np.flatnonzero(np.isnan(stream.values[:, 1]))
    assert feedback[feedback["last_sample"].isin(broken)]["held"].mean() == 1
    assert np.isfinite(feedback["value"]).all()
    assert "NaN" in day.warnings


def test_a_backward_step_is_found_and_logged(day):
    (step,) = [e for e in day.run.entries("backward_step") if e["stream"] == "nirs"]
    assert step["start"] - step["end"] == pytest.approx(0.1, abs=0.03)


@pytest.mark.skipif(not CAN_FILL_DISK, reason="only Linux can limit a running process's files")
def test_a_full_disk_pauses_the_run_between_trials_and_says_so(day):
    pauses = day.run.events.query("trial_type == 'paused'")
    assert pauses["duration"].iloc[0] > 0.4 and pauses["trial"].isna().all()
    assert "make room on that disk" in day.warnings


def test_a_sender_on_another_clock_is_aligned_and_reported(day):
    belt = day.run.stream("breathing")
    error = belt.times - np.array(day.belt.sent)[belt.values[:, 0].astype(int)]
    assert np.abs(np.median(error)) < 0.05
    assert "ahead of LSL's clock" in day.warnings


def test_the_true_rate_is_measured_and_the_difference_reported(day):
    assert day.run.stream("nirs").rate == pytest.approx(20, rel=0.03)
    assert "declares 8" in day.warnings


def test_anger_goes_on_through_a_silence_with_its_feedback_held(tmp_path):
    changes = "practice_blocks=0", "blocks=2", "simulator.silence_s=[80, 88]"
    run = Run(run_fast("anger", tmp_path, *changes))
    held = run.feedback.index[run.feedback["held"] == 1]
    assert len(held) == 1
    assert run.feedback["value"][held[0]] == run.feedback["value"][held[0] - 1]
    assert len(run.entries("gap")) == 1 and run.finished_blocks == [1, 2]
