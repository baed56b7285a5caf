"""The refresh, measured through real windows whose swaps move a virtual clock as a driver's would."""

import math

import numpy as np
import pytest
from support import ListLog

from hemoloop.hardware.clock import VirtualClock
from hemoloop.hardware.rig import ScreenOptions
from hemoloop.session.loop.frames import Frames
from hemoloop.stimuli.stage import Placement

SIDES, SMALL = ("left", "main", "right"), [Placement(size=(64, 36))] * 3


@pytest.fixture(scope="module")
def three(open_stage):
    return open_stage(*SIDES, placements=SMALL)


@pytest.fixture
def clock():
    return VirtualClock(100.0)


def wait_for_blank(clock, hertz):
    clock.wait_until((math.floor(clock.now() * hertz + 1e-6) + 1) / hertz)


def measured(stage, clock, expected_hz=60):
    frames, log = Frames(clock, expected_hz), ListLog()
    frames.measure(stage, ScreenOptions(pace="flip"), log)
    return frames.description["pace"], round(frames.description["refresh_hz"]), log.warnings


@pytest.mark.parametrize("hertz", [60, 144, 240, 360])
def test_a_steady_display_is_one_even_if_it_drops_frames(three, clock, monkeypatch, hertz):
    rng = np.random.default_rng(0)

    def swap():
        for _ in range(1 + (rng.random() < 0.1)):
            wait_for_blank(clock, hertz)
        clock.wait_until(clock.now() + rng.uniform(0, 0.0002))

    monkeypatch.setattr(three.windows[-1].winHandle, "flip", swap)
    assert measured(three, clock, hertz) == ("flip", pytest.approx(hertz, rel=0.02), [])


@pytest.mark.parametrize("expected_hz", [60, 360])
@pytest.mark.parametrize("costs_s", [(0.002, 0.004), (0.0028, 0.0028)], ids=["unsteady", "steady"])
def test_fast_swaps_that_wait_for_no_blank_are_no_display(
    three, clock, monkeypatch, costs_s, expected_hz
):
    rng = np.random.default_rng(0)
    handle = three.windows[-1].winHandle
    monkeypatch.setattr(
        handle, "flip", lambda: clock.wait_until(clock.now() + rng.uniform(*costs_s))
    )
    pace, hertz, (warning,) = measured(three, clock, expected_hz)
    assert (pace, hertz) == ("clock", expected_hz) and "vertical sync" in warning


def test_a_driver_that_makes_every_window_wait_is_warned_of(three, clock, monkeypatch):
    for window in three.windows:
        monkeypatch.setattr(window.winHandle, "flip", lambda: wait_for_blank(clock, 60))
    pace, hertz, (warning,) = measured(three, clock)
    assert (pace, hertz) == ("flip", 60) and "3 windows changing, frames come at 20.0 Hz" in warning


def test_on_macos_only_the_main_window_waits_for_its_display_link(
    three, open_stage, clock, monkeypatch
):
    """PsychoPy's own `swapBuffers` runs here, with a stand-in for the link that it makes on a Mac."""
    from psychopy.visual.backends.pygletbackend import PygletBackend

    class Link:
        frameLock = property(lambda _: False, lambda *_: wait_for_blank(clock, 60))

    def as_on_a_mac(backend, *arguments, create=PygletBackend.__init__, **options):
        create(backend, *arguments, **options)
        backend.refreshEventHandlerMacOS = Link()

    monkeypatch.setattr(PygletBackend, "__init__", as_on_a_mac)
    assert measured(open_stage(*SIDES, placements=SMALL), clock) == ("flip", 60, [])
