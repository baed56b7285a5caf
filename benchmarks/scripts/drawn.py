"""Draws on the virtual clock: `python -m benchmarks.scripts.drawn` takes hemoloop's own arguments."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hemoloop.cli.main import main
from hemoloop.session import timeline
from hemoloop.session.loop.first_screen import open_run, placements
from hemoloop.stimuli.stage import Stage


def open_windows_too() -> None:
    def open_with_windows(bench: Any, frames: Any) -> None:
        bench.stage.open(placements(bench.plan.rig, bench.stage.names))
        open_run(bench, frames)

    timeline.open_run = open_with_windows


@contextmanager
def undrawn(stage: Stage) -> Iterator[None]:
    """Skips the drawing, to get through a session quickly with its windows open."""
    stage.draw = stage.draw_ahead = lambda *frame: None  # type: ignore[method-assign]
    stage.flip = lambda on_flip: on_flip()  # type: ignore[method-assign]
    try:
        yield
    finally:
        del stage.draw, stage.draw_ahead, stage.flip


if __name__ == "__main__":
    open_windows_too()
    timeline._VIRTUAL_STEP_S = 0.0  # or the loop would skip the frames between two samples
    main()
