"""Where an fNIRS probe measures."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from hemoloop.recordings.errors import UserError

SHORT_PAIR_MM = 15.0
OFF_THE_HEAD = "unknown"
"""The mounting of a probe whose positions do not say where on the head it lay."""
CORNERS = ("top-left", "top-right", "bottom-left", "bottom-right")
_GRID_NAME = re.compile(r"hitachi-(2x)?(\d{1,2})x(\d{1,2})")
_WORN = re.compile(r"(?:(left|right) )?(top|bottom) (left|right)( vertical)?")
Position = tuple[float, float, float]


@dataclass(frozen=True)
class Pair:
    """A source and a detector: one fNIRS channel, in an experimenter's words.

    `x` grows to the participant's right and `y` forwards or upwards, in mm. Both are None when
    the device does not say where the pair lies.
    """

    name: str
    source: str = ""
    detector: str = ""
    distance_mm: float = 30.0
    x: float | None = None
    y: float | None = None

    @property
    def is_short(self) -> bool:
        """Whether its light reaches the scalp alone."""
        return self.distance_mm < SHORT_PAIR_MM


@dataclass(frozen=True)
class Montage:
    """A probe's pairs, its optodes in mm, and the light level at which it saturates."""

    name: str
    pairs: tuple[Pair, ...]
    optodes: dict[str, Position] = field(default_factory=dict)
    saturation: float | None = None
    mounting: str | None = None
    """How a grid was worn, as `mounted` takes it, or OFF_THE_HEAD. The positions follow it."""

    @property
    def names(self) -> list[str]:
        return [pair.name for pair in self.pairs]

    @property
    def is_grid(self) -> bool:
        """Whether it is a Hitachi grid, whose numbers do not say how it is worn."""
        return bool(_GRID_NAME.fullmatch(self.name))

    @property
    def is_mounting_assumed(self) -> bool:
        return self.is_grid and self.mounting is None

    @property
    def has_sides(self) -> bool:
        """Whether x = 0 is the head's midline."""
        return self.mounting != OFF_THE_HEAD

    @property
    def orientation_note(self) -> str:
        """How it was worn, for a drawing's caption. Empty if the positions say it all."""
        if not self.has_sides:
            return "Its place on the head is not known, so neither are left and right."
        if not self.is_grid:
            return ""
        if self.mounting is None:
            return (
                "Nobody has stated how the grid is worn. Channel 1 is assumed to be at the top, on "
                "the participant's left."
            )
        try:
            worn = _parse_mounting(self.mounting)
        except UserError:  # Another program's stream may say anything.
            return ""
        if not worn[0].side:
            return f"As stated, channel 1 is {worn[0].words}."
        return "As stated, " + "; ".join(
            f"probe {number} is on the {own.side}, with its first channel {own.words}"
            for number, own in enumerate(worn, 1)
        ) + "."  # fmt: skip


def pair_between(name: str, source: str, detector: str, optodes: dict[str, Position]) -> Pair:
    """The pair that lies midway between two placed optodes."""
    a, b = optodes[source], optodes[detector]
    return Pair(name, source, detector, math.dist(a, b), (a[0] + b[0]) / 2, (a[1] + b[1]) / 2)


