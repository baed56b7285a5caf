"""run.py. That the pins install on Python 3.10 is shown by .ci/wine, which installs them there."""

import os
import subprocess
import sys

from support import ROOT

PROGRAM = "Scripts/python.exe" if os.name == "nt" else "bin/python"


def run_py(*arguments, **variables):
    command = [sys.executable, ROOT / "run.py", *arguments]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, encoding="utf-8"
    )


def test_it_uses_a_python_that_is_named_and_passes_the_exit_code_on():
    done = run_py("list", "angr", HEMOLOOP_PYTHON=sys.executable)
    assert done.returncode == 1 and "Did you mean 'anger'?" in done.stderr


def test_install_asks_which_psychopy_is_meant(tmp_path):
    """The folders are those of psychopy-studio's electron/src/python/uv.js."""
    pythons = [tmp_path / "psychopy4/.python" / name / PROGRAM for name in ("2026.1.3", "2026.2")]
    for python in pythons:
        python.parent.mkdir(parents=True)
        python.touch()
    done = run_py("install", APPDATA=str(tmp_path))
    assert done.returncode == 1
    assert all(f'run.py install "{python}"' in done.stderr for python in pythons)
    assert "is not a Python program" in run_py("install", tmp_path).stderr
