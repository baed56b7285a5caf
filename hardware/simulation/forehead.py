"""A participant in the asymmetry protocols."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from hemoloop.hardware.simulation.participant import Participant, SimulatorOptions
from hemoloop.recordings.montage import Montage, fnir_16, pair_between
from hemoloop.recordings.streams import Event

_COUNTING_UM = 0.2
_APPROACH_UM = 0.7
_LEFT_CORTEX_MM = (-53.0, 30.0)  # centre and width
_SHORT_MM = 8.0


class ForeheadOptions(SimulatorOptions):
    short_channels: bool = Field(
        False, description="Whether the simulated headband has a short channel (8 mm) on each side"
    )


class ForeheadParticipant(Participant):
    """Counting raises HbO on both sides. Approach raises it on the left, more in some blocks."""

    def connect(self) -> None:
        has_shorts = isinstance(self.options, ForeheadOptions) and self.options.short_channels
        montage = _with_short_pairs(fnir_16()) if has_shorts else fnir_16()
        self._head = self.wear(montage, (730, 850), rate=2.0)
        x = np.array([pair.x for pair in self._head.montage.pairs], dtype=float)
        centre, width = _LEFT_CORTEX_MM
        self._left = np.exp(-0.5 * ((x - centre) / width) ** 2)

    def react(self, event: Event) -> None:
        if event.label == "view":
            pattern = np.full(len(self._left), _COUNTING_UM)
        elif event.label == "feedback":
            pattern = _COUNTING_UM + _APPROACH_UM * self.rng.lognormal(0, 0.3) * self._left
        else:
            return
        self._head.activate(event.onset, event.duration, self.options.effect * pattern)


def _with_short_pairs(band: Montage) -> Montage:
    optodes, pairs = dict(band.optodes), list(band.pairs)
    for source, detector in ("S1", "D11"), ("S4", "D12"):
        x, y, z = optodes[source]
        optodes[detector] = (x, y + _SHORT_MM, z)
        pairs.append(pair_between(str(len(pairs) + 1), source, detector, optodes))
    return replace(band, name=f"{band.name}-short", pairs=tuple(pairs), optodes=optodes)
