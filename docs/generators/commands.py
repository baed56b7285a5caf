"""Every command and option, from the typer app."""

import inspect
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer

from generators.markdown import table
from hemoloop.cli.main import make_app

_PLACEHOLDERS = {Path: "PATH", int: "N", float: "NUMBER", str: "TEXT"}


def commands() -> str:
    app = make_app()
    functions = {command.name: command.callback for command in app.registered_commands}
    group: Any = typer.main.get_command(app)
    index = [(f"[`{name}`](#{name})", _summary(c.help)) for name, c in group.commands.items()]
    sections = [_section(name, c, functions[name]) for name, c in group.commands.items()]
    return "\n\n".join([table(("Command", "Is for"), index), *sections])


def _summary(text: str) -> str:
    return " ".join(text.split("\n\n")[0].split())


def _section(name: str, command: Any, function: Any) -> str:
    types = get_type_hints(function)
    usage, rows = ["hemoloop", name], []
    for parameter in command.params:
        is_argument = parameter.param_type_name == "argument"
        typed = _argument(parameter) if is_argument else _option(parameter, types[parameter.name])
        if parameter.required or is_argument:
            usage.append(typed if parameter.required else f"[{typed}]")
        rows.append((f"`{typed}`", _meaning(parameter, is_argument)))
    if len(usage) - 2 < len(rows):
        usage.append("[OPTIONS]")
    return "\n\n".join([
        f"## {name}", inspect.cleandoc(command.help), f"```sh\n{' '.join(usage)}\n```",
        table(("Argument or option", "Meaning"), rows),
    ])  # fmt: skip


def _argument(parameter: Any) -> str:
    return parameter.metavar or parameter.name.upper() + ("..." if parameter.nargs == -1 else "")


def _option(parameter: Any, annotation: Any) -> str:
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return names
    return f"{names} {parameter.metavar or _placeholder(annotation)}"


def _placeholder(annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "{" + ",".join(get_args(annotation)) + "}"
    if inner := get_args(annotation):
        return _placeholder(inner[0])
    if issubclass(annotation, Enum):
        return "{" + ",".join(member.value for member in annotation) + "}"
    return _PLACEHOLDERS[annotation]


def _meaning(parameter: Any, is_argument: bool) -> str:
    if not (meaning := parameter.help):
        raise ValueError(f"The parameter '{parameter.name}' needs a help text.")
    if not is_argument and parameter.multiple and "Repeat" not in meaning:
        meaning += " May be repeated."
    value = parameter.default
    if not parameter.required and value not in (None, "") and not isinstance(value, bool):
        meaning += f" Default: `{value}`."
    return meaning
