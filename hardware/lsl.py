"""The one way to pylsl, so that nothing reaches the network unless a rig file says so."""

import os
import platform
import sys
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.stream_xml import LSL_TYPES, describe
from hemoloop.recordings.streams import StreamInfo
from hemoloop.recordings.text import read_text

LOOPBACK_CONFIG = Path(__file__).with_name("loopback.cfg")
LINGER_S = 0.3
"""An outlet that closes drops what it has not yet delivered, so it waits this long first."""
_LAB_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_network: str | None = None


def use_network(network: str) -> None:
    """Chooses `loopback` or `lab`. liblsl reads its configuration once, so this is final."""
    global _network
    if _network not in (None, network):
        raise UserError(f"LSL is already set to '{_network}' in this process. Start a new one.")
    if network == "loopback":
        # For the processes that this one starts.
        os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)
    _network = network


def is_confined() -> bool:
    return _network != "lab"


def config_file() -> Path | None:
    """The file that configures LSL: ours on loopback, or else the first where liblsl looks."""
    return LOOPBACK_CONFIG if is_confined() else lab_config_file()


def lab_config_file() -> Path | None:
    """The file that configures this computer's other LSL programs."""
    places = "" if is_confined() else os.environ.get("LSLAPICFG", ""), *_LAB_CONFIGS
    return next((path for place in places if (path := Path(place).expanduser()).is_file()), None)


def config_text(path: Path | None) -> str:
    return read_text(path, fallback="latin-1") if path else ""


def own_id_prefix() -> str:
    """How the source ids of this computer's marker outlets begin."""
    return f"hemoloop-{platform.node()}-"


@cache
def library() -> Any:
    """The pylsl module, confined to loopback unless `use_network` said otherwise."""
    if _network is None:
        use_network("loopback")
    import pylsl

    if path := config_file():
        _configure(pylsl, path)
    return pylsl


def _configure(pylsl: Any, path: Path) -> None:
    """liblsl searches the whole network if it cannot open its file, so it is handed the text."""
    text = config_text(path)
    if is_confined() and "ResolveScope = machine" not in text:
        raise UserError(f"{path} is damaged, so LSL would use the network. Install hemoloop again.")
    try:
        pylsl.set_config_content(text)
    except (AttributeError, NotImplementedError):
        if not _opens_in_liblsl(path):
            raise UserError(
                f"This version of LSL cannot open {path}, because of the letters in that path. "
                "Upgrade it: python -m pip install --upgrade pylsl"
            ) from None
        os.environ["LSLAPICFG"] = str(path)
    # The first call fixes the configuration, before anything else can change it.
    pylsl.protocol_version()


def _opens_in_liblsl(path: Path) -> bool:
    """On Windows it opens files by their names in the system's code page."""
    try:
        str(path).encode("mbcs" if sys.platform == "win32" else "utf-8", "surrogateescape")
    except UnicodeEncodeError:
        return False
    return True


def open_outlet(
    info: StreamInfo, channel_format: str, source_id: str, desc: Element | None = None
) -> Any:
    pylsl = library()
    kind = LSL_TYPES.get(info.kind, info.kind)
    header = pylsl.StreamInfo(
        info.name, kind, len(info.channels), info.rate, channel_format, source_id
    )
    _copy_children(describe(info) if desc is None else desc, header.desc())
    return pylsl.StreamOutlet(header)


def _copy_children(source: Element, target: Any) -> None:
    for child in source:
        if len(child):
            _copy_children(child, target.append_child(child.tag))
        else:
            target.append_child_value(child.tag, child.text or "")
