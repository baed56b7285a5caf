"""A participant in the region protocol."""

from typing import Any

import numpy as np
from pydantic import Field

from hemoloop.decoders.region import asks_for_more
from hemoloop.hardware.simulation.participant import Participant, SimulatorOptions
from hemoloop.hardware.simulation.responder import simulated_montage
from hemoloop.recordings.channel_names import Names, find_channels
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.streams import Event

_RESPONSE_UM = {"localiser": 1.0, "feedback": 0.8, "effort": 0.8, "transfer": 0.6}
_TRIAL_GAIN_SD = 0.25
_LEFT_PATCH = ("4", "6", "7", "9")


class PatchOptions(SimulatorOptions):
    probe: str | tuple[str, ...] = Field(
        "hitachi-2x3x3",
        description="The simulated probe: a built-in montage, or a list of your own channel names",
    )
    patch: tuple[str, ...] = Field(
        (),
        description="The simulated channels that respond. If empty, region.channels, or else "
        "channels 4, 6, 7 and 9",
    )


class PatchParticipant(Participant):
    """One patch of cortex answers the localiser, and follows the cue of each trial."""

    def connect(self) -> None:
        options: Any = self.options
        montage = simulated_montage(options.probe)
        self._head = self.wear(montage, (760, 850), rate=10.0)
        if options.patch:
            places = find_channels(montage, options.patch)
        else:
            places = _found(montage, self.settings.region.channels or _LEFT_PATCH)
        self._patch = np.isin(np.arange(len(montage.pairs)), places or [0])

    def react(self, event: Event) -> None:
        if size := _RESPONSE_UM.get(event.label):
            direction = event.details.get("direction")
            if direction and not asks_for_more(self.settings.region.signal, direction):
                size = -size
            gain = self.options.effect * self.rng.lognormal(0, _TRIAL_GAIN_SD)
            self._head.activate(event.onset, event.duration, gain * size * self._patch)


def _found(montage: Montage, names: Names) -> list[int]:
    """The region may be on another probe, as under --replay. If not, the run is refused later."""
    try:
        return find_channels(montage, names)
    except UserError:
        return []
