import subprocess
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from imageio_ffmpeg import get_ffmpeg_exe
from null_sink import ear_differences
from support import wait_for

from hemoloop.decoders.attention import LOCATIONS
from hemoloop.recordings.errors import UserError
from hemoloop.session.attention.settings import AttentionSettings
from hemoloop.stimuli import ffmpeg
from hemoloop.stimuli.sound import RATE
from hemoloop.stimuli.sound.loudness import loudness
from hemoloop.stimuli.stage import Placement
from hemoloop.stimuli.talkers.earphones import EarphoneOptions, Earphones
from hemoloop.stimuli.talkers.manifest import BUILT_IN, TalkerOptions, read_manifest
from hemoloop.stimuli.talkers.party import SCREENS, Party, gather_clips
from hemoloop.stimuli.talkers.trials import plan_trials

CLIPS = read_manifest(BUILT_IN)[0]
ONE_EACH = list({clip.talker: clip for clip in CLIPS}.values())


def plan(clips=CLIPS, each=30, practice=0, seed=0):
    return plan_trials(clips, each, practice, 5, np.random.default_rng(seed))


def test_the_built_in_set_is_whole_and_small():
    assert len(ONE_EACH) == 6 and len({clip.transcript for clip in CLIPS}) == 270
    assert all(clip.video.stat().st_size > 10_000 and clip.face.is_file() for clip in CLIPS)
    assert sum(path.stat().st_size for path in BUILT_IN.parent.iterdir()) < 10_000_000


