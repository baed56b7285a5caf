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
    monitor: int | None = Field(
        None, ge=0, description="The monitor that shows this screen, counted from 0"
    )
    position: tuple[int, int] | None = Field(
        None, description="[x, y] of its window in pixels, when not full screen"
    )


class ScreenOptions(Options):
    fullscreen: bool = Field(True, description="Fill the monitor; false opens a window")
    monitor: int = Field(
        0, ge=0, description="The participant's monitor (the first, if several), counted from 0"
    )
    size: tuple[Pixels, Pixels] = Field(
        (1280, 720), description="The window's [width, height] in pixels, when not full screen"
    )
    refresh_hz: float = Field(
        60.0,
        ge=20,
        le=500,
        description="The refresh rate that you expect; a run warns if it measures another",
    )
    pace: Literal["auto", "flip", "clock"] = Field(
        "auto",
        description="flip waits for the display and clock does not; auto is clock if there is no GPU",
    )
    panels: bool = Field(False, description="Show all of a protocol's screens in one window")
    font: str = Field("Noto Sans", description="The font of the participant's text")
    windows: dict[str, WindowOptions] = Field(
        {}, description="Where each screen goes, for a protocol that has several"
    )


class SoundOptions(Options):
    device: str | None = Field(
        None, description="Part of the sound output's name; if unset, the system's default"
    )
    backend: Literal["auto", "ptb", "sounddevice"] = Field(
        "auto", description="The audio library; auto tries ptb, then sounddevice"
    )
    required: bool = Field(
        True, description="Refuse to start a protocol that has sound if no output works"
    )


class ConsoleOptions(Options):
    show: bool = Field(True, description="Open the experimenter's console during a run")
    monitor: int | None = Field(
        None,
        ge=0,
        description="The console's monitor; if unset, one that the participant does not use",
    )
    fitting: bool | None = Field(
        None,
        description="Begin each run by fitting the cap; if unset, only with a real fNIRS device",
    )


class PhotodiodeOptions(Options):
    corner: Literal["top left", "top right", "bottom left", "bottom right"] = Field(
        "top left", description="The corner of the screen that shows the patch"
    )
    size: float = Field(
        0.06, gt=0, le=0.5, description="The patch's size, as a share of the screen's height"
    )


def _trigger(table: Any, info: ValidationInfo) -> Any:
    return parse_device(TriggerOptions, table, info)


def _input(table: Any, info: ValidationInfo) -> Any:
    return parse_device(InputOptions, table, info)


def _robot(table: Any, info: ValidationInfo) -> Any:
    return parse_device(RobotOptions, table, info)


class Rig(Options):
    name: str = Field("rig", description="What logs call this rig; if left out, the file's name")
    network: Literal["loopback", "lab"] = Field(
        "loopback", description="loopback keeps LSL and TCP on this computer; lab opens the network"
    )
    simulate: bool = Field(
        False, description="Simulate any input that this file does not name, and label the run so"
    )
    data_folder: UserPath | None = Field(
        None, description="The study's folder, used when a run is given no --out"
    )
    screen: ScreenOptions = ScreenOptions()
    sound: SoundOptions = SoundOptions()
    console: ConsoleOptions = ConsoleOptions()
    photodiode: PhotodiodeOptions | None = Field(
        None, description="Flashes a patch at each onset, to measure the display's lag"
    )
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
