"""Calibrated feedback on made-up noise with known responses. benchmarks/feedback.py has real noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from hemoloop.decoders import CalibratedFeedback, CalibratedOptions
from hemoloop.decoders.calibrated.drift import Drift
from hemoloop.decoders.control import Control, Trace
from hemoloop.decoders.decoder import FeedbackValues, rebuild
from hemoloop.decoders.quality import QualityLimits
from hemoloop.decoders.response import epoch_response
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.sealed import seal
from hemoloop.recordings.streams import Channel, Span, Stream, StreamInfo
from hemoloop.session.devices.live_signal import LiveSignal

ONSET = 120.0
PULSELESS = QualityLimits(min_coupling=-1)


def head(seed=0, rate=4.0, pairs=6, seconds=150, kinds=("hbo", "hbr"), shared=1.0):
    """Haemoglobin with no positions: slow noise in each pair, and more that all have."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate

    def slow(*shape):
        steps = rng.standard_normal((len(times), *shape)) / rate**0.5
        return 0.05 * lfilter([1], [1, -np.exp(-1 / (30 * rate))], steps, axis=0)

    values = (
        slow(pairs, 2) + shared * slow(1, 1) + 0.01 * rng.standard_normal((len(times), pairs, 2))
    )
    values = (values * (1, 0.4))[:, :, : len(kinds)].reshape(len(times), -1)
    names = [str(n + 1) for n in range(pairs)]
    channels = tuple(
        Channel(f"{name} {kind}", kind, "uM", name) for name in names for kind in kinds
    )
    montage = Montage("made up", tuple(map(Pair, names)))
    return Stream(StreamInfo("nirs", "nirs", rate, channels, montage), times, values)


def added(stream, hbo, names=("1", "2"), hbr=-0.3):
    gains = [(c.pair in names) * {"hbo": 1, "hbr": hbr}[c.kind] for c in stream.info.channels]
    return replace(stream, values=stream.values + np.outer(hbo, gains))


def responding(stream, start=ONSET, end=ONSET + 30, size=2.0, **where):
    return added(stream, size * epoch_response(stream.times, start, end), **where)


def blanked(stream, start, end, *names, value=np.nan):
    values = stream.values.copy()
    columns = [i for i, channel in enumerate(stream.info.channels) if channel.pair in names]
    values[slice(*stream.span(start, end)), columns] = value
    return replace(stream, values=values)


def decoder(stream, onset=ONSET, **fields):
    return CalibratedFeedback(
        **{"channels": ("1", "2"), "quality": PULSELESS, "rest": stream.span(onset - 20, onset)}
        | fields
    )


def shown(stream, column="value", onset=ONSET, seconds=28, **fields):
    """One reading for each second."""
    values = FeedbackValues(decoder(stream, onset, **fields), stream)
    stops = (stream.span(0, onset + second + 1).stop for second in range(seconds))
    return np.array([values.next(Span(s - 1, s)).get(column) for s in stops], dtype=float)


# The bounds allow for chance in 60 epochs. The benchmark holds the share to its target.
@pytest.mark.parametrize("share, low, high", [(0.1, 0.05, 0.15), (0.3, 0.22, 0.36)])
def test_noise_is_rewarded_about_as_often_as_asked(share, low, high):
    options = CalibratedOptions(noise_share=share)
    each = [
        shown(head(seed, rate=2), seconds=20, calibration=options, direction=direction) > 0
        for seed in range(30)
        for direction in ("up", "down")
    ]
    assert low < np.mean(each) < high


@pytest.mark.parametrize("rate", [2, 7.8, 50])
@pytest.mark.parametrize("start", [0, 9])
def test_it_rises_whenever_a_response_starts_and_falls_when_it_stops(rate, start):
    noise = head(rate=rate)
    values, unaided = shown(responding(noise, ONSET + start, ONSET + start + 8, 3)), shown(noise)
    assert (values - unaided)[: start + 1].max() < 0.1
    assert values[start + 6 : start + 10].min() > 0.8
    assert (values - unaided)[start + 18 :].max() < 0.1


@pytest.mark.parametrize("signal, change", [("hbo", 6), ("hbr", -1.8), ("hbt", 4.2)])
def test_each_signal_is_measured_in_micromolar_and_rewarded_in_one_direction(signal, change):
    stream = added(noise := head(), 6 * np.clip((noise.times - ONSET) / 8, 0, 1))
    assert shown(stream, "change", signal=signal)[10:].mean() == pytest.approx(change, rel=0.15)
    right, wrong = ("up", "down") if change > 0 else ("down", "up")
    assert shown(stream, signal=signal, direction=right)[10:].min() > 0.9
    assert shown(stream, signal=signal, direction=wrong)[10:].max() == 0


def test_hbr_feedback_does_not_follow_hbo():
    alone = responding(noise := head(), hbr=0)
    moved = shown(alone, "change", signal="hbr") - shown(noise, "change", signal="hbr")
    assert np.abs(moved).max() < 0.1


