import itertools

import numpy as np
import pytest
from support import ListLog, recording

from hemoloop.hardware.inputs.clock_domain import ClockDomain, MarkerClock
from hemoloop.recordings.readers import read_recording


def errors(stamp, seconds=600.0, offset=0.0):
    """How far each corrected timestamp is from the truth, with 1 to 30 ms in transit."""
    log, rng = ListLog(), np.random.default_rng(0)
    domain, true = ClockDomain("nirs", log), 5000 + np.arange(0, seconds, 0.1)
    corrected = [
        domain.correct(np.array([stamp(time)]), offset, time + rng.uniform(0.001, 0.03))[0]
        for time in true
    ]
    return np.abs(corrected - true), log


def test_the_offset_that_lsl_measures_is_applied_and_logged():
    error, log = errors(lambda time: time - 77.0, offset=77.0)
    assert error.max() < 1e-9 and not log.warnings
    assert {entry["offset"] for entry in log.entries} == {77.0}


@pytest.mark.parametrize("shift", [1.8e9, -4000.0, 3.0])
def test_a_clock_of_the_senders_own_is_found_at_the_first_sample(shift):
    error, log = errors(lambda time: time + shift)
    assert error.max() < 0.031 and np.median(error) < 0.005
    assert len(log.warnings) == 1 and "LSL's clock" in log.warnings[0]


@pytest.mark.parametrize("ppm", [500, -500])
def test_a_foreign_clock_that_drifts_is_followed(ppm):
    error, _ = errors(lambda time: 1.8e9 + time * (1 + ppm * 1e-6))
    assert error.max() < 0.031


def test_stamps_that_drift_ahead_of_lsls_clock_are_caught():
    error, log = errors(lambda time: time + (time - 5000) * 2e-3)
    assert error.max() < 0.3 and error[-100:].max() < 0.02
    assert "ahead of" in log.warnings[0]


def test_stamps_that_drift_behind_are_first_reported_and_then_corrected():
    error, log = errors(lambda time: time - (time - 5000) * 2e-3, seconds=1200)
    assert error.max() < 2.1 and error[-100:].max() < 0.02
    assert ["falling behind" in warning for warning in log.warnings] == [True, False]


def test_a_backlog_after_a_silence_keeps_its_timestamps():
    log = ListLog()
    domain = ClockDomain("nirs", log)
    for time in np.arange(0, 10, 0.1):
        domain.correct(np.array([time]), 0.0, time + 0.01)
    for time in np.arange(10, 18, 0.1):
        assert domain.correct(np.array([time]), 0.0, 18 + time / 1000)[0] == time
    assert not log.warnings


def spoil(stamps, where, change):
    stamps[where] = change(stamps[where])


FAULTS = {
    "spike ahead": (200, lambda t: t + 200_000),
    "spike back": (200, lambda t: t - 200_000),
    "small spike ahead": (200, lambda t: t + 0.8),
    "small spike back": (200, lambda t: t - 0.8),
    "several spikes": ([200, 201, 202, 230], lambda t: t + np.array([9e4, -50, 7, 1e300])),
    "step back": (slice(200, None), lambda t: t - 3600),
    "small step back": (slice(200, None), lambda t: t - 1),
    "step ahead": (slice(200, None), lambda t: t + 3600),
    "small step ahead": (slice(200, None), lambda t: t + 1),
    "step and return": (slice(200, 260), lambda t: t - 40),
    "not a number": ([200, 201, 250], lambda t: np.array([np.nan, np.inf, -np.inf])),
    "stuck": (slice(200, 215), lambda t: t[0]),
}


def in_chunks(stamps, true, sizes, rate):
    """Each chunk arrives 5 ms after its last sample was taken."""
    log, found, first = ListLog(), [], 0
    domain = ClockDomain("nirs", log, rate)
    for size in itertools.cycle(sizes):
        if not len(chunk := stamps[first : first + size]):
            return np.concatenate(found), log
        first += len(chunk)
        found.append(domain.correct(chunk, 0.0, true[first - 1] + 0.005))


