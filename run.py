"""Sets hemoloop up on first use, then runs it. Needs the standard library alone.

python run.py demo     a minute of anger neurofeedback with a simulated participant
python run.py test     the tests; further arguments go to pytest
python run.py lint     ruff, mypy and the direction of imports
python run.py ...      anything else goes to the hemoloop command
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
DEBIAN_PACKAGES = """
    xvfb xauth libgl1-mesa-dri libglx-mesa0 libgl1 libglu1-mesa libegl1 libglib2.0-0 libdbus-1-3
    libfontconfig1 libxcb-cursor0 libxkbcommon-x11-0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0
    libxcb-xinerama0 libxcb-image0 libxcb-render-util0 libusb-1.0-0 libportaudio2
    libasound2-plugins fonts-dejavu-core
"""
DEBIAN_TEST_PACKAGES = """
    xdotool x11-utils pulseaudio pulseaudio-utils fonts-lohit-deva fonts-tlwg-loma-otf
    fonts-wqy-microhei
"""


def main(arguments: list[str]) -> None:
    if not (3, 10) <= sys.version_info[:2] <= (3, 12) and not PYTHON.exists():
        sys.exit(f"hemoloop needs Python 3.10, 3.11 or 3.12, and this is {sys.version.split()[0]}.")
    task = arguments[0] if arguments else ""
    install_debian_packages(DEBIAN_PACKAGES + (DEBIAN_TEST_PACKAGES if task == "test" else ""))
    install_python_packages()
    if task == "test":
        os.chdir(ROOT)
        become(PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadfile", *arguments[1:])
    if task == "lint":
        checks = ["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]
        sys.exit(max(subprocess.call([SCRIPTS / tool, *rest], cwd=ROOT) for tool, *rest in checks))
    become(SCRIPTS / "hemoloop", *arguments)


def install_debian_packages(names: str) -> None:
    if not shutil.which("dpkg-query"):
        return
    query = ["dpkg-query", "-W", "-f", "${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    present = {w.strip(",") for line in lines if line.startswith("installed") for w in line.split()}
    if not (missing := [name for name in names.split() if name not in present]):
        return
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    if os.geteuid() != 0:
        sys.exit(
            f"Some system packages are missing. Install them with:\n\n  sudo {' '.join(install)}"
        )
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    step("Updating the list of system packages", "apt-get", "update", "-q")
    step(f"Installing {len(missing)} system packages", *install, "-q")


def install_python_packages() -> None:
    inputs = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    wanted, stamp = hashlib.sha256(inputs + bytes(ROOT)).hexdigest(), VENV / "installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if not (SCRIPTS / "pip").exists() and not (SCRIPTS / "pip.exe").exists():
        step("Making .venv", sys.executable, "-m", "venv", VENV)
    step("Installing uv, a faster installer", PYTHON, "-m", "pip", "install", "-q", "uv")
    packages = "-r", ROOT / "requirements.txt", "-e", ROOT
    print("Installing PsychoPy and the rest. This takes a minute or two, once.", file=sys.stderr)
    fast = [
        PYTHON,
        "-m",
        "uv",
        "pip",
        "install",
        "--python",
        PYTHON,
        "--compile-bytecode",
        *packages,
    ]
    if subprocess.call(fast, stdout=sys.stderr) != 0:
        # uv does not read pip's settings, which is where a campus proxy or mirror would be.
        step("Trying again with pip", PYTHON, "-m", "pip", "install", *packages)
    stamp.write_text(wanted)


def step(title: str, *command: str | Path) -> None:
    print(f"{title}...", file=sys.stderr, flush=True)
    if subprocess.call(command, stdout=sys.stderr) != 0:
        sys.exit(f"{title} failed; the reason is above. Mend it and run this again.")


def become(*command: str | Path) -> NoReturn:
    """Replaces this process, so that stopping it stops the run."""
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], [str(word) for word in command])


if __name__ == "__main__":
    main(sys.argv[1:])
