"""Several windows share one message queue on Windows."""

import sys

import pytest
from support import focus, press, wait_for

from hemoloop.stimuli.basic import Blank
from hemoloop.stimuli.stage import Placement

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="the queue is Windows' own")


@pytest.mark.timeout(120)
def test_a_window_that_needs_painting_stops_neither_frames_nor_keys(open_stage):
    import windows_desktop

    stage = open_stage("left", "main", "right", placements=[Placement(size=(160, 90))] * 3)
    for title, key in ("^hemoloop$", "a"), ("hemoloop left", "b"), ("hemoloop right", "c"):
        focus(title)
        for window in stage.windows:
            windows_desktop.user32.InvalidateRect(window.winHandle._view_hwnd, None, True)
        press(key)
        stage.draw(Blank(stage), 0.0)
        stage.flip(lambda: None)
        assert (wait_for(stage.keys), stage.typed()) == ([key], key)
    windows_desktop.close(windows_desktop.find("hemoloop left"))
    assert wait_for(stage.keys) == ["escape"]
    stage.close()
