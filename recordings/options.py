"""Settings and rigs as people type them: TOML in, a checked model or a clear error out."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.numerals import parse_number
from hemoloop.recordings.text import read_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

OPTIONS_VERSION = 1
_BACKSLASH_HELP = (
    "Write a Windows path in single quotes, 'C:\\data\\study', or with forward slashes, "
    '"C:/data/study".'
)
Model = TypeVar("Model", bound=BaseModel)


class Options(BaseModel):
    """A group of settings that refuses names it does not know."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _check_names(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = dict(data)
        for name, value in data.items():
            field = cls.model_fields.get(name)
            if field is None:
                raise ValueError(f"'{name}' is not a setting. {suggest(name, cls.model_fields)}")
            if isinstance(value, bool) and not _mentions(field.annotation, bool):
                raise ValueError(f"'{name}' cannot be {str(value).lower()}: it is not a switch.")
            # Changing one setting of a group keeps the protocol's defaults for the rest.
            if isinstance(value, dict) and isinstance(field.default, BaseModel):
                data[name] = merge(field.default.model_dump(exclude_unset=True), value)
        return data


def _absolute(path: Path, info: ValidationInfo) -> Path:
    if re.search(r"[\x00-\x1f]", str(path)):
        raise ValueError(f"a backslash in {str(path)!r} was read as an escape. {_BACKSLASH_HELP}")
    return ((info.context or {}).get("folder", Path()) / path.expanduser()).resolve()


UserPath = Annotated[Path, AfterValidator(_absolute)]
"""A path, taken relative to the file that names it."""


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        line = lines[min(int(found[1]), len(lines)) - 1 if found else -1].strip()
        raise UserError(f"{path}: {error}:\n  {line}\n{_syntax_help(line)}") from error
    version = data.pop("format_version", OPTIONS_VERSION)
    if parse_number(str(version)) != OPTIONS_VERSION:
        raise UserError(
            f"{path} has format_version {version!r}, and this hemoloop reads {OPTIONS_VERSION}. "
            "Update hemoloop, or correct the line."
        )
    return data


def _syntax_help(line: str) -> str:
    if "\\" in line:
        return _BACKSLASH_HELP
    if re.search("[“”‘’]", line):
        return 'Use straight quotes ("), not curly ones.'
    if "\u00a0" in line:
        return "It holds a non-breaking space, as pasted text can. Type its spaces again."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, such as 22.5."
    return 'Write each setting once, as name = 20, name = true or name = "text".'


def assignment(model: type[BaseModel], text: str) -> dict[str, Any]:
    """`group.name=value` from a command line, as nested tables."""
    key, equals, raw = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise UserError(f"--set needs KEY=VALUE, such as --set blocks=4, not '{text}'.")
    names = key.split(".")
    annotation: Any = model
    for name in names:
        field = getattr(annotation, "model_fields", {}).get(name)
        annotation = field.annotation if field else None
    value: Any
    if _mentions(annotation, Path) and get_origin(annotation) is tuple and raw.startswith("["):
        # Not read as TOML, in which a Windows path's backslashes would be escapes.
        found = re.findall(r"""["']([^"']+)["']|([^\s,][^,]*)""", raw[1:].removesuffix("]"))
        value = [str(Path(a or b.strip()).expanduser().resolve()) for a, b in found]
    elif _mentions(annotation, Path):
        value = str(Path(raw).expanduser().resolve())
    else:
        try:
            value = raw if annotation is str else tomllib.loads(f"value = {raw}")["value"]
        except tomllib.TOMLDecodeError:
            value = raw
    for name in reversed(names):
        value = {name: value}
    return value


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(name), Mapping)
        merged[name] = merge(merged[name], value) if nested else value
    return merged


def validate(model: type[Model], data: Mapping[str, Any], where: str, folder: Path) -> Model:
    try:
        return model.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        problems = [_problem(details) for details in error.errors()]
        raise UserError(f"{where}: " + "\n  ".join(problems)) from error


def _problem(details: Mapping[str, Any]) -> str:
    name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in details["loc"])
    if details["type"] == "value_error":
        return (f"{name}: " if name else "") + str(details["ctx"]["error"])
    if details["type"] == "missing":
        return f"{name} is missing. Add it."
    if details["type"] in ("model_type", "dict_type"):
        return f"{name} is a group of settings, not the single value {details['input']!r}."
    message = (
        details["msg"].replace("Input should", "It should").replace("tuple", "list, as [a, b]")
    )
    return f"{name} cannot be {details['input']!r}. {message}."


def _mentions(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_mentions(part, kind) for part in get_args(annotation))
