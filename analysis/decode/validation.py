"""Cross-validation that keeps a trial's or a block's windows together, and its permutation test."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hemoloop.analysis.decode.blocks import find_blocks, find_rounds
from hemoloop.analysis.decode.windows import Windows
from hemoloop.recordings.streams import Array

Classify = Callable[[Array, Array, Array, Array], Array]
"""From training rows, their classes and trials, and test rows, to the test rows' classes."""
UNTESTED = -2
_ENOUGH_AS_GOOD = 25
_LEAST_MARGIN_S = 30.0
_ENOUGH_TO_SPARE = 12


class TooFewTrials(Exception):
    """A fold is left with fewer than two training windows of some class."""


def assign_folds(targets: Array, trials: Array, folds: int, places: Array) -> Array:
    """Each window's fold. Each class's trials are cut into runs, in the order of their `places`."""
    numbers, own = np.unique(trials, return_inverse=True)
    kinds = np.bincount(own, weights=targets) / np.bincount(own)
    dealt = np.empty(len(numbers), dtype=int)
    order = np.lexsort((places[numbers], kinds))
    shares = np.arange(len(numbers)) % folds
    dealt[order] = shares[np.lexsort((shares, kinds[order]))]
    return dealt[own]


def _has_each_class(train: Array, targets: Array) -> bool:
    return bool(np.bincount(targets[train], minlength=targets.max() + 1).min() >= 2)


