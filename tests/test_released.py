"""Programs written against release 0.1 keep working. Never regenerate its fixtures."""

import importlib
import inspect
import json
import subprocess
import sys
import warnings

import pytest
from support import ROOT, hemoloop, read_json, run_fast

RELEASE = ROOT / "tests" / "fixtures" / "release-0.1"
NAMES = json.loads((RELEASE / "names.json").read_text(encoding="utf-8"))


def fields_of(owner):
    return {name for base in owner.__mro__ for name in inspect.get_annotations(base)}


def takes_the_same_calls(function, parameters):
    """`parameters` reads like `a, b=, *, c=`, where `=` marks one that had a default."""
    positional, _, keywords = (part.replace(",", " ").split() for part in parameters.partition("*"))
    signature = inspect.signature(function)
    needed = {name: 0 for name in (*positional, *keywords) if not name.endswith("=")}
    by_keyword = {name.rstrip("="): 0 for name in keywords}
    try:
        bound = signature.bind(*positional, **by_keyword)
        signature.bind(
            *(name for name in positional if name in needed),
            **{name: 0 for name in keywords if name in needed},
        )
    except TypeError:
        return False
    return all(bound.arguments.get(name.rstrip("=")) == name for name in positional)


def broken_names(module_name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PsychoPy's own imports raise deprecation warnings.
        module = importlib.import_module(module_name)
    for entry in NAMES[module_name]:
        path, is_function, parameters = entry.removesuffix(")").partition("(")
        *outer, name = path.split(".")
        owner = getattr(module, outer[0], None) if outer else module
        if not hasattr(owner, name):
            if not (inspect.isclass(owner) and name in fields_of(owner)):
                yield f"{module_name}.{path} is gone"
        elif is_function and not takes_the_same_calls(getattr(owner, name), parameters):
            yield f"{module_name}.{path} does not take ({parameters})"


def test_every_released_name_is_at_its_old_path_and_takes_its_old_arguments():
    assert [fault for module in NAMES for fault in broken_names(module)] == []


def test_an_old_path_works_as_a_programs_first_import_and_gives_the_same_module():
    program = (
        "import hemoloop.session.plan as old, hemoloop.session.planning.plan as new\n"
        "from hemoloop.session import launch\n"
        "assert old is new and old.__name__ == new.__spec__.name and launch.run_protocol"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("script", sorted((RELEASE / "scripts").glob("*.py")), ids=lambda p: p.stem)
@pytest.mark.slow_for("rapport", "heuristic", "valence", "grip", "robot", "attention")
def test_a_released_script_runs_unchanged(script, tmp_path):
    folder = run_fast(script, tmp_path, pilot=True, report=True)
    assert read_json(folder, "session.json")["ended"] == "completed"
    assert (folder / "report.html").exists()
    assert "All agree" in hemoloop("verify", folder).stdout
