"""Turns what the experimenter asked for into a checked plan, before any device is opened."""

import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hemoloop.hardware.inputs.input import InputOptions
from hemoloop.hardware.inputs.layout import Layout
from hemoloop.hardware.inputs.stand_ins import ReplayedInput
from hemoloop.hardware.rig import Rig, load_rig
from hemoloop.hardware.simulation.replay import recording_at
from hemoloop.recordings import layout
from hemoloop.recordings.corrections import Label
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import assignment, merge, validate
from hemoloop.session.planning.doubts import doubts_about
from hemoloop.session.planning.earlier import Earlier, find_unfinished
from hemoloop.session.protocol import Protocol, find_protocol
from hemoloop.session.settings import BaseSettings, flatten, load_settings

SEED_RULE = 2
"""Under rule 1, which is that of runs that store none, a seed drew the same in every session."""


@dataclass(frozen=True)
class Request:
    """The options of `hemoloop run`."""

    participant: str
    session: int = 1
    rig: str | None = None
    settings: Path | None = None
    changes: Sequence[str] = ()
    seed: int | None = None
    out: Path | None = None
    replay: Path | None = None
    fast: bool = False
    pilot: bool = False
    resume: bool = False
    short: bool = False


@dataclass(frozen=True)
class Plan:
    protocol: Protocol
    request: Request
    settings: BaseSettings
    rig: Rig
    codes: dict[str, int]
    seed: int
    study: Path
    earlier: Earlier | None = None
    """The run that this one resumes."""
    doubts: Sequence[str] = ()
    """Likely slips, of which to warn the experimenter before it starts."""

    @property
    def label(self) -> Label:
        """What the run counts as, which a correction of its earlier part may have changed."""
        relabelled = self.earlier.relabelled if self.earlier else None
        return relabelled or Label(self.request.participant, self.request.session)

    @property
    def seed_rule(self) -> int:
        """A resumed run keeps its rule, and so its orders."""
        return self.earlier.meta.get("seed_rule", 1) if self.earlier else SEED_RULE

    @property
    def folder(self) -> Path:
        """Where the run's own folder will be made."""
        if self.earlier:
            return self.earlier.folder.parent
        request = self.request
        return layout.protocol_folder(
            self.study, request.participant, request.session, self.protocol.name
        )


def home_folder() -> Path:
    """Where runs go by default. It is the same whichever folder a script is started from."""
    return Path(os.environ.get("HEMOLOOP_HOME") or Path.home() / "hemoloop-data")


def make_plan(protocol: Protocol, request: Request) -> Plan:
    layout.check_participant(request.participant)
    layout.check_session(request.session)
    if request.seed is not None and request.seed < 0:
        raise UserError(f"The seed cannot be {request.seed}. Give a whole number from 0.")
    changes = [change for change in request.changes if not change.startswith("rig.")]
    base = protocol.short if request.pilot or request.short else {}
    settings = load_settings(protocol.settings, base, request.settings, changes)
    rig = _with_replay(_rig(request), protocol, request.replay)
    _check_rig(rig, protocol, request)
    study = (request.out or rig.data_folder or home_folder()).expanduser().resolve()
    seed = secrets.randbelow(2**31) if request.seed is None else request.seed
    earlier = None
    if request.resume:
        earlier = find_unfinished(study, request.participant, request.session, protocol.name)
        is_stated = bool(changes or request.settings)
        settings = _earlier_settings(earlier, protocol, settings if is_stated else None)
        if request.seed not in (None, seed := earlier.meta["seed"]):
            raise UserError(f"{earlier.folder} has the seed {seed}. Leave --seed out to resume it.")
    codes = protocol.codes_with(settings.codes)
    devices = {options.device for options in rig.inputs.values()}
    doubts: list[str] = []
    if not (request.pilot or request.short or "mouse" in devices):
        is_real = not (rig.simulate or devices & {"simulated", "replay"})
        label = Label(request.participant, request.session)
        doubts = doubts_about(study, label, protocol.name, is_real, earlier)
    if earlier and earlier.relabelled:
        # Its orders, its task and its condition follow from the label that it began with.
        began = {key: earlier.meta[key] for key in ("participant", "session")}
        request = replace(request, **began)
    return Plan(protocol, request, settings, rig, codes, seed, study, earlier, doubts)


