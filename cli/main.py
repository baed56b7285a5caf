"""The `hemoloop` command. Each module named here has a function `command`."""

import importlib
from typing import Annotated

import typer

from hemoloop.session.devices.terminal import use_utf8
from hemoloop.session.devices.versions import versions
from hemoloop.session.start.arguments import arguments
from hemoloop.session.start.command_line import run, without_traceback

_COMMANDS = (
    "list",
    "demo",
    "run",
    "runner",
    "check",
    "fit",
    "stimuli",
    "lag",
    "verify",
    "report",
    "correct",
    "allocate",
    "unblind",
    "inspect",
    "sync",
    "decode",
    "export",
)


def make_app() -> typer.Typer:
    app = typer.Typer(
        help="Closed-loop brain experiments in PsychoPy.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name in _COMMANDS:
        module = None if name == "run" else importlib.import_module(f"hemoloop.cli.{name}")
        app.command(name)(module.command if module else run)
    return app


def main() -> None:
    use_utf8()
    app = make_app()
    without_traceback(lambda: app(arguments(), prog_name="hemoloop"))


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        found = versions()
        print(f"hemoloop {found.pop('hemoloop')}")
        print(", ".join(f"{name} {version}" for name, version in found.items() if version))
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version, and stop."
        ),
    ] = False,
) -> None:
    """Options that come before a command."""
