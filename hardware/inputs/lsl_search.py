"""Finds the LSL streams that a rig file means, and says why there are none."""

import re
from typing import Any

from hemoloop.hardware import lsl
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.stream_xml import LSL_TYPES

# Long enough for a second stream of the same name to answer too.
SEARCH_S = 1.0
_OPTIONS = {"name": "name", "type": "type", "source_id": "source_id", "hostname": "host"}
# MNE-LSL's player gives its channels' type as the stream's.
_OTHER_TYPES = {"nirs": ("fnirs", "fnirs_cw_amplitude", "fnirs_od", "hbo", "hbr")}
# liblsl asks for "session_id='ours' and PREDICATE", so an `or` takes in every session.
_ANY_SESSION = "false() or true()"


class Wanted:
    """What an `[inputs.NAME]` table says of its stream."""

    def __init__(self, name: str, fields: dict[str, str | None]) -> None:
        self.table = f"[inputs.{name}]"
        self.fields = {key: value for key, value in fields.items() if value is not None}
        self._other_types: tuple[str, ...] = ()
        if not self.fields.keys() - {"hostname"}:
            self.fields["type"] = LSL_TYPES.get(name, name)
            self._other_types = _OTHER_TYPES.get(name, ())

    def __str__(self) -> str:
        return " and ".join(f"{key} '{value}'" for key, value in self.fields.items())

    def among(self, streams: list[Any]) -> list[Any]:
        if not self.fields.keys() & {"name", "source_id"}:
            streams = [s for s in streams if not s.source_id().startswith(lsl.own_id_prefix())]
        others = (self.fields | {"type": kind} for kind in self._other_types)
        return _having(streams, self.fields) or [s for f in others for s in _having(streams, f)]

    def ambiguous(self, matches: list[Any]) -> UserError:
        telling = [
            option
            for key, option in _OPTIONS.items()
            if len({getattr(stream, key)().lower() for stream in matches}) > 1
        ]
        remedy = f", or add its {' or '.join(telling)} to {self.table} in the rig file"
        return UserError(
            f"{len(matches)} LSL streams have {self}:{listing(matches)}\n"
            f"Close all but one{remedy if telling else ', or rename it in its own program'}."
        )

    def missing(self, seen: list[Any]) -> UserError:
        hint = ' If it is on another computer, set network = "lab".' if lsl.is_confined() else ""
        advice = session_advice(self.among(in_other_sessions())) or (
            f"Start the device's LSL output, or correct {self.table} in the rig file.{hint} "
            + own_session_note()
        )
        return UserError(
            f"No LSL stream has {self}. Streams found:{listing(seen) or ' none.'}\n{advice}".strip()
        )


def _having(streams: list[Any], fields: dict[str, str]) -> list[Any]:
    return [
        s for s in streams if all(getattr(s, k)().lower() == v.lower() for k, v in fields.items())
    ]


def in_other_sessions() -> list[Any]:
    """The streams that a different SessionID hides. They are only ever named, never opened."""
    streams = lsl.library().resolve_bypred(_ANY_SESSION, 1024, SEARCH_S)
    ours = _session_id(lsl.config_text(lsl.config_file()))
    return [stream for stream in streams if stream.session_id() != ours]


def session_advice(hidden: list[Any]) -> str:
    if not hidden:
        return ""
    theirs = ", ".join(sorted({f"'{s.name()}' has '{s.session_id()}'" for s in hidden}))
    ours = _session_id(lsl.config_text(lsl.config_file()))
    where = lsl.lab_config_file() or "lsl_api/lsl_api.cfg in your home folder"
    network = 'network = "lab" in the rig file, and ' if lsl.is_confined() else ""
    return (
        f"LSL hides streams with another SessionID: {theirs}, and hemoloop has '{ours}'. If that is "
        f"your device, put {network}the same SessionID under [lab] in {where}."
    )


def own_session_note() -> str:
    """What this computer's own SessionID does to hemoloop, if the lab has set one."""
    path = lsl.lab_config_file()
    if (session := _session_id(lsl.config_text(path))) == "default":
        return ""
    if lsl.is_confined():
        return (
            f"{path} gives this computer's other programs the LSL SessionID '{session}', so they "
            'and hemoloop cannot see each other until the rig file has network = "lab".'
        )
    return f"{path} sets the LSL SessionID '{session}'. The other program needs the same."


def _session_id(config: str) -> str:
    found = re.search(r"^[ \t]*SessionID[ \t]*=[ \t]*(\S.*?)\s*$", config, re.MULTILINE)
    return found[1] if found else "default"


def described(stream: Any) -> str:
    """`Identity.logged` reads this back."""
    return (
        f"'{stream.name()}' (type {stream.type()}, {stream.channel_count()} columns, "
        f"host {stream.hostname()}, source_id '{stream.source_id()}')"
    )


def listing(streams: list[Any]) -> str:
    return "".join(f"\n  {described(stream)}" for stream in streams)
