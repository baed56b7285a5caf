"""The sound output, scheduled on the session's clock."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from hemoloop.recordings.errors import UserError
from hemoloop.stimuli.sound.clips import Clip
from hemoloop.stimuli.sound.output import BACKENDS, Output
from hemoloop.stimuli.sound.ptb_output import PtbTrial
from hemoloop.stimuli.sound.separate_output import SeparateOutput
from hemoloop.stimuli.sound.watched_output import Scheduled, WatchedOutput

_MARGIN_S = 0.03


class NoSound(UserError):
    """No output could be opened."""


class Speaker:
    """Mixes clips into one output. Until it is opened it is silent.

    `report(kind, **fields)` is told when each clip really began, from any thread.
    """

    def __init__(self, now: Callable[[], float], report: Callable[..., None]) -> None:
        self.description: dict[str, Any] = {"backend": None}
        """What the log and the report say of the output."""
        self._now, self._report = now, report
        self._output: Output | WatchedOutput | None = None
        self._watched: WatchedOutput | None = None
        self._trial: PtbTrial | None = None

    @property
    def lead_s(self) -> float:
        """How far ahead a clip must be scheduled to start on time."""
        return self._watched.latency_s + _MARGIN_S if self._watched else 0.0

    @property
    def is_lost(self) -> bool:
        """Whether the device has stopped. It is opened again as soon as it is back."""
        return self._watched is not None and self._watched.is_lost

    @property
    def losses(self) -> int:
        return self._watched.losses if self._watched else 0

    def missed(self) -> list[Scheduled]:
        """The clips that a loss has silenced. Each is given until it would have ended."""
        return self._watched.missed() if self._watched else []

    def try_ahead(self, backend: str, device: str | None) -> None:
        """Starts ptb's test now, so that `open` need not wait for it."""
        if backend != "sounddevice" and self._trial is None:
            self._trial = PtbTrial(device)

    def open(
        self,
        backend: str = "auto",
        device: str | None = None,
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """`auto` takes ptb if it plays a silent test on time, and otherwise sounddevice.

        `meanwhile` is called while the output wakes up, if one opens.
        """
        failures: dict[str, str] = {}
        output = None
        self.try_ahead(backend, device)
        for name in BACKENDS if backend == "auto" else [backend]:
            with _noting(failures, name):
                if name == "ptb" and self._trial:
                    self._trial.require_success()
                self._output = output = BACKENDS[name](self._now, self._report, device)
                break
        if output:
            if meanwhile:
                meanwhile()
            with _noting(failures, name):
                output.wait_until_ready()
        if output is None or name in failures:
            self.close()
            reasons = "; ".join(f"{name}: {reason}" for name, reason in failures.items())
            raise NoSound(
                f"There is no sound output ({reasons}). Connect the speakers or earphones, or correct "
                f"sound.device{'' if backend == 'auto' else ' or sound.backend'} in the rig file."
            )
        # The same device by name, since the system's default may move to the room's speakers.
        same = (device or "") if output.device == "default" else output.device
        reopen = partial(SeparateOutput, self._now, self._report, name, same)
        self._output = self._watched = WatchedOutput(output, reopen, self._now, self._report)
        self.description = {
            "backend": name,
            "device": output.device,
            "latency_s": output.latency_s,
            "ptb_failure": failures.get("ptb"),
        }
        self._report("sound_output", **self.description)

    def play(self, clip: Clip, at: float) -> None:
        """Starts the clip at a time on the session's clock, or as soon after as it can."""
        if self._output and len(clip.samples):
            self._output.play(clip, at)

    def stop(self) -> None:
        """Silences what is playing, and forgets what is scheduled."""
        if self._output:
            self._output.stop()

    def close(self) -> None:
        if self._trial:
            self._trial.abandon()
            self._trial = None
        if self._output:
            self._output.close()
            self._output = self._watched = None


@contextlib.contextmanager
def _noting(failures: dict[str, str], name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # PortAudio's errors share no base class
        failures[name] = " ".join(str(error).split()).rstrip(".")
