"""Whether each fNIRS pair can be trusted: one judgement for fitting, decoders and reports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from hemoloop.decoders.optics import optical_columns, optical_density, pair_columns
from hemoloop.decoders.pulse import (
    COUPLING_BAND_HZ,
    Heartbeat,
    butterworth_coupling,
    scalp_coupling,
)
from hemoloop.decoders.reuse import keeps_last
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array, Samples, Span, StreamInfo, measured_rate

PULSE_BAND_HZ = COUPLING_BAND_HZ
JUDGED_S = 10.0
"""A stretch that is long enough to show a pulse."""
EXCLUDED = "excluded"
_MIN_PULSE_RATE_HZ = 3.5
_MIN_PULSE_S = 8.0
_MIN_PULSE_SAMPLES = 30
_CLEAR_LOCKING = 0.6
_CHANCE_LOCKING = 0.4
_BEYOND_CHANCE_COUPLING = 0.8
_FEWEST_HAEMOGLOBIN_PAIRS = 4
_RULE_1_FIELDS = {"max_missing", "max_saturated", "max_variation", "min_coupling"}


class QualityLimits(Options):
    max_missing: float = Field(
        0.2,
        ge=0,
        le=1,
        description="The share of a good channel's samples that may be dark or missing",
    )
    max_saturated: float = Field(
        0.05, ge=0, le=1, description="The share of a good channel's samples that may be saturated"
    )
    max_variation: float = Field(
        0.15, gt=0, description="The highest coefficient of variation of a good channel's raw light"
    )
    min_coupling: float = Field(
        0.5,
        ge=-1,
        le=1,
        description="The scalp coupling index that shows a pulse; -1 skips the test for a pulse",
    )
    min_pulse: float = Field(
        _CLEAR_LOCKING,
        ge=0,
        le=1,
        description="The phase locking to other channels' heartbeat that shows a pulse",
    )
    rule: int = Field(
        2,
        ge=1,
        le=2,
        description="2 finds the pulse by both measures; 1 by the scalp coupling index alone",
    )

    @model_validator(mode="before")
    @classmethod
    def _stored_without_a_rule(cls, data: Any) -> Any:
        """Release 0.1 stored exactly these fields, and what it stored keeps its meaning."""
        is_rule_1 = isinstance(data, dict) and data.keys() == _RULE_1_FIELDS
        return data | {"rule": 1} if is_rule_1 else data

    @property
    def needs_pulse(self) -> bool:
        return self.min_coupling > -1


@dataclass(frozen=True)
class PairQuality:
    """`fault` is None for a good pair. A measure that does not apply is NaN."""

    name: str
    fault: str | None
    saturated: float = np.nan
    variation: float = np.nan
    coupling: float = np.nan
    pulse: float = np.nan
    """How closely it keeps time with the heartbeat in the other pairs, from 0 to 1."""
    light: float = np.nan
    """The mean of its dimmest wavelength, in the device's units."""


@dataclass(frozen=True)
class Judgement:
    pairs: list[PairQuality]
    rate: float
    heartbeat: Heartbeat | None = None
    untested: str | None = None
    """Why no pair was tested for a pulse: a key of UNTESTED."""

    @property
    def per_minute(self) -> float | None:
        """The heart rate, if most pairs show it."""
        beat = self.heartbeat
        return beat.per_minute if beat and _is_clear(beat.locking) else None


UNTESTED = {
    "slow": f"Below {_MIN_PULSE_RATE_HZ:g} Hz no pulse can be seen, so a loose channel may pass.",
    "brief": f"It takes {JUDGED_S:g} s of signal to see a pulse.",
    "haemoglobin": "This haemoglobin is smoothed, or has too few channels, to show a pulse, so a "
    "loose channel may pass. Have the device send raw light.",
    "off": "These settings accept a channel with no pulse: quality.min_coupling is -1.",
}


def assess(
    info: StreamInfo, times: Array, values: Array, limits: QualityLimits | None = None
) -> list[PairQuality]:
    """The quality of each pair in the montage, over the given samples."""
    return judge(info, times, values, limits or QualityLimits()).pairs


def faults_in(samples: Samples, span: Span, limits: QualityLimits) -> dict[str, str]:
    """What is wrong with each bad pair in a span."""
    return {pair.name: pair.fault for pair in judge_span(samples, span, limits).pairs if pair.fault}


def judge_span(samples: Samples, span: Span, limits: QualityLimits) -> Judgement:
    """A span that is too short to show a pulse is tested for one with the samples before it."""
    times, values = samples.read(span)
    found = judge(samples.info, times, values, limits)
    if limits.rule == 1:
        return found
    pairs = found.pairs
    if found.untested == "brief" and len(times):
        first = min(span.first, samples.span(times[-1] - JUDGED_S, times[-1]).first)
        longer = assess(samples.info, *samples.read(Span(first, span.stop)), limits)
        pairs = [
            wider if wider.fault == "no pulse" and not own.fault else own
            for own, wider in zip(pairs, longer, strict=True)
        ]
    exclusions = getattr(samples, "exclusions", ())
    by_hand = {name for name, out in exclusions if out.first < span.stop and span.first < out.stop}
    pairs = [replace(p, fault=EXCLUDED) if p.fault and p.name in by_hand else p for p in pairs]
    return replace(found, pairs=pairs)