def load_setup(
    rig: str, protocol: str | None, settings: Path | None, changes: Sequence[str]
) -> tuple[Rig, Protocol | None, BaseSettings | None]:
    """A rig, and perhaps a protocol with its settings, to be tried with no run."""
    own = [change for change in changes if not change.startswith("rig.")]
    if protocol is None and (settings or own):
        raise UserError("Settings belong to a protocol. Name it with --protocol.")
    loaded = _rig(Request("setup", rig=rig, changes=changes))
    if protocol is None:
        return loaded, None, None
    found = find_protocol(protocol)
    return loaded, found, load_settings(found.settings, {}, settings, own)


def _earlier_settings(
    earlier: Earlier, protocol: Protocol, stated: BaseSettings | None
) -> BaseSettings:
    """A resumed run keeps its settings. Any that are stated again must be the same."""
    where = f"The settings of {earlier.folder}"
    # Only a default's path is stored as relative, and that is relative to the script.
    settings = validate(protocol.settings, earlier.meta["settings"], where, protocol.script.parent)
    before = {name: value for name, value, _ in flatten(settings)}
    then = earlier.meta.get("default_settings", {})
    today = {name: value for name, value, _ in flatten(protocol.settings.model_construct())}
    for name, value, _ in flatten(stated or settings):
        # A default that has changed since, or is new, was stated on neither day.
        was_default = _at(earlier.meta["settings"], name) == _at(then, name)
        if value != before.get(name) and not (was_default and value == today.get(name)):
            raise UserError(
                f"{earlier.folder} ran with {name} = {before.get(name)!r}, not {value!r}. A resumed "
                "run keeps its settings, so leave the settings file and --set out."
            )
    return settings


def _at(tables: Any, dotted_name: str) -> Any:
    for name in dotted_name.split("."):
        tables = tables.get(name) if isinstance(tables, dict) else None
    return tables


def _rig(request: Request) -> Rig:
    if request.rig is None and not (request.fast or request.replay):
        raise UserError(
            "No rig is given. Add --rig FILE, or --rig simulated to run with no hardware."
        )
    changes = {"screen": {"fullscreen": False, "panels": True}} if request.pilot else {}
    for change in request.changes:
        if change.startswith("rig."):
            changes = merge(changes, assignment(Rig, change.removeprefix("rig.")))
    name = request.rig or "simulated"
    if request.replay:
        # --set may describe the replayed input, such as its mounting, though the rig has none.
        tables: Any = changes.get("inputs")
        for key in tables.keys() - load_rig(name).inputs.keys() if isinstance(tables, dict) else ():
            if isinstance(tables[key], dict):
                tables[key] = {"device": "simulated"} | tables[key]
    return load_rig(name, changes)


def _with_replay(rig: Rig, protocol: Protocol, file: Path | None) -> Rig:
    """Puts the file in place of the input it can feed, keeping that input's montage."""
    if file is None:
        return rig
    file = file.expanduser().resolve()
    infos = [stream.info for stream in recording_at(file).streams]
    kinds = [info.kind for info in infos] + [c.kind for info in infos for c in info.channels]
    decoded = (*protocol.inputs, *protocol.optional_inputs) or ("nirs",)
    alongside = (kind for kind in kinds if kind in ("nirs", "eeg") and "nirs" not in decoded)
    name = next((name for name in decoded if name in kinds), None) or next(alongside, decoded[0])
    old: InputOptions | None = rig.inputs.get(name)
    stated = old.model_fields_set & {*Layout.model_fields, "channels"} if old else ()
    kept = {key: getattr(old, key) for key in stated}
    inputs = rig.inputs | {name: ReplayedInput(file=file, **kept)}
    return rig.model_copy(update={"inputs": inputs})


def _check_rig(rig: Rig, protocol: Protocol, request: Request) -> None:
    for name in protocol.inputs:
        if name not in rig.inputs and not rig.simulate:
            raise UserError(
                f"{protocol.name} needs the input '{name}', and the rig '{rig.name}' has none. "
                f"Add an [inputs.{name}] table to it."
            )
    for name in rig.inputs.keys() & {layout.CODE_STREAM, layout.LABEL_STREAM}:
        raise UserError(f"The input name '{name}' is kept for hemoloop's own markers. Rename it.")
    if request.fast and (real := [device.device for device in rig.devices if device.is_real]):
        raise UserError(
            f"--fast runs on a virtual clock, which real devices ({', '.join(real)}) cannot follow. "
            "Leave it out, or use --rig simulated."
        )
