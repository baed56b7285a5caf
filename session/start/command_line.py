"""The options of a run, shared by `hemoloop run` and by the scripts themselves."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hemoloop.recordings.errors import UserError, why
from hemoloop.session.devices.log import say
from hemoloop.session.devices.terminal import use_utf8
from hemoloop.session.planning.plan import Request
from hemoloop.session.protocol import Protocol, find_protocol
from hemoloop.session.start.arguments import arguments


def run(
    protocol: Annotated[str, typer.Argument(help="A name from `hemoloop list`, or a script.")],
    participant: Annotated[str, Option(help="An id of letters and digits, such as p01.")],
    session: Annotated[int, Option(help="The participant's session, from 1.")] = 1,
    rig: Annotated[str | None, Option(help="A rig file, or `simulated`.")] = None,
    settings: Annotated[Path | None, Option(help="A TOML file of settings.")] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one setting, or with rig.KEY one key of the rig.",
        ),
    ] = None,
    seed: Annotated[
        int | None, Option(help="Fixes every random order. By default one is drawn and logged.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="The study's folder. By default the rig's, or ~/hemoloop-data.")
    ] = None,
    replay: Annotated[Path | None, Option(help="Feed this recording in as the signal.")] = None,
    fast: Annotated[
        bool, Option("--fast", help="Simulate in seconds, with no display and no real devices.")
    ] = False,
    pilot: Annotated[
        bool, Option("--pilot", help="A short run in a window, labelled as a pilot.")
    ] = False,
    resume: Annotated[
        bool, Option("--resume", help="Continue this session's unfinished run.")
    ] = False,
) -> None:
    """Run a session."""
    from hemoloop.session.start.run_and_report import run_protocol

    request = Request(
        participant, session, rig, settings, changes or (), seed, out, replay, fast, pilot, resume
    )
    run_protocol(protocol if isinstance(protocol, Protocol) else find_protocol(protocol), request)


def run_script(protocol: Protocol) -> None:
    """PsychoPy's Runners pass no option of a run, or --pilot alone; both open the start dialog."""
    use_utf8()
    words = arguments()
    if set(words) <= {"--pilot"}:
        from hemoloop.session.start.dialog import run_from_dialog

        without_traceback(partial(run_from_dialog, protocol, pilot="--pilot" in words))
        return

    def command(**options: object) -> None:
        run(protocol, **options)  # type: ignore[arg-type]

    options = list(inspect.signature(run).parameters.values())[1:]
    command.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in options}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command(help=protocol.title)(command)
    without_traceback(partial(app, words))


def without_traceback(action: Callable[[], object]) -> None:
    """Gives a user's mistake one message and a non-zero exit."""
    try:
        action()
    except UserError as error:
        say(f"Error: {error}", sys.stderr)
        raise SystemExit(1) from None
    except PermissionError as error:
        if error.filename is None:
            raise
        say(f"Error: Cannot use {error.filename2 or error.filename}: {why(error)}.", sys.stderr)
        raise SystemExit(1) from None
