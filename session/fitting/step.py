"""The first step of a run: the participant waits until the experimenter approves the cap."""

from collections.abc import Callable
from typing import Any

from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.recordings.errors import UserError
from hemoloop.session.devices.bench import Bench
from hemoloop.session.devices.log import say
from hemoloop.session.loop.timeline import Timeline
from hemoloop.stimuli.scene import Scene

STREAM = "nirs"


class FittingStep:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._declared: FeedbackChannels | None = None
        self.is_waiting = False
        self._outcome: dict[str, Any] | None = None

    @property
    def channels(self) -> FeedbackChannels | None:
        """None without an fNIRS signal that can be judged."""
        return self._declared and (self._bench.feedback_channels or self._declared)

    def find_channels(self) -> None:
        """Call it before the first screen, so that channels which the montage lacks are refused."""
        bench, plan = self._bench, self._bench.plan
        if STREAM in bench.inputs and _can_be_judged(bench):
            info = bench.inputs[STREAM].signal.info
            self._declared = plan.protocol.channels_for(info, plan.settings)
            bench.log.entry("quality_limits", limits=self._declared.limits.model_dump())

    def run(self, timeline: Timeline, message: Callable[..., Scene], has_console: bool) -> None:
        bench, rig = self._bench, self._bench.plan.rig
        is_real = STREAM in rig.inputs and rig.inputs[STREAM].is_real
        if STREAM not in bench.inputs or not (is_real or rig.console.fitting):
            return
        if rig.console.fitting is False:
            self._skip("the rig turns fitting off")
        elif self.channels is None:
            self._skip("the signal does not say what its columns measure", warns=True)
        elif not has_console:
            self._skip("there is no console", warns=rig.console.show and not bench.clock.is_virtual)
        else:
            say("Fit the cap, and approve it on the console. Escape ends the run.")
            self.is_waiting = True
            calm = message(bench.stage, bench.plan.settings.text.fitting)
            try:
                timeline.show_first("fitting", calm, lambda t, keys: self._outcome is not None)
            finally:
                self.is_waiting = False
                self._log(self._outcome or {"outcome": "stopped"})

    def approve(self, record: dict[str, Any]) -> None:
        """Takes what the fitting view showed when it was approved."""
        if self.is_waiting:
            self._outcome = {
                "outcome": "overridden" if record["problems"] else "approved",
                **record,
            }

    def abandon(self) -> None:
        """For when nothing is left that could approve."""
        self._outcome = self._outcome or {"outcome": "unapproved"}

    def _log(self, found: dict[str, Any]) -> None:
        log = self._bench.log
        log.entry("fitting", stream=STREAM, **found)
        if found["outcome"] == "approved":
            good = sum(pair["fault"] is None for pair in found["pairs"])
            text = f"The cap was approved, with {good} of {len(found['pairs'])} channels good."
            log.entry("message", message=text)
            say(text)
        elif found["outcome"] == "overridden":
            log.warn(
                f"The run was started with a cap that was not ready. {' '.join(found['problems'])}"
            )
        elif found["outcome"] == "unapproved":
            log.warn(
                "The cap was NOT approved, because the console closed. The run goes on. If the cap "
                "is not ready, press Escape, and fit it with `hemoloop fit`."
            )

    def _skip(self, reason: str, warns: bool = False) -> None:
        self._bench.log.entry("fitting", stream=STREAM, outcome="skipped", reason=reason)
        if warns:
            self._bench.log.warn(f"The cap's fit was not checked, because {reason}.")


def _can_be_judged(bench: Bench) -> bool:
    try:
        Haemoglobin(bench.inputs[STREAM].signal.info)
    except UserError:
        return False
    return True
