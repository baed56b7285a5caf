"""After the session: statistics, verification and reports.

from hemoloop.analysis import list_runs, load_run
"""

import importlib
from typing import TYPE_CHECKING, Any

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)

if TYPE_CHECKING:
    from hemoloop.analysis.api.run import LoadedRun, load_run
    from hemoloop.analysis.api.study import list_runs
    from hemoloop.analysis.built_in import (
        ANGER,
        ATTENTION,
        GRIP,
        HEURISTIC,
        RAPPORT,
        ROBOT,
        VALENCE,
    )
    from hemoloop.analysis.declaration import Analysis
    from hemoloop.analysis.findings import Findings, Section
    from hemoloop.analysis.plots import new_figure
    from hemoloop.analysis.study.records import Record
    from hemoloop.analysis.study.summary import Part, Summary

__all__ = [
    "ANGER",
    "ATTENTION",
    "GRIP",
    "HEURISTIC",
    "RAPPORT",
    "ROBOT",
    "VALENCE",
    "Analysis",
    "Findings",
    "LoadedRun",
    "Part",
    "Record",
    "Section",
    "Summary",
    "list_runs",
    "load_run",
    "new_figure",
]
_HOMES = {
    "Analysis": "declaration",
    "ANGER": "built_in",
    "ATTENTION": "built_in",
    "GRIP": "built_in",
    "HEURISTIC": "built_in",
    "RAPPORT": "built_in",
    "ROBOT": "built_in",
    "VALENCE": "built_in",
    "Findings": "findings",
    "Section": "findings",
    "new_figure": "plots",
    "Record": "study.records",
    "Part": "study.summary",
    "Summary": "study.summary",
    "LoadedRun": "api.run",
    "load_run": "api.run",
    "list_runs": "api.study",
}


def __getattr__(name: str) -> Any:
    # Late, so that importing any other module of this package does not bring in pandas and MNE.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
