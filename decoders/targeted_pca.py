"""Motion correction by targeted PCA (Yücel and others 2014). It needs the whole recording."""

import numpy as np
from pydantic import Field

from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array


class MotionOptions(Options):
    window_s: float = Field(
        0.5, gt=0, le=10, description="Motion is a large change within this many seconds"
    )
    mask_s: float = Field(
        1.0,
        ge=0,
        le=30,
        description="This many seconds before and after motion are marked as motion too",
    )
    threshold_sd: float = Field(
        15.0,
        gt=0,
        description="A change is motion above this many SDs of the channel's first differences",
    )
    pulse_floor: float = Field(
        2.0,
        ge=0,
        description="That limit is at least this multiple of the channel's 90th percentile of "
        "change, so that the pulse is not taken for motion. 0 turns this off",
    )
    amplitude: float = Field(
        4.0, gt=0, description="A change in optical density above this is always motion"
    )
    variance: float = Field(
        0.97,
        gt=0,
        lt=1,
        description="The share of variance that targeted PCA removes from the marked samples",
    )
    passes: int = Field(
        5, ge=0, le=20, description="The most passes of targeted PCA. 0 turns the correction off"
    )


def find_motion(density: Array, rate: float, options: MotionOptions) -> Array:
    """For each sample, whether any channel moves too far near it.

    At 50 Hz a clean pulse alone spans 20 SD of first differences in half a second, so the published
    limit has a floor here, set by the channel's usual changes.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    size = max(1, round(options.window_s * rate)) + 1
    ahead = {"size": size, "origin": -(size // 2), "mode": "nearest"}
    moves = np.zeros(len(density), bool)
    for channel in np.ascontiguousarray(density.T):
        rise, fall = maximum_filter1d(channel, **ahead), minimum_filter1d(channel, **ahead)
        change = np.maximum(rise - channel, channel - fall)
        floor = options.pulse_floor * np.percentile(change[:: size // 2], 90)
        moves |= change > min(
            max(options.threshold_sd * np.diff(channel).std(), floor), options.amplitude
        )
    return maximum_filter1d(moves, 2 * round(options.mask_s * rate) + 1)


def targeted_pca(density: Array, rate: float, options: MotionOptions) -> tuple[Array, Array, Array]:
    """Corrected samples × channels, and the samples marked as motion before and after."""
    before = marked = find_motion(density, rate, options)
    for _ in range(options.passes):
        if not marked.any():
            break
        density = _correct(density, marked, options.variance)
        marked = find_motion(density, rate, options)
    return density, before, marked


def _correct(density: Array, marked: Array, variance: float) -> Array:
    rows = np.flatnonzero(marked)
    is_first = np.diff(rows, prepend=-2) > 1
    firsts = rows[is_first][np.cumsum(is_first) - 1]
    # Measured from each segment's start, so that slow drift between segments is not taken for motion.
    movement = density[rows] - density[firsts]
    sizes, directions = np.linalg.eigh(movement.T @ movement)
    count = np.searchsorted(np.cumsum(sizes[::-1]), variance * sizes.sum()) + 1
    removed = directions[:, ::-1][:, :count]
    # Correcting the steps, not the values, joins each segment to what follows it.
    inner = rows[~is_first]
    steps = np.zeros_like(density)
    steps[inner] = (density[inner] - density[inner - 1]) @ removed @ removed.T
    return density - np.cumsum(steps, axis=0, out=steps)
