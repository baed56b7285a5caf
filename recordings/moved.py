"""Keeps every released name importable from the path that it was released under."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old path and new, both under `hemoloop`.
MODULES = {
    "session.acquisition": "session.devices.acquisition",
    "session.bench": "session.devices.bench",
    "session.command": "session.start.command_line",
    "session.console.theme": "session.theme",
    "session.controls": "session.loop.controls",
    "session.dialog": "session.start.dialog",
    "session.earlier": "session.planning.earlier",
    "session.feedback": "session.loop.feedback",
    "session.frames": "session.loop.frames",
    "session.history": "session.planning.history",
    "session.launch": "session.start.run_and_report",
    "session.live_signal": "session.devices.live_signal",
    "session.log": "session.devices.log",
    "session.opening": "session.loop.first_screen",
    "session.plan": "session.planning.plan",
    "session.start_form": "session.start.form",
    "session.timeline": "session.loop.timeline",
    "session.virtual_screen": "session.devices.virtual_screen",
    "stimuli.talkers.ffmpeg": "stimuli.ffmpeg",
    "stimuli.robot.rooms": "decoders.motor.rooms",
}
# Names that left a module, each with the module that has it. If the old module is still there,
# it ends with `__getattr__ = moved_names(__name__)`.
NAMES: dict[str, dict[str, str]] = {
    "analysis.asymmetry.findings": {"dynamic_mapping": "analysis.asymmetry.methods"},
    "recordings.readers.snirf_channels": {"settle_units": "recordings.readers.haemoglobin_units"},
    "recordings.readers.xdf": {"SAME_MARKER_S": "recordings.readers.triggers"},
}

_PREFIX = "hemoloop."


def moved_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that left it."""

    def find(name: str) -> Any:
        home = NAMES[module.removeprefix(_PREFIX)].get(name)
        if home is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_PREFIX + home), name)

    return find


class _OldPaths:
    """Python asks this last, so only for a module that has no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or not (old in MODULES or old in NAMES):
            return None
        return importlib.util.spec_from_loader(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if new := MODULES.get(name.removeprefix(_PREFIX)):
            # Both paths give one module, so that its classes and its state are not doubled.
            sys.modules[name] = importlib.import_module(_PREFIX + new)
        else:
            vars(module)["__getattr__"] = moved_names(name)


sys.meta_path.append(_OldPaths())
