"""Sound through Psychtoolbox's PsychPortAudio, the engine of PsychoPy's ptb backend."""

import faulthandler
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hemoloop.stimuli.sound.clips import RATE, Clip
from hemoloop.stimuli.sound.processes import clock_ahead, start_apart
from hemoloop.stimuli.sound.sounddevice_output import pick_output

_PLAYBACK, _MASTER = 1, 8
_SHARED_LOW_LATENCY = 1
_TEST_LEAD_S, _TEST_TIMEOUT_S, _TEST_TOLERANCE_S = 0.25, 2.5, 0.02
_POLL_S = 0.02
# Starts are scheduled, so a long buffer costs no precision and prevents dropouts.
_BUFFER_S = 0.05
_TRIAL_TIMEOUT_S = 15.0
_VERDICT = "hemoloop verdict:"


@dataclass
class _Voice:
    handle: int
    name: str
    at: float
    dropouts_before: float | None = None
    """The stream's count when the clip began; None until then."""


class PtbOutput:
    """Each clip is a slave of one running stream. After the test only one thread calls the engine.

    The engine is called directly, since its Python wrapper keeps every clip until exit.
    """

    def __init__(
        self, now: Callable[[], float], report: Callable[..., None], device: str | None
    ) -> None:
        from psychtoolbox import GetSecs, PsychPortAudio

        self._now, self._report = now, report
        self._engine, self._engine_now = PsychPortAudio, GetSecs
        self._voices: list[_Voice] = []
        self._engine("Verbosity", 0)
        # Left on, it suspends PulseAudio, and leaves it so after a failure or a kill.
        self._engine("EngineTunables", None, None, None, 0)
        names = {
            int(found["DeviceIndex"]): found["DeviceName"]
            for found in self._engine("GetDevices")
            if found["NrOutputChannels"] >= 2
            # Windows' other interfaces cannot time a start.
            and (sys.platform != "win32" or "WASAPI" in found["HostAudioAPIName"])
        }
        index = pick_output(names, device, default=-1)
        self._master = self._engine(
            "Open", index, _PLAYBACK + _MASTER, _SHARED_LOW_LATENCY, RATE, 2, 0, _BUFFER_S
        )
        self._engine("Start", self._master, 0, 0, 0)
        self._test()
        status = self._engine("GetStatus", self._master)
        self.device = names.get(int(status["OutDeviceIndex"]), "default")
        self.latency_s = max(_BUFFER_S, float(status["PredictedLatency"]))
        self.progress = 0.0
        self._orders: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="sound", daemon=True)
        self._thread.start()

    def wait_until_ready(self) -> None:
        """It was, once it had played its test clip."""

    def play(self, clip: Clip, at: float) -> None:
        self._orders.put(lambda: self._voices.append(self._schedule(clip, at)))

    def stop(self) -> None:
        self._orders.put(self._silence)

    def close(self) -> None:
        self._orders.put(None)
        self._thread.join()
        self._silence()
        self._engine("Close", self._master)

    def abandon(self) -> None:
        """The stream is left open, since closing a dead one can hang, and all of Python with it."""
        self.stop()
        self._orders.put(None)

    def _test(self) -> None:
        """A stream can open and never play; closing such a one can hang, so it is left open."""
        at = self._now() + _TEST_LEAD_S
        voice = self._schedule(Clip("test", np.zeros((RATE // 50, 1))), at)
        while (began := self._began(voice)) is None:
            if self._now() > at + _TEST_TIMEOUT_S:
                raise RuntimeError("it opened, but played nothing")
            time.sleep(_POLL_S)
        self._engine("Close", voice.handle)
        if abs(began - at) > _TEST_TOLERANCE_S:
            raise RuntimeError(f"its test sound was {1000 * (began - at):.0f} ms off")

    def _schedule(self, clip: Clip, at: float) -> _Voice:
        columns = clip.samples.reshape(len(clip.samples), -1)
        stereo = np.ascontiguousarray(np.broadcast_to(columns, (len(columns), 2)), np.float32)
        handle = self._engine("OpenSlave", self._master, _PLAYBACK, 2)
        self._engine("FillBuffer", handle, stereo)
        self._engine("Start", handle, 1, max(0.0, at + self._engine_ahead()), 0)
        return _Voice(handle, clip.name, at)

    def _engine_ahead(self) -> float:
        return clock_ahead(self._engine_now, self._now)

    def _began(self, voice: _Voice) -> float | None:
        status = self._engine("GetStatus", voice.handle)
        has_played = status["ElapsedOutSamples"] and status["StartTime"]
        return status["StartTime"] - self._engine_ahead() if has_played else None

    def _silence(self) -> None:
        while self._voices:
            self._engine("Close", self._voices.pop().handle)

    def _serve(self) -> None:
        while True:
            try:
                order = self._orders.get(timeout=_POLL_S)
            except queue.Empty:
                order = self._watch
            if order is None:
                return
            try:
                order()
            except Exception as error:  # The engine raises nothing more specific.
                if self._voices or order != self._watch:
                    self._report("warning", message=f"A sound could not be played: {error}")
                self._voices.clear()

    def _watch(self) -> None:
        status = self._engine("GetStatus", self._master)
        self.progress, dropouts = status["ElapsedOutSamples"], status["XRuns"]
        for voice in list(self._voices):
            if voice.dropouts_before is None:
                if (began := self._began(voice)) is not None:
                    voice.dropouts_before = dropouts
                    self._report("sound", clip=voice.name, due=voice.at, began=began)
            elif not self._engine("GetStatus", voice.handle)["Active"]:
                self._voices.remove(voice)
                self._engine("Close", voice.handle)
                if dropouts > voice.dropouts_before:
                    self._report("sound_dropout", clip=voice.name)


class PtbTrial:
    """Tries the engine in another process, because it can hang or crash on a bad driver."""

    def __init__(self, device: str | None) -> None:
        self._process = start_apart(
            _trial, device or "", stdin=subprocess.DEVNULL, encoding="utf-8", errors="replace"
        )

    def require_success(self) -> None:
        _, has_verdict, failure = self._process.communicate()[0].partition(_VERDICT)
        if not has_verdict or failure:
            raise RuntimeError(failure or "it hung or crashed in a test")

    def abandon(self) -> None:
        with self._process:
            self._process.kill()


def _trial(device: str) -> None:
    faulthandler.dump_traceback_later(_TRIAL_TIMEOUT_S, exit=True)
    failure = ""
    try:
        PtbOutput(time.perf_counter, lambda kind, **fields: None, device).close()
    except Exception as error:
        failure = str(error).removeprefix("PTB-ERROR:") or type(error).__name__
    print(_VERDICT + failure, end="", flush=True)
    os._exit(0)
