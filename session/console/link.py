"""The run's side of the console. Nothing here can make the frame loop wait."""

import contextlib
import json
import math
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import IO, Any

from hemoloop.recordings.streams import Array
from hemoloop.session.console.messages import Hello, State, Update
from hemoloop.session.console.progress import Progress
from hemoloop.session.devices.bench import Bench
from hemoloop.session.devices.log import disk_advice
from hemoloop.session.fitting.step import FittingStep
from hemoloop.session.loop.controls import Controls
from hemoloop.session.loop.timeline import Timeline

_INTERVAL_S = 0.25
_HISTORY_S = 60.0
_MOST_SHOWN_HZ = 125
_MOST_STARTS = 4
_FROZEN_S = 60.0
_WORDED_KINDS = ("warning", "message", "action", "decision")
_ACTIONS = ("pause", "go_on", "repeat", "cancel_repeat", "exclude", "note", "stop")


class ConsoleLink:
    """Starts the console, and again if it dies. It ends when its pipe does, so also on a kill."""

    def __init__(
        self,
        bench: Bench,
        timeline: Timeline,
        controls: Controls,
        fitting: FittingStep | None = None,
    ) -> None:
        self.is_started = False
        self._fitting = fitting or FittingStep(bench)
        self._heard = 0.0
        self._is_held = False
        self._bench, self._timeline, self._controls = bench, timeline, controls
        self._progress = Progress()
        if bench.plan.earlier:
            self._progress.skip(bench.plan.earlier.planned_s)
        self._entries: deque[dict[str, Any]] = deque(maxlen=5000)
        self._feedback: deque[tuple[float, float]] = deque(maxlen=1000)
        self._history: deque[dict[str, Any]] = deque(maxlen=1000)
        self._requests: deque[tuple[str, list[Any]]] = deque()
        self._sent: dict[str, int] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name="console", daemon=True)
        bench.log.writer.on_entry = self._entries.append
        bench.log.writer.on_feedback = self._take_feedback

    def start(self) -> None:
        """Called once the participant's windows are open."""
        bench, rig = self._bench, self._bench.plan.rig
        if rig.console.monitor is None and rig.screen.fullscreen and not bench.stage.spare_monitors:
            bench.log.warn(
                "There is no console, because every monitor faces the participant. You cannot "
                "pause or repeat a block, but Escape ends the run."
            )
            return
        self._hello, self.is_started = pickle.dumps(self.greeting()), True
        self._timeline.on_frame.append(self._obey)
        bench.closing.callback(self._close)
        self._thread.start()

    def greeting(self) -> Hello:
        bench, plan = self._bench, self._bench.plan
        who = f"Participant {plan.request.participant} · session {plan.request.session}"
        return Hello(
            plan.protocol.title, who + (" · resumed" if plan.earlier else ""), bench.labels,
            bench.is_blinded, {name: own.signal.info for name, own in bench.inputs.items()},
            bench.started, plan.rig.console.monitor, bench.stage.rectangles, self._fitting.channels,
            dict(plan.protocol.feedback_columns),
        )  # fmt: skip

    def _take_feedback(self, row: Mapping[str, Any]) -> None:
        if not self._bench.is_blinded:
            self._feedback.append((row["onset"], row["value"]))
            self._is_held = bool(row["held"])

    def _obey(self) -> None:
        is_frozen = self._fitting.is_waiting and time.monotonic() > self._heard + _FROZEN_S
        if is_frozen and self._process:
            # It could never approve, so it is treated as one that died.
            self._heard = time.monotonic()
            self._process.kill()
        while self._requests:
            action, arguments = self._requests.popleft()
            if action == "give_back_keyboard":
                self._bench.stage.take_keyboard()
            elif action == "approve":
                self._fitting.approve(*arguments)
            elif action in _ACTIONS:
                getattr(self._controls, action)(*arguments)

    def _keep_open(self) -> None:
        for start in range(1, _MOST_STARTS + 1):
            with tempfile.TemporaryFile() as errors:
                with contextlib.suppress(OSError):
                    self._serve(errors)
                if self._closing.is_set():
                    return
                errors.seek(0)
                self._bench.log.entry("console_died", said=errors.read()[-2000:].decode("latin-1"))
            again = "It is opening again." if start < _MOST_STARTS else "It stays closed."
            self._bench.log.warn(f"The console has closed, and the run goes on. {again}")
        # With no console, nothing could end a pause or approve the cap.
        self._fitting.abandon()
        self._requests.append(("go_on", []))

    def _serve(self, errors: IO[bytes]) -> None:
        command = [sys.executable, "-m", "hemoloop.session.console"]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
        ) as process:
            self._heard = time.monotonic()
            self._process, self._sent = process, {}
            assert process.stdin
            threading.Thread(target=self._listen, args=[process.stdout], daemon=True).start()
            process.stdin.write(self._hello)
            earlier = list(self._history)
            while not self._closing.wait(_INTERVAL_S):
                pickle.dump(self.update(earlier), process.stdin)
                process.stdin.flush()
                earlier = []
            process.kill()

    def _listen(self, answers: IO[bytes]) -> None:
        with contextlib.suppress(OSError, ValueError):
            for line in answers:
                action, arguments = json.loads(line)
                self._heard = time.monotonic()
                self._requests.append((action, arguments))

    def update(self, earlier: Sequence[dict[str, Any]] = ()) -> Update:
        entries = [self._entries.popleft() for _ in range(len(self._entries))]
        for entry in entries:
            self._progress.take(entry)
        hidden = "decision" if self._bench.is_blinded else None
        shown = [
            e for e in entries if e["kind"] in ("event", *_WORDED_KINDS) and e["kind"] != hidden
        ]
        self._history.extend(entry for entry in shown if entry["kind"] != "event")
        feedback = [self._feedback.popleft() for _ in range(len(self._feedback))]
        samples = {name: self._new_samples(name) for name in self._bench.inputs}
        return Update(self._state(), samples, [*earlier, *shown], feedback)

    def _new_samples(self, name: str) -> tuple[Array, Array]:
        signal = self._bench.inputs[name].signal
        recent = signal.span(signal.newest_time - _HISTORY_S, math.inf)
        first = max(recent.first, self._sent.get(name, 0))
        stride = max(1, int(signal.info.rate // _MOST_SHOWN_HZ))
        self._sent[name], times, values = signal.read_since(first, stride)
        return times, values

    def _state(self) -> State:
        bench, controls, timeline = self._bench, self._controls, self._timeline
        plan, now, showing = bench.plan, bench.clock.now(), timeline.showing
        alarms = [
            f"No signal from '{name}'. Check the device, its cable and its program."
            for name, own in bench.inputs.items()
            if own.is_stale
        ]
        if bench.speaker.is_lost:
            alarms.append("There is no sound. Connect the output again, to the same socket.")
        if error := bench.log.writer.disk_error:
            alarms.append(disk_advice(error, plan.study))
        duration_s = plan.protocol.duration_s
        return State(
            now, showing.name if showing else "", timeline.place, self._progress.done_s(now),
            duration_s(plan.settings, plan.request.session) if duration_s else None,
            controls.wants_pause, controls.repeatable, controls.to_repeat, alarms,
            self._fitting.is_waiting, timeline.hold, timeline.awaited, self._is_held,
        )  # fmt: skip

    def _close(self) -> None:
        self._closing.set()
        if self._process:
            self._process.kill()
        self._thread.join()
