"""The font that comes with PsychoPy, so that text looks the same in every lab."""

from functools import cache
from pathlib import Path
from typing import Any


def shipped_fonts() -> list[str]:
    import psychopy

    return sorted(map(str, Path(psychopy.__file__).parent.glob("assets/fonts/NotoSans-*.ttf")))


@cache
def offer_to_pyglet() -> None:
    """For a script's own TextStim. The files are read at the first one, to spare each launch."""
    from pyglet import font

    load = font.load

    def add_then_load(*arguments: Any, **options: Any) -> Any:
        font.load = load
        for path in shipped_fonts():
            with Path(path).open("rb") as file:
                font.add_file(file)
        return load(*arguments, **options)

    font.load = add_then_load
