"""Which generated blocks each page has."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from generators import commands, public_names, rig_keys, settings, tidy_tables
from generators.markdown import with_block
from hemoloop.session.protocol import built_in_protocols, find_protocol

DOCS = Path(__file__).resolve().parents[1]


def _of_protocol(write: Callable[..., str], name: str) -> str:
    return write(find_protocol(name))


BLOCKS: dict[str, dict[str, Callable[[], str]]] = {
    "reference/commands.md": {"commands": commands.commands},
    "reference/settings.md": {
        "shared": settings.shared,
        "shared-text": settings.shared_text,
        "asymmetry": settings.asymmetry,
    },
    "reference/rig-keys.md": {"rig-keys": rig_keys.rig_keys},
    "reference/tidy-tables.md": {"tidy": tidy_tables.tables},
    "reference/public-names.md": {"names": public_names.names, "families": public_names.families},
    **{
        f"protocols/{name}.md": {
            "settings": partial(_of_protocol, settings.own, name),
            "codes": partial(_of_protocol, settings.codes, name),
        }
        for name in built_in_protocols()
    },
}


def filled(page: str) -> str:
    text = (DOCS / page).read_text(encoding="utf-8")
    for tag, write in BLOCKS[page].items():
        text = with_block(text, tag, write())
    return text
