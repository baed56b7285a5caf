"""What a lab's own script is given, tried in whole runs."""

import numpy as np
import pytest
from PIL import Image
from support import focus, press, run_fast, start, table, wait_for_event

from hemoloop.decoders import haemoglobin
from hemoloop.hardware import responder
from hemoloop.recordings import Channels, Options, Run, UserError
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli import Fixation

SCRIPT = """
from hemoloop.recordings import UserPath
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli import picture_or_video

class Settings(BaseSettings):
    file: UserPath = "beside.png"

def run(session, settings):
    picture = picture_or_video(session.stage, settings.file)
    for _ in session.blocks(2, breaks=False):
        session.epoch("look", 0.2, picture)
        session.keep("file", picture.file)
        session.keep("mood", session.rate("mood", "How do you feel?", "Bad", "Good", range(-3, 4)))
    session.keep("late", session.rate("late", "Quick!", "No", "Yes", timeout_s=0.2))

PROTOCOL = Protocol("own", "Own", Settings, run, inputs=[])
"""


@pytest.fixture
def script(tmp_path):
    Image.new("RGB", (8, 8)).save(tmp_path / "beside.png")
    (tmp_path / "own.py").write_text(SCRIPT, encoding="utf-8")
    return tmp_path / "own.py"


def kept(folder, name):
    return [e["value"] for e in Run(folder).log if e["kind"] == "kept" and e["name"] == name]


def test_a_rating_is_logged_with_its_scale(script, tmp_path):
    folder = run_fast(script, tmp_path)
    answers = table(folder).query("trial_type == 'answer'")["response"]
    assert answers[:2].tolist() == kept(folder, "mood") and answers[:2].between(-3, 3).all()
    assert answers[2:].isna().all() and kept(folder, "late") == [None]
    scale = next(entry for entry in Run(folder).log if entry["kind"] == "choices")
    assert (scale["values"], scale["labels"]) == ([-3, -2, -1, 0, 1, 2, 3], ["Bad", "Good"])


def test_a_person_rates_with_real_keys(script, tmp_path):
    options = "--participant=p1", "--rig=simulated", "--out", tmp_path, "--set=closing_s=0.1"
    quiet = "--set=simulator.answers=false", "--set=rig.console.show=false"
    with start("run", script, *options, *quiet) as process:
        for count, keys in enumerate([("Return", "2", "Right"), ("Left", "Left", "Left")], 1):
            folder = wait_for_event(tmp_path, "mood", count)
            focus()
            press(*keys, "Return")
        process.communicate(timeout=90)
    assert table(folder).query("trial_type == 'answer'")["response"][:2].tolist() == [3, -2]


def test_a_file_is_found_beside_the_script_or_the_settings_that_name_it(script, tmp_path):
    assert kept(run_fast(script, tmp_path), "file")[0] == str(tmp_path / "beside.png")
    (settings := tmp_path / "lab" / "settings.toml").parent.mkdir()
    settings.write_text('file = "beside.png"', encoding="utf-8")
    with pytest.raises(UserError, match=r"lab.beside.png does not exist"):
        run_fast(script, tmp_path, settings=settings, participant="p2")
    assert not (tmp_path / "sub-p2").exists()


def test_a_resumed_run_still_finds_the_file_beside_the_script(script, tmp_path):
    crash = "        assert session.is_resumed\n        session.keep("
    script.write_text(SCRIPT.replace("        session.keep(", crash, 1), encoding="utf-8")
    with pytest.raises(AssertionError):
        run_fast(script, tmp_path, "closing_s=1")
    resumed = run_fast(script, tmp_path, "closing_s=1", resume=True)
    assert kept(resumed, "file")[-1] == str(tmp_path / "beside.png")


class Region(Options):
    channels: Channels | None = None


class Settings(BaseSettings):
    region: Region = Region()


def rises(tmp_path, participant, *changes):
    """The late HbO and HbR in each epoch and channel, with no noise."""
    found = {}

    def run(session, settings):
        for name in "up", "down", "other":
            rest = session.span(session.epoch("rest", 60, Fixation(session.stage)), skip_s=55)
            task = session.span(session.epoch(name, 40, Fixation(session.stage)), skip_s=35)
            hb = haemoglobin(session.signal(), task, baseline=rest)
            changes = zip(hb.channels, hb.hbo.mean(axis=0), hb.hbr.mean(axis=0), strict=True)
            found[name] = {c: (hbo, hbr / hbo) for c, hbo, hbr in changes if abs(hbo) > 0.01}

    protocol = Protocol("own", "Own", Settings, run, participant=participant)
    run_fast(protocol, tmp_path, "simulator.noise=0", *changes)
    return found


def test_a_responder_answers_its_epochs_in_its_channels_and_no_others(tmp_path):
    found = rises(tmp_path, responder({"up, down": 3, "down": {"20": -2}}, size_um=0.5))
    assert [list(found[name]) for name in found] == [["3"], ["3", "20"], []]
    assert 0.3 < found["up"]["3"][0] < 0.8 and np.isclose(found["up"]["3"][1], -0.3)
    assert found["down"]["20"][0] / found["down"]["3"][0] == pytest.approx(-4, abs=0.01)


def test_a_responder_can_wear_a_labs_names_and_follow_the_settings(tmp_path):
    participant = responder(lambda s: {"up": s.region.channels}, probe=["S1_D1", "S1_D2"])
    assert list(rises(tmp_path, participant, "region.channels=s1-d2")["up"]) == ["S1_D2"]


def test_a_responder_warns_of_an_epoch_that_never_came(tmp_path, capsys):
    rises(tmp_path, responder({"up, donw": 3}))
    (warning,) = capsys.readouterr().err.splitlines()
    assert "names the epoch 'donw'" in warning and "Did you mean 'down'?" in warning


def test_wrong_names_are_refused(tmp_path):
    with pytest.raises(UserError, match=r"cannot respond.*no channel 'C3'"):
        rises(tmp_path, responder({"up": "C3"}))
    with pytest.raises(UserError, match="Did you mean 'fnir-16'"):
        rises(tmp_path, responder({}, probe="fnir16"))
    with pytest.raises(UserError, match=r"region\.channels: The probe has no channel '30'"):
        rises(tmp_path, responder({}), "region.channels=30")
