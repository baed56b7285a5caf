"""The sound device goes in mid-run, and comes back."""

import dataclasses
import time

import numpy as np
import pytest
from null_sink import RATE, running_null_sink
from support import SCRIPTS, hemoloop, read_json, run_fast, start, table, wait_for, wait_for_event

from hemoloop.analysis import load_run
from hemoloop.hardware.clock import VirtualClock
from hemoloop.recordings.run import Run
from hemoloop.session.protocol import find_protocol
from hemoloop.stimuli.basic import Fixation
from hemoloop.stimuli.sound import tone
from hemoloop.stimuli.sound.separate_output import SeparateOutput
from hemoloop.stimuli.sound.watched_output import WatchedOutput

RIG = (
    "format_version = 1\n[screen]\nfullscreen = false\nsize = [320, 180]\n[console]\nshow = false\n"
)


# Psychtoolbox's own copy of ALSA cannot reach PulseAudio, and the system's can.
@pytest.mark.parametrize(("preload", "backend"), [("", "sounddevice"), ("libasound.so.2", "ptb")])
def test_the_run_pauses_until_sound_is_back_and_marks_what_was_missed(tmp_path, preload, backend):
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
    (tmp_path / "go on").touch()
    options = "--participant=p1", "--rig", tmp_path / "rig.toml", "--out", tmp_path
    with running_null_sink() as sink:
        environment = sink.environment | {"LD_PRELOAD": preload}
        with start("run", SCRIPTS / "beeps.py", *options, env=environment) as process:
            try:
                folder = wait_for_event(tmp_path, "beep", 2)
                sink.unplug()
                wait_for_event(tmp_path, "paused")
                before = table(folder)["trial"].max()
                time.sleep(1)  # so that a first try at opening it fails
                assert table(folder)["trial"].max() == before
                sink.plug_in()
                with sink.recording():
                    wait_for_event(tmp_path, "beep", before + 3)
                (tmp_path / "go on").unlink()
                said = process.communicate(timeout=90)[0]
            finally:
                process.kill()
    run, meta = Run(folder), read_json(folder, "session.json")
    if meta["sound"]["backend"] != backend:
        pytest.skip(f"this computer plays through {meta['sound']['backend']}")
    assert process.returncode == 0 and "has stopped" in said and "plays again" in said, said
    assert meta["ended"] == "completed" and "has stopped" in meta["warnings"][0]

    events = load_run(folder).events
    beeps = events[events["trial_type"] == "beep"].set_index("trial")
    missed = beeps.index[beeps["sound_missed"]].astype(int).tolist()
    assert missed in (list(range(2, int(before) + 1)), list(range(3, int(before) + 1)))
    assert table(folder).query("trial_type == 'sound_missed'")["trial"].tolist() == missed
    assert [entry["trial"] for entry in run.entries("sound_missed")] == missed
    listed = read_json(folder, "results.json")["timing"]["sound"]["missed"]
    assert listed == [{"block": 1, "trial": trial} for trial in missed]
    assert f"block 1, trial {missed[0]}" in (folder / "report.html").read_text(encoding="utf-8")

    for onset in beeps.loc[before + 1 : before + 2, "onset"]:
        loud = np.abs(sink.heard(onset - 0.2, onset + 0.3)[:, 0]) > 0.01
        assert loud.argmax() / RATE == pytest.approx(0.2, abs=0.08)
    (pause,) = events.query("trial_type == 'paused'")["duration"]
    assert pause > 1
    hemoloop("verify", folder)


class Device:
    """An output that can be unplugged, on computers that have no PulseAudio too."""

    device, latency_s = "earphones", 0.05

    def __init__(self):
        self.is_plugged_in, self.played = True, []

    @property
    def progress(self):
        return self.is_plugged_in and time.perf_counter()

    def wait_until_ready(self):
        if not self.is_plugged_in:
            raise RuntimeError("no such device")

    def play(self, clip, at):
        self.played.append(at)

    stop = close = abandon = lambda self: None


def test_only_what_fell_in_a_loss_is_missed_and_what_is_still_ahead_is_played():
    clock, device = VirtualClock(0.0), Device()
    output = WatchedOutput(device, lambda: device, clock.now, lambda kind, **fields: None)
    for at in 1, 9.5, 12, 30:
        output.play(tone(500, 1), at)
    clock.wait_until(10)
    time.sleep(0.2)
    device.is_plugged_in = False
    wait_for(lambda: output.is_lost)
    output.play(tone(500, 1), 15)
    clock.wait_until(20)
    device.played, device.is_plugged_in = [], True
    wait_for(lambda: not output.is_lost)
    clock.wait_until(40)
    assert [own.silent_from for own in output.missed()] == pytest.approx([9.9, 12, 15])
    assert (output.missed(), device.played, output.losses) == ([], [30], 1)
    output.close()


def test_a_device_that_is_not_back_is_not_replaced_by_another():
    output = SeparateOutput(time.perf_counter, print, "sounddevice", "unplugged earphones")
    with pytest.raises(RuntimeError, match="did not open"):
        output.wait_until_ready()
    output.close()


@pytest.mark.parametrize("is_required", [True, False])
def test_a_loss_during_a_page_pauses_before_the_sound_if_sound_is_required(tmp_path, is_required):
    def run(session, settings):
        speaker, clock, device = session.bench.speaker, session.bench.clock, Device()
        session.bench.plan.rig.sound.__dict__["required"] = is_required
        watched = WatchedOutput(device, lambda: device, clock.now, session.bench.log.entry)
        speaker._output = speaker._watched = watched
        speaker.description["device"] = device.device

        def plug_in_once_paused():
            if session._timeline.showing.name == "paused":
                device.is_plugged_in = True
                wait_for(lambda: not speaker.is_lost)

        session._timeline.on_frame.append(plug_in_once_paused)
        for _ in session.trials([1]):
            session.epoch("ready", None, Fixation(session.stage), until=lambda: True)
            device.is_plugged_in = False
            wait_for(lambda: speaker.is_lost)
            session.epoch("cue", 2, Fixation(session.stage), sound=tone(500, 1))
        assert len(device.played) == is_required

    protocol = dataclasses.replace(find_protocol(str(SCRIPTS / "beeps.py")), run=run)
    names = table(run_fast(protocol, tmp_path))["trial_type"].tolist()
    assert names[2:4] == (["paused", "cue"] if is_required else ["cue", "sound_missed"])
