"""The software on this computer, for the log and for bug reports."""

import contextlib
import platform

_PACKAGES = ("hemoloop", "psychopy", "pylsl", "numpy", "scipy", "scikit-learn", "pyserial")
# PsychoPy Studio installs the same code under another name.
_OTHER_NAMES = {"psychopy": ("psychopy-lib",)}


def versions() -> dict[str, str | None]:
    return {
        "python": platform.python_version(),
        "system": platform.platform(),
        **{name: _version(name) for name in _PACKAGES},
    }


def _version(package: str) -> str | None:
    from importlib import metadata

    for name in package, *_OTHER_NAMES.get(package, ()):
        with contextlib.suppress(metadata.PackageNotFoundError):
            return metadata.version(name)
    return None
