"""python -m benchmarks [NAME...]: runs each in a process of its own, and prints one table."""

import importlib
import json
import os
import pkgutil
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.harness import ROOT, Result

_VERDICTS = {True: "met", False: "**missed**", None: "–"}


def names() -> list[str]:
    folder = ROOT / "benchmarks"
    modules = (module.name for module in pkgutil.iter_modules([str(folder)]) if not module.ispkg)
    return [n for n in modules if "\ndef measure(" in (folder / f"{n}.py").read_text("utf-8")]


def measure_here(name: str, answer: Path) -> None:
    from hemoloop.hardware import lsl

    lsl.use_network("loopback")
    results = importlib.import_module(f"benchmarks.{name}").measure()
    answer.write_text(json.dumps([asdict(result) for result in results]))


def measure_apart(name: str) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "results.json"
        command = [sys.executable, "-m", "benchmarks", "--answer", name, str(answer)]
        environment = os.environ | {"HEMOLOOP_HOME": folder, "PYTHONPATH": str(ROOT / "tests")}
        if subprocess.call(command, cwd=ROOT, env=environment, stdout=sys.stderr) != 0:
            return [Result(name, "failed to run", "", "", False)]
        return [Result(**fields) for fields in json.loads(answer.read_text())]


def main(chosen: list[str]) -> int:
    if unknown := set(chosen) - set(names()):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(names())}.")
    print("| Benchmark | hemoloop | Beside | Target | |\n|---|---|---|---|---|", flush=True)
    has_miss = False
    for name in chosen or names():
        print(f"Measuring {name}...", file=sys.stderr, flush=True)
        for r in measure_apart(name):
            cells = r.name, r.ours, r.beside, r.target, _VERDICTS[r.met]
            print(f"| {' | '.join(cells)} |", flush=True)
            has_miss |= r.met is False
    return int(has_miss)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--answer"]:
        measure_here(sys.argv[2], Path(sys.argv[3]))
    else:
        sys.exit(main(sys.argv[1:]))
