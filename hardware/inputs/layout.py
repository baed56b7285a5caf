"""What a stream's columns measure, for devices that do not say."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Literal

from pydantic import Field, field_validator

from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.montage import MONTAGES, Montage, Pair, mounted, tidy_mounting
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import OPTICAL_KINDS, Channel, StreamInfo

_NAMED_MEASURES = ("hbo", "hbr", "hbt", "ambient", "other")
_AT_WAVELENGTH = re.compile(r"(\d+\.?\d*|\.\d+)(?: (light|od|od10|odln))?")
_IN_WORDS = {"light": "light", "od": "optical density", "hbo": "HbO", "hbr": "HbR", "hbt": "HbT"}
_SAME_COLOUR_NM = 25


class PairOptions(Options):
    name: str = Field(description="The name of this source-detector pair")
    x: float | None = Field(None, description="Its position, in mm to the participant's right")
    y: float | None = Field(None, description="Its position, in mm forwards or upwards")
    distance_mm: float = Field(
        30.0, gt=0, le=100, description="From source to detector; under 15 is a short channel"
    )


class Layout(Options):
    montage: str | None = Field(
        None, description="The name of a built-in probe, such as fnir-16 or hitachi-3x5"
    )
    mounting: str | None = Field(
        None, description="The corner where a Hitachi grid's channel 1 is worn, such as bottom-left"
    )
    pairs: tuple[PairOptions, ...] = Field(
        (), description="The pairs of a probe of your own, in the order of their columns"
    )
    measures: tuple[str, ...] = Field(
        (), description="What each pair's columns hold: wavelengths, hbo, hbr, ambient or other"
    )
    order: Literal["by_pair", "by_measure"] = Field(
        "by_pair", description="Whether neighbouring columns belong to one pair or to one measure"
    )
    first_column: int = Field(
        1, ge=1, description="The first column that holds a measure, counted from 1"
    )
    unit: str = Field("uM", description="The unit of haemoglobin columns: uM, mM, M or mM*mm")
    saturation: float | None = Field(
        None, gt=0, description="The light level at which a detector counts as saturated"
    )

    @field_validator("montage")
    @classmethod
    def _known_montage(cls, name: str | None) -> str | None:
        if name is not None and name not in MONTAGES:
            raise ValueError(f"'{name}' is not a built-in montage. {suggest(name, MONTAGES)}")
        return name

    @field_validator("mounting", mode="before")
    @classmethod
    def _known_mounting(cls, given: object) -> str | None:
        text = ", ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        try:
            return None if given is None else tidy_mounting(text)
        except UserError as error:
            raise ValueError(str(error)) from error

    @field_validator("measures")
    @classmethod
    def _known_measures(cls, measures: tuple[str, ...]) -> tuple[str, ...]:
        measures = tuple(" ".join(measure.lower().split()) for measure in measures)
        for measure in measures:
            if measure not in _NAMED_MEASURES and not _AT_WAVELENGTH.fullmatch(measure):
                raise ValueError(
                    f"'{measure}' is neither a wavelength nor one of {_NAMED_MEASURES}. A wavelength "
                    'may say what it measures: "760 light", or for optical density "760 od10" '
                    '(base 10) or "760 odln" (natural logarithm).'
                )
        return measures

    def apply(self, info: StreamInfo) -> StreamInfo:
        """The stream's description, with what the rig file adds or overrides."""
        own = self._montage()
        if self.measures:
            if own is None:
                raise UserError(f"inputs.{info.name} has measures, so it needs a montage or pairs.")
            info = replace(info, channels=self._channels(info, own), montage=own)
        elif own:
            info = replace(info, montage=_placed(info, self._with_short_pairs(own, info)))
        if self.mounting:
            if info.montage is None:
                raise UserError(
                    f"inputs.{info.name} has a mounting, so it needs a Hitachi montage."
                )
            info = replace(info, montage=mounted(info.montage, self.mounting))
        if "unit" in self.model_fields_set:
            restated = (replace(c, unit=self.unit) if "hb" in c.kind else c for c in info.channels)
            info = replace(info, channels=tuple(restated))
        if self.saturation and info.montage:
            info = replace(info, montage=replace(info.montage, saturation=self.saturation))
        return info

    def doubts(self, sent: StreamInfo, info: StreamInfo) -> Iterator[str]:
        """What is assumed, or goes against what the stream says of itself. `info` is from `apply`."""
        table = f"inputs.{info.name}"
        if info.montage and info.montage.is_mounting_assumed:
            yield (
                f"{info.montage.orientation_note} If it is on the right, left and right are "
                f'reversed. State its corner in the rig file, as mounting = "top-left" under '
                f"[{table}], or with --set rig.{table}.mounting=top-left."
            )
        if not self.measures:
            return
        both = [
            (own, given)
            for own, given in zip(sent.channels, info.channels, strict=True)
            if given.kind in OPTICAL_KINDS
        ]
        if clash := next(((own, given) for own, given in both if _differ(own, given)), None):
            own, given = clash
            advice = "Remove measures, so that the stream's own description is used, or correct it."
            if (own.kind, given.kind) == ("od", "light"):
                advice = (
                    "Haemoglobin then comes out upside down. Remove measures, or add od to each "
                    f'wavelength, as in "{given.wavelength:g} od".'
                )
            yield (
                f"The stream says that its column '{own.label}' is {_in_words(own)}, but measures "
                f"in {table} reads it as {_in_words(given)}. {advice}"
            )
        elif any(measure.endswith(" od") for measure in self.measures) and any(
            given.kind == "od" and own.kind != "od" for own, given in both
        ):
            yield (
                f"The optical density of {table} is taken to be of base 10. In measures, write od10 "
                "to confirm that, or odln for the natural logarithm."
            )

    def _with_short_pairs(self, own: Montage, info: StreamInfo) -> Montage:
        """Placing a pair without a distance does not make a short channel long."""
        unstated = {pair.name for pair in self.pairs if "distance_mm" not in pair.model_fields_set}
        sent = info.montage.pairs if info.montage else ()
        short = {p.name: p.distance_mm for p in sent if p.is_short and p.name in unstated}
        pairs = (replace(p, distance_mm=short.get(p.name, p.distance_mm)) for p in own.pairs)
        return replace(own, pairs=tuple(pairs))

    def _montage(self) -> Montage | None:
        if self.pairs:
            pairs = (Pair(p.name, distance_mm=p.distance_mm, x=p.x, y=p.y) for p in self.pairs)
            montage = Montage("rig file", tuple(pairs))
            if "montage" in self.model_fields_set or len(set(montage.names)) < len(montage.names):
                raise UserError(
                    "In the rig file, give either a montage or pairs with unique names."
                )
            return montage
        return MONTAGES[self.montage]() if self.montage else None

    def _channels(self, info: StreamInfo, montage: Montage) -> tuple[Channel, ...]:
        grid = (
            list(product(montage.names, self.measures))
            if self.order == "by_pair"
            else [(pair, measure) for measure, pair in product(self.measures, montage.names)]
        )
        first, last = self.first_column - 1, self.first_column - 1 + len(grid)
        if last > len(info.channels):
            raise UserError(
                f"The '{info.name}' stream has {len(info.channels)} columns, and the rig file "
                f"describes {last}: {len(montage.pairs)} pairs × {len(self.measures)} measures from "
                f"column {self.first_column}. Correct its montage, measures or first_column."
            )
        channels = [Channel(c.label) if c.kind in OPTICAL_KINDS else c for c in info.channels]
        channels[first:last] = (
            self._channel(pair, measure, own)
            for (pair, measure), own in zip(grid, info.channels[first:last], strict=True)
        )
        return tuple(channels)

    def _channel(self, pair: str, measure: str, own: Channel) -> Channel:
        label = f"{pair} {measure}"
        if measure == "other":
            return Channel(label)
        if measure in _NAMED_MEASURES:
            return Channel(label, measure, "" if measure == "ambient" else self.unit, pair)
        wavelength, _, quantity = measure.partition(" ")
        if quantity in ("", "light"):
            return Channel(f"{pair} {wavelength}", "light", "", pair, float(wavelength))
        is_natural = quantity == "odln" or (quantity == own.kind == "od" and own.unit != "log10")
        unit = "" if is_natural else "log10"
        return Channel(f"{pair} {wavelength} od", "od", unit, pair, float(wavelength))