def test_a_response_in_both_regions_cancels():
    noise, fields = head(pairs=4), {"minus": ("3", "4"), "column": "change"}
    both = responding(noise, names=("1", "2", "3", "4"), hbr=-0.25)
    assert np.abs(shown(both, **fields) - shown(noise, **fields)).max() < 0.05
    assert shown(responding(noise, names=("3", "4")), **fields)[10:].max() < -1


def test_noise_that_other_channels_share_is_taken_out():
    streams = [head(seed, shared=5) for seed in range(6)]
    ours = [shown(stream, "change") for stream in streams]
    plain = [s.values[480:592:4, [0, 2]].mean(1) - s.values[479, [0, 2]].mean() for s in streams]
    assert np.std(ours) < 0.5 * np.std(plain)


def test_earlier_responses_are_not_learnt_as_noise():
    noise = head(seconds=330)
    stream, tasks = noise, ()
    for start in (40, 110, 180, 250):
        stream = responding(stream, start, start + 20, size=0.8)
        tasks += (stream.span(start, start + 20),)

    def limit(own, **fields):
        threshold, change, score = (
            shown(own, c, 300, **fields)[15] for c in ("threshold", "change", "score")
        )
        return threshold * change / score

    assert limit(stream, tasks=tasks) < 1.6 * limit(noise) < 0.7 * limit(stream)


def test_a_reading_depends_on_no_later_sample_and_on_no_earlier_call():
    stream = responding(head())
    live = LiveSignal(stream.info, 3600)
    live.append(stream.times[:480], stream.values[:480])
    original = decoder(stream)
    values, readings = FeedbackValues(original, live), {}
    for sample in range(480, 560):
        live.append(stream.times[[sample]], stream.values[[sample]])
        readings[sample] = values.next(Span(sample, sample + 1))
    again = FeedbackValues(rebuild(original.describe()), stream)
    for sample in (559, 481, 520):
        assert again.next(Span(sample, sample + 1)) == pytest.approx(readings[sample], abs=1e-12)


def spoilt(rng):
    """A head at any rate, with jumps, gaps, and channels that die or freeze. And an onset in it."""
    onset, pairs = rng.choice([1, 4, 12, 45]), int(rng.choice([1, 2, 6]))
    kinds = ("hbo", "hbr")[: rng.choice([1, 2, 2])]
    stream = head(rng.integers(99), rng.choice([2, 3.9, 10, 50]), pairs, onset + 12, kinds)
    times, values = stream.times, stream.values
    for _ in range(rng.integers(8)):
        start, columns = rng.uniform(-3, onset + 12), rng.random(values.shape[1]) < 0.5
        where = np.ix_((times > start) & (times < start + rng.choice([0.6, 2, 99])), columns)
        jump = values[where] + rng.normal(0, 5, columns.sum())
        values[where] = [np.nan, np.inf, 0.0, jump, jump][rng.integers(5)]
    kept = np.abs(times - rng.uniform(0, onset + 12)) > rng.choice([0, 0.7, 3])
    return Stream(stream.info, times[kept], values[kept]), onset


@pytest.mark.parametrize("seed", range(30))
def test_any_chunking_of_a_spoilt_signal_gives_the_same_values(seed):
    rng = np.random.default_rng(seed)
    stream, onset = spoilt(rng)
    names = stream.info.montage.names
    original = decoder(stream, onset, channels=names[:2], minus=names[4:][: rng.integers(3)])
    live, first = LiveSignal(stream.info, 3600), original.rest.stop
    if first:
        live.append(stream.times[:first], stream.values[:first])
    values, readings = FeedbackValues(original, live), {}
    while first < len(stream.times):
        stop = min(first + int(rng.integers(1, 6)), len(stream.times))
        live.append(stream.times[first:stop], stream.values[first:stop])
        readings[stop], first = values.next(Span(stop - 1, stop)), stop
    again = FeedbackValues(rebuild(original.describe()), stream)
    for stop, reading in reversed(readings.items()):
        other = again.next(Span(stop - 1, stop))
        assert other["held"] == reading["held"] and 0 <= reading["value"] <= 1
        assert reading["held"] or other == pytest.approx(reading, abs=1e-9)
        assert reading["held"] or (reading["value"] > 0) == (
            reading["score"] > reading["threshold"]
        )


def test_a_jump_is_not_rewarded_but_an_abrupt_response_is():
    noise = head()
    step = 3.0 * (noise.times > ONSET + 10)
    assert np.abs(shown(added(noise, step, hbr=0.6), "change") - shown(noise, "change")).max() < 0.2
    for hbr in (0, -0.3):
        assert shown(added(noise, step, hbr=hbr))[12:].min() > 0.9


