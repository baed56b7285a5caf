"""python docs/fill_tables.py: writes each protocol page's settings and codes, and the reference."""

import json
import re
from pathlib import Path

from hemoloop.session.protocol import Protocol, built_in_protocols, find_protocol
from hemoloop.session.settings import BaseSettings, flatten

PAGES = Path(__file__).with_name("protocols")
_LONGEST_DEFAULT = 48


def _order(row: tuple[str, object, str]) -> tuple[bool, bool]:
    return row[0].startswith("simulator."), "." in row[0]


def _settings(protocol: Protocol) -> str:
    common = {name for name, _, _ in flatten(BaseSettings())}
    rows = ["| Setting | Default | Meaning |", "|---|---|---|"]
    for name, value, description in sorted(flatten(protocol.settings()), key=_order):
        if name not in common and not name.startswith("text."):
            default = json.dumps(value, ensure_ascii=False)
            shown = f"`{default}`" if len(default) <= _LONGEST_DEFAULT else "built in"
            meaning = description.replace("|", "\\|")
            rows.append(f"| `{name}` | {'unset' if value is None else shown} | {meaning} |")
    note = (
        f"`hemoloop list {protocol.name}` prints these as a file to edit, with the participant's text "
        "and the [settings that all protocols share](../guides/running.md#settings)."
    )
    return "\n".join([*rows, "", note])


def _codes(protocol: Protocol) -> str:
    rows = [f"| `{name}` | {code} |" for name, code in protocol.codes_with({}).items()]
    return "\n".join(["| Trial type | Code |", "|---|---|", *rows])


def filled(name: str) -> str:
    page, protocol = (PAGES / f"{name}.md").read_text(encoding="utf-8"), find_protocol(name)
    for tag, table in ("settings", _settings(protocol)), ("codes", _codes(protocol)):
        before, _, after = re.split(f"(<!-- {tag} -->.*?<!-- /{tag} -->)", page, flags=re.DOTALL)
        page = f"{before}<!-- {tag} -->\n{table}\n<!-- /{tag} -->{after}"
    return page


if __name__ == "__main__":
    import fill_reference

    fill_reference.PAGE.write_text(fill_reference.filled(), encoding="utf-8", newline="\n")
    for name in built_in_protocols():
        (PAGES / f"{name}.md").write_text(filled(name), encoding="utf-8", newline="\n")
