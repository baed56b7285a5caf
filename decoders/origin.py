"""Tells decoders of one class name apart, by the file that defines each.

Nothing that a log names is opened or imported: it is only compared with what is already loaded.
"""

import hashlib
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

OURS = "hemoloop"


@dataclass(frozen=True)
class _Defined:
    kind: type
    path: str
    """Its file, or its module's name if it has none, as in a notebook."""
    sha256: str | None
    """Of the file as it was when the class was made."""


_OURS: dict[str, type] = {}
_OTHERS: list[_Defined] = []
_ORIGINS: dict[type, dict[str, Any]] = {}


def register(kind: type) -> None:
    """Call it while the class is being defined."""
    if kind.__module__.startswith(f"{OURS}."):
        _OURS[kind.__name__] = kind
        return
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != kind.__module__:
        frame = frame.f_back
    path = _path(frame.f_globals) if frame else None
    defined = _Defined(kind, path or kind.__module__, _sha256(path))
    _OTHERS.append(defined)
    _ORIGINS[kind] = {
        "class": kind.__qualname__,
        "file": Path(defined.path).name,
        "sha256": defined.sha256,
    }


def origin_of(kind: type) -> str | dict[str, Any]:
    return _ORIGINS.get(kind, OURS)


def find(
    name: str, origin: Any, script: Mapping[str, Any] | None = None, named: Path | None = None
) -> type:
    """The class that a log means. `origin` is None in a log that has only the name."""
    if origin == OURS or (origin is None and script and script["built_in"]):
        return _our(name)
    stated = origin if isinstance(origin, dict) else {}
    alike = [
        own
        for own in reversed(_OTHERS)
        if own.kind.__name__ == name and stated.get("class") in (None, own.kind.__qualname__)
    ]

    def likeness(own: _Defined) -> tuple[bool, bool]:
        same_name = Path(own.path).name == stated.get("file")
        return own.sha256 == stated.get("sha256") and (same_name or bool(own.sha256)), same_name

    found = (
        (named and _used_by(alike, str(named.resolve()), _sha256(str(named))))
        or (script and _used_by(alike, script["path"], script["sha256"]))
        or [own for own in alike if stated and likeness(own)[0]]
    )
    if found:
        return max(found, key=likeness).kind
    if origin is not None:
        raise LookupError(name)
    try:
        return _our(name)
    except LookupError:
        if script is None and len({own.path for own in alike}) == 1:
            return alike[0].kind
        raise


def _our(name: str) -> type:
    if name not in _OURS:
        package = importlib.import_module(f"{OURS}.decoders")
        for module in pkgutil.walk_packages(package.__path__, f"{OURS}.decoders."):
            importlib.import_module(module.name)
    return _OURS[name]


def _used_by(classes: list[_Defined], path: str, sha256: str | None) -> list[_Defined]:
    """Those that a loaded script defines, and then those in the modules that it imports."""
    if not classes:
        return []
    own = [one for one in classes if one.path == path or (sha256 and one.sha256 == sha256)]
    own.sort(key=lambda one: (one.sha256 != sha256, one.path != path))
    imported: set[str | None] = set()
    for module in list(sys.modules.values()):
        names = getattr(module, "__dict__", {})
        if "PROTOCOL" in names and (_path(names) == path or _sha256(_path(names)) == sha256):
            _add_imports(names, imported)
    return own + [one for one in classes if one.path in imported and one not in own]


def _add_imports(names: Mapping[str, Any], found: set[str | None]) -> None:
    """The files that a module takes names from, and theirs in turn if they lie beside it."""
    folder = Path(_path(names) or "").parent
    for value in list(names.values()):
        if inspect.isclass(value) and value in _ORIGINS:
            found.update(own.path for own in _OTHERS if own.kind is value)
            continue
        if inspect.isclass(value):
            value = sys.modules.get(value.__module__)
        theirs = vars(value) if inspect.ismodule(value) else {}
        theirs = value.__globals__ if inspect.isfunction(value) else theirs
        if (path := _path(theirs)) and path not in found:
            found.add(path)
            if Path(path).is_relative_to(folder) and "site-packages" not in path:
                _add_imports(theirs, found)


def _path(names: Mapping[str, Any]) -> str | None:
    file = names.get("__file__")
    return str(Path(file).resolve()) if isinstance(file, str) else None


def _sha256(path: str | None) -> str | None:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest() if path else None
    except OSError:
        return None
