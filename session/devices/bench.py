"""One `with` block that owns every device of a run."""

import gc
import importlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.hardware import lsl
from hemoloop.hardware.clock import Clock, RealClock, VirtualClock
from hemoloop.hardware.feedback_outlet import FeedbackOutlet
from hemoloop.hardware.inputs.input import InputOptions, Socket, is_marker_input
from hemoloop.hardware.inputs.stand_ins import SimulatedInput
from hemoloop.hardware.simulation.participant import Participant
from hemoloop.hardware.simulation.source import Source
from hemoloop.hardware.triggers.output import TriggerOutput
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run_writer import RunWriter
from hemoloop.session.devices.acquisition import Acquisition
from hemoloop.session.devices.log import SessionLog
from hemoloop.session.devices.recorder import MarkerRecorder
from hemoloop.session.planning.plan import Plan
from hemoloop.session.protocol import RESPONSE_COLUMNS
from hemoloop.stimuli.sound import Speaker
from hemoloop.stimuli.stage import Stage


class Bench:
    """The clock, the log, inputs, triggers, screens and sound. Screens open at the first epoch."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        protocol, request = plan.protocol, plan.request
        if not request.fast:
            lsl.use_network(plan.rig.network)
        self.clock: Clock = VirtualClock() if request.fast else RealClock()
        self.started = self.clock.now()
        self.event_columns = {**protocol.event_columns, **RESPONSE_COLUMNS}
        writer = RunWriter(self.started, [*self.event_columns], [*protocol.feedback_columns])
        self.log = SessionLog(writer, self.clock)
        self.stage = Stage(protocol.screens_for(plan.settings, request.session), self.clock.now)
        self.speaker = Speaker(self.clock.now, self.log.entry)
        self.triggers: list[TriggerOutput] = []
        self.outlet: FeedbackOutlet | None = None
        self.inputs: dict[str, Acquisition] = {}
        self.is_blinded = False
        self.feedback_channels: FeedbackChannels | None = None
        """Those that the script has named, in place of those that its protocol declares."""
        self.participant = self._simulated_participant()
        self._wanted = self._wanted_inputs()
        self.closing = ExitStack()
        """Whatever is added here is closed when the run ends, however it ends."""

    @property
    def labels(self) -> list[str]:
        """Why this is not a real session, if it is not."""
        devices = {options.device for options in self._wanted.values()}
        found = {
            "simulated": "simulated" in devices,
            "replayed": "replay" in devices,
            "pilot": self.plan.request.pilot or "mouse" in devices,
        }
        return [label for label, applies in found.items() if applies]

    def __enter__(self) -> "Bench":
        with self.closing as opening:
            opening.callback(self.speaker.close)
            if self.plan.protocol.plays_sound(self.plan.settings) and not self.clock.is_virtual:
                self.speaker.try_ahead(self.plan.rig.sound.backend, self.plan.rig.sound.device)
            for options in () if self.clock.is_virtual else self.plan.rig.triggers:
                self.triggers.append(options.open(self.clock, self.log))
                opening.callback(self.triggers[-1].close)
            self._open_outlet(opening)
            self._open_inputs(opening)
            opening.callback(self.stage.close)
            self.closing = opening.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self.closing.close()

    def _simulated_participant(self) -> Participant | None:
        plan, request = self.plan, self.plan.request
        named = any(options.device == "simulated" for options in plan.rig.inputs.values())
        if not (plan.rig.simulate or named or request.fast):
            return None
        return plan.protocol.participant(
            plan.settings.simulator, plan.settings, request.participant, request.session, plan.seed
        )

    def _wanted_inputs(self) -> dict[str, InputOptions]:
        rig = self.plan.rig
        if not (rig.simulate and self.participant):
            return rig.inputs
        names = (*self.plan.protocol.inputs, *self.participant.sources)
        return dict.fromkeys(names, SimulatedInput()) | rig.inputs

    def _simulated_source(self, name: str) -> Source:
        if self.participant is None or name not in self.participant.sources:
            raise UserError(
                f"{self.plan.protocol.name} cannot simulate '{name}'. Give that input a device in "
                "the rig file, or use --replay."
            )
        return self.participant.sources[name]

    def _is_decoded(self, name: str) -> bool:
        return name in (*self.plan.protocol.inputs, *self.plan.protocol.optional_inputs)

    def _socket(self, name: str) -> Socket:
        earlier = self.plan.earlier
        needs_signal = self._is_decoded(name) or bool(earlier and name in earlier.meta["streams"])
        device = earlier.devices.get(name) if earlier else None
        return Socket(name, self.clock, self.log, self._simulated_source, needs_signal, device)

    def _open_outlet(self, opening: ExitStack) -> None:
        protocol, options = self.plan.protocol, self.plan.rig.feedback_outlet
        if options and not self.clock.is_virtual:
            about = {"protocol": protocol.name, "labels": " ".join(self.labels)}
            self.outlet = FeedbackOutlet(options, protocol.feedback_columns, about)
            opening.callback(self.outlet.close)

    def _open_inputs(self, opening: ExitStack) -> None:
        # Each LSL stream takes a second or two to find, so they are sought together.
        with ThreadPoolExecutor(max(1, len(self._wanted))) as pool:
            attempts = {
                name: pool.submit(options.open, self._socket(name))
                for name, options in self._wanted.items()
            }
            # PsychoPy loads meanwhile, unless that would upset the measuring of a rate.
            is_measuring = any(options.stamps_on_arrival for options in self._wanted.values())
            if not (self.clock.is_virtual or is_measuring):
                _import_psychopy()
        for attempt in attempts.values():
            if attempt.exception() is None:
                opening.callback(attempt.result().close)
        for name, attempt in attempts.items():
            if is_marker_input(attempt.result()):
                opening.callback(MarkerRecorder(attempt.result(), self.clock, self.log).close)
                continue
            is_decoded, stale_s = self._is_decoded(name), self._wanted[name].stale_s
            self.inputs[name] = Acquisition(
                attempt.result(), self.clock, self.log, is_decoded, stale_s
            )
            opening.callback(self.inputs[name].close)


def _import_psychopy() -> None:
    """It stays for good, so the garbage collector need never search it."""
    importlib.import_module("psychopy.visual")
    gc.freeze()
