"""hemoloop runner"""

import json
from pathlib import Path
from typing import Annotated

import typer

from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.text import read_text
from hemoloop.session.devices.log import say
from hemoloop.session.protocol import built_in_protocols, find_protocol


def command(
    scripts: Annotated[list[str] | None, typer.Argument(help="Your own scripts, to add.")] = None,
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("hemoloop.psyrun"),
) -> None:
    """Write a task list of every protocol, for the PsychoPy Runner."""
    out = out / "hemoloop.psyrun" if out.is_dir() else out
    if out.suffix != ".psyrun":
        raise UserError(f"The Runner opens files that end in .psyrun, and {out} does not.")
    paths = [find_protocol(name).script for name in (*built_in_protocols(), *(scripts or ()))]
    tasks = {p: {"path": str(p.parent), "file": p.name, "runMode": "run"} for p in paths}
    try:
        write_json(out, list((tasks | _own_tasks(out)).values()))
    except OSError as error:
        raise UserError(f"Cannot write {out}: {why(error)}. Choose another --out.") from error
    say(f"Wrote {out.resolve()}. In the PsychoPy Runner, open it with the toolbar's Open button.")


def _own_tasks(file: Path) -> dict[Path, dict[str, str]]:
    """What a lab has added to the list stays, if it is still there."""
    try:
        tasks = json.loads(read_text(file)) if file.exists() else []
        by_path = {Path(task["path"], task["file"]): task for task in tasks}
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(f"{file} exists and is not a task list. Choose another --out.") from error
    return {path: task for path, task in by_path.items() if path.exists()}
