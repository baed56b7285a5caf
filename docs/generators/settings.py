"""Tables of settings and trigger codes. A setting that protocols share is stated once."""

import json
from collections.abc import Iterable
from typing import Any

from generators.markdown import default, table
from hemoloop.session.asymmetry.settings import AsymmetrySettings
from hemoloop.session.protocol import Protocol, find_protocol
from hemoloop.session.settings import BaseSettings, flatten

Row = tuple[str, Any, str]
_ASYMMETRY_PROTOCOLS = "anger", "rapport", "heuristic"


def shared() -> str:
    return _table(_rows(BaseSettings))


def shared_text() -> str:
    texts = [row for row in flatten(BaseSettings()) if row[0].startswith("text.")]
    rows = [(f"`{name}`", f"`{json.dumps(text)}`") for name, text, _ in texts]
    return table(("Setting", "Default, unless the protocol has its own"), rows)


def asymmetry() -> str:
    return _table(_asymmetry_rows())


def own(protocol: Protocol) -> str:
    stated = _rows(BaseSettings)
    links = "[those of every protocol](../reference/settings.md#every-protocol)"
    if protocol.name in _ASYMMETRY_PROTOCOLS:
        stated += _asymmetry_rows()
        links += (
            " and [those of the asymmetry protocols]"
            "(../reference/settings.md#anger-rapport-and-heuristic)"
        )
    rows = [row for row in _rows(protocol.settings) if row not in stated]
    return (
        f"{_table(rows)}\n\nIts other settings are {links}. "
        f"`hemoloop list {protocol.name}` prints them all, with the participant's text."
    )


def codes(protocol: Protocol) -> str:
    rows = [(f"`{name}`", str(code)) for name, code in protocol.codes_with({}).items()]
    return table(("Trial type", "Code"), rows)


def _asymmetry_rows() -> list[Row]:
    each = [_rows(find_protocol(name).settings) for name in _ASYMMETRY_PROTOCOLS]
    common = _rows(BaseSettings)
    family = [row for row in _rows(AsymmetrySettings) if row not in common]
    return [row for row in family if all(row in rows for rows in each)]


def _rows(settings: type[BaseSettings]) -> list[Row]:
    return [row for row in flatten(settings()) if not row[0].startswith("text.")]


def _table(rows: Iterable[Row]) -> str:
    ordered = sorted(rows, key=lambda row: (row[0].startswith("simulator."), "." in row[0]))
    cells = [(f"`{name}`", default(value), meaning) for name, value, meaning in ordered]
    return table(("Setting", "Default", "Meaning"), cells)
