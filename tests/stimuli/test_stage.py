"""What reaches the screen when the stage spares itself work, as the X server saw it."""

import gc
import sys
import time

import numpy as np
import pytest

from hemoloop.stimuli.agent import Agent
from hemoloop.stimuli.basic import Blank
from hemoloop.stimuli.scene import Layers
from hemoloop.stimuli.stage import Placement
from hemoloop.stimuli.talkers.scenes import Video
from hemoloop.stimuli.villain import Villain

SIDES = "left", "main", "right"


@pytest.fixture
def watcher():
    if sys.platform != "linux":
        pytest.skip("only an X server tells what reached the screen, and when")
    from screen_watcher import ScreenWatcher

    with ScreenWatcher() as watcher:
        yield watcher


@pytest.fixture
def three(open_stage):
    stage = open_stage(*SIDES, placements=[Placement(size=(160, 90))] * 3)
    yield stage
    stage.close()


def counting_videos(stage):
    """Frame n of each is the grey 5n."""
    videos = [Video(stage, on, 1.0, time.monotonic) for on in SIDES]
    stage.prepare()
    for video in videos:
        video.fill(np.tile(5 * np.arange(50, dtype=np.uint8).reshape(-1, 1, 1, 1), (1, 9, 16, 3)))
        video.start("movies")
    return Layers(*videos)


def frames_shown(watcher):
    picture = watcher.picture((0, 0, 480, 90))
    return [picture.getpixel((x, 45))[0] / 5 for x in (80, 240, 400)]


@pytest.mark.parametrize("skips", [False, True], ids=["steady", "late frames"])
def test_three_videos_change_on_the_same_flip(three, watcher, skips):
    movies, rng = counting_videos(three), np.random.default_rng(0)
    for frame in (n for n in range(100) if not (skips and n and rng.random() < 0.3)):
        three.draw(movies, frame / 60, (frame + 1) / 60)
        three.flip(lambda: None)
        assert frames_shown(watcher) == [frame // 2] * 3, frame


def test_a_frame_drawn_early_is_not_shown_once_its_epoch_is_over(three, watcher):
    movies = counting_videos(three)
    for frame in range(10):
        three.draw(movies, frame / 60, (frame + 1) / 60)
        three.flip(lambda: None)
    three.draw(Blank(three, "#000000"), 0.0, 1 / 60)
    three.flip(lambda: None)
    assert frames_shown(watcher) == [0, 0, 0]


def test_an_unchanged_side_window_rests_but_is_still_repainted(three, watcher):
    time.sleep(0.01)  # or the first flip would count as one with the windows' opening
    blank, began = Blank(three), time.monotonic() - 0.002
    for frame in range(61):
        three.draw(blank, frame / 60)
        three.flip(lambda: None)
        time.sleep(0.005)
    assert [np.sum(watcher.flips(x, 45) > began) for x in (80, 400)] == [3, 3]


@pytest.mark.parametrize("kind", [Villain, Agent])
def test_feedback_that_comes_after_the_back_is_drawn_still_shows(open_stage, watcher, kind):
    stage = open_stage(placements=[Placement(size=(640, 360), position=(0, 0))])
    scene, pictures = kind(stage), {}
    stage.prepare()
    for way, value in ("before", 0.0), ("split", 0.8), ("whole", 0.8):
        if way == "split":
            stage.draw_ahead(scene, 2.0)
        scene.level = value
        stage.draw(scene, 2.0)
        stage.flip(lambda: None)
        pictures[way] = watcher.picture((0, 0, 640, 360)).tobytes()
    stage.close()
    assert pictures["before"] != pictures["split"] == pictures["whole"]


def test_a_scripts_own_text_that_is_gone_holds_no_buffers_on_the_graphics_card(open_stage):
    stage = open_stage(placements=[Placement(size=(160, 90))])
    from psychopy.visual import TextStim
    from pyglet import gl

    def buffers_after(pages):
        for page in range(pages):
            (kept := TextStim(stage.windows[0], f"Round {page}", font="DejaVu Sans")).draw()
        gc.collect()
        stage.free_discarded()
        assert kept.text
        return sum(gl.glIsBuffer(name) for name in range(20_000))

    assert buffers_after(1) == buffers_after(10) > 0
