"""Whether the heartbeat reaches an fNIRS pair. Signals are samples × pairs × colours."""

import math

import numpy as np

from hemoloop.decoders.filters import butterworth
from hemoloop.recordings.streams import Array

COUPLING_BAND_HZ = (0.7, 1.5)
# Up to 150 beats a minute, since a child's heart is often above the coupling's band.
_HEART_BAND_HZ = (0.75, 2.5)
_SMOOTHED_SHARE = 0.02


def scalp_coupling(density: Array, rate: float) -> Array:
    """The correlation of each pair's outer wavelengths in the pulse's band.

    It is the index of Pollonini and others (2014), filtered and padded as MNE does it.
    """
    outer, edge = density[:, :, [0, -1]], round(4 * rate)
    padded = np.pad(
        outer - _line(outer), [(edge, edge), (0, 0), (0, 0)], "reflect", reflect_type="odd"
    )
    return _correlation(_analytic(padded, rate, COUPLING_BAND_HZ, 0.3).real[edge:-edge])


def butterworth_coupling(density: Array, rate: float) -> Array:
    """The scalp coupling of runs that were stored under rule 1."""
    from scipy.signal import sosfiltfilt

    sections = butterworth(3, *COUPLING_BAND_HZ, rate)
    return _correlation(sosfiltfilt(sections, density[:, :, [0, -1]], axis=0))


def _correlation(two_colours: Array) -> Array:
    first, last = np.moveaxis(two_colours - two_colours.mean(axis=0), 2, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (first * last).sum(0) / np.sqrt((first**2).sum(0) * (last**2).sum(0))


class Heartbeat:
    """One heart drives every pair, so a pair on the scalp keeps time with the others.

    That shows in one wavelength, or in HbO alone, and so where the scalp coupling cannot.
    Only the pairs that are `alive` set the beat.
    """

    def __init__(self, signals: Array, rate: float, alive: Array) -> None:
        self._rate = rate
        self._level = signals - _line(signals)
        self.waves = _analytic(self._level, rate, _HEART_BAND_HZ, 0.15) * alive[:, None]
        """The pulse's band. The real part is the signal, and the magnitude its envelope."""
        phases = _unit(self.waves)
        # The last colour is the longest wavelength, which HbO's pulse moves most.
        self._beat = phases[:, :, -1].sum(axis=1)
        others = _unit(self._beat[:, None] - phases[:, :, -1])
        self._leads = phases * others.conj()[:, :, None]
        locking = np.abs(self._leads.mean(axis=0))
        self.best = locking.argmax(axis=1)
        """Each pair's colour with the clearest pulse."""
        self.locking = np.where(alive & (alive.sum() > 1), locking.max(axis=1), np.nan)
        """Each pair's phase-locking value with the others: 1 in step, near 0 for noise."""

    @property
    def per_minute(self) -> float:
        turns = np.angle((self._beat[1:] * self._beat[:-1].conj()).sum()) / (2 * np.pi)
        return float(60 * self._rate * (turns % 1))

    @property
    def is_smoothed(self) -> bool:
        """Whether the band is empty even of noise, as after a device's own low-pass filter."""
        in_band, whole = (part.var(axis=0)[:, -1] for part in (self.waves.real, self._level))
        shares = in_band[in_band > 0] / whole[in_band > 0]
        return not len(shares) or bool(np.median(shares) < _SMOOTHED_SHARE)

    def fading(self, recent_s: float) -> Array:
        """Which pairs had a steady pulse, and have lost it in the last `recent_s`."""
        split, pairs = -round(recent_s * self._rate), np.arange(len(self.best))
        leads, sizes = self._leads[:, pairs, self.best], np.abs(self.waves[:, pairs, self.best])
        before = leads[:split].mean(axis=0)
        in_step = (leads[split:].mean(axis=0) * _unit(before).conj()).real
        has_shrunk = np.median(sizes[split:], axis=0) < np.median(sizes[:split], axis=0) / 3
        return has_shrunk | ((np.abs(before) > 0.6) & (in_step < 0.65 * np.abs(before)))


def _line(signals: Array) -> Array:
    """From the first sample to the last, so that the ends meet and a drift leaks into no band."""
    return np.linspace(signals[0], signals[-1], len(signals))


def _analytic(signals: Array, rate: float, band: tuple[float, float], slope_hz: float) -> Array:
    """The band's analytic signal. The gain falls to nothing over `slope_hz` outside it."""
    size = 32 * math.ceil((len(signals) + 2 * rate) / 32)
    hertz, (low, high) = np.fft.rfftfreq(size, 1 / rate), band
    inside = np.clip(np.minimum(hertz - low, high - hertz) / slope_hz + 1, 0, 1)
    gain = 1 - np.cos(np.pi * inside)
    spectrum = np.fft.rfft(signals, size, axis=0) * gain[:, None, None]
    return np.fft.ifft(spectrum, size, axis=0)[: len(signals)]


def _unit(waves: Array) -> Array:
    return waves / np.maximum(np.abs(waves), 1e-300)
