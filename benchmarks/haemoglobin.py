"""Raw light to filtered haemoglobin for one new sample, beside MNE-LSL with MNE on a window."""

import time
import uuid
import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Result
from hemoloop.decoders.filters import CausalFilter, Track, butterworth
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.hardware import lsl
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.streams import Span
from hemoloop.session.devices.live_signal import LiveSignal

_RATE, _WINDOW_S, _UPDATES, _WAVELENGTHS, _BAND = 10.0, 30, 100, (760, 850), (0.01, 0.5)


def _ours_s(head: SimulatedNirs, times: np.ndarray, light: np.ndarray) -> Iterator[float]:
    signal, first = LiveSignal(head.info, 3600), len(times) - _UPDATES
    signal.append(times[:first], light[:first])
    steps = Haemoglobin(head.info), CausalFilter(butterworth(3, *_BAND, _RATE))
    track = Track(signal, 0, steps)
    for row in range(first, len(times)):
        signal.append(times[row : row + 1], light[row : row + 1])
        time.sleep(0.02)  # As for the peer, so that neither runs with a warmer cache.
        began = time.perf_counter()
        track[Span(row, row + 1)]
        yield time.perf_counter() - began


def _mne_s(pairs: int, light: np.ndarray) -> Iterator[float]:
    import mne
    from mne_lsl import lsl as mne_lsl
    from mne_lsl.stream import StreamLSL

    mne.set_log_level("ERROR")
    names = [f"S{n}_D{n} {wavelength}" for n in range(1, pairs + 1) for wavelength in _WAVELENGTHS]
    info = mne.create_info(names, _RATE, "fnirs_cw_amplitude")
    for index, channel in enumerate(info["chs"]):
        channel["loc"][:10] = [0.015, 0, 0, 0, 0, 0, 0.03, 0, 0, _WAVELENGTHS[index % 2]]
    name, first = uuid.uuid4().hex, len(light) - _UPDATES
    outlet = mne_lsl.StreamOutlet(
        mne_lsl.StreamInfo(name, "NIRS", len(names), _RATE, "float32", name)
    )
    warnings.filterwarnings("ignore", "Something went wrong while reading the channel")
    stream = StreamLSL(_WINDOW_S, name=name).connect(acquisition_delay=None, timeout=10)
    design = mne.filter.construct_iir_filter(
        {"order": 3, "ftype": "butter", "output": "sos"}, _BAND, None, _RATE, "bandpass"
    )
    outlet.push_chunk(light[:first].astype(np.float32))
    for row in light[first:].astype(np.float32):
        outlet.push_sample(row)
        time.sleep(0.02)
        stream.acquire()
        began = time.perf_counter()
        raw = mne.io.RawArray(stream.get_data(_WINDOW_S)[0], info)
        density = mne.preprocessing.nirs.optical_density(raw)
        haemoglobin = mne.preprocessing.nirs.beer_lambert_law(density, ppf=6)
        haemoglobin.filter(*_BAND, method="iir", iir_params=design, phase="forward").get_data()
        yield time.perf_counter() - began
    stream.disconnect()


def measure() -> Iterator[Result]:
    lsl.library()
    for pairs in 22, 100:
        montage = Montage("row", tuple(Pair(str(n), x=10.0 * n, y=0.0) for n in range(pairs)))
        head = SimulatedNirs(montage, _WAVELENGTHS, _RATE, np.random.default_rng(0))
        times, light = head.read(_WINDOW_S + _UPDATES / _RATE)
        ours, peer = (
            1000 * np.median([*s]) for s in (_ours_s(head, times, light), _mne_s(pairs, light))
        )
        yield Result(
            f"Light to filtered haemoglobin, {pairs} channels, per update",
            f"{ours:.2f} ms ({peer / ours:.0f}× faster)",
            f"MNE-LSL with MNE: {peer:.1f} ms",
            "at least 10× faster",
            bool(peer >= 10 * ours),
        )
