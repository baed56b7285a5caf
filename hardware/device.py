"""What all devices have in common."""

import importlib
import ipaddress
import pkgutil
from typing import Any, ClassVar, Protocol, TypeVar

from pydantic import Field, ValidationInfo

from hemoloop.recordings.errors import suggest
from hemoloop.recordings.options import Options


class Log(Protocol):
    """Where a device reports, from any thread."""

    def entry(self, kind: str, /, **fields: Any) -> None: ...

    def warn(self, message: str) -> None: ...


class DeviceOptions(Options):
    """A table of a rig file. A subclass gives `device` a default, which is its name there."""

    is_real: ClassVar[bool] = True
    device: str


Device = TypeVar("Device", bound=DeviceOptions)


def device_types(family: type[Device]) -> dict[str, type[Device]]:
    """Every device in the family's package, by its name in rig files."""
    package = importlib.import_module(family.__module__.rpartition(".")[0])
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
    found, pending = {}, [family]
    while pending:
        kind = pending.pop()
        pending += kind.__subclasses__()
        if isinstance(name := kind.model_fields["device"].default, str):
            found[name] = kind
    return dict(sorted(found.items()))


def parse_device(family: type[Device], table: Any, info: ValidationInfo) -> Any:
    if not isinstance(table, dict):
        return table
    types = device_types(family)
    name = str(table.get("device", ""))
    if name not in types:
        problem = f"'{name}' is not a device." if name else 'it needs a line device = "...".'
        raise ValueError(f"{problem} {suggest(name, types)}")
    return types[name].model_validate(table, context=info.context)


class Endpoint(Options):
    """A device that is reached over TCP."""

    host: str = Field(
        "127.0.0.1",
        pattern=r"^[A-Za-z0-9._:%-]{1,253}$",
        description="The address of the computer or device to connect to",
    )
    port: int = Field(ge=1, le=65535, description="Its TCP port")

    @property
    def is_local(self) -> bool:
        """Judged without a name look-up, which would itself use the network."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"
