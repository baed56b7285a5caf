"""The `hemoloop` command. Each module named here has a function `command`."""

import importlib
import sys

import typer

from hemoloop.session.start.command_line import run, without_traceback

_COMMANDS = (
    "list",
    "demo",
    "run",
    "runner",
    "check",
    "stimuli",
    "lag",
    "verify",
    "report",
    "allocate",
    "unblind",
    "inspect",
    "sync",
    "decode",
    "export",
)


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        # A Windows pipe cannot carry every letter, and that is no reason to stop.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app = typer.Typer(
        help="Closed-loop brain experiments in PsychoPy.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for name in _COMMANDS:
        module = None if name == "run" else importlib.import_module(f"hemoloop.cli.{name}")
        app.command(name)(module.command if module else run)
    without_traceback(lambda: app(prog_name="hemoloop"))
