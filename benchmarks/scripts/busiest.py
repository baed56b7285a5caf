"""Shows one protocol's busiest epoch whenever it reads a line: PROTOCOL WAY STUDY RIG.

WAY is `session`, for a real run with its threads, decoders and log, or `bare`, for a plain loop
that gets the same scene and the same feedback values from a run on the virtual clock. It prints
the middle of its main window once it is ready, and then when each showing began and ended.
"""

import contextlib
import json
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.scripts.drawn import open_windows_too, undrawn
from hemoloop.session import timeline
from hemoloop.session.planning.plan import Request
from hemoloop.session.protocol import find_protocol
from hemoloop.session.start.run_and_report import run_protocol
from hemoloop.stimuli.basic import Blank
from hemoloop.stimuli.scene import Layers, Scene

BUSIEST = {
    "anger": "feedback", "rapport": "feedback", "heuristic": "feedback", "valence": "positive",
    "grip": "contract", "robot": "move", "attention": "movies",
}  # fmt: skip
# The process is frozen between showings, and its simulated devices must catch up afterwards.
_SETTLE_S = 1.0


class _Tap(Scene):
    """Notes what the scene beside it is fed, and when."""

    def build(self) -> None:
        self.fed: list[tuple[float, float, Any]] = []
        self._t = 0.0

    def feed(self, value: float, reading: Any) -> None:
        self.fed.append((self._t, value, reading))

    def update(self, t: float) -> None:
        self._t = t


def _bare_epoch(
    stage: Any, scene: Scene, name: str, length_s: float, fed: list[Any]
) -> list[float]:
    flips: list[float] = []
    layers, fed = list(scene.layers()), list(fed)
    for layer in layers:
        layer.start(name)
    start = due = time.monotonic()
    while (t := due - start) < length_s:
        news = [fed.pop(0) for _ in range(sum(item[0] <= t for item in fed))]
        for layer in layers:
            for _, value, reading in news[-1:]:
                layer.feed(value, reading)
            layer.update(t)
        stage.draw(scene, t, t + 1 / 60)
        stage.flip(lambda: flips.append(time.monotonic()))
        stage.keys()
        due = max(due + 1 / 60, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))
    return flips


def main(name: str, way: str, study: Path, rig: str) -> None:
    protocol, show = find_protocol(name), timeline.Timeline.show

    def repeat(self: Any, epoch: str, length_s: Any, scene: Scene, *more: Any, **named: Any) -> Any:
        stage, flips = self._bench.stage, []
        if epoch != BUSIEST[name]:
            with undrawn(stage) if way == "bare" else contextlib.nullcontext():
                return show(self, epoch, length_s, scene, *more, **named)
        if way == "bare":
            tap = _Tap(stage)
            with undrawn(stage):
                shown = show(self, epoch, length_s, Layers(scene, tap), *more, **named)
        self.on_frame.append(lambda: flips.append(self._flip_time))
        blank, (left, top, width, height) = Blank(stage), stage.rectangles[-1]
        print(json.dumps([left + width // 2, top + height // 2]), flush=True)
        for _ in sys.stdin:
            if way == "bare":
                _bare_epoch(stage, blank, "settle", _SETTLE_S, [])
                flips = _bare_epoch(stage, scene, epoch, length_s or shown.duration, tap.fed)
            else:
                self._due = None
                show(self, "settle", _SETTLE_S, blank, {})
                flips.clear()
                show(self, epoch, length_s, scene, *more, **named)
            print(json.dumps([flips[0], flips[-1]]), flush=True)
        raise timeline.Stopped("measured")

    request = Request("bench", protocol.demo_session, rig, seed=1, out=study, short=True)
    for session in range(1, protocol.demo_session):
        earlier = replace(request, session=session, rig=None, fast=True, short=False)
        run_protocol(protocol, earlier, report=False)
    if way == "bare":
        open_windows_too()
    timeline.Timeline.show = repeat  # type: ignore[assignment, method-assign]
    run_protocol(protocol, replace(request, fast=way == "bare"), report=False)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), sys.argv[4])
