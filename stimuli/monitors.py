"""The computer's monitors, and where windows go on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hemoloop.recordings.errors import UserError
from hemoloop.stimuli.screen import Rectangle


@dataclass(frozen=True)
class Placement:
    """Where one window goes: on a monitor, full screen, or with a size and a position."""

    monitor: int = 0
    fullscreen: bool = False
    size: tuple[int, int] = (1280, 720)
    position: tuple[int, int] | None = None


def monitors() -> list[Rectangle]:
    """Where each lies on the desktop, in the system's order, which is not from left to right."""
    from psychopy import visual  # noqa: F401  (it sets pyglet up)
    from pyglet.canvas import get_display

    return [(own.x, own.y, own.width, own.height) for own in get_display().get_screens()]


def arranged(placements: Sequence[Placement]) -> Sequence[Placement]:
    """Refuses a monitor that is not there, and lays windows without a position side by side."""
    desktop = monitors()
    needed = max(placement.monitor for placement in placements) + 1
    if needed > len(desktop):
        raise UserError(
            f"This run needs {needed} monitors, and the computer has {len(desktop)}. Connect them "
            "and extend the desktop, or correct [screen] in the rig file; panels = true shows every "
            "screen on one monitor."
        )
    if len(placements) == 1 or any(p.fullscreen or p.position for p in placements):
        return placements
    first = placements[0]
    width = min(first.size[0], desktop[first.monitor][2] // len(placements))
    size = (width, first.size[1] * width // first.size[0])
    return [replace(p, size=size, position=(i * width, 0)) for i, p in enumerate(placements)]
