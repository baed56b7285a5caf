"""Sets hemoloop up on first use, then runs it. Needs the standard library alone.

python run.py demo        a minute of anger neurofeedback with a simulated participant
python run.py test        the tests; further arguments go to pytest
python run.py lint        ruff, mypy and the direction of imports
python run.py docs        builds the manual as a site that works offline, and checks its links
python run.py benchmarks  the benchmarks; --help lists their options
python run.py install     puts hemoloop into PsychoPy's own Python, whose path may follow
python run.py ...         anything else goes to the hemoloop command

HEMOLOOP_PYTHON may name a Python that has hemoloop already. It is then used in place of .venv.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
MANUAL = ROOT / "build" / "manual"
DEBIAN_PACKAGES = """
    xvfb xauth libgl1-mesa-dri libglx-mesa0 libgl1 libglu1-mesa libegl1 libglib2.0-0 libdbus-1-3
    libfontconfig1 libxcb-cursor0 libxkbcommon-x11-0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0
    libxcb-xinerama0 libxcb-image0 libxcb-render-util0 libusb-1.0-0 libportaudio2
    libasound2-plugins fonts-dejavu-core
"""
DEBIAN_TEST_PACKAGES = """
    xdotool x11-utils pulseaudio pulseaudio-utils fonts-lohit-deva fonts-tlwg-loma-otf
    fonts-wqy-microhei x11-xkb-utils x11-xserver-utils
