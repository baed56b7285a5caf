"""The simulated participant."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import Field

from hemoloop.hardware.simulation.nirs import SimulatedNirs
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.montage import CORNERS, Montage
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Event


class SimulatorOptions(Options):
    """The settings under `simulator`. Subclass it to give a simulated participant more."""

    effect: float = Field(
        1.0, ge=0, le=100, description="Scales the simulated response; 0 for none"
    )
    noise: float = Field(
        1.0,
        ge=0,
        le=100,
        description="Scales all else in the simulated signals, such as pulse and drift",
    )
    rate: float | None = Field(
        None, ge=1, le=250, description="The simulated fNIRS rate in Hz; if unset, the paper's"
    )
    answers: bool = Field(
        True, description="The simulated participant answers prompts; your keys work too"
    )
    reading_s: float = Field(3.0, ge=0, description="How long it takes to answer a prompt")
    silence_s: tuple[float, float] | None = Field(
        None, description="[from, to] in seconds: simulates a device that stops sending"
    )


@dataclass(frozen=True)
class Question:
    """A prompt. With no `choices` it takes free text. `details` are its event's columns."""

    name: str
    choices: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)


class Participant:
    """Sees the events and hears the questions, as a person would. Decoders see only its signals.

    A protocol's subclass fills `sources` in `connect`, and overrides `react` and `answer`.
    """

    def __init__(
        self, options: SimulatorOptions, settings: Any, participant: str, day: int, seed: int
    ) -> None:
        self.options, self.settings, self.day = options, settings, day
        self._identity = zlib.crc32(participant.encode())
        self.person = np.random.default_rng(self._identity)
        """Draws what is the same on every day."""
        self._seeds = np.random.SeedSequence([seed, self._identity, day])
        self.rng = self.new_rng()
        """Draws what differs from run to run."""
        self.sources: dict[str, Source] = {}
        self.connect()
        for source in self.sources.values():
            source.silence = options.silence_s

    def new_rng(self) -> np.random.Generator:
        """A generator for one source alone, since each runs in a thread of its own."""
        return np.random.default_rng(self._seeds.spawn(1)[0])

    def wear(self, montage: Montage, wavelengths: Sequence[float], rate: float) -> SimulatedNirs:
        """Adds an fNIRS probe as the source `nirs`."""
        rate = self.options.rate or rate
        if montage.is_mounting_assumed:
            montage = replace(montage, mounting=CORNERS[0])  # This head is as its positions say.
        head = SimulatedNirs(montage, wavelengths, rate, self.new_rng(), self.options.noise)
        self.sources["nirs"] = head
        return head

    def connect(self) -> None:
        """Makes the participant's signals."""

    def react(self, event: Event) -> None:
        """Called as each event is shown, with its planned duration."""

    def doubts(self) -> list[str]:
        # Warnings about how it was set up, which can be given only once a whole run is over.
        return []

    def answer(self, question: Question) -> str:
        """Its answer to a prompt: by default, a random one of the choices."""
        if not question.choices:
            return "(simulated answer)"
        return question.choices[int(self.rng.integers(len(question.choices)))]
