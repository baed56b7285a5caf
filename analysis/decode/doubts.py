"""What in a design stops it being tested, or should make a reader wary of the result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import factorial, prod

import numpy as np

from hemoloop.analysis.decode.blocks import comes_in_runs
from hemoloop.analysis.decode.validation import Validation
from hemoloop.recordings.errors import UserError

_WELL_APART_S = 25.0
# Two classes that change places score the same, so it takes this many to reach p = 0.05.
_ENOUGH_ORDERS = 40


def check_blocks(validation: Validation, classes: Sequence[str]) -> None:
    """Refuses to split a block whose trials follow closely, as they are one stretch of signal."""
    if validation.splits_blocks and validation.windows.spacing < _WELL_APART_S:
        raise UserError(
            f"{_one_block(validation, classes)}, so it cannot be told from whatever else changed "
            "at that time. Give recordings with two blocks or more of each class. If the order "
            "was in fact random, add --no-blocks."
        )


def too_few(validation: Validation) -> UserError:
    if validation.forward:
        return UserError(
            "The causal pipeline learns from the first half of the trials (with --by-file, the "
            "first file) and is tested on the others, so each class must come in both parts, and "
            "twice in the first. Give more trials, or use --pipeline standard."
        )
    return UserError(
        "A fold has fewer than two windows of a class to learn from, once those that overlap "
        "its test windows or share their block are set aside. Give more "
        f"{'blocks' if validation.has_blocks else 'trials'}, a shorter --window or more --folds."
    )


def doubts(validation: Validation, classes: Sequence[str]) -> Iterator[str]:
    windows, blocks = validation.windows, validation.blocks
    if validation.splits_blocks:
        yield (
            f"The classes come in long runs. {_one_block(validation, classes)}, which had to be "
            "split between training and test. Any slow change in the signal can therefore pass "
            "for a difference between classes: do not report this accuracy."
        )
    elif validation.in_blocks is False and comes_in_runs(windows.target[~windows.is_before]):
        yield (
            "The classes come in long runs, so any slow change in the signal can pass for a "
            "difference between them. With --no-blocks, neither the accuracy nor p rules that out."
        )
    if (orders := _orders(validation)) < _ENOUGH_ORDERS:
        unit = "blocks" if validation.has_blocks else "trials"
        yield (
            f"There are too few {unit} to test: within each file, their classes can be put in "
            f"{'no other order' if orders == 1 else f'only {orders} orders'}. A large p therefore "
            f"says nothing. Record more {unit}, with every class in each file."
        )
    if overlapping := int((validation.overlaps & (blocks[:, None] != blocks)).any(axis=0).sum()):
        yield (
            f"{overlapping} windows overlap another trial's. They are kept out of its training, "
            "but may hold its response. A shorter --window avoids this."
        )
    counts = np.bincount(windows.target[validation.tested])
    if counts.max() > 1.25 * counts.min():
        yield (
            f"The classes are unequal: always answering the commonest would score "
            f"{counts.max() / counts.sum():.2f}. Compare classes by the balanced accuracy."
        )


def _one_block(validation: Validation, classes: Sequence[str]) -> str:
    return f"All or nearly all of '{classes[validation.lone_class or 0]}' is in one block"


def _orders(validation: Validation) -> int:
    """How many different results a shuffle has."""
    windows, firsts = validation.windows, validation.firsts
    together = Counter(validation.strata)
    alike = Counter(zip(validation.strata, windows.target[firsts], strict=True))
    orders = prod(map(factorial, together.values())) // prod(map(factorial, alike.values()))
    return orders << len(firsts) if windows.is_before.any() else orders
