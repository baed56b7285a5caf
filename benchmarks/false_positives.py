"""How often each test that a report prints finds something where there is nothing.

`python -m benchmarks.false_positives [FAMILY...]` prints the table of docs/methods/tests.md.
A family is a module of `benchmarks.nulls`, with a list of CASES. The success test of anger, rapport
and heuristic has its own benchmark, `calibration`, and so has `decode`.
"""

import importlib
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks import nulls
from benchmarks.calibration import MOST_FALSE
from benchmarks.harness import Result
from benchmarks.nulls import INVALID, Case

ALPHA = 0.05


@dataclass(frozen=True)
class Rate:
    case: Case
    test: str
    share: float
    error: float
    """The standard error over draws."""

    @property
    def is_met(self) -> bool | None:
        return None if self.test.endswith(INVALID) else self.share - self.error <= MOST_FALSE

    def __str__(self) -> str:
        return f"{100 * self.share:.1f} ± {100 * self.error:.1f}"


def cases(families: Sequence[str] = ()) -> Iterator[Case]:
    for name in families or [module.name for module in pkgutil.iter_modules(nulls.__path__)]:
        yield from getattr(importlib.import_module(f"{nulls.__name__}.{name}"), "CASES", ())


def rates(case: Case, draws: int | None = None) -> Iterator[Rate]:
    """Of the tests that were made. A draw's several tests count as one, for the error."""
    rng = np.random.default_rng(0)
    shares: dict[str, list[float]] = {}
    for _ in range(draws or case.draws):
        for test, found in case.draw(rng).items():
            p = np.array(found, float, ndmin=1)
            if len(made := p[np.isfinite(p)]):
                shares.setdefault(test, []).append(float(np.mean(made <= ALPHA)))
    for test, own in shares.items():
        yield Rate(case, test, float(np.mean(own)), np.std(own) / len(own) ** 0.5)


def measure() -> Iterator[Result]:
    for rate in (rate for case in cases() for rate in rates(case)):
        target = "" if rate.is_met is None else f"≤ {MOST_FALSE:.1%}"
        name = f"False positives, {rate.case.report}: {rate.test}"
        yield Result(name, f"{rate}%", rate.case.null, target, rate.is_met)


if __name__ == "__main__":
    print("| Report | Null data | Test | False (%) |\n|---|---|---|---|")
    for case in cases(sys.argv[1:]):
        place = f"{case.report} | {case.null}"
        for rate in rates(case):
            shown = f"**{rate}**" if rate.is_met is False else rate
            print(f"| {place} | {rate.test} | {shown} |", flush=True)
            place = "|"
