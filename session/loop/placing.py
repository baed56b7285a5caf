"""Which monitor each of a protocol's screens goes on."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any

from hemoloop.hardware.rig import Rig, WindowOptions
from hemoloop.recordings.errors import UserError
from hemoloop.session.devices.virtual_screen import has_display
from hemoloop.stimuli.monitors import Placement, monitors
from hemoloop.stimuli.screen import Rectangle
from hemoloop.stimuli.stage import Stage

_BESIDE_CONSOLE = (0, 40)  # below the edge, so that its title bar can be reached
_SIDES = {"left", "right"}


def placements(
    rig: Rig, names: tuple[str, ...], desktop: Sequence[Rectangle] | None = None
) -> list[Placement]:
    """`names` run from left to right. `desktop` is this computer's monitors, unless it is given."""
    screen = rig.screen

    def placement(name: str, monitor: int) -> Placement:
        own = screen.windows.get(name, WindowOptions())
        monitor = monitor if own.monitor is None else own.monitor
        return Placement(monitor, screen.fullscreen, screen.size, own.position)

    if screen.panels or len(names) == 1:
        only = placement("main", screen.monitor)
        is_shared = rig.console.show and not screen.fullscreen
        return [replace(only, position=only.position or (_BESIDE_CONSOLE if is_shared else None))]
    if not screen.fullscreen:
        return [placement(name, screen.monitor) for name in names]
    if desktop is None:
        desktop = monitors() if has_display() else []
    numbers = _numbers(rig, names, desktop)
    if len(set(numbers.values())) < len(names):
        raise UserError(
            f"Two of the screens {names} are on one monitor. Give each its own under "
            "[screen.windows] in the rig file."
        )
    return [placement(name, numbers[name]) for name in names]


def _numbers(rig: Rig, names: tuple[str, ...], desktop: Sequence[Rectangle]) -> dict[str, int]:
    screen = rig.screen
    named = {
        name: own.monitor
        for name, own in screen.windows.items()
        if name in names and own.monitor is not None
    }
    has_first = "monitor" in screen.model_fields_set
    # `screen.monitor` names the first screen's monitor, unless that could put `left` on the right.
    if has_first and not _SIDES & set(names) and screen.monitor not in named.values():
        named.setdefault(names[0], screen.monitor)
    unnamed = [name for name in names if name not in named]

    def position(number: int) -> tuple[float, ...]:
        return desktop[number][:2] if number < len(desktop) else (float("inf"), number)

    in_turn = [screen.monitor + names.index(name) for name in unnamed]
    if (named or has_first) and not set(in_turn) & set(named.values()):
        chosen = in_turn
    else:
        free = (number for number in count(screen.monitor) if number not in named.values())
        chosen = list(islice(free, len(unnamed)))
        chosen += [n for n in islice(free, len(desktop)) if n < len(desktop)]
        if len(chosen) > len(unnamed) and rig.console.monitor in chosen:
            chosen.remove(rig.console.monitor)
    return named | dict(zip(unnamed, sorted(chosen, key=position), strict=False))


def resolved(stage: Stage) -> dict[str, dict[str, Any]]:
    """Each open screen's monitor, and its window's left, top, width and height on the desktop."""
    rectangles = dict(zip(map(id, stage.windows), stage.rectangles, strict=True))
    return {
        name: {"monitor": int(own.window.screen), "rectangle": rectangles[id(own.window)]}
        for name, own in stage.screens.items()
    }


def in_words(stage: Stage) -> str:
    """Such as `left on monitor 1, main on monitor 0`."""
    return ", ".join(f"{name} on monitor {own['monitor']}" for name, own in resolved(stage).items())
