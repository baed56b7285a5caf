"""Runs each benchmark in a process of its own, and prints one table."""

import argparse
import importlib
import json
import os
import pkgutil
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

from benchmarks.harness import FORM_VARIABLE, ROOT, WINDOW_HEIGHT, WINDOW_VARIABLE, Result, left_out

_VERDICTS = {True: "met", False: "**missed**", None: "–"}
_FORMS = {
    "short": "about ten minutes, for use after a change: shorter timed runs, and no error rates",
    "timed": "only those that need a quiet machine, at their full length",
}
_TIMED = {
    "console", "dense_caps", "feedback_latency", "feedback_speed", "haemoglobin", "late_frames",
    "launch", "long_run", "recording_load", "robot", "schedule", "study", "triggers", "valence",
}  # fmt: skip
# A leak shows only in a long run, and an error rate only in a large sample. dense_caps has the
# console open.
_SHORT = _TIMED - {"long_run", "console"} | {"cleaning"}


def names() -> list[str]:
    folder = ROOT / "benchmarks"
    modules = (module.name for module in pkgutil.iter_modules([str(folder)]) if not module.ispkg)
    return [n for n in modules if "\ndef measure(" in (folder / f"{n}.py").read_text("utf-8")]


def measure_here(name: str, answer: Path) -> None:
    from hemoloop.hardware import lsl

    lsl.use_network("loopback")
    rows = []
    for result in importlib.import_module(f"benchmarks.{name}").measure():
        rows.append(asdict(result))
        answer.write_text(json.dumps(rows))  # At once, so that a later failure loses nothing.


def measure_apart(name: str, form: str) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "results.json"
        command = [sys.executable, "-m", "benchmarks", "--answer", name, str(answer)]
        environment = os.environ | {"HEMOLOOP_HOME": folder, "PYTHONPATH": str(ROOT / "tests")}
        environment[FORM_VARIABLE] = form
        answer.write_text("[]")
        status = subprocess.call(command, cwd=ROOT, env=environment, stdout=sys.stderr)
        rows = [Result(**fields) for fields in json.loads(answer.read_text())]
        return [*rows, Result(name, "failed to run", "", "", False)] if status else rows


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names()))
    parser.add_argument(
        "--height", type=int, choices=(720, 360, 180), default=WINDOW_HEIGHT,
        help="of the windows, in pixels; lower it if even the bare loop has late frames",
    )  # fmt: skip
    parser.set_defaults(form="full")
    forms = parser.add_mutually_exclusive_group()
    for form, meaning in _FORMS.items():
        forms.add_argument(f"--{form}", dest="form", action="store_const", const=form, help=meaning)
    options = parser.parse_args(arguments)
    if unknown := sorted(set(options.names) - set(names())):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(names())}.")
    return options


def in_form(form: str) -> list[str]:
    wanted = {"full": names(), "timed": _TIMED, "short": _SHORT}[form]
    return [name for name in names() if name in wanted]


def _print(row: Result) -> None:
    cells = row.name, row.ours, row.beside, row.target, _VERDICTS[row.met]
    print(f"| {' | '.join(cells)} |", flush=True)


def main(arguments: list[str]) -> int:
    options, has_miss = _options(arguments), False
    os.environ[WINDOW_VARIABLE] = str(options.height)
    chosen = options.names or in_form(options.form)
    if options.form == "short":
        print("The short form: its samples are small, so confirm a miss with the full one.\n")
    print("| Benchmark | hemoloop | Beside | Target | |\n|---|---|---|---|---|", flush=True)
    for name in chosen:
        print(f"Measuring {name}...", file=sys.stderr, flush=True)
        began = time.monotonic()
        for row in measure_apart(name, options.form):
            _print(row)
            has_miss |= row.met is False
        print(f"{name} took {time.monotonic() - began:.0f} s.", file=sys.stderr, flush=True)
    if not options.names and (others := [name for name in names() if name not in chosen]):
        _print(left_out(", ".join(f"`{name}`" for name in others)))
    return int(has_miss)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--answer"]:
        measure_here(sys.argv[2], Path(sys.argv[3]))
    else:
        sys.exit(main(sys.argv[1:]))
