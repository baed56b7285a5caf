"""Frame timing on displays that this machine does not have."""

import math

import numpy as np
import pytest
from support import ListLog

from hemoloop.hardware.clock import VirtualClock
from hemoloop.session.loop.frames import Frames


def test_a_60_hz_display_that_runs_at_30_is_reported_and_followed():
    log, clock = ListLog(), VirtualClock(100.0)
    frames = Frames(clock, 60)
    frames.adopt(1 / 30, log)
    frames.flipped(100.0, is_timed=False)
    assert "runs at 30.0 Hz, not 60" in log.warnings[0]
    assert frames.description == {"refresh_hz": 30, "pace": "flip"}
    assert frames.flip_at(101.01) == pytest.approx(101.0)


def test_a_display_that_does_not_wait_for_its_blank_is_paced_by_the_clock():
    log, frames = ListLog(), Frames(VirtualClock(), 60)
    frames.adopt(0.001, log)
    assert "vertical sync" in log.warnings[0]
    assert frames.description == {"refresh_hz": 60, "pace": "clock"}


def follow_a_display(card_s, is_live):
    """How long before each flip its drawing began, and how many blanks were missed."""
    clock, leads, missed = VirtualClock(100.0), [], 0
    frames = Frames(clock, 60)
    frames.adopt(1 / 60, ListLog())
    frames.flipped(100.0, is_timed=False)
    for _ in range(300):
        due = frames.next_due
        frames.wait_to_draw(due, is_live)
        began = clock.now()
        clock.wait_until(began + 0.001)
        frames.drawn()
        clock.wait_until(math.ceil((clock.now() + card_s) * 60) / 60)
        frames.flipped(clock.now(), is_timed=True)
        leads.append(clock.now() - began)
        missed += clock.now() > due + 0.001
    return leads, missed


def test_feedback_is_drawn_just_before_the_blank_and_all_else_early():
    (live, missed), (other, _) = follow_a_display(0.001, True), follow_a_display(0.001, False)
    assert (live[-1], other[-1], missed) == pytest.approx((0.004, 0.015, 0), abs=1e-4)


def test_a_slow_graphics_card_costs_a_few_frames_once():
    leads, missed = follow_a_display(0.0065, True)
    assert missed == 4 and max(leads[20:]) < 0.009


def pace_by_the_clock(costs_s, is_live):
    """How long before each flip its drawing began, and the intervals between the flips."""
    clock, leads, flips = VirtualClock(100.0), [], []
    clock.is_virtual = False
    frames = Frames(clock, 60)
    for cost_s in costs_s:
        frames.wait_to_draw(frames.next_due, is_live)
        began = clock.now()
        clock.wait_until(began + cost_s)
        frames.drawn()
        frames.wait_to_flip()
        clock.wait_until(clock.now() + 0.002)
        frames.flipped(clock.now(), is_timed=False)
        leads.append(clock.now() - began)
        flips.append(clock.now())
    return leads, np.diff(flips)


def test_with_no_blank_uneven_drawing_still_flips_evenly():
    _, intervals = pace_by_the_clock([0.002, 0.013] * 100, is_live=False)
    assert intervals[100:] == pytest.approx(1 / 60, abs=1e-5)


def test_with_no_blank_feedback_is_drawn_last_and_shown_at_once():
    leads, intervals = pace_by_the_clock([0.003] * 200, is_live=True)
    assert leads[-1] == pytest.approx(0.005) and intervals[-1] == pytest.approx(1 / 60)


def test_of_several_windows_only_the_main_one_waits_and_it_flips_last(open_stage):
    stage = open_stage("left", "main", "right")
    assert [window.waitBlanking for window in stage.windows] == [False, False, True]
    assert stage.windows[-1] is stage.screens["main"].window
