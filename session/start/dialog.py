"""The start dialog, for a script that is given no options, as under PsychoPy's Runners."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError
from hemoloop.session.devices.log import say
from hemoloop.session.devices.virtual_screen import has_display
from hemoloop.session.planning.plan import Request, home_folder
from hemoloop.session.protocol import Protocol
from hemoloop.session.start.run_and_report import NoReport, run_protocol

_MEMORY = "last-start.json"


def run_from_dialog(protocol: Protocol, pilot: bool) -> None:
    """Asks, and asks again with the reason if the run is refused."""
    if not has_display():
        raise UserError(
            "There is no display for the start dialog. Give options instead: see --help."
        )
    from hemoloop.session.start.form import StartForm

    request, problem = replace(_remembered(protocol), pilot=pilot), ""
    while chosen := StartForm(protocol, request, problem).ask():
        request = chosen
        _remember(protocol, request)
        try:
            run_protocol(protocol, request)
        except NoReport:
            raise
        except UserError as error:
            say(f"Error: {error}")
            problem = str(error)
        else:
            return


def _memory() -> dict[str, str]:
    try:
        memory = json.loads((home_folder() / _MEMORY).read_text(encoding="utf-8"))
        return {key: value for key, value in memory.items() if isinstance(value, str)}
    except (OSError, ValueError, AttributeError):
        return {}


def _remembered(protocol: Protocol) -> Request:
    memory = _memory()
    settings, out = (
        Path(memory[key]) if memory.get(key) else None
        for key in (f"{protocol.name} settings", "out")
    )
    return Request("", rig=memory.get("rig"), settings=settings, out=out)


def _remember(protocol: Protocol, request: Request) -> None:
    choices = {
        "rig": request.rig,
        f"{protocol.name} settings": request.settings,
        "out": request.out,
    }
    with contextlib.suppress(OSError):
        home_folder().mkdir(parents=True, exist_ok=True)
        write_json(home_folder() / _MEMORY, {"format_version": 1} | _memory() | choices)