def _differ(own: Channel, given: Channel) -> bool:
    if own.kind not in OPTICAL_KINDS:
        return False
    if own.kind != given.kind or (own.kind == "od" and _in_base_10(own) != _in_base_10(given)):
        return True
    if own.wavelength and given.wavelength:
        return abs(own.wavelength - given.wavelength) > _SAME_COLOUR_NM
    return False


def _in_base_10(channel: Channel) -> bool:
    return channel.unit == "log10"


def _in_words(channel: Channel) -> str:
    base = " (base 10)" if _in_base_10(channel) else " (natural)" if channel.kind == "od" else ""
    colour = f" at {channel.wavelength:g} nm" if channel.wavelength else ""
    return _IN_WORDS[channel.kind] + base + colour


def _placed(info: StreamInfo, own: Montage) -> Montage:
    """The stream's own pairs, with the positions that the rig file gives them."""
    if info.montage is None:
        raise UserError(
            f"The '{info.name}' stream does not say what its columns measure. Add a line such as "
            'measures = [730, 850] or measures = ["hbo", "hbr"] to the rig file.'
        )
    given = {pair.name: pair for pair in own.pairs}
    for name in given.keys() - set(info.montage.names):
        raise UserError(
            f"The rig file places a pair '{name}' that the '{info.name}' stream does not have. "
            + suggest(name, info.montage.names)
        )
    pairs = tuple(
        replace(given[p.name], source=p.source, detector=p.detector) if p.name in given else p
        for p in info.montage.pairs
    )
    placed = replace(
        info.montage, pairs=pairs, saturation=own.saturation or info.montage.saturation
    )
    if own.is_grid:
        if placed.is_grid and len(placed.pairs) > len(own.pairs):
            raise UserError(
                f"The rig file's montage is {own.name}, and the '{info.name}' stream's is "
                f"{placed.name}. Correct the rig file's, or remove it."
            )
        stated = placed.mounting if placed.name == own.name else None
        return mounted(replace(placed, name=own.name), stated)
    if not placed.has_sides or (placed.is_grid and len(given) == len(pairs)):
        # The rig's positions are on a head, and the stream's own were only a guess.
        known = tuple(p if p.name in given else replace(p, x=None, y=None) for p in pairs)
        return replace(placed, name=own.name, pairs=known, mounting=None)
    return placed
