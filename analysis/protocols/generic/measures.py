"""What is followed around an event, for each kind of signal. Samples are taken by timestamp."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hemoloop.decoders.optics import DEFAULT_DPF, HBO, HBR, Haemoglobin
from hemoloop.decoders.quality import assess
from hemoloop.recordings.streams import OPTICAL_KINDS, Array, Stream, StreamInfo

_BANDS = {"Alpha power": (8, 13), "Beta power": (13, 30)}
_NAMES = {"emg": "EMG", "eog": "EOG", "force": "Force", "breathing": "Breathing"}
_DELAY_S = 4.0
_LEAST_COVERED = 0.8


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    channels: list[str]
    course: Callable[[Array, Array, Array], Array]
    """From timestamps, samples and a grid of times, to grid × channels. NaN where there is none."""
    method: str
    """How it is computed, as a sentence."""
    step_s: float
    before_s: float
    """The baseline's length."""
    after_s: float
    """How far the plot goes on past the event's end."""
    delay_s: float = 0.0
    """How late its response comes."""
    margin_s: float = 1.0
    """How far `course` reaches from each time."""
    follows_onset_only: bool = False

    def window(self, duration_s: float) -> tuple[float, float]:
        """The times after onset over which the change is averaged."""
        if self.follows_onset_only:
            return 0.0, self.after_s
        return self.delay_s, self.delay_s + max(duration_s, self.delay_s, 1.0)


def measures(stream: Stream) -> Iterator[Measure]:
    info, rate = stream.info, stream.rate
    if info.columns(*OPTICAL_KINDS):
        yield from _haemoglobin(info, rate)
    if eeg := info.columns("eeg"):
        yield from _eeg(info, eeg, rate)
    has_main = info.columns("eeg", *OPTICAL_KINDS)
    for kind in ("force", "emg", "eog", "breathing", *["misc"] * (not has_main)):
        for unit in dict.fromkeys(info.channels[index].unit for index in info.columns(kind)):
            columns = [index for index in info.columns(kind) if info.channels[index].unit == unit]
            yield _plain(info, kind, columns, rate)


def moving_mean(times: Array, values: Array, grid: Array, width_s: float) -> Array:
    """The mean of the finite samples within half a width of each time."""
    first, stop = (np.searchsorted(times, grid + side * width_s / 2) for side in (-1, 1))
    is_finite = np.isfinite(values)
    sums, counts = (
        np.cumsum(np.insert(own, 0, 0, axis=0), axis=0, dtype=float)
        for own in (np.where(is_finite, values, 0.0), is_finite)
    )
    count = counts[stop] - counts[first]
    return np.where(count > 0, (sums[stop] - sums[first]) / np.maximum(count, 1), np.nan)


def _width_s(wanted_s: float, rate: float) -> float:
    return max(wanted_s, round(1.5 / rate, 3))


def _haemoglobin(info: StreamInfo, rate: float) -> Iterator[Measure]:
    convert, width_s = Haemoglobin(info), _width_s(1.0, rate)
    long = [i for i, pair in enumerate(convert.pairs) if not pair.is_short]

    def course(kind: int, times: Array, values: Array, grid: Array) -> Array:
        is_good = np.array([pair.fault is None for pair in assess(info, times, values)])
        series = np.where(is_good, convert(values)[:, :, kind], np.nan)
        return moving_mean(times, series[:, long], grid, width_s)

    origin = (
        f"came from the modified Beer-Lambert law (pathlength factor {DEFAULT_DPF:g})"
        if info.columns("light", "od")
        else "were the device's own"
    )
    method = (
        f"HbO and HbR {origin}, and were smoothed by a {width_s:g} s moving mean. A channel that was "
        "saturated, flat, noisy or pulseless around an event was left out of it"
        + (", as were the short channels." if len(long) < len(convert.pairs) else ".")
    )
    names = [convert.pairs[index].name for index in long]
    for name, kind in ("HbO", HBO), ("HbR", HBR):
        yield Measure(
            name, "µM", names, partial(course, kind), method, 0.5, 2.0, 10.0, _DELAY_S, width_s
        )


def _eeg(info: StreamInfo, columns: list[int], rate: float) -> Iterator[Measure]:
    names = [info.channels[index].label for index in columns]
    width_s = _width_s(0.02, rate)

    def voltage(times: Array, values: Array, grid: Array) -> Array:
        return moving_mean(times, values[:, columns], grid, width_s)

    def power(band: tuple[int, int], times: Array, values: Array, grid: Array) -> Array:
        from scipy.signal import periodogram

        found, size = np.full((len(grid), len(columns)), np.nan), round(rate)
        for row, first in enumerate(np.searchsorted(times, grid - 0.5)):
            rows = slice(first, first + size)
            if len(times[rows]) == size and times[rows][-1] < grid[row] - 0.5 + 1 / _LEAST_COVERED:
                hz, density = periodogram(values[rows, columns], rate, "hann", axis=0)
                mean = density[(hz >= band[0] - 0.25) & (hz < band[1] - 0.25)].mean(axis=0)
                found[row] = 10 * np.log10(np.where(mean > 0, mean, np.nan))
        return found

    for name, band in _BANDS.items():
        if rate > 2 * band[1]:
            method = f"{name} ({band[0]} to {band[1]} Hz) came from 1 s Hann windows of the EEG."
            yield Measure(name, "dB", names, partial(power, band), method, 0.5, 2.0, 3.0)
    method = (
        f"The evoked EEG was smoothed by a {width_s:g} s moving mean, and no artefact was removed."
    )
    unit = _unit(info, columns)
    yield Measure(
        "Evoked EEG", unit, names, voltage, method, 0.01, 0.2, 0.8, follows_onset_only=True
    )


def _plain(info: StreamInfo, kind: str, columns: list[int], rate: float) -> Measure:
    name, width_s = _NAMES.get(kind, info.name), _width_s(0.1, rate)

    def course(times: Array, values: Array, grid: Array) -> Array:
        own = values[:, columns]
        mean = moving_mean(times, own, grid, width_s)
        if kind != "emg":
            return mean
        return np.sqrt(np.maximum(moving_mean(times, own**2, grid, width_s) - mean**2, 0))

    how = "was taken as its standard deviation over" if kind == "emg" else "was averaged over"
    names = [info.channels[index].label for index in columns]
    method = f"{name} {how} {width_s:g} s windows."
    return Measure(name, _unit(info, columns), names, course, method, 0.1, 1.0, 2.0, 0.0, width_s)


def _unit(info: StreamInfo, columns: list[int]) -> str:
    return info.channels[columns[0]].unit.replace("uV", "µV")
