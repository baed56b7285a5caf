"""Values drawn where a montage measures them."""

from collections.abc import Collection, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch
from scipy.spatial.distance import pdist

from hemoloop.analysis.plots import GREY, INK, ORANGE, WIDTH_IN, new_figure
from hemoloop.decoders.hemispheres import halves
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.streams import Array

Values = Mapping[str, float]
"""By pair name. A pair that is absent or NaN is drawn as an empty ring."""
_GRID_COLUMNS, _GRID_STEP = 8, 20.0
_SMALLEST_RADIUS = 1 / 70  # of the probe's extent, so that near pairs do not shrink all to dots


def is_placed(montage: Montage) -> bool:
    return all(pair.x is not None and pair.y is not None for pair in montage.pairs)


def positions(montage: Montage) -> Array:
    """Each pair's x and y. Pairs whose place is unknown are set out in rows, in their order."""
    if is_placed(montage):
        return np.array([(pair.x, pair.y) for pair in montage.pairs], dtype=float)
    rows, columns = np.divmod(np.arange(len(montage.pairs)), _GRID_COLUMNS)
    return _GRID_STEP * np.column_stack([columns, -rows])


def draw_probe(
    axes: Any,
    montage: Montage,
    values: Values,
    limits: tuple[float, float] | None = None,
    cmap: str = "RdBu_r",
    marked: Collection[str] = (),
    label_size: float = 6.5,
) -> PatchCollection:
    """Draws a disc for each pair, to scale, and returns what `figure.colorbar` needs.

    `limits` are symmetric about zero unless given. `marked` pairs get a heavy outline.
    """
    xy = positions(montage)
    radius = _radius(xy)
    shown = np.ma.masked_invalid([float(values.get(name, np.nan)) for name in montage.names])
    heavy = np.array([name in marked for name in montage.names])
    discs = PatchCollection(
        [
            Circle((x, y), radius * (0.6 if pair.is_short else 1))
            for pair, (x, y) in zip(montage.pairs, xy, strict=True)
        ],
        cmap=mpl.colormaps[cmap].with_extremes(bad=(1, 1, 1, 0)),
        norm=Normalize(*(limits or _symmetric([values]))),
        edgecolors=[INK if is_heavy else GREY for is_heavy in heavy],
        linewidths=np.where(heavy, 1.8, 0.5),
        linestyles=[":" if missing else "-" for missing in np.ma.getmaskarray(shown)],
    )
    discs.set_array(shown)
    axes.add_collection(discs)
    letters = max(map(len, montage.names))
    if radius > np.ptp(xy[:, 0]) * (1 / 40 if letters <= 3 else letters / 75):
        for name, (x, y), colour in zip(montage.names, xy, discs.to_rgba(shown), strict=True):
            dark = colour[3] and np.dot(colour[:3], (0.3, 0.59, 0.11)) < 0.5
            ink = "white" if dark else INK if colour[3] else GREY
            axes.text(x, y, name, ha="center", va="center_baseline", size=label_size, color=ink)
    (left, low), (right, high) = xy.min(axis=0) - 1.2 * radius, xy.max(axis=0) + 1.2 * radius
    axes.set(xlim=(left, right), ylim=(low, high), aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    if ends := _ends(montage):
        colour = ORANGE if montage.is_mounting_assumed else GREY
        axes.set_xticks([left, right], ends, size=7.5, color=colour)
        axes.tick_params(length=0)
        for label, edge in zip(axes.get_xticklabels(), ("left", "right"), strict=True):
            label.set_horizontalalignment(edge)
    return discs


def _ends(montage: Montage) -> list[str]:
    """What to call a map's two ends. Both may lie on one hemisphere."""
    if not (is_placed(montage) and montage.has_sides):
        return []
    left, right = halves(montage)
    if bool(left) != bool(right):
        return ["Left, outer", "Left, inner"] if left else ["Right, inner", "Right, outer"]
    return [side + " (assumed)" * montage.is_mounting_assumed for side in ("Left", "Right")]


def sides_figure(
    montage: Montage,
    left: Collection[str],
    right: Collection[str],
    titles: tuple[str, str] = ("Left channels", "Right channels"),
) -> Figure:
    """The probe as it was worn, with the channels that stood for each side."""
    xy = positions(montage)
    width, height = np.ptp(xy, axis=0) + 2.4 * _radius(xy)
    figure, axes = new_figure(
        height=float(np.clip((WIDTH_IN - 1) * height / width + 0.7, 1.6, 2.8))
    )
    colours = mpl.colormaps["RdBu_r"]([0.15, 0.85])
    values = (
        dict.fromkeys(montage.names, 0.0) | dict.fromkeys(left, -0.7) | dict.fromkeys(right, 0.7)
    )
    draw_probe(axes, montage, values, (-1, 1), label_size=8)
    groups = zip(colours, titles, (left, right), strict=True)
    keys = [Patch(color=colour, label=title) for colour, title, names in groups if names]
    figure.legend(handles=keys, loc="outside upper center", ncols=2)
    return figure


def probe_figure(
    montage: Montage,
    panels: Mapping[str, Values],
    label: str,
    limits: tuple[float, float] | None = None,
    cmap: str = "RdBu_r",
    marked: Mapping[str, Collection[str]] | None = None,
    columns: int = 2,
) -> Figure:
    """A map for each title in `panels`, on one colour scale that is named by `label`."""
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    xy = positions(montage)
    width, height = np.ptp(xy, axis=0) + 2.4 * _radius(xy)
    panel_in = min((WIDTH_IN - 1) / columns * height / width, 2.6) + 0.55
    figure, axes = new_figure(rows, columns, height=max(rows * panel_in, 2.0), squeeze=False)
    figure.set_layout_engine("constrained", wspace=0.1)
    limits = limits or _symmetric(panels.values())
    for panel, (title, values) in zip(axes.flat, panels.items(), strict=False):
        discs = draw_probe(panel, montage, values, limits, cmap, (marked or {}).get(title, ()))
        panel.set_title(title)
    for spare in axes.flat[len(panels) :]:
        spare.set_axis_off()
    figure.colorbar(discs, ax=axes, label=label, shrink=0.8, aspect=14 * rows**0.5)
    return figure


def _radius(xy: Array) -> float:
    distances = pdist(xy)
    apart = distances[distances > 0]
    return max(0.46 * apart.min(), _SMALLEST_RADIUS * apart.max()) if len(apart) else 1.0


def _symmetric(panels: Collection[Values]) -> tuple[float, float]:
    sizes = [abs(value) for values in panels for value in values.values() if np.isfinite(value)]
    largest = max(sizes, default=0.0) or 1.0
    return -largest, largest
