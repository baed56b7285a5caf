"""From light to haemoglobin, by the modified Beer-Lambert law (Delpy and others 1988)."""

import copy
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from hemoloop.decoders.reuse import keeps_last
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Pair
from hemoloop.recordings.streams import Array, Channel, StreamInfo

HBO, HBR = 0, 1
DEFAULT_DPF = 6.0
_MICROMOLAR = {
    "": 1.0, "um": 1.0, "umol": 1.0, "umol/l": 1.0, "micromolar": 1.0, "micromol/l": 1.0,
    "mm": 1e3, "mmol/l": 1e3, "m": 1e6, "mol/l": 1e6,
}  # fmt: skip


def optical_density(light: Array, reference: Array | float = 1.0) -> Array:
    """−ln(light / reference), and NaN where there is no light."""
    with np.errstate(invalid="ignore", divide="ignore"):
        density = -np.log(light / reference)
    return np.where(np.isfinite(density), density, np.nan)


@cache
def _extinction_table() -> Array:
    return np.loadtxt(Path(__file__).with_name("extinction.csv"), delimiter=",", encoding="utf-8")


def absorption(wavelengths: Sequence[float], distance_mm: float, dpf: Sequence[float]) -> Array:
    """Optical density per µM, as wavelengths × (HbO, HbR).

    `dpf` is the differential pathlength factor: one for all wavelengths, or one for each.
    """
    table = _extinction_table()
    low, high = table[0, 0], table[-1, 0]
    if not all(low <= wavelength <= high for wavelength in wavelengths):
        raise UserError(f"Wavelengths must be {low:g} to {high:g} nm, not {list(wavelengths)}.")
    if len(dpf) not in (1, len(wavelengths)):
        raise UserError(
            f"Give one pathlength factor (dpf), or one for each of {list(wavelengths)}."
        )
    extinction = np.column_stack([np.interp(wavelengths, table[:, 0], table[:, i]) for i in (1, 2)])
    path_cm = distance_mm / 10 * np.asarray(dpf, dtype=float)[:, None]
    return extinction * path_cm * math.log(10) * 1e-6


@keeps_last
def _by_pair(channels: tuple[Channel, ...]) -> dict[str | None, list[int]]:
    columns: dict[str | None, list[int]] = {}
    for index, channel in enumerate(channels):
        columns.setdefault(channel.pair, []).append(index)
    return columns


def pair_columns(info: StreamInfo, pair: str, *kinds: str) -> list[int]:
    """One pair's columns of these kinds. Asking for each pair in turn searches the stream once."""
    by_pair = _by_pair(info.channels)
    return [index for index in by_pair.get(pair, ()) if info.channels[index].kind in kinds]


def optical_columns(info: StreamInfo, pair: Pair) -> list[int]:
    """A pair's columns of light, or else of optical density, by rising wavelength."""
    for kind in ("light", "od"):
        columns = [i for i in pair_columns(info, pair.name, kind) if info.channels[i].wavelength]
        if len({info.channels[index].wavelength for index in columns}) >= 2:
            return sorted(columns, key=lambda index: info.channels[index].wavelength or 0)
    return []