@pytest.mark.parametrize("corners", [(10, 10.1, 12), (10, 11.2, 11.3)])
def test_a_spike_with_one_sudden_side_leaves_no_shift(corners):
    noise = head(rate=20)
    spiked = added(noise, np.interp(noise.times - ONSET, corners, (0, 3, 0)), hbr=0.6)
    assert np.abs(shown(spiked, "change") - shown(noise, "change"))[14:].max() < 0.3


def test_an_early_fit_of_movement_does_not_hold_feedback_off():
    noise = head()
    lurch = np.interp(noise.times, (30, 33, 36, 39), (0, 15, -10, 5))
    assert shown(responding(added(noise, lurch), size=1.5))[10:].min() > 0


@pytest.mark.parametrize("value", [np.nan, 1.0])
def test_it_goes_on_without_a_lost_channel_and_holds_without_the_region(value):
    stream = responding(head())
    assert shown(blanked(stream, ONSET + 5, 999, "2", "5", value=value))[10:].min() > 0.5
    gone = blanked(stream, ONSET + 10, ONSET + 20, "1", "2", value=value)
    assert shown(gone, "held")[13:20].all()
    assert not shown(gone, "held")[21:].any()


def test_bad_and_excluded_channels_have_no_say():
    stream = head()
    wild = added(stream, 50 * np.sin(stream.times), names=("2", "5"))
    assert shown(wild, "change", exclude=("2", "5")) == pytest.approx(
        shown(blanked(stream, ONSET - 15, ONSET - 5, "2", "5"), "change")
    )
    assert shown(stream, "held", exclude=("1", "2")).all()


def test_gaps_and_a_channel_that_came_back_leave_it_working():
    stream = blanked(responding(head(), size=3), 0, 85, "1", "2")
    kept = ~((stream.times > 90) & (stream.times < 97) | (np.abs(stream.times - 125) < 2))
    assert shown(Stream(stream.info, stream.times[kept], stream.values[kept]))[10:].min() > 0.5


@pytest.mark.parametrize("onset, is_held", [(0, True), (0.3, True), (2, True), (6, False)])
def test_a_short_baseline_gives_feedback_or_holds(onset, is_held):
    stream = responding(head(), onset, onset + 30, size=5)
    assert shown(stream, "held", onset).tolist() == [is_held] * 28
    assert is_held or shown(stream, onset=onset)[10:].min() > 0


def test_one_channel_of_hbo_alone_is_enough():
    stream = responding(head(pairs=1, kinds=("hbo",)), size=3)
    assert shown(stream, channels=("1",))[10:].min() > 0.5
    with pytest.raises(UserError, match="no HbR"):
        shown(stream, channels=("1",), signal="hbt")


@pytest.mark.parametrize("fields, why", [({"minus": ("2",)}, "both"), ({"minus": ("9",)}, "'9'")])
def test_a_wrong_region_is_named(fields, why):
    with pytest.raises(UserError, match=why):
        shown(head(), **fields)


def test_an_adaptive_threshold_follows_earlier_epochs_but_never_falls_below_noise():
    noise, options = head(seconds=230), CalibratedOptions(threshold="adaptive")
    earlier = tuple(noise.span(start, start + 25) for start in (60, 130))
    fields = {"onset": 200, "seconds": 25, "tasks": earlier, "adapt_to": earlier}
    assert shown(noise, "threshold", **fields, calibration=options)[5:] == pytest.approx(
        shown(noise, "threshold", **fields)[5:]
    )
    ramps = sum(np.interp(noise.times - s, (0, 24, 28), (0, 6, 0)) for s in (60, 130, 200))
    able = added(noise, ramps)
    assert np.mean(shown(able, **fields) > 0) > 0.85
    assert np.mean(shown(able, **fields, calibration=options) > 0) == pytest.approx(0.6, abs=0.1)


def test_a_whole_epoch_is_judged_against_the_noise_of_such_means():
    def whole(stream):
        return FeedbackValues(decoder(stream), stream).next(stream.span(ONSET, ONSET + 20))

    readings = [whole(head(seed, 2)) for seed in range(60)]
    # Either way, so twice the share.
    assert 0.08 < np.mean([abs(r["score"]) > r["threshold"] for r in readings]) < 0.32
    assert whole(responding(head()))["value"] > 0.8


def test_a_sealed_control_shows_its_trace_and_nothing_else():
    stream, sham = (
        responding(head()),
        Control(condition="sham", trace=Trace(times=(0,), values=(0.3,))),
    )
    values = FeedbackValues(decoder(stream, control=seal(sham.model_dump(), "salt")), stream)
    assert values.next(Span(540, 541)) == {"value": 0.3, "held": 0}


def test_the_forecast_of_a_random_walk_is_its_last_value_with_a_growing_variance():
    walk = np.random.default_rng(1).standard_normal(600).cumsum()
    weights, errors = Drift(walk).forecast(np.arange(-59.0, 1), np.array([5.0, 20.0]))
    assert weights[:, -3:].sum(axis=1) == pytest.approx(1, abs=0.25)
    assert np.diag(errors) == pytest.approx([5, 20], rel=0.35)
