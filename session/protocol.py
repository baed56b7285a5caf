"""What a script declares about itself."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import pkgutil
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hemoloop.analysis.built_in import GENERIC, named
from hemoloop.analysis.declaration import Analysis
from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.hardware.simulation.participant import Participant
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.session.settings import BaseSettings

if TYPE_CHECKING:
    from hemoloop.recordings.run import Run
    from hemoloop.recordings.streams import StreamInfo
    from hemoloop.session.session import Session

_BUILT_IN = ("anger", "rapport", "heuristic", "valence", "grip", "robot", "attention", "region")
COMMON_CODES = {"start": 250, "end": 251}
RESPONSE_COLUMNS = {
    "response": "The participant's answer",
    "response_time": "Seconds from the question to the answer",
}


@dataclass(frozen=True)
class Protocol:
    """A script names one of these PROTOCOL, and ends by calling its `main`."""

    name: str
    title: str
    settings: type[BaseSettings]
    run: Callable[[Session, Any], None]
    source: str = ""
    """The paper, by author and year."""
    codes: Mapping[str, int] = field(default_factory=dict)
    """Trigger codes by trial type. Other events are logged but not sent."""
    inputs: Sequence[str] = ("nirs",)
    """The signals it decodes. Any other input in the rig is recorded alongside."""
    optional_inputs: Sequence[str] = ()
    """Signals it decodes if the rig has them; see `session.inputs`."""
    screens: Sequence[str] | Callable[[Any, int], Sequence[str]] = ("main",)
    """From left to right, or a function of settings and session. Instructions go to `main`."""
    sound: bool | Callable[[Any], bool] = False
    """Whether it plays sound, or a function of the settings that says so."""
    event_columns: Mapping[str, str] = field(default_factory=dict)
    """Its own columns of events.tsv, each with a description."""
    feedback_columns: Mapping[str, str] = field(default_factory=dict)
    """Its own columns, each with a description. Feedback's come from the decoder's reading."""
    participant: type[Participant] = Participant
    """Who takes part in a simulated run, such as `responder(...)`."""
    short: Mapping[str, Any] = field(default_factory=dict)
    """The settings of a demo or a pilot."""
    duration_s: Callable[[Any, int], float] | None = None
    """A session's planned length without prompts, from its settings and number, for the console."""
    demo_session: int = 1
    """The session that a demo shows. Earlier ones are run first, on the virtual clock."""
    analysis: Analysis | str | None = None
    """Its results, report, Methods, group summary and audit: `ANGER`, `ANGER.extend(...)` or
    `Analysis(...)`. With none it gets the report that suits any script."""
    audit: Callable[[Run], Iterable[str]] | None = None
    """Further checks for `verify`, which yield each disagreement."""
    feedback_channels: Callable[[StreamInfo, Any], FeedbackChannels] | None = None
    """The fNIRS channels that it decodes, from the stream and its settings, for fitting and `check`."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9]+", self.name):
            raise UserError(f"A protocol's name must be letters and digits, not {self.name!r}.")
        if not isinstance(self.analysis, Analysis | str | None):
            raise UserError(
                "A protocol's analysis must be an Analysis, as in analysis=Analysis(results=score), "
                f"and not a {type(self.analysis).__name__}."
            )

    @property
    def declared_analysis(self) -> Analysis:
        """`analysis` and `audit` as one, in whichever form they were given."""
        # Scripts written for release 0.1 declare none, and have the analysis of their name.
        found = self.analysis or self.name
        analysis = found if isinstance(found, Analysis) else named(found) or GENERIC
        return analysis.extend(audit=self.audit) if self.audit else analysis

    @property
    def script(self) -> Path:
        return Path(inspect.getfile(self.run)).resolve()

    def screens_for(self, settings: BaseSettings, session: int) -> Sequence[str]:
        return self.screens(settings, session) if callable(self.screens) else self.screens

    def plays_sound(self, settings: BaseSettings) -> bool:
        return self.sound(settings) if callable(self.sound) else self.sound

    def channels_for(self, info: StreamInfo, settings: BaseSettings) -> FeedbackChannels:
        """Refuses a montage that lacks one of them."""
        declared = self.feedback_channels
        channels = declared(info, settings) if declared else FeedbackChannels()
        if not isinstance(channels, FeedbackChannels):
            raise UserError(f"{self.name}: feedback_channels must return a FeedbackChannels.")
        if info.montage:
            channels.check_names(info.montage)
        return channels

    def codes_with(self, changes: Mapping[str, int]) -> dict[str, int]:
        codes = {**COMMON_CODES, **self.codes}
        for name in changes.keys() - codes.keys():
            raise UserError(f"Settings: codes: '{name}' has no code. {suggest(name, codes)}")
        codes = {name: code for name, code in (codes | dict(changes)).items() if code}
        for name, code in codes.items():
            twins = [other for other in codes if codes[other] == code]
            if len(twins) > 1 or not 1 <= code <= 255:
                raise UserError(
                    f"Settings: the code of '{name}' is {code}. Give "
                    f"{' and '.join(twins)} a code of its own, from 1 to 255."
                )
        return codes

    def main(self) -> None:
        """Runs from the command line's options, or from a start dialog if there are none."""
        from hemoloop.session.start.command_line import run_script

        run_script(self)


def built_in_protocols() -> list[str]:
    return [name for name in _BUILT_IN if importlib.util.find_spec(f"hemoloop.experiments.{name}")]


_script_folders: list[str] = []


def _import_from(folder: Path) -> None:
    """Lets a script find the modules beside it, and not another script's of the same names."""
    others = {Path(other) for other in _script_folders} - {folder}
    beside = {found.name for found in pkgutil.iter_modules([str(folder)])} if others else ()
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        file = getattr(module, "__file__", None) if top in beside else None
        if file and any(
            Path(file) == other / f"{top}.py" or Path(file).is_relative_to(other / top)
            for other in others
        ):
            del sys.modules[name]
    if str(folder) not in _script_folders and str(folder) not in sys.path:
        _script_folders.append(str(folder))
    # After Python's own and the installed packages, and before the other scripts' folders.
    later = [entry for entry in sys.path if entry in _script_folders and entry != str(folder)]
    sys.path[:] = [entry for entry in sys.path if entry not in later]
    sys.path += ([] if str(folder) in sys.path else [str(folder)]) + later


def find_protocol(name_or_path: str) -> Protocol:
    if name_or_path in built_in_protocols():
        return importlib.import_module(f"hemoloop.experiments.{name_or_path}").PROTOCOL
    path = Path(name_or_path)
    if path.suffix != ".py" or not path.is_file():
        raise UserError(
            f"'{name_or_path}' is neither a protocol nor a script. "
            + suggest(name_or_path, built_in_protocols())
        )
    name = f"hemoloop_script_{path.stem}_{zlib.crc32(bytes(path.resolve())):x}"
    spec = importlib.util.spec_from_file_location(name, path.resolve())
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # As under `python script.py`, it can import the files beside it.
    _import_from(path.resolve().parent)
    spec.loader.exec_module(module)
    if not isinstance(protocol := getattr(module, "PROTOCOL", None), Protocol):
        raise UserError(
            f"{path} is not a hemoloop script. It must define PROTOCOL = Protocol(...)."
        )
    return protocol
