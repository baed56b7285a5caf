"""A participant for a lab's own fNIRS scripts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hemoloop.hardware.simulation.participant import Participant
from hemoloop.recordings.channel_names import Names, as_names, find_channels
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.montage import MONTAGES, Montage, Pair
from hemoloop.recordings.streams import Array, Event

Patch = Names | Mapping[str, float]
Probe = str | Sequence[str] | Montage
_WAVELENGTHS, _RATE = (760, 850), 10.0
_TRIAL_GAIN_SD = 0.2
_UNTIMED_S = 2.0


def responder(
    responses: Mapping[str, Patch] | Callable[[Any], Mapping[str, Patch]],
    probe: Probe | Callable[[Any], Probe] = "hitachi-2x3x3",
    size_um: float = 1.0,
) -> type[Participant]:
    """A simulated fNIRS participant, whose HbO rises in named epochs in named channels.

    `responses` is such as `{"tap, imagine": ["3", "4"]}`. In place of the list, `{"3": 0.5, "9": -1}`
    gives each channel its own size in µM. `probe` is a montage, its name, or a list of channel
    names. Either may be a function of the settings.
    """

    class Responder(Participant):
        def connect(self) -> None:
            montage = simulated_montage(probe(self.settings) if callable(probe) else probe)
            self._head = self.wear(montage, _WAVELENGTHS, _RATE)
            patches = responses(self.settings) if callable(responses) else responses
            self._patterns: dict[str, Array] = {}
            self._seen: dict[str, None] = {}
            for epochs, patch in patches.items():
                pattern = _pattern(montage, patch, size_um)
                for epoch in as_names(epochs):
                    self._patterns[epoch] = self._patterns.get(epoch, 0) + pattern

        def react(self, event: Event) -> None:
            self._seen[event.label] = None
            if event.label in self._patterns:
                gain = self.options.effect * self.rng.lognormal(0, _TRIAL_GAIN_SD)
                pattern = gain * self._patterns[event.label]
                self._head.activate(event.onset, event.duration or _UNTIMED_S, pattern)

        def doubts(self) -> list[str]:
            return [
                f"responder(...) names the epoch '{name}', but this run showed none of that name, "
                f"so nothing responded to it. {suggest(name, self._seen)}"
                for name in self._patterns
                if name not in self._seen
            ]

    return Responder


def simulated_montage(probe: Probe) -> Montage:
    if isinstance(probe, Montage):
        return probe
    if not isinstance(probe, str):
        return Montage("simulated", tuple(Pair(name) for name in dict.fromkeys(as_names(probe))))
    if probe not in MONTAGES:
        raise UserError(f"There is no montage '{probe}' to simulate. {suggest(probe, MONTAGES)}")
    return MONTAGES[probe]()


def _pattern(montage: Montage, patch: Patch, size_um: float) -> Array:
    pattern = np.zeros(len(montage.pairs))
    try:
        places = find_channels(montage, patch)
    except UserError as error:
        raise UserError(
            f"The simulated participant cannot respond. {error} For other names, give "
            "responder(...) a probe."
        ) from error
    pattern[places] = list(patch.values()) if isinstance(patch, Mapping) else size_um
    return pattern
