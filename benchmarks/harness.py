"""What every benchmark reports, and which form of it is wanted."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = ROOT.parent / "shared" / "recordings"
"""Public recordings kept beside the repository. A benchmark that needs one skips without it."""
FORM_VARIABLE = "HEMOLOOP_BENCHMARK_FORM"
"""Tells a benchmark's process its form: full, timed or short."""
IS_SHORT = os.environ.get(FORM_VARIABLE) == "short"
IS_FULL = os.environ.get(FORM_VARIABLE, "full") == "full"
WINDOW_VARIABLE = "HEMOLOOP_BENCHMARK_WINDOW"
"""Tells it the height of its windows in pixels. They are 16:9."""
WINDOW_HEIGHT = int(os.environ.get(WINDOW_VARIABLE, 720))
WINDOW_SIZE = WINDOW_HEIGHT * 16 // 9, WINDOW_HEIGHT

Size = TypeVar("Size")


@dataclass(frozen=True)
class Result:
    """One row of the table. `met` is None for a row that was skipped or has no target."""

    name: str
    ours: str
    beside: str
    target: str
    met: bool | None


def sized(full: Size, short: Size) -> Size:
    return short if IS_SHORT else full


def left_out(what: str) -> Result:
    """The row by which a shorter form says what it did not measure."""
    return Result(what, "left out of this form", "", "", None)
