"""hemoloop list"""

import json
import os
import stat
import sys
from pathlib import Path
from typing import Annotated

import typer

from hemoloop.recordings.errors import UserError, why
from hemoloop.session.protocol import Protocol, built_in_protocols, find_protocol
from hemoloop.session.settings import flatten


def command(
    protocol: Annotated[str | None, typer.Argument(help="A protocol, or a script.")] = None,
    out: Annotated[Path | None, typer.Option(help="Save the settings in this new file.")] = None,
) -> None:
    """List the protocols, or print one's settings as a file to edit."""
    if protocol is not None:
        text = settings_file(find_protocol(protocol))
        return _print(text) if out is None else _save(text, out)
    if out is not None:
        raise UserError("Name the protocol whose settings to save: hemoloop list NAME --out FILE")
    for found in map(find_protocol, built_in_protocols()):
        print(f"{found.name:<11}{found.title:<42}{found.source}")
    print("\n`hemoloop list NAME` shows a protocol's settings.")


def _print(text: str) -> None:
    """Whatever `>` makes of it must read back the same."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
        # PowerShell's `>` is a pipe that it decodes in a code page, and only ASCII survives that.
        if sys.platform == "win32" and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode):
            text = "".join(letter if letter.isascii() else _escaped(letter) for letter in text)
    print(text)


def _escaped(letter: str) -> str:
    return f"\\u{ord(letter):04x}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08x}"


def _save(text: str, out: Path) -> None:
    try:
        with out.open("x", encoding="utf-8") as file:
            print(text, file=file)
    except OSError as error:
        raise UserError(f"Cannot write {out}: {why(error)}. Choose another --out.") from error
    print(f"Wrote {out}. Edit it, and give it to a run as --settings.")


def settings_file(protocol: Protocol) -> str:
    """TOML for --settings, with every default."""
    lines = [
        f"# {protocol.title}. Save this for --settings, or use --set KEY=VALUE.",
        "format_version = 1",
    ]
    rows = [row for row in flatten(protocol.settings()) if row[0] != "codes"]
    rows += [(f"codes.{name}", code, "") for name, code in protocol.codes_with({}).items()]
    group = None
    for name, value, description in sorted(rows, key=lambda row: _order(row[0])):
        if group != (group := name.rpartition(".")[0].partition(".")[0]):
            lines.append("")
        line = f"# {name} =" if value is None else f"{name} = {_toml(value)}"
        lines.append(f"{line:<36}  # {description}" if description else line)
    return "\n".join(lines)


def _order(name: str) -> int:
    groups = ("codes", "text", "simulator")
    group = name.partition(".")[0]
    return 2 + groups.index(group) if group in groups else int("." in name)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
