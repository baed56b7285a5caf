"""The --script option, by which a user asks for a lab's own analysis."""

from collections.abc import Sequence
from pathlib import Path

from hemoloop.analysis.declaration import Analysis
from hemoloop.recordings.errors import UserError


def declared_analyses(scripts: Sequence[Path], data: Path) -> dict[str, Analysis]:
    """Runs each script, and gives its analysis by protocol. Each must have a run under `data`."""
    if not scripts:
        return {}
    from hemoloop.analysis.api.study import find_all
    from hemoloop.session.protocol import find_protocol

    names = sorted({run.meta["protocol"] for run in find_all(data)[0]})
    analyses = {}
    for script in scripts:
        protocol = find_protocol(str(script.expanduser()))
        if names and protocol.name not in names:
            raise UserError(
                f"{script} is the protocol '{protocol.name}', and {data} has runs of "
                f"{', '.join(names)} only. Give the script that made them."
            )
        if protocol.name in analyses:
            raise UserError(f"Two of the scripts are the protocol '{protocol.name}'. Give one.")
        analyses[protocol.name] = protocol.declared_analysis
    return analyses
