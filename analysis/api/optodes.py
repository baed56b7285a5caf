"""Numbered sources and detectors for any montage, as MNE and SNIRF need them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from hemoloop.recordings.montage import Montage, Pair, Position

_ROW_MM = 10.0
_MOVED_MM = 5.0


@dataclass(frozen=True)
class Optodes:
    """Positions in mm by number, and each pair's source and detector.

    Every pair's two ends lie at its true distance. Those of `unplaced` pairs are otherwise made up.
    """

    sources: dict[int, Position]
    detectors: dict[int, Position]
    links: dict[str, tuple[int, int]]
    unplaced: tuple[str, ...]

    @property
    def is_flat(self) -> bool:
        return not any(z for _, _, z in (*self.sources.values(), *self.detectors.values()))

    def name(self, pair: str) -> str:
        return "S{}_D{}".format(*self.links[pair])

    def ends(self, pair: str) -> tuple[Position, Position]:
        source, detector = self.links[pair]
        return self.sources[source], self.detectors[detector]


def optodes_of(montage: Montage) -> Optodes:
    unplaced = tuple(p.name for p in montage.pairs if not _fits(p, montage.optodes))
    positions = montage.optodes if len(unplaced) < len(montage.pairs) else _stacked(montage.pairs)
    placed = {(p.source, p.detector): p for p in montage.pairs if _fits(p, positions)}
    source_numbers = _numbers(source for source, _ in placed)
    detector_numbers = _numbers(detector for _, detector in placed)
    sources = {number: positions[name] for name, number in source_numbers.items()}
    detectors = {number: positions[name] for name, number in detector_numbers.items()}
    links = {}
    for row, pair in enumerate(montage.pairs):
        if placed.get((pair.source, pair.detector)) is pair:
            links[pair.name] = source_numbers[pair.source], detector_numbers[pair.detector]
            continue
        source, detector = max(sources, default=0) + 1, max(detectors, default=0) + 1
        x, y = pair.x or 0.0, -_ROW_MM * row if pair.y is None else pair.y
        sources[source] = (x - pair.distance_mm / 2, y, 0.0)
        detectors[detector] = (x + pair.distance_mm / 2, y, 0.0)
        links[pair.name] = source, detector
    return Optodes(sources, detectors, links, unplaced)


def _fits(pair: Pair, positions: dict[str, Position]) -> bool:
    if pair.source not in positions or pair.detector not in positions:
        return False
    a, b = positions[pair.source], positions[pair.detector]
    # A rig file may have put the pair elsewhere than its device did, even on the other side.
    is_moved = pair.x is not None and abs((a[0] + b[0]) / 2 - pair.x) > _MOVED_MM
    return abs(math.dist(a, b) - pair.distance_mm) < 0.01 and not is_moved


def _stacked(pairs: Iterable[Pair]) -> dict[str, Position]:
    """Sources in one spot and detectors at their distance, so that optodes keep their numbers."""
    positions: dict[str, Position] = {}
    for pair in pairs:
        if pair.source and pair.detector and pair.x is None:
            positions[pair.source] = (0.0, 0.0, 0.0)
            positions.setdefault(pair.detector, (pair.distance_mm, 0.0, 0.0))
    return positions


def _numbers(names: Iterable[str]) -> dict[str, int]:
    """The numbers in names such as S3 or D12_F5 if they tell them apart, or else a count."""
    own = {
        name: int(found[1]) if (found := re.match(r"[A-Za-z]*(\d{1,3})(?!\d)", name)) else 0
        for name in names
    }
    if all(own.values()) and len(set(own.values())) == len(own):
        return own
    return {name: number for number, name in enumerate(own, 1)}
