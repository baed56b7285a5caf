"""A Neurospec box that is not there."""

from typing import ClassVar, Literal

from pydantic import Field

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.device import Log
from hemoloop.hardware.simulation.trigger_box import TriggerBox
from hemoloop.hardware.triggers.output import TriggerOptions, TriggerOutput
from hemoloop.hardware.triggers.serial_devices import Neurospec


class SimulatedTriggers(TriggerOptions):
    """An emulated trigger box."""

    is_real: ClassVar[bool] = False

    device: str = "simulated"
    mode: Literal["pulse", "simple"] = Field(
        "pulse", description="The mode of the Neurospec box that it imitates"
    )

    def open(self, clock: Clock, log: Log) -> TriggerOutput:
        return _BoxAndLine(self, clock, log)


class _BoxAndLine:
    def __init__(self, options: SimulatedTriggers, clock: Clock, log: Log) -> None:
        self._box, self._log = TriggerBox(clock), log
        self._line = Neurospec(port=self._box.port, mode=options.mode).open(clock, log)

    def send(self, code: int, label: str, time: float) -> None:
        self._line.send(code, label, time)

    def close(self) -> None:
        self._line.close()
        self._box.close()
        self._log.entry("simulated_box", received=[r for r in self._box.received if r[1]])
