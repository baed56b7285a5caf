"""The keys of a rig file, from the models that check it."""

from collections.abc import Iterable, Iterator
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from generators.markdown import default, table
from hemoloop.hardware.device import DeviceOptions, device_types
from hemoloop.hardware.inputs.input import InputOptions
from hemoloop.hardware.inputs.layout import PairOptions
from hemoloop.hardware.rig import Rig, WindowOptions
from hemoloop.hardware.robot.options import RobotOptions
from hemoloop.hardware.triggers.output import TriggerOptions

_FAMILIES = {
    "triggers": ("Triggers", "[[triggers]]", TriggerOptions),
    "inputs": ("Inputs", "[inputs.NAME]", InputOptions),
    "robot": ("Robot", "[robot]", RobotOptions),
}
_INNER_TABLES = {
    "screen": ("Each `[screen.windows.NAME]` takes:", WindowOptions),
    "inputs": ("Each of `pairs` takes:", PairOptions),
}


def rig_keys() -> str:
    groups = {name: _group(Rig, name) for name in Rig.model_fields if name not in _FAMILIES}
    parts = ["## Top of the file", _keys(Rig, [name for name in groups if not groups[name]])]
    for name, group in groups.items():
        if group:
            purpose = Rig.model_fields[name].description
            parts += [
                f"## {name.replace('_', ' ').capitalize()}",
                f"Under `[{name}]`. {purpose}." if purpose else f"Under `[{name}]`.",
                _keys(group, group.model_fields),
                *_inner_table(name),
            ]
    for name in _FAMILIES:
        parts += _family(name)
    return "\n\n".join(parts)


def _group(model: type[BaseModel], name: str) -> type[BaseModel] | None:
    annotation = model.model_fields[name].annotation
    kinds = [kind for kind in (annotation, *get_args(annotation)) if hasattr(kind, "model_fields")]
    return kinds[0] if kinds else None


def _inner_table(name: str) -> Iterator[str]:
    if name in _INNER_TABLES:
        introduction, model = _INNER_TABLES[name]
        yield from (introduction, _keys(model, model.model_fields))


def _family(name: str) -> Iterator[str]:
    title, header, family = _FAMILIES[name]
    yield f"## {title}"
    yield f"Under `{header}`. Its `device` is one of those below."
    if common := [key for key in family.model_fields if key != "device"]:
        yield from ("Any of them takes:", _keys(family, common), *_inner_table(name))
    for device, model in device_types(family).items():
        # A test's or a lab's own device may have been imported too.
        if model.__module__.startswith("hemoloop."):
            yield f"### {title.removesuffix('s')} `{device}`"
            yield str(model.__doc__).split("\n\n")[0]
            if own := _own_keys(model, family):
                yield _keys(model, own)


def _own_keys(model: type[DeviceOptions], family: type[DeviceOptions]) -> list[str]:
    common = family.model_fields
    return [
        key
        for key, field in model.model_fields.items()
        if key != "device" and (key not in common or field.default != common[key].default)
    ]


def _keys(model: type[BaseModel], names: Iterable[str]) -> str:
    rows = []
    for name in names:
        field = model.model_fields[name]
        meaning = _description(model, name)
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        if not all(choice in meaning for choice in choices):
            meaning += f": {' or '.join(map(default, choices))}"
        rows.append(
            (f"`{name}`", "required" if field.is_required() else default(field.default), meaning)
        )
    return table(("Key", "Default", "Meaning"), rows)


def _description(model: type[BaseModel], name: str) -> str:
    """A device that only changes a key's default keeps the key's meaning."""
    for base in model.__mro__:
        if (field := getattr(base, "model_fields", {}).get(name)) and field.description:
            return field.description
    raise ValueError(f"{model.__name__}.{name} needs a description.")
