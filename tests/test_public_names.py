"""Scripts import from the tops of packages, and the reference page lists those names."""

import re
import subprocess
import sys
from importlib import import_module

import pytest
from generators.public_names import PACKAGES, imports, scripts
from support import ROOT

from hemoloop.recordings.options import read_toml

PAGE = ROOT / "docs" / "reference" / "public-names.md"
TOPS = [f"hemoloop.{package}" for package in PACKAGES]
ASYMMETRY = "session.asymmetry", "decoders.asymmetry"
OWN_PACKAGES = {
    "anger": (*ASYMMETRY, "stimuli.villain"),
    "rapport": (*ASYMMETRY, "decoders.published", "stimuli.agent"),
    "heuristic": (*ASYMMETRY, "stimuli.search"),
    "valence": ("session.valence", "decoders.valence", "stimuli.affect"),
    "grip": ("session.grip", "decoders.grip", "stimuli.grip"),
    "robot": ("session.robot", "decoders.motor", "stimuli.robot"),
    "region": ("session.region",),
    "attention": ("session.attention", "decoders.attention", "stimuli.talkers"),
}


@pytest.mark.parametrize("script", scripts())
def test_a_script_imports_only_public_names(script):
    code = scripts()[script]
    own = [f"hemoloop.{package}" for package in OWN_PACKAGES.get(script, ())]
    for module, name in imports(code):
        assert module in (*TOPS, *own), f"{script} reaches into {module}"
        assert name in getattr(import_module(module), "__all__", [name]), f"{module}.{name}"
    page = PAGE.read_text(encoding="utf-8")
    members = page.partition("### Session")[2].partition("###")[0]
    used = set(re.findall(r"(?<![.\w])session\.(\w+)", code))
    assert used <= set(re.findall(r"^\| `(\w+)", members, re.MULTILINE))


def test_the_reference_page_explains_every_name():
    page = PAGE.read_text(encoding="utf-8")
    assert not re.findall(r"^\| `(\w+).*\|  \|$", page, re.MULTILINE), "these need a docstring"
    assert all(f"| `{name}" in page for top in TOPS for name in import_module(top).__all__)


def test_the_stubs_are_installed_with_the_code():
    setup = read_toml(ROOT / "pyproject.toml")["tool"]["setuptools"]
    assert "**/*.pyi" in setup["package-data"]["*"]


@pytest.mark.parametrize("top", TOPS)
def test_a_top_loads_nothing_until_asked_and_serves_old_paths(top):
    program = (
        f"import sys, {top}\n"
        "assert 'numpy' not in sys.modules and 'hemoloop.recordings.moved' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