@dataclass(frozen=True)
class Validation:
    """`folds` is None to hold out each file in turn. `in_blocks` is as `find_blocks` takes it.

    With `forward`, the first half only trains, and each fold learns from what came before it.
    """

    windows: Windows
    rows: Array
    classify: Classify
    folds: int | None
    repeats: int
    seed: int
    in_blocks: bool | None = None
    forward: bool = False

    @cached_property
    def blocks(self) -> Array:
        """Each window's block, which a shuffle moves whole."""
        return find_blocks(self.windows, self.in_blocks)

    @cached_property
    def has_blocks(self) -> bool:
        return bool(self.blocks.max() < self.windows.trial.max())

    @cached_property
    def firsts(self) -> Array:
        """Each block's first window that is not a rest."""
        own = np.flatnonzero(~self.windows.is_before)
        return own[np.unique(self.blocks[own], return_index=True)[1]]

    @cached_property
    def block_s(self) -> float:
        """From one block to the next. The longer gaps hold other classes, or two blocks of one."""
        start, source = self.windows.start[self.firsts], self.windows.source[self.firsts]
        gaps = np.diff(start)[np.diff(source) == 0]
        return float(np.quantile(gaps, 0.1, method="lower")) if len(gaps) else 0.0

    @cached_property
    def _rounds(self) -> Array | None:
        return find_rounds(self.windows.target[self.firsts], self.windows.file[self.firsts])

    @cached_property
    def strata(self) -> Array:
        """Blocks with the same number may change places: those of a round, or else of a file."""
        return self.windows.file[self.firsts] if self._rounds is None else self._rounds

    @cached_property
    def is_patterned(self) -> bool:
        """Whether a trial's class can be told from its neighbours' classes."""
        return self._rounds is not None or (self.has_blocks and not self.splits_blocks)

    @cached_property
    def splits_blocks(self) -> bool:
        return self.folds is not None and self.lone_class is not None

    @cached_property
    def lone_class(self) -> int | None:
        """One that has too little outside its largest block to be both learnt and held out."""
        classes = self.windows.target[self.firsts]
        sizes = np.bincount(self.blocks[~self.windows.is_before])
        for target in np.unique(classes):
            if sizes[classes == target].sum() - sizes[classes == target].max() < 2:
                return int(target)
        return None

    @cached_property
    def _units(self) -> Array:
        """What a fold holds whole."""
        return self.windows.trial if self.splits_blocks else self.blocks

    @cached_property
    def _fold_count(self) -> int:
        """No more than the blocks of any class, so that each fold holds every class.

        A fold of one class leaves training tilted to the others, and noise scores below chance.
        """
        assert self.folds
        if not self.has_blocks or self.splits_blocks:
            return self.folds
        counts = np.unique(self.windows.target[self.firsts], return_counts=True)[1]
        return min(self.folds, int(counts.min()))

    @cached_property
    def tested(self) -> Array:
        """A mask of the windows that some fold holds."""
        return self._in_order >= 0 if self.forward else np.ones(len(self.windows), dtype=bool)

    @cached_property
    def _in_order(self) -> Array:
        """Each window's fold in order of time, and −1 for those that only train."""
        if not self.folds:
            return np.unique(self.windows.file, return_inverse=True)[1] - 1
        count = self._units.max() + 1
        later, left = self._units - (count + 1) // 2, count // 2
        return np.where(later < 0, -1, later * self.folds // left)

    @cached_property
    def overlaps(self) -> Array:
        return self.windows.overlaps()

    @cached_property
    def _linked(self) -> Array:
        """Windows × windows: whether one must not train the other's classifier."""
        return self.overlaps | (self._units[:, None] == self._units)

    @cached_property
    def _near(self) -> Array:
        """Windows × windows: whether one trains the other's classifier only if it must."""
        windows = self.windows
        near = np.zeros_like(self.overlaps)
        if self.is_patterned:
            # Slow noise runs on into the next block. A short session cannot spare all of that.
            tenth = (windows.trial.max() + 1) * windows.spacing / 10
            near |= windows.overlaps(min(max(_LEAST_MARGIN_S, self.block_s), tenth))
        if windows.is_before.any() and windows.trial.max() + 1 >= _ENOUGH_TO_SPARE:
            next_door = np.abs(windows.trial[:, None] - windows.trial) == 1
            near |= next_door & (windows.source[:, None] == windows.source)
        return near

    @cached_property
    def _places(self) -> list[Array]:
        rng, count = np.random.default_rng([self.seed, 0]), self._units.max() + 1
        if self.windows.is_before.any() or self.is_patterned:
            # The classes alternate, so slow noise links a trial to its neighbours. Scattered
            # folds would learn that link backwards, and score far below chance on noise.
            return [np.roll(np.arange(count), rng.integers(count)) for _ in range(self.repeats)]
        return [rng.permutation(count) for _ in range(self.repeats)]

    def splits(self, targets: Array, repeat: int) -> Iterator[tuple[Array, Array]]:
        """Masks of training and test windows. No training window shares a sample with a test one."""
        folds = self.windows.file
        if self.forward:
            folds = self._in_order
        elif self.folds:
            folds = assign_folds(targets, self._units, self._fold_count, self._places[repeat])
        for fold in np.unique(folds[self.tested]):
            test = folds == fold
            others = folds < fold if self.forward else ~test
            train = others & ~self._linked[test].any(axis=0)
            far = train & ~self._near[test].any(axis=0)
            yield far if _has_each_class(far, targets) else train, test

    def predictions(self, targets: Array) -> Array:
        """Repeats × windows, each by a classifier that did not learn from its block."""
        predicted = np.full((self.repeats, len(targets)), UNTESTED)
        for repeat in range(self.repeats):
            for train, test in self.splits(targets, repeat):
                if not _has_each_class(train, targets):
                    raise TooFewTrials
                predicted[repeat, test] = self.classify(
                    self.rows[train], targets[train], self.windows.trial[train], self.rows[test]
                )
        return predicted

    def shuffled(self, rng: np.random.Generator) -> Array:
        """Classes change places among a stratum's blocks, and a block's tasks and rests may swap."""
        windows = self.windows
        classes = windows.target[self.firsts]
        for stratum in np.unique(self.strata):
            own = self.strata == stratum
            classes[own] = rng.permutation(classes[own])
        targets = np.where(windows.is_before, windows.target, classes[self.blocks])
        swapped = np.flatnonzero(windows.is_before)
        if len(swapped):
            swapped = swapped[(rng.random(len(classes)) < 0.5)[self.blocks[swapped]]]
        targets[swapped], targets[swapped + 1] = targets[swapped + 1], targets[swapped]
        return targets

    def permutation_test(
        self, accuracy: float, most: int, progress: Callable[[float], None]
    ) -> tuple[float | None, list[float]]:
        """The p, and the accuracies with shuffled classes.

        It stops once enough shuffles have done as well (Besag and Clifford 1991).
        """
        rng, null, as_good = np.random.default_rng([self.seed, 1]), [], 0
        for done in range(most):
            targets = self.shuffled(rng)
            try:
                null.append(float((self.predictions(targets) == targets)[:, self.tested].mean()))
            except TooFewTrials:  # Such a shuffle could not have been the data.
                continue
            as_good += null[-1] >= accuracy - 1e-12
            if as_good == _ENOUGH_AS_GOOD:
                return as_good / len(null), null
            progress((done + 1) / most)
        return ((as_good + 1) / (len(null) + 1) if null else None), null
