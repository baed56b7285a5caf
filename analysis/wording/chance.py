"""The test that a classifier's accuracy was really given."""

from collections.abc import Iterator, Mapping
from typing import Any

_TESTS = {
    None: "by a one-sided binomial test",
    "shuffled": "by shuffling the predictions (one-sided)",
    "cross_validated": (
        "by a one-sided binomial test that counted each trial as half, because folds share "
        "training trials"
    ),
    "closed_loop": (
        "by a one-sided test that allowed for the classifier's bias, its repeats, and each choice's "
        "dependence on the moves before it, and that gave more weight to rarely wanted moves"
    ),
}


def chance_test(scores: Mapping[str, Any], accuracy: str = "Accuracy") -> Iterator[str]:
    if scores["p"] is not None:
        yield f"{accuracy} was compared with chance {_TESTS[scores.get('test')]}."