@pytest.mark.parametrize("clip", ONE_EACH, ids=lambda clip: clip.talker)
def test_the_mouth_moves_with_the_speech(clip):
    frames, speech = ffmpeg.read_frames(clip.video, 90), ffmpeg.read_speech(clip.video, 3)
    assert frames.shape == (90, 480, 640, 3) and len(speech) == 3 * RATE
    mouth = frames[:, 275:315, 305:335].astype(float)
    opening = np.abs(mouth - mouth[-1]).mean(axis=(1, 2, 3))
    spectra = np.abs(np.fft.rfft(speech.reshape(90, -1)))
    vowels = np.linalg.norm(spectra[:, 500 // 30 : 2500 // 30], axis=1)
    fits = {lag: np.corrcoef(np.roll(opening, lag), vowels)[0, 1] for lag in range(-4, 5)}
    assert abs(max(fits, key=fits.get)) <= 1 and fits[0] > 0.3


@pytest.mark.parametrize("seed", range(4))
def test_ninety_trials_show_every_clip_once(seed):
    trials = plan(seed=seed)
    assert Counter(trial.location for trial in trials) == dict.fromkeys(LOCATIONS, 30)
    assert len({clip.name for trial in trials for clip in trial.clips.values()}) == 270
    for trial in trials:
        assert len({c.talker for c in trial.faces}) == len({c.transcript for c in trial.words}) == 5
        assert set(trial.clips.values()) <= set(trial.faces) & set(trial.words)
    assert len({trial.face_columns["correct_response"] for trial in trials}) == 5
    assert trials == plan(seed=seed) != plan(seed=seed + 1)


def test_a_small_set_is_reused_evenly_and_a_tiny_one_refused():
    uses = Counter(clip.name for trial in plan(ONE_EACH, 3, 1) for clip in trial.clips.values())
    assert list(uses.values()) == [5] * 6
    with pytest.raises(UserError, match="4 different talkers"):
        plan(ONE_EACH[:4])
    with pytest.raises(UserError, match="2 different transcripts"):
        plan([replace(c, transcript=["Hi!", "hi", "Bye"][i % 3]) for i, c in enumerate(ONE_EACH)])


def test_voices_are_equally_loud_wherever_they_are_and_however_recorded():
    earphones, speech = Earphones(EarphoneOptions()), ffmpeg.read_speech(CLIPS[0].video, 3)
    for side, location, gain in zip((-1, 0, 1), LOCATIONS, (1, 0.03, 0.3), strict=True):
        heard = earphones.voices({location: gain * speech}, 3).samples
        assert loudness(heard) == pytest.approx(-26, abs=0.1)
        assert np.sign(np.round(ear_differences(heard))).tolist() == [side, side]


def film(path, seconds=1.5, sound="sine=300", *options):
    """Red for half a second and then blue, at 25 frames a second."""
    picture = f"color=red:320x180:25:0.5[a];color=blue:320x180:25:{seconds - 0.5}[b];[a][b]concat"
    tracks = [word for track in (picture, sound) if track for word in ("-f", "lavfi", "-i", track)]
    command = [
        get_ffmpeg_exe(),
        "-v",
        "error",
        *tracks,
        "-t",
        str(seconds),
        *options,
        f"file:{path}",
    ]
    subprocess.run(command, check=True)


def gather(folder, table):
    (folder / "clips.csv").write_text(table, encoding="utf-8-sig")
    options = TalkerOptions(manifest=folder / "clips.csv", height_px=120)
    return gather_clips(options, 1.0, folder, pytest.fail)


def test_a_labs_clips_are_prepared_once(tmp_path, capsys, monkeypatch):
    (tmp_path / "vidéos").mkdir()
    film(video := tmp_path / "vidéos" / "-a 100%.mp4", 2.0)
    table = (
        "File;Speaker;Transcript;Start\n"
        "vidéos\\-a 100%.mp4;Zoë;Hello, you;\n"
        "vidéos/-a 100%.mp4;ZOË ;Bye;0,8\n"
    )
    first, second = gather(tmp_path, table)
    assert "2 of 2" in capsys.readouterr().out
    assert (first.talker, second.talker, first.transcript) == ("Zoë", "Zoë", "Hello, you")
    frames = ffmpeg.read_frames(first.video, 90)
    assert frames.shape == (30, 120, 214, 3)
    assert frames[[0, -1], 60, 100].argmax(axis=1).tolist() == [0, 2]
    assert ffmpeg.read_frames(second.video, 1)[0, 60, 100].argmax() == 2
    with monkeypatch.context() as without_ffmpeg:
        without_ffmpeg.delattr(ffmpeg, "run")
        assert gather(tmp_path, table) == [first, second]
    video.write_bytes(b"changed since")
    with pytest.raises(UserError, match="damaged"):
        gather(tmp_path, table)


def test_every_unusable_clip_is_named_at_once(tmp_path):
    film(tmp_path / "good.mp4")
    film(tmp_path / "short.mp4", 0.7)
    film(tmp_path / "silent.mp4", sound="anullsrc")
    film(tmp_path / "mute.mp4", sound=None)
    film(tmp_path / "brief.mp4", sound="sine=300:duration=0.4")
    (tmp_path / "broken.mp4").write_bytes((tmp_path / "good.mp4").read_bytes()[:2000])
    problems = {
        "short": "too short", "silent": "silent", "mute": "sound track", "broken": "damaged",
        "brief": "0.4 s of sound", "gone": "does not exist",
    }  # fmt: skip
    rows = "".join(f"{name}.mp4,words,,\n" for name in ("good", *problems))
    with pytest.raises(UserError, match="8 of the manifest's 9") as error:
        gather(
            tmp_path, f"file,transcript,face,start\n{rows}good.mp4,a,me.png,0.1\ngood.mp4,a,,9\n"
        )
    *lines, faceless, late = str(error.value).splitlines()[1:]
    for row, (line, (name, problem)) in enumerate(zip(lines, problems.items(), strict=True), 3):
        assert f"row {row}: {name}.mp4" in line and problem in line
    assert "me.png" in faceless and "too short" in late
    assert len(list((tmp_path / "talker-cache").iterdir())) == 2


def test_the_built_in_clips_cannot_be_stretched():
    with pytest.raises(UserError, match="last 3 s"):
        gather_clips(TalkerOptions(), 4.0, Path(), pytest.fail)


@pytest.mark.parametrize("windows", [3, 1], ids=["windows", "panels"])
def test_each_screen_shows_its_own_talker_on_the_same_frame(open_stage, windows):
    stage = open_stage(
        *SCREENS, placements=[Placement(size=(1440 // windows, 810 // windows))] * windows
    )
    party, trial = Party(stage, AttentionSettings(movies_s=1.0), time.perf_counter), plan(each=1)[0]
    party.load(trial)
    wait_for(party.is_loaded)
    party.put_up()
    for screen, clip in zip(SCREENS, trial.clips.values(), strict=True):
        frames = ffmpeg.read_frames(clip.video, 30)[:, 2::4, 2::4].astype(float)
        x, y, width, height = stage.screens[screen].area
        half = 0.45 * height
        middle_x, middle_y = x + width / 2, y + height / 2
        box = (middle_x - half * 4 / 3, middle_y - half, middle_x + half * 4 / 3, middle_y + half)
        for index in 0, 20:
            shown = np.asarray(
                stage.screenshot(party.movies, index / 30, screen).resize((160, 120), box=box)
            )
            errors = np.abs(frames - shown[..., :3]).mean(axis=(1, 2, 3))
            assert errors[index] < min(6, errors[20 - index])
    stage.close()