def judge(info: StreamInfo, times: Array, values: Array, limits: QualityLimits) -> Judgement:
    """`assess`, with what is known of the probe as a whole."""
    names, rate = info.montage.names if info.montage else [], measured_rate(times)
    if len(values) < 2 or not names:
        return Judgement([PairQuality(name, "no signal") for name in names], rate, None, "brief")
    columns, kinds = _columns(info)
    is_light, is_optical = kinds == "light", np.isin(kinds, ("light", "od"))
    own = values[:, columns].astype(float)
    present = (np.isfinite(own) & ((own > 0) | ~is_light[:, None])).all(axis=2) & (kinds != "")
    own[~present] = np.nan

    count, mean = present.sum(axis=0), finite_mean(own)
    ceiling = (info.montage and info.montage.saturation) or np.inf
    with np.errstate(invalid="ignore", divide="ignore"):
        saturated = (own >= ceiling).any(axis=2).sum(axis=0) / count
        variation = (np.sqrt(finite_mean((own - mean) ** 2)) / mean).max(axis=1)
    saturated, variation, light = np.where(is_light, [saturated, variation, mean.min(1)], np.nan)
    faults = {
        "no signal": (count < 2) | (1 - present.mean(axis=0) > limits.max_missing),
        "saturated": saturated > limits.max_saturated,
        "flat": (np.fmax.reduce(own) == np.fmin.reduce(own)).any(axis=1),
        "noisy": variation > limits.max_variation,
    }

    coupling, pulse = np.full((2, len(names)), np.nan)
    heartbeat, untested = None, _too_little(len(values), rate or info.rate)
    if not untested:
        alive = ~(faults["no signal"] | faults["flat"])
        own[:, is_light] = optical_density(own[:, is_light])
        own = _bridged(own, present, alive)
        heartbeat = Heartbeat(own, rate or info.rate, alive)
        measure = butterworth_coupling if limits.rule == 1 else scalp_coupling
        coupling = np.where(alive & is_optical, measure(own, rate or info.rate), np.nan)
        pulse = heartbeat.locking
        if limits.rule == 1:
            faults["no pulse"] = (coupling < limits.min_coupling) & present.all(axis=0)
        elif not (is_optical.any() or _can_show_a_pulse(heartbeat)):
            untested = "haemoglobin"
        elif limits.needs_pulse:
            faults["no pulse"] = _pulseless(coupling, pulse, limits)
    untested = untested if limits.needs_pulse or untested == "slow" else "off"

    worst = np.select(list(faults.values()), list(faults), "").tolist()
    measures = np.column_stack([saturated, variation, coupling, pulse, light]).tolist()
    rows = zip(names, worst, measures, strict=True)
    pairs = [PairQuality(name, fault or None, *numbers) for name, fault, numbers in rows]
    return Judgement(pairs, rate, heartbeat, untested)


def _too_little(samples: int, rate: float) -> str | None:
    if rate < _MIN_PULSE_RATE_HZ:
        return "slow"
    return "brief" if samples < max(_MIN_PULSE_S * rate, _MIN_PULSE_SAMPLES) else None


def _can_show_a_pulse(heartbeat: Heartbeat) -> bool:
    """Devices often smooth their haemoglobin, and then a missing pulse says nothing of the scalp."""
    are_enough = np.isfinite(heartbeat.locking).sum() >= _FEWEST_HAEMOGLOBIN_PAIRS
    return bool(are_enough and (_is_clear(heartbeat.locking) or not heartbeat.is_smoothed))


def _is_clear(pulse: Array) -> bool:
    """Whether most pairs show the heartbeat."""
    known = pulse[np.isfinite(pulse)]
    return bool(len(known) and np.median(known) >= _CLEAR_LOCKING)


def _pulseless(coupling: Array, pulse: Array, limits: QualityLimits) -> Array:
    """Either measure can show a pulse, since one noisy wavelength spoils a sound pair's coupling.

    But stray light and movement also correlate the wavelengths. So where most pairs show the
    heartbeat, coupling does not count for one that is out of step with it. And where hardly any
    pair is coupled, those few may be so by chance, and need a coupling that noise does not reach.
    """
    is_coupled = coupling >= limits.min_coupling
    if _is_clear(pulse):
        is_coupled &= pulse >= _CHANCE_LOCKING
    elif is_coupled.sum() < np.isfinite(coupling).sum() / 4:
        is_coupled &= coupling >= _BEYOND_CHANCE_COUPLING
    return ~(is_coupled | (pulse >= limits.min_pulse))


def _bridged(signals: Array, present: Array, alive: Array) -> Array:
    """With missing samples interpolated, so that one NaN cannot hide a missing pulse."""
    signals[:, ~alive] = 0.0
    rows = np.arange(len(signals))
    for pair in np.flatnonzero(alive & ~present.all(axis=0)):
        known = present[:, pair]
        for colour in signals[:, pair].T:
            colour[:] = np.interp(rows, rows[known], colour[known])
    return signals


@keeps_last
def _columns(info: StreamInfo) -> tuple[Array, Array]:
    """Each pair's columns, with the last repeated to fill its row, and their kind."""
    assert info.montage
    found = [
        optical_columns(info, p) or pair_columns(info, p.name, "hbo", "hbt")
        for p in info.montage.pairs
    ]
    width = max(1, *map(len, found))
    columns = np.array([[*own, *[own[-1] if own else 0] * (width - len(own))] for own in found])
    kinds = np.array([info.channels[own[0]].kind if own else "" for own in found])
    return columns, kinds
