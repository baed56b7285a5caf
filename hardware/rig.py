"""A rig file: the screens and devices of one lab bench."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from hemoloop.hardware.device import DeviceOptions, Endpoint, parse_device
from hemoloop.hardware.feedback_outlet import FeedbackOutletOptions
from hemoloop.hardware.inputs.input import InputOptions
from hemoloop.hardware.robot.options import RobotOptions
from hemoloop.hardware.triggers.output import TriggerOptions
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.options import Options, UserPath, merge, read_toml, validate

BUILT_IN_RIGS = Path(__file__).with_name("rigs")
Pixels = Annotated[int, Field(ge=64, le=16384)]


class WindowOptions(Options):
    monitor: int | None = Field(None, ge=0, description="Counted from 0")
    position: tuple[int, int] | None = Field(
        None, description="Of a window that is not full screen"
    )


class ScreenOptions(Options):
    fullscreen: bool = True
    monitor: int = Field(0, ge=0, description="The participant's, or the first of several")
    size: tuple[Pixels, Pixels] = Field((1280, 720), description="When not full screen")
    refresh_hz: float = Field(60.0, ge=20, le=500, description="What the monitor should run at")
    pace: Literal["auto", "flip", "clock"] = Field("auto", description="What times the frames")
    panels: bool = Field(False, description="Show all of a protocol's screens in one window")
    font: str = "Noto Sans"
    windows: dict[str, WindowOptions] = Field({}, description="By a protocol's screen names")


class SoundOptions(Options):
    device: str | None = Field(None, description="Part of the output's name; the default if unset")
    backend: Literal["auto", "ptb", "sounddevice"] = "auto"
    required: bool = Field(True, description="Refuse to start a protocol with sound without it")


class ConsoleOptions(Options):
    show: bool = True
    monitor: int | None = Field(
        None, ge=0, description="By default, one the participant cannot see"
    )
    fitting: bool | None = Field(
        None, description="Begin by fitting the cap; by default, if the fNIRS input is real"
    )


class PhotodiodeOptions(Options):
    corner: Literal["top left", "top right", "bottom left", "bottom right"] = "top left"
    size: float = Field(0.06, gt=0, le=0.5, description="As a share of the screen's height")


def _trigger(table: Any, info: ValidationInfo) -> Any:
    return parse_device(TriggerOptions, table, info)


def _input(table: Any, info: ValidationInfo) -> Any:
    return parse_device(InputOptions, table, info)


def _robot(table: Any, info: ValidationInfo) -> Any:
    return parse_device(RobotOptions, table, info)


class Rig(Options):
    name: str = "rig"
    network: Literal["loopback", "lab"] = Field(
        "loopback", description="How far LSL and TCP may reach"
    )
    simulate: bool = Field(False, description="Simulate whatever this file does not name")
    data_folder: UserPath | None = Field(None, description="Where runs go without --out")
    screen: ScreenOptions = ScreenOptions()
    sound: SoundOptions = SoundOptions()
    console: ConsoleOptions = ConsoleOptions()
    photodiode: PhotodiodeOptions | None = Field(None, description="A patch that flashes at onsets")
    feedback_outlet: FeedbackOutletOptions | None = Field(
        None, description="Sends feedback values and decisions as LSL streams"
    )
    triggers: tuple[Annotated[SerializeAsAny[TriggerOptions], BeforeValidator(_trigger)], ...] = ()
    inputs: dict[str, Annotated[SerializeAsAny[InputOptions], BeforeValidator(_input)]] = {}
    robot: Annotated[SerializeAsAny[RobotOptions] | None, BeforeValidator(_robot)] = None

    @property
    def devices(self) -> list[DeviceOptions]:
        return [*self.triggers, *self.inputs.values(), *([self.robot] if self.robot else [])]

    @model_validator(mode="after")
    def _hosts_within_reach(self) -> "Rig":
        for device in self.devices:
            if isinstance(device, Endpoint) and not device.is_local and self.network != "lab":
                raise ValueError(
                    f"the host {device.host} is not this computer. To allow that, put "
                    'network = "lab" at the top of the file.'
                )
        return self

    @model_validator(mode="after")
    def _one_owner_per_port(self) -> "Rig":
        ports = (getattr(device, "port", None) for device in self.devices)
        for port, count in Counter(p.upper() for p in ports if isinstance(p, str)).items():
            if count > 1:
                raise ValueError(
                    f"the port {port} is named {count} times. Give each device its own."
                )
        return self


def rig_path(name_or_file: str) -> Path:
    built_in = {path.stem: path for path in BUILT_IN_RIGS.glob("*.toml")}
    path = built_in.get(name_or_file, Path(name_or_file).expanduser())
    if not path.is_file():
        raise UserError(
            f"The rig '{name_or_file}' is neither a file nor built in. "
            + suggest(name_or_file, sorted(built_in))
        )
    return path.resolve()


def load_rig(name_or_file: str, changes: Mapping[str, Any] | None = None) -> Rig:
    path = rig_path(name_or_file)
    data = merge({"name": path.stem} | read_toml(path), changes or {})
    return validate(Rig, data, f"The rig {name_or_file}", path.parent)
