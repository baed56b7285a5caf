"""A participant in the attention protocol."""

from types import SimpleNamespace

import numpy as np
from pydantic import Field

from hemoloop.decoders.attention import LOCATIONS
from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.hardware.simulation.participant import Participant, Question, SimulatorOptions
from hemoloop.recordings.montage import Montage, Pair, Position, pair_between
from hemoloop.recordings.streams import Array, Event, Stream

# The right hemisphere's regions on a flattened head: x, y and width in mm.
_FRONTAL_EYE_FIELD, _PARIETAL_SULCUS, _TEMPORAL_GYRUS = (55, 20, 35), (40, -80, 35), (120, -30, 30)
_OPPOSITE_UM, _SAME_SIDE_UM = 0.7, 0.2
_SIDE = {"left": -1, "centre": 0, "right": 1}
_KNOWS_THE_ANSWER = 0.85
_SCALP_BAND_HZ, _SCALP_WAVES = (0.04, 0.15), 8


class ListenerOptions(SimulatorOptions):
    regional_scalp_um: float = Field(
        0.0,
        ge=0,
        le=10,
        description="The SD of slow waves in scalp HbO that differ across the head, in µM",
    )


class _Head(SimulatedNirs):
    """Adds scalp waves that each pair shares only with the short pair nearest to it."""

    def __init__(
        self, montage: Montage, options: ListenerOptions, rng: np.random.Generator
    ) -> None:
        super().__init__(montage, (690, 830), options.rate or 50.0, rng, options.noise)
        places = np.array([(pair.x, pair.y) for pair in montage.pairs], dtype=float)
        shorts = places[[pair.is_short for pair in montage.pairs]]
        self._region = np.linalg.norm(places[:, None] - shorts, axis=2).argmin(axis=1)
        own = rng.spawn(1)[0]
        self._hertz = own.uniform(*_SCALP_BAND_HZ, (len(shorts), _SCALP_WAVES))
        self._phases = own.random(self._hertz.shape)
        self._amplitude = options.regional_scalp_um * np.sqrt(2 / _SCALP_WAVES)

    def generate(self, first: int, times: Array) -> Array:
        light = super().generate(first, times)
        if not self._amplitude:
            return light
        waves = np.sin(2 * np.pi * (times[:, None, None] * self._hertz + self._phases)).sum(axis=2)
        density = self._amplitude * waves[:, self._region, None] * self._absorption[:, :, 0]
        return light * np.exp(-density).reshape(light.shape)


def attention_probe() -> Montage:
    """30 long pairs of 30 mm and 6 short ones of 8 mm, over three regions of each hemisphere."""
    optodes: dict[str, Position] = {}
    pairs: list[Pair] = []

    def add(role: str, x: float, y: float) -> str:
        label = f"{role}{sum(name[0] == role for name in optodes) + 1}"
        optodes[label] = (x, y, 0)
        return label

    for side in (-1, 1):
        for x, y, rows, columns in (40, 65, 4, 2), (25, -65, 2, 2), (120, -15, 2, 1):
            grid = {
                (r, c): add("SD"[(r + c) % 2], side * (x + 30 * c), y - 30 * r)
                for r in range(rows)
                for c in range(columns)
            }
            links = [
                (grid[r, c], grid[near])
                for r, c in grid
                for near in ((r, c + 1), (r + 1, c))
                if near in grid
            ]
            for link in [*links, (grid[0, 0], add("D", side * x, y + 8))]:
                detector, source = sorted(link)
                pairs.append(pair_between(f"{source}-{detector}", source, detector, optodes))
    return Montage("attention-30-6", tuple(pairs), optodes)


class Listener(Participant):
    """Attending raises HbO in the dorsal attention network, most on the side opposite the talker."""

    options: ListenerOptions
    probe = staticmethod(attention_probe)

    def connect(self) -> None:
        self._head = self.sources["nirs"] = _Head(self.probe(), self.options, self.new_rng())
        x, y = np.array([(pair.x, pair.y) for pair in self._head.montage.pairs], dtype=float).T
        self._hemisphere = np.sign(x)
        self._nearness = np.max(
            [
                np.exp(-0.5 * ((np.abs(x) - middle_x) ** 2 + (y - middle_y) ** 2) / width**2)
                for middle_x, middle_y, width in (
                    _FRONTAL_EYE_FIELD,
                    _PARIETAL_SULCUS,
                    _TEMPORAL_GYRUS,
                )
            ],
            axis=0,
        )

    def react(self, event: Event) -> None:
        if event.label == "cue":
            sameness = _SIDE[event.details["location"]] * self._hemisphere
            levels = np.interp(sameness, (-1, 1), (_OPPOSITE_UM, _SAME_SIDE_UM))
            pattern = self.options.effect * self.rng.lognormal(0, 0.3) * levels * self._nearness
            self._head.activate(event.onset, event.duration + self.settings.movies_s, pattern)

    def answer(self, question: Question) -> str:
        if self.rng.random() < _KNOWS_THE_ANSWER:
            return question.details["correct_response"]
        return super().answer(question)


def listen(
    seed: int, options: ListenerOptions, listener: type[Listener] = Listener, each: int = 30
) -> tuple[Stream, Array, Array]:
    """A session's signal, cue onsets and locations, without a session: for studying the analysis."""
    person = listener(options, SimpleNamespace(movies_s=3.0), "listener", 1, seed)
    source, rng = person.sources["nirs"], np.random.default_rng(seed)
    locations = rng.permutation(LOCATIONS * each)
    onsets = np.cumsum(rng.uniform(28, 30, len(locations)))
    chunks = []
    for onset, location in zip(onsets, locations, strict=True):
        chunks.append(source.read(onset))
        person.react(Event(onset, "cue", 2.0, details={"location": location}))
    chunks.append(source.read(onsets[-1] + 25))
    times, values = (np.concatenate(part) for part in zip(*chunks, strict=True))
    return Stream(source.info, times, values.astype(np.float32)), onsets, locations
