"""False successes and power of the calibrated success test, beside the published rules.

`python -m benchmarks calibration` checks the targets. `python -m benchmarks.calibration PART`
prints the tables of docs/methods/success-test.md, where PART is sources, stress, short or curve.
The last draws docs/images/power.png.
"""

import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.harness import ROOT, Result
from benchmarks.null_noise import SYNTHETIC, Source, recordings, simulator
from benchmarks.null_runs import DESIGNS, NullRun, null_runs, sluggish
from hemoloop.decoders.calibration import Calibration

NULL_BLOCKS = 500
MOST_FALSE, LEAST_FOUND = 0.075, 0.70
RESPONSE_SD = 3.0
_CURVE_SD = (0, 0.5, 1, 2, 3, 4)
_BLOCKS_PER_RECORDING = 36
_STRESS_BLOCKS = 250


@dataclass(frozen=True)
class Rates:
    published: float
    false: float
    false_sessions: float
    found: float


def rates(protocol: str, name: str, source: Source, blocks: int = NULL_BLOCKS) -> Rates:
    runs = null_runs(protocol, source, blocks, _seed(protocol, name))
    null, rng = [run.calibrated() for run in runs], np.random.default_rng(0)
    return Rates(
        float(np.mean([success for run in runs for success in run.published(rng)])),
        _blocks(null),
        _sessions(null),
        _blocks(run.calibrated(run.response(RESPONSE_SD)) for run in runs),
    )


def measure() -> Iterator[Result]:
    target = f"≤ {MOST_FALSE:.1%} false, ≥ {LEAST_FOUND:.0%} found"
    for name, source in [("Simulator", simulator), *recordings()]:
        if source is None:
            yield Result(f"Success test, {name}", "skipped: no recording", "", target, None)
            continue
        each = [rates(protocol, name, source) for protocol in DESIGNS]
        false, found, published = (
            " / ".join(f"{100 * getattr(r, field):.1f}" for r in each)
            for field in ("false", "found", "published")
        )
        yield Result(
            f"Success test, {name} ({' / '.join(DESIGNS)})",
            f"{false}% false; {found}% found",
            f"published rules: {published}% false",
            target,
            all(r.false <= MOST_FALSE and r.found >= LEAST_FOUND for r in each),
        )


def _seed(*names: str) -> int:
    return zlib.crc32(" ".join(names).encode())


def _blocks(calibrations: Iterable[Calibration], which: slice = slice(None)) -> float:
    return float(np.mean([bool(v and v.success) for c in calibrations for v in c.blocks[which]]))


def _sessions(calibrations: Iterable[Calibration]) -> float:
    return float(np.mean([bool(c.session and c.session.success) for c in calibrations]))


def _recorded_runs(protocol: str, blocks_each: int, per_run: int | None = None) -> list[NullRun]:
    return [
        run
        for name, source in recordings()
        if source
        for run in null_runs(protocol, source, blocks_each, _seed(name), per_run)
    ]


def _print_row(name: str, groups: Sequence[Sequence[float]]) -> None:
    cells = (" / ".join(f"{100 * share:.1f}" for share in group) for group in groups)
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _print_rates(sources: Iterable[tuple[str, Source | None]], blocks: int) -> None:
    print("| Noise | Published, false | Calibrated, false | Found | Sessions, false |")
    for name, source in sources:
        if source:
            each = [rates(protocol, name, source, blocks) for protocol in DESIGNS]
            columns = [(r.published, r.false, r.found, r.false_sessions) for r in each]
            _print_row(name, list(zip(*columns, strict=True)))


def _print_short_runs() -> None:
    print("| Blocks in the run | False | Found |")
    for per_run in (1, 3):
        each = [_recorded_runs(protocol, _BLOCKS_PER_RECORDING, per_run) for protocol in DESIGNS]
        false, found = (
            [_blocks(run.calibrated(run.response(size)) for run in runs) for runs in each]
            for size in (0, RESPONSE_SD)
        )
        _print_row(str(per_run), [false, found])


def _draw_curve() -> None:
    from hemoloop.analysis.plots import BLUE, GREEN, GREY, ORANGE, new_figure, style

    with style():
        figure, row = new_figure(1, len(DESIGNS), height=3.3, sharey=True)
        for axes, protocol in zip(row, DESIGNS, strict=True):
            runs = _recorded_runs(protocol, _BLOCKS_PER_RECORDING)
            usual = [[r.calibrated(r.response(size)) for r in runs] for size in _CURVE_SD]
            other = [[r.calibrated(r.response(s, sluggish)) for r in runs] for s in _CURVE_SD[1:]]
            curves = {
                "Block": (BLUE, [_blocks(c) for c in usual]),
                "Block, sluggish": (ORANGE, [_blocks(c) for c in [usual[0], *other]]),
                "Session": (GREEN, [_sessions(c) for c in usual]),
            }
            axes.axhline(5, color=GREY, lw=0.8, ls=":")
            for label, (colour, shares) in curves.items():
                axes.plot(_CURVE_SD, 100 * np.array(shares), "o-", ms=3, c=colour, label=label)
                _print_row(f"{protocol}: {label}", [shares])
            axes.set(title=protocol, ylim=(0, 103))
            mixed = [r.calibrated(r.response(RESPONSE_SD, sluggish, every=2)) for r in runs]
            halves = [_blocks(mixed, slice(first, None, 2)) for first in (0, 1)]
            _print_row(f"{protocol}: every other block responds; found, false", [halves])
        row[0].set_ylabel("Called a success (%)")
        row[-1].legend(loc="center right", bbox_to_anchor=(1.03, 0.22))
        figure.supxlabel("Added response (null SDs of the block's mean difference)", size=9)
        figure.savefig(ROOT / "docs" / "images" / "power.png", dpi=150)


if __name__ == "__main__":
    parts = {
        "sources": lambda: _print_rates([("Simulator", simulator), *recordings()], NULL_BLOCKS),
        "stress": lambda: _print_rates(SYNTHETIC.items(), _STRESS_BLOCKS),
        "short": _print_short_runs,
        "curve": _draw_curve,
    }
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        sys.exit(f"Name one part: {', '.join(parts)}.")
    parts[sys.argv[1]]()
