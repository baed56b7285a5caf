"""A participant who squeezes a force sensor."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field

from hemoloop.decoders.grip import HANDS
from hemoloop.hardware.simulation.body import Body, Breathing, Eeg, Emg, Eog, InPackets
from hemoloop.hardware.simulation.mouse_force import MouseForce
from hemoloop.hardware.simulation.participant import Participant, Question, SimulatorOptions
from hemoloop.hardware.simulation.source import Source
from hemoloop.recordings.montage import hitachi
from hemoloop.recordings.streams import Array, Channel, Event, StreamInfo

Alongside = Literal["nirs", "eeg", "emg", "eog", "breathing"]
_HAND_AREA_MM, _HAND_AREA_WIDTH_MM = 65.0, 28.0
_OPPOSITE_UM, _SAME_SIDE_UM = 0.8, 0.25
_SENSOR_ZERO_N, _SENSOR_NOISE_N, _LOW_CEILING_N = 12.0, 0.3, 200.0


class GripSimulatorOptions(SimulatorOptions):
    sensors: Literal[1, 2] = Field(
        1, description="How many force sensors are simulated: 1, or 2 for one in each hand"
    )
    fault: Literal["none", "dead", "saturated"] = Field(
        "none", description="A fault to give the simulated force sensor: none, dead or saturated"
    )
    alongside: tuple[Alongside, ...] = Field(
        ("nirs", "eeg", "emg", "eog", "breathing"),
        description="The signals that are simulated as well as force",
    )
    force_hz: float = Field(
        1000.0, ge=10, le=4000, description="The sampling rate of the simulated force sensor, in Hz"
    )
    amplifier_hz: float = Field(
        500.0,
        ge=250,
        le=8000,
        description="The sampling rate of simulated EEG, EMG and EOG, in Hz. The paper used 4000",
    )


class GripParticipant(Participant):
    """Follows the ring a little late, overshoots, and now and then misses the range.

    Gripping raises HbO and lowers mu and beta power, most over the opposite hemisphere.
    """

    options: GripSimulatorOptions

    def connect(self) -> None:
        options = self.options
        self._body = body = Body(self.new_rng())
        strength_n = self.person.uniform(280, 420) * np.array([0.9, 1.0])
        self.sources["force"] = _Dynamometer(body, strength_n, options, self.new_rng())
        # Two grids of twelve channels, centred on C3 and C4, with an electrode at each channel.
        montage = hitachi(3, 3, (-_HAND_AREA_MM, _HAND_AREA_MM))
        xy = np.array([(pair.x, pair.y) for pair in montage.pairs], dtype=float)
        distances = np.hypot(xy[:, 0] - [[-_HAND_AREA_MM], [_HAND_AREA_MM]], xy[:, 1])
        self._nearness = np.exp(-0.5 * (distances / _HAND_AREA_WIDTH_MM) ** 2)
        self._head = self.wear(montage, (760, 850), 12.5)
        rate, noise = options.amplifier_hz, options.noise
        nirs = self.sources.pop("nirs")
        # Each has its generator whether it is used or not, so leaving one out changes no other.
        eeg, emg, eog, breathing = (self.new_rng() for _ in range(4))
        makers: dict[str, Callable[[], Source]] = {
            "nirs": lambda: nirs,
            "eeg": lambda: Eeg(body, xy, self._nearness, rate, eeg, options.effect, noise),
            "emg": lambda: Emg(body, rate, emg, noise),
            "eog": lambda: Eog(body, rate, eog, noise),
            "breathing": lambda: Breathing(breathing, noise),
        }
        self.sources |= {name: InPackets(makers[name]()) for name in options.alongside}

    def react(self, event: Event) -> None:
        if event.label not in ("mvc", "contract"):
            return
        rng, hand = self.rng, HANDS.index(event.details["hand"])
        if event.label == "mvc":
            level, overshoot = rng.normal(0.95, 0.04), 1.04
        else:
            aim = (self.settings.target_low + self.settings.target_high) / 2
            level, overshoot = aim * rng.lognormal(0, 0.17), rng.uniform(1.0, 1.3)
        start, stop = event.onset + rng.uniform(0.15, 0.26, 2) + (0, event.duration - 0.05)
        self._body.squeeze(hand, start, stop, level, overshoot)
        # Hemispheres are in the order of HANDS, so the other index is the opposite side.
        pattern = _OPPOSITE_UM * self._nearness[1 - hand] + _SAME_SIDE_UM * self._nearness[hand]
        self._head.activate(event.onset, event.duration, self.options.effect * pattern)

    def answer(self, question: Question) -> str:
        """As the experimenter, who would not go on with a broken sensor, and cannot mend it."""
        if "problem" not in question.details:
            return super().answer(question)
        return "stop" if question.details["problem"] in ("dead", "saturated") else "accept"


class _Dynamometer(Source):
    """Newtons. A person who uses the mouse or the number keys takes over from the simulation."""

    def __init__(
        self, body: Body, strength_n: Array, options: GripSimulatorOptions, rng: np.random.Generator
    ) -> None:
        labels = HANDS if options.sensors == 2 else ("force",)
        channels = tuple(Channel(label, "force", "N") for label in labels)
        super().__init__(StreamInfo("force", "force", options.force_hz, channels))
        self._body, self._strength_n, self._options, self._rng = body, strength_n, options, rng
        self._person = MouseForce(options.force_hz)

    def generate(self, first: int, times: Array) -> Array:
        options = self._options
        if self._person.is_in_use():
            force = self._person.generate(first, times) * self._strength_n.mean()
        else:
            force = self._body.effort(times) * self._strength_n * self._body.tremor(times)[:, None]
            force = force if options.sensors == 2 else force.sum(axis=1, keepdims=True)
        noise = _SENSOR_NOISE_N * self._rng.standard_normal((len(times), options.sensors))
        reading = _SENSOR_ZERO_N + (options.fault != "dead") * force + options.noise * noise
        return np.minimum(reading, _LOW_CEILING_N) if options.fault == "saturated" else reading
