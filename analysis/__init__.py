"""After the session: statistics, verification and reports.

from hemoloop.analysis import list_runs, load_run
"""

import importlib
from typing import TYPE_CHECKING, Any

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)

if TYPE_CHECKING:
    from hemoloop.analysis.api.run import LoadedRun, load_run
    from hemoloop.analysis.api.study import list_runs

__all__ = ["LoadedRun", "list_runs", "load_run"]
_HOMES = {"LoadedRun": "run", "load_run": "run", "list_runs": "study"}


def __getattr__(name: str) -> Any:
    # Late, so that importing any other module of this package does not bring in pandas and MNE.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.api.{_HOMES[name]}"), name)