class Haemoglobin:
    """Turns a stream's samples into HbO and HbR in µM, as samples × pairs × 2.

    Values are known up to a constant, so subtract a baseline. Each sample is converted alone.
    Light is preferred where a device sends haemoglobin too. What is dark, saturated or not sent
    is NaN.
    """

    def __init__(self, info: StreamInfo, dpf: Sequence[float] = (DEFAULT_DPF,)) -> None:
        if info.montage is None:
            raise UserError(
                f"The '{info.name}' stream does not say what its {len(info.channels)} columns "
                "measure. Give its montage and measures in the rig file."
            )
        self.pairs = info.montage.pairs
        terms = [_terms(info, pair, dpf) for pair in self.pairs]
        if not any(columns for columns, _ in terms):
            raise UserError(
                f"The '{info.name}' stream has neither light at two wavelengths nor HbO. "
                "Check what the device sends, or give its measures in the rig file."
            )
        width = max(2, *(len(columns) for columns, _ in terms))
        self._columns = np.zeros((len(terms), width), dtype=int)
        self._weights = np.zeros((len(terms), 2, width))
        for index, (columns, weights) in enumerate(terms):
            self._columns[index, : len(columns)] = columns
            self._weights[index, :, : len(columns)] = weights
        self._unmeasured: Array = np.logical_not(self._weights.any(axis=2))
        self._is_light = np.isin(self._columns, info.columns("light"))
        self._saturation = info.montage.saturation or math.inf

    def only(self, pairs: Sequence[int]) -> "Haemoglobin":
        """The same conversion for these pairs alone, counted from 0."""
        part, rows = copy.copy(self), list(pairs)
        part.pairs = tuple(self.pairs[index] for index in rows)
        part._columns, part._weights = self._columns[rows], self._weights[rows]
        part._unmeasured, part._is_light = self._unmeasured[rows], self._is_light[rows]
        return part

    def __call__(self, values: Array) -> Array:
        inputs = values[:, self._columns].astype(float)
        if (self._is_light & (inputs > 0) & (inputs < self._saturation)).all():
            # The usual case gives the same numbers with fewer steps.
            terms = -np.log(inputs)[:, :, None, :]
        else:
            light = np.where(inputs < self._saturation, inputs, np.nan)
            inputs = np.where(self._is_light, optical_density(light), inputs)
            inputs[~np.isfinite(inputs)] = np.nan
            terms = np.where(self._weights != 0, inputs[:, :, None, :], 0.0)
        haemoglobin = (terms * self._weights).sum(axis=3)
        haemoglobin[:, self._unmeasured] = np.nan
        return haemoglobin


@keeps_last
def _converter(info: StreamInfo, dpf: tuple[float, ...]) -> Haemoglobin:
    return Haemoglobin(info, dpf)


def haemoglobin_for(info: StreamInfo, dpf: Sequence[float] = (DEFAULT_DPF,)) -> Haemoglobin:
    """The last one again if it fits, since on a dense cap making one takes longer than a frame."""
    return _converter(info, tuple(dpf))


def _terms(info: StreamInfo, pair: Pair, dpf: Sequence[float]) -> tuple[list[int], Array]:
    """The columns that a pair is computed from, and their weights in HbO and HbR."""
    if columns := optical_columns(info, pair):
        channels = [info.channels[index] for index in columns]
        wavelengths = tuple(channel.wavelength or 0 for channel in channels)
        base = [math.log(10) if (c.kind, c.unit) == ("od", "log10") else 1.0 for c in channels]
        return columns, _inverse(wavelengths, pair.distance_mm, tuple(dpf)) * base
    columns = pair_columns(info, pair.name, "hbo", "hbr")
    weights = np.zeros((2, len(columns)))
    for position, index in enumerate(columns):
        channel = info.channels[index]
        scale = _to_micromolar(channel.unit, pair.distance_mm * float(np.mean(dpf)))
        weights[HBO if channel.kind == "hbo" else HBR, position] = scale
    return columns, weights


@lru_cache(maxsize=8192)
def _inverse(wavelengths: tuple[float, ...], distance_mm: float, dpf: tuple[float, ...]) -> Array:
    return np.linalg.pinv(absorption(wavelengths, distance_mm, dpf))


def _to_micromolar(unit: str, path_mm: float) -> float:
    name = unit.lower().replace("µ", "u").replace("μ", "u").replace("·", "*").replace(" ", "")
    concentration, _, length = name.partition("*")
    if concentration not in _MICROMOLAR or length not in ("", "mm", "cm"):
        raise UserError(f"'{unit}' is not a unit of haemoglobin. Use uM, mM, M or mM*mm.")
    return _MICROMOLAR[concentration] * {"": 1.0, "mm": 1 / path_mm, "cm": 10 / path_mm}[length]
