"""The look of every figure. A script may import this, so matplotlib is imported late."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from cycler import cycler

from hemoloop.recordings.streams import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#8a8f98", "#1d2330"
WIDTH_IN = 9.0
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]),
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "hemoloop",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    # A $ in a lab's label is not mathematics.
    "text.parse_math": False,
}


@contextmanager
def style() -> Iterator[None]:
    import matplotlib as mpl

    with mpl.rc_context(_STYLE):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 2.8, width: float = WIDTH_IN, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `subplots`, that needs no display."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def with_gaps(times: Array, values: Array, longest_s: float) -> tuple[Array, Array]:
    """The series with NaN in each gap, so that no line is drawn across it."""
    after = np.flatnonzero(np.diff(times) > longest_s) + 1
    return np.insert(times, after, np.nan), np.insert(values.astype(float), after, np.nan, axis=0)


def data_uri(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