def fnir_16() -> Montage:
    """The fNIR Devices forehead band: 1-8 on the left, odd numbers in the upper row."""
    step = 25 / math.sqrt(2)
    optodes: dict[str, Position] = {f"S{i + 1}": ((2 * i - 3) * step, 0, 0) for i in range(4)}
    for i in range(10):
        optodes[f"D{i + 1}"] = ((i // 2 * 2 - 4) * step, -step if i % 2 else step, 0)
    pairs = tuple(
        pair_between(str(i + 1), f"S{i // 4 + 1}", f"D{i // 4 * 2 + i % 4 + 1}", optodes)
        for i in range(16)
    )
    return Montage("fnir-16", pairs, optodes, saturation=4000.0)


def hitachi(rows: int, columns: int, centres_mm: tuple[float, ...] = (0.0,)) -> Montage:
    """Hitachi grids of 30 mm, one at each centre, numbered row by row from the top left."""
    optodes: dict[str, Position] = {}
    pairs: list[Pair] = []
    for centre in centres_mm:
        grid: dict[tuple[int, int], str] = {}
        for row in range(rows):
            for column in range(columns):
                role = "D" if (row + column) % 2 else "S"
                label = f"{role}{sum(name[0] == role for name in optodes) + 1}"
                grid[row, column] = label
                x, y = column - (columns - 1) / 2, (rows - 1) / 2 - row
                optodes[label] = (centre + 30 * x, 30 * y, 0)
        for row in range(rows):
            links = [((row, c), (row, c + 1)) for c in range(columns - 1)]
            if row < rows - 1:
                links += [((row, c), (row + 1, c)) for c in range(columns)]
            for a, b in links:
                detector, source = sorted((grid[a], grid[b]))
                pairs.append(pair_between(str(len(pairs) + 1), source, detector, optodes))
    copies = f"{len(centres_mm)}x" if len(centres_mm) > 1 else ""
    return Montage(f"hitachi-{copies}{rows}x{columns}", tuple(pairs), optodes)


@dataclass(frozen=True)
class _Worn:
    side: str | None
    height: str
    hand: str
    is_vertical: bool

    @property
    def words(self) -> str:
        turned = ", and the numbers run along columns" if self.is_vertical else ""
        return f"at the {self.height}, towards the participant's {self.hand}{turned}"

    def __str__(self) -> str:
        words = self.side, f"{self.height}-{self.hand}", "vertical" if self.is_vertical else None
        return " ".join(filter(None, words))

    def turn(self, x: float, y: float) -> tuple[float, float]:
        """A place on a grid that is centred on 0, with channel 1 at the top left."""
        x, y = (-y, -x) if self.is_vertical else (x, y)
        return (-x if self.hand == "right" else x) + 0.0, (y if self.height == "top" else -y) + 0.0


def _parse_mounting(text: str) -> list[_Worn]:
    parts = (" ".join(re.findall(r"[^\s_\-‐–]+", part)) for part in text.lower().split(","))
    found = [_WORN.fullmatch(part) for part in parts]
    worn = [_Worn(own[1], own[2], own[3], bool(own[4])) for own in found if own]
    sides = [own.side for own in worn]
    if not all(found) or not (len(sides) == 1 or sides in (["left", "right"], ["right", "left"])):
        raise UserError(
            f"'{text}' is not a mounting. Give the corner where channel 1 is, by the participant's "
            f"own left and right: {', '.join(CORNERS)}. For two probes worn differently, give each "
            'one\'s side and corner, as in "left top-right, right top-left".'
        )
    return worn


def tidy_mounting(text: str) -> str:
    """The mounting in its usual spelling. Refuses anything else."""
    return ", ".join(map(str, _parse_mounting(text)))


def mounted(montage: Montage, mounting: str | None) -> Montage:
    """A Hitachi grid with its positions as worn: `mounting` is the corner of channel 1.

    One corner turns two probes together, as if they were one. None gives the assumed positions.
    """
    if not (name := _GRID_NAME.fullmatch(montage.name)):
        raise UserError(
            f"A mounting says how a Hitachi grid is worn, and the montage '{montage.name}' is not "
            "one. Remove the mounting, and give each pair's place with `pairs` if it is wrong."
        )
    rows, columns, worn = int(name[2]), int(name[3]), _parse_mounting(mounting or CORNERS[0])
    if len(worn) == 2 and not name[1]:
        raise UserError(f"The mounting is for two probes, and {montage.name} is one.")
    if name[1] and len(worn) == 1:
        if worn[0].side:
            raise UserError(f"{montage.name} is two probes, so give the second one's mounting too.")
        sides = ("left", "right") if worn[0].hand == "left" else ("right", "left")
        worn = [replace(worn[0], side=side) for side in sides]
    grids = hitachi(rows, columns, (0.0,) * len(worn))
    optodes: dict[str, Position] = {}
    for index, (label, (x, y, z)) in enumerate(grids.optodes.items()):
        own = worn[index // (rows * columns)]
        x, y = own.turn(x, y)
        centre = {None: 0, "left": -15, "right": 15}[own.side] * (
            rows if own.is_vertical else columns
        )
        optodes[label] = (x + centre, y, z)
    places = {p.name: pair_between(p.name, p.source, p.detector, optodes) for p in grids.pairs}
    pairs = tuple(places.get(pair.name, pair) for pair in montage.pairs)
    return replace(
        montage, pairs=pairs, optodes=optodes, mounting=mounting and tidy_mounting(mounting)
    )


MONTAGES: dict[str, Callable[[], Montage]] = {
    "fnir-16": fnir_16,
    "hitachi-3x3": lambda: hitachi(3, 3),
    "hitachi-3x5": lambda: hitachi(3, 5),
    "hitachi-3x11": lambda: hitachi(3, 11),
    "hitachi-4x4": lambda: hitachi(4, 4),
    "hitachi-2x3x3": lambda: hitachi(3, 3, (-45.0, 45.0)),
}