@pytest.mark.parametrize("rate", [2, 10, 250])
@pytest.mark.parametrize("fault", FAULTS)
def test_only_bad_stamps_are_mended_however_they_are_chunked(fault, rate):
    true = 5000 + (np.arange(400) + np.random.default_rng(0).uniform(-0.01, 0.01, 400)) / rate
    spoil(stamps := true.copy(), *FAULTS[fault])
    alone, log = in_chunks(stamps, true, [1], rate)
    assert np.abs(alone - true).max() < 0.05 / rate + 0.01 * (fault == "stuck")
    assert (alone == true)[stamps == true].all()
    assert len(log.warnings) == 1 and "cannot be right" in log.warnings[0]
    for sizes in [7], [50], [3, 1, 20], [400]:
        chunked = in_chunks(stamps, true, sizes, rate)[0]
        np.testing.assert_allclose(chunked, alone, rtol=0, atol=1e-9 + 0.01 * (fault == "stuck"))


@pytest.mark.parametrize("size", [1, 7, 50])
@pytest.mark.parametrize("rate", [10, 8, 0])
def test_real_gaps_jitter_and_bursts_are_left_as_they_are(size, rate):
    even = 5000 + np.arange(600) / 10
    gaps = np.delete(even, [*range(100, 104), *range(200, 290), 400])
    jitter = even + np.random.default_rng(0).uniform(-0.08, 0.08, 600)
    bursts = np.ceil(even) + np.arange(600) * 1e-5
    for stamps in gaps, jitter, bursts:
        found, log = in_chunks(stamps, np.maximum.accumulate(stamps), [size], rate)
        assert (found == stamps).all() and not log.warnings


@pytest.mark.parametrize("size", [1, 10])
@pytest.mark.parametrize("wrong", [2e5, -2e5, np.nan])
def test_a_bad_first_stamp_does_not_set_the_clock(wrong, size):
    true = 5000 + np.arange(100) / 10
    found, _ = in_chunks(true + np.r_[wrong, np.zeros(99)], true, [size], 10)
    assert abs(found[0] - true[0]) < 0.01 and (found[1:] == true[1:]).all()


def test_a_clock_that_starts_again_after_a_silence_leaves_the_gap():
    true = 5000 + np.r_[0:100, 130:200] / 10
    found, _ = in_chunks(np.r_[true[:100], true[100:] - true[100]], true, [1], 10)
    assert np.abs(found - true).max() < 0.01


def test_a_spike_on_a_clock_of_the_senders_own():
    error, _ = errors(lambda time: time + 1.8e9 + 2e5 * (abs(time - 5030) < 0.01), seconds=60)
    assert error.max() < 0.031


def test_markers_keep_their_stamps_unless_those_cannot_be_right():
    log = ListLog()
    clock = MarkerClock("tracker", log)
    sent = np.array([100.0, 100.0, 90.0, 100.5])
    assert (clock.correct(sent, 7.0, 107.01) == sent + 7).all() and not log.warnings
    assert clock.correct(np.array([np.nan]), 7.0, 200.0) == 200
    assert clock.correct(1.8e9 + np.array([297.0, 300.0]), 7.0, 300.0).tolist() == [297, 300]
    assert clock.correct(np.array([400.0]), 7.0, 407.5) == 407 and len(log.warnings) == 1


def test_no_stamp_of_a_real_device_is_touched():
    """Its fNIRS declares 7.88 Hz and runs at 9.13 Hz."""
    for stream in read_recording(recording("tapping-xdf/tapping.xdf")).streams:
        for size in 1, 9:
            times = stream.times[:3000]
            found, log = in_chunks(times, np.maximum.accumulate(times), [size], stream.info.rate)
            assert (found == times).all() and not log.warnings