"""


def main(arguments: list[str]) -> None:
    task = arguments[0] if arguments else ""
    if task == "install":
        return install_into(Path(arguments[1]).absolute() if arguments[1:] else psychopys_python())
    if task == "docs":
        return build_manual()
    python = Path(os.environ.get("HEMOLOOP_PYTHON") or PYTHON)
    if python == PYTHON:
        tools = DEBIAN_TEST_PACKAGES if task in ("test", "benchmarks") else ""
        install_debian_packages(DEBIAN_PACKAGES + tools)
        install_python_packages()
    if task == "test":
        os.chdir(ROOT)
        # Only on Linux can each worker have a screen, and so a keyboard, of its own.
        workers = ("-n", "2", "--dist", "loadfile") if sys.platform == "linux" else ()
        become(python, "-m", "pytest", *workers, *arguments[1:])
    if task == "benchmarks":
        os.chdir(ROOT)
        become(python, "-m", "benchmarks", *arguments[1:])
    if task == "lint":
        checks = ["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]
        sys.exit(max(subprocess.call([tool_of(python, t), *rest], cwd=ROOT) for t, *rest in checks))
    become(python, "-m", "hemoloop.cli", *arguments)


def build_manual() -> None:
    """Sphinx gets an environment of its own, so that a lab which runs sessions never installs it."""
    site, venv = ROOT / "docs" / "site", VENV / "docs"
    python, stamp = venv / PYTHON.relative_to(VENV), venv / "installed"
    wanted = (site / "requirements.txt").read_bytes()
    if not stamp.exists() or stamp.read_bytes() != wanted:
        step("Making an environment for Sphinx", sys.executable, "-m", "venv", venv)
        pip = python, "-m", "pip", "install", "-q", "--disable-pip-version-check"
        step("Installing Sphinx", *pip, "-r", site / "requirements.txt")
        stamp.write_bytes(wanted)
    # A build from nothing checks every link, and keeps no page that has since been removed.
    shutil.rmtree(MANUAL, ignore_errors=True)
    sphinx = python, "-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir", site
    step("Building the manual", *sphinx, ROOT / "docs", MANUAL)
    print(f"Open {(MANUAL / 'index.html').as_uri()}")


def tool_of(python: Path, name: str) -> str:
    folders = os.pathsep.join(map(str, (python.parent, python.parent / "Scripts")))
    return shutil.which(name, path=folders) or sys.exit(f"{python} has no {name}. Install it.")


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
    make_venv()
    packages = "-r", ROOT / "requirements.txt", "-e", ROOT
    print("Installing PsychoPy and the rest. This takes a minute or two, once.", file=sys.stderr)
    if subprocess.call([*uv_install(PYTHON), *packages], stdout=sys.stderr) != 0:
        # uv does not read pip's settings, which is where a campus proxy or mirror would be.
        step("Trying again with pip", PYTHON, "-m", "pip", "install", *packages)
    stamp.write_text(wanted)


def make_venv() -> None:
    if not (SCRIPTS / "pip").exists() and not (SCRIPTS / "pip.exe").exists():
        if not (3, 10) <= sys.version_info[:2] <= (3, 12):
            version = sys.version.split()[0]
            sys.exit(f"hemoloop needs Python 3.10, 3.11 or 3.12, and this is {version}.")
        step("Making .venv", sys.executable, "-m", "venv", VENV)
    step("Installing uv, a faster installer", PYTHON, "-m", "pip", "install", "-q", "uv")


def uv_install(python: Path) -> list[str | Path]:
    return [PYTHON, "-m", "uv", "pip", "install", "--python", python, "--compile-bytecode"]


def psychopys_python() -> Path:
    """The Python of PsychoPy Studio or of Standalone PsychoPy, if there is just one."""
    home, variable = Path.home(), os.environ.get
    parents = (
        *(variable(name) for name in ("APPDATA", "ALLUSERSPROFILE", "XDG_CONFIG_HOME")),
        home / "Library/Application Support", "/Library/Application Support",
        home / ".config", "/var/lib",
    )  # fmt: skip
    program = f"psychopy4/.python/*/{PYTHON.relative_to(VENV).as_posix()}"
    found = {path for parent in parents if parent for path in Path(parent).glob(program)}
    if programs := variable("PROGRAMFILES"):
        found |= set(Path(programs).glob("PsychoPy*/python.exe"))
    if len(found) != 1:
        choices = sorted(found) or ["PATH-TO-PYTHON"]
        sys.exit(
            f"Found {len(found) or 'no'} copies of PsychoPy. Name the Python of the one you use:\n"
            + "".join(f'\n  python run.py install "{path}"' for path in choices)
        )
    return found.pop()


def install_into(python: Path) -> None:
    """Leaves the PsychoPy that is there as it is, or else fails."""
    if not python.is_file():
        sys.exit(f"{python} is not a Python program. Give the path of python.exe or python.")
    names = "{d.name.lower() + '==' + d.version for d in metadata.distributions() if d.name}"
    query = [python, "-c", f"from importlib import metadata; print(*{names})"]
    present = subprocess.run(
        query, capture_output=True, text=True, cwd=python.parent
    ).stdout.split()
    make_venv()
    # Studio's psychopy-lib has the same files as psychopy, so the two must never meet.
    is_studio = any(name.replace("_", "-").startswith("psychopy-lib==") for name in present)
    overrides = VENV / "overrides.txt"
    overrides.write_text("psychopy; python_version < '3'" if is_studio else "")
    kept = [name for name in present if name.startswith("psychopy==")]
    step(
        f"Installing hemoloop into {python}",
        *uv_install(python), "--overrides", overrides.name, "--directory", VENV,
        "--reinstall-package", "hemoloop", ROOT, *kept,
    )  # fmt: skip
    print(f'Done. Write the task list for the Runner with:\n\n  "{python}" -m hemoloop.cli runner')


def step(title: str, *command: str | Path) -> None:
    print(f"{title}...", file=sys.stderr, flush=True)
    if subprocess.call(command, stdout=sys.stderr) != 0:
        sys.exit(f"{title} failed; the reason is above. Mend it and run this again.")


def become(*command: str | Path) -> NoReturn:
    """Replaces this process, so that stopping it stops the run."""
    if os.name == "nt":
        # Ctrl-C reaches the run too, which needs time to close its files.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], [str(word) for word in command])


if __name__ == "__main__":
    main(sys.argv[1:])
