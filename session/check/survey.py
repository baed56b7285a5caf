"""Finds this computer's ports and streams, and drafts a rig file from them."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from serial.tools import list_ports

from hemoloop.hardware import lsl
from hemoloop.hardware.rig import BUILT_IN_RIGS
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.stream_xml import parse_info

# Any Arduino Micro has these numbers too.
_NEUROSPEC_USB = (0x2341, 0x8037)
_SEARCH_S = 1.5


def find_ports() -> list[Any]:
    return sorted(list_ports.comports())


def find_streams() -> list[Any]:
    return sorted(lsl.library().resolve_streams(_SEARCH_S), key=lambda stream: stream.name())


def examples() -> dict[str, str]:
    paths = sorted((BUILT_IN_RIGS / "examples").glob("*.toml"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def example(name: str) -> str:
    if name not in examples():
        raise UserError(f"There is no example '{name}'. {suggest(name, examples())}")
    return examples()[name]


def draft_rig(ports: Sequence[Any], streams: Sequence[Any]) -> str:
    head = (
        "format_version = 1\n"
        '# network = "lab"  # Remove the first # to reach devices on other computers.\n'
        "# data_folder = 'D:\\study'"
    )
    screen = "[screen]\nfullscreen = true\nmonitor = 0  # the participant's\nrefresh_hz = 60"
    tables = [*_inputs(streams), *map(_trigger, ports), '[[triggers]]\ndevice = "lsl"']
    return "\n\n".join([head, screen, *tables]) + "\n"


def _inputs(streams: Sequence[Any]) -> Iterator[str]:
    pylsl, taken = lsl.library(), set[str]()
    for stream in streams:
        if stream.channel_format() == pylsl.cf_string or stream.type().lower() == "markers":
            taken.add(name := f"markers{sum(own.startswith('markers') for own in taken) + 1}")
            table = f'[inputs.{name}]\n# device = "lsl"\n# name = {_quoted(stream.name())}'
            yield f"# To record another program's markers:\n# {table}"
            continue
        try:
            info = parse_info(pylsl.StreamInlet(stream, recover=False).info(5).as_xml())
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            continue
        kind = info.kind if info.kind.isascii() and info.kind.isalnum() else "misc"
        lines = [f"[inputs.{kind}]", 'device = "lsl"', f"name = {_quoted(info.name)}"]
        if not lsl.is_confined():
            lines.append(f"host = {_quoted(stream.hostname())}")
        if sum(other.name() == info.name for other in streams) > 1:
            lines.append(f"source_id = {_quoted(stream.source_id())}")
        if kind == "nirs" and info.montage is None:
            lines += [
                f"# It does not say what its {len(info.channels)} columns are. For example:",
                '# montage = "fnir-16"',
                "# measures = [730, 850]",
            ]
        yield "\n".join(f"# {line}" if kind in taken else line for line in lines)
        taken.add(kind)


def _trigger(port: Any) -> str:
    """A port that might be anything is left as a comment, since a wrong device would get bytes."""
    if (port.vid, port.pid) == _NEUROSPEC_USB:
        device, mark = "neurospec", ""
    elif "triggerbox" in port.description.lower():
        device, mark = "triggerbox", ""
    else:
        device, mark = "serial", "# "
    lines = ["[[triggers]]", f'device = "{device}"', f"port = {_quoted(port.device)}"]
    return "\n".join([f"# {_quoted(port.description)}", *(mark + line for line in lines)])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
