"""Time courses over participants, against known answers."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from hemoloop.analysis import Record, TimeCourses
from hemoloop.analysis.study.grand_averages import grand_averages
from hemoloop.analysis.time_courses import channels, hemispheres, stored
from hemoloop.recordings.montage import Montage, Pair

SIZES = np.random.default_rng(0).normal(1, 0.3, 6)


def montage(*xs):
    return Montage("cap", tuple(Pair(str(n), x=x, y=0.0) for n, x in enumerate(xs, 1)))


def record(name, size, rate=10.0, end=10, trials=2, condition=None, **options):
    """Its signal is a ramp, `size` × time."""
    times = np.arange(-2.2, end + 0.2, 1 / rate)
    figure = TimeCourses("Ramp", **options)
    figure.add(times, np.tile(size * times, (trials, 1)), "HbO", "µM", "task", "1")
    results = stored(figure) | {"condition": condition}
    return Record(Path(), {"participant": name}, "real", False, results, montage(-30, 30))


def averaged(records):
    (part,) = grand_averages(records)
    return part, {name: own[0] for name, own in part.averages[0].by_condition.items()}


def test_the_interval_is_over_participants_whatever_their_rates_and_trials():
    rates = 2, 3.90625, 7.8125, 10, 12.5, 250
    records = [record(f"p{n}", SIZES[n], rates[n], trials=1 + 9 * n) for n in range(6)]
    part, found = averaged(records)
    at = list(found[""].times).index(5.0)
    low, high = stats.ttest_1samp(5 * SIZES, 0).confidence_interval()
    mean, half = found[""].mean[at], found[""].half_interval[at]
    assert (mean - half, mean + half) == approx((low, high), abs=0.01)
    line = part.figures[0].axes[0].lines[0]
    assert line.get_ydata()[at] == mean and "n\xa0=\xa06" in line.axes.get_title()


def test_a_participants_runs_are_weighted_by_trials_and_count_as_one():
    _, found = averaged(
        [record("a", 1, trials=3), record("a", 5, trials=1, step_s=1), record("b", 4)]
    )
    own = found[""]
    assert own.values[:, list(own.times).index(4.5)] == approx([9, 18], abs=1e-3)
    assert own.trials == [4, 2] and np.isnan(own.half_interval).all()


def test_one_long_run_is_not_drawn_as_the_group_and_a_gap_is_no_value():
    records = [record("a", 1), record("b", 1), record("c", 9, end=20, shaded=[(0, 20)])]
    part, found = averaged(records)
    assert found[""].times[np.isfinite(found[""].drawn)].max() == 10
    assert "over half" in part.text and "differ in their timing" in part.text
    figure, times = TimeCourses("Gap"), np.arange(0, 10.01, 0.1)
    figure.add(times, [np.where(abs(times - 5) < 1.2, np.nan, 1), times * np.nan], "HbO")
    (course,) = figure.stored()["courses"]
    assert course["trials"] == 1 and course["values"][7:14] == [1, *[None] * 5, 1]


def test_conditions_are_apart_on_one_scale_and_nothing_is_shown_while_blind():
    records = [record("a", 1, condition="sham"), record("b", 3, condition="real")]
    part, found = averaged(records)
    assert {name: own.participants for name, own in found.items()} == {
        "own feedback": ["b"], "yoked sham": ["a"],
    }  # fmt: skip
    assert len({figure.axes[0].get_ylim() for figure in part.figures}) == 1 < len(part.figures)
    assert list(averaged(records[:1])[1]) == ["yoked sham"]
    assert not list(grand_averages([records[0], replace(records[1], is_blind=True)]))


def test_one_flagged_run_leaves_its_participant_out():
    part, found = averaged([record("a", 1), record("a", 1, left_out="noise"), record("b", 1)])
    assert found[""].participants == ["b"] and "Left out for noise: a." in part.text


def test_channels_are_averaged_only_on_one_cap():
    caps = montage(30, -30), montage(-30, 30), montage(-34, 27), montage(-30, 30, 60), None
    records = [replace(record(f"p{n}", 1, layout="probe"), montage=c) for n, c in enumerate(caps)]
    part, found = averaged(records)
    assert found[""].participants == ["p1", "p2"] and "another montage: 3" in part.text


def test_sides_come_from_positions_and_a_dense_cap_has_no_plots_by_channel():
    assert hemispheres(montage(30, 0, -30), ["3", "1"]) == {
        "left hemisphere": [0], "right hemisphere": [1],
    }  # fmt: skip
    assert hemispheres(montage(None, None), ["1", "2"]) == {"all channels": [0, 1]}
    dense = montage(*range(65))
    assert channels(dense, dense.names) == {}


def test_a_wrong_shape_or_layout_is_named():
    with pytest.raises(ValueError, match="trials × 3 times"):
        TimeCourses("").add([0, 1, 2], [1, 2, 3], "HbO")
    with pytest.raises(ValueError, match="a layout is one of"):
        TimeCourses("", layout="lines")
