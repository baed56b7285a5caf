import numpy as np

from hemoloop.recordings.streams import Channel, StreamInfo
from hemoloop.session.devices.live_signal import LiveSignal


def counting(samples):
    signal = LiveSignal(StreamInfo("force", "force", 10.0, (Channel("a", "force", "N"),)), 1.0)
    for chunk in np.array_split(np.arange(float(samples)), 10):
        signal.append(chunk / 10, chunk[:, None])
    return signal


def test_a_reader_gets_each_new_sample_once():
    signal = counting(100)
    following, times, values = signal.read_since(90, stride=2)
    assert (following, list(values[:, 0])) == (100, [90, 92, 94, 96, 98])
    np.testing.assert_array_equal(times, values[:, 0] / 10)
    assert len(signal.read_since(following)[1]) == 0


def test_a_reader_that_fell_behind_the_ring_gets_what_is_left():
    signal = counting(5000)
    following, _, values = signal.read_since(0)
    assert signal.oldest > 0
    np.testing.assert_array_equal(values[:, 0], np.arange(signal.oldest, following))
