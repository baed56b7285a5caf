"""Which trials belong together, because their class was given to a whole block at once.

Trials of one block share its slow noise. Split between training and test, they would let a
classifier recognise the block in place of the class.
"""

import numpy as np

from hemoloop.analysis.decode.windows import Windows
from hemoloop.recordings.streams import Array

_RANDOM_ORDERS = 999
_UNLIKELY = 0.025
_PAUSE_SPACINGS = 2.5
_SHORTEST_PAUSE_S = 20.0
_FEWEST_ROUNDS = 6
_MOSTLY = 0.85


def find_blocks(windows: Windows, wanted: bool | None = None) -> Array:
    """Each window's block, counted from 0. In a random order, each trial is its own.

    `wanted` says whether runs of one class are blocks. With None, their order decides.
    """
    own = ~windows.is_before
    targets, source = windows.target[own], windows.source[own]
    if len(set(targets)) < 2 or not (comes_in_runs(targets) if wanted is None else wanted):
        return windows.trial
    changes = np.diff(targets) != 0
    is_new = np.r_[True, changes | (np.diff(source) != 0)]
    # A pause ends a block too, unless the blocks that this makes are themselves in runs.
    longest = max(_PAUSE_SPACINGS * windows.spacing, windows.spacing + _SHORTEST_PAUSE_S)
    with_pauses = is_new | np.r_[True, np.diff(windows.start[own]) > longest]
    if not comes_in_runs(targets[with_pauses]):
        is_new = with_pauses
    # A block that was cut in two, as by a restart, leaves parts no longer than a whole one.
    firsts = np.flatnonzero(is_new)
    sizes = np.diff(firsts, append=len(targets))
    for number, first in enumerate(firsts[1:]):
        is_cut = source[first] != source[first - 1] and not changes[first - 1]
        if is_cut and sizes[number] + sizes[number + 1] <= sizes.max():
            is_new[first] = False
    return (np.cumsum(is_new) - 1)[windows.trial]


def find_rounds(classes: Array, files: Array) -> Array | None:
    """Each block's round, if the classes take turns as in ABAB, and often enough to test so."""
    count = len(set(classes))
    if count < 2 or len(classes) < _FEWEST_ROUNDS * count:
        return None
    if (classes[count:] == classes[:-count]).mean() < _MOSTLY:
        return None
    rounds, first = np.zeros(len(classes), dtype=int), 0
    for place in range(len(classes)):
        if classes[place] in classes[first:place] or files[place] != files[first]:
            first = place
        rounds[place] = first
    return rounds if len(set(rounds)) <= len(classes) / count / _MOSTLY + len(set(files)) else None


def comes_in_runs(targets: Array) -> bool:
    """Whether the class changes less often, or stands alone less often, than in a random order."""
    orders = np.random.default_rng(0).permuted(np.tile(targets, (_RANDOM_ORDERS, 1)), axis=1)
    edges = np.diff(np.vstack([targets, orders]), prepend=-1, append=-1) != 0
    counts = edges.sum(axis=1), (edges[:, 1:] & edges[:, :-1]).sum(axis=1)
    return any((count <= count[0]).mean() <= _UNLIKELY for count in counts)
