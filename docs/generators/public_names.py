"""The tables of public-names.md from the packages' stubs, docstrings and scripts."""

import ast
import importlib
import inspect
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_origin

from hemoloop.analysis import Analysis

DOCS = Path(__file__).resolve().parents[1]
PACKAGES = ("session", "stimuli", "decoders", "hardware", "recordings", "analysis")
TUTORIALS = ("guides/tutorial.md", "guides/tutorial-eeg.md")
# Classes whose members a script uses. A member is public if it has a docstring and is not in _INNER.
_OPENED = (
    "Session", "Protocol", "Block", "Epoch", "Scene", "Video", "Decoder", "Concentrations",
    "Participant", "Samples", "StreamInfo", "Analysis", "LoadedRun",
)  # fmt: skip
_INNER = (
    "Session.finish", "Protocol.declared_analysis", "Protocol.channels_for", "Analysis.parts",
    "Analysis.layers", "Analysis.base", "Decoder.model_post_init",
)  # fmt: skip
# Scripts are given these, or subclass them.
_NOT_CALLED = (
    "Answer", "BaseModel", "Block", "Concentrations", "Epoch", "Event", "Exception", "LoadedRun",
    "Participant", "Question", "Record", "Run", "Samples", "Screen", "Session", "Stage", "StreamInfo",
)  # fmt: skip
_MOST_ARGUMENTS = 9


def scripts() -> dict[str, str]:
    """The code of each built-in script and tutorial."""
    files = sorted((DOCS.parent / "experiments").glob("[a-z]*.py"))
    found = {file.stem: file.read_text(encoding="utf-8") for file in files}
    for name in TUTORIALS:
        page = (DOCS / name).read_text(encoding="utf-8")
        found[name] = re.findall("```python\n(.*?)```", page, re.DOTALL)[0]
    return found


def imports(code: str) -> Iterator[tuple[str, str]]:
    """Each module of hemoloop that some code imports from, and the name that it takes."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("hemoloop"):
            yield from ((str(node.module), alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((a.name, "") for a in node.names if a.name.startswith("hemoloop"))


def _homes(package: str) -> dict[str, str]:
    stub = ast.parse((DOCS.parent / package / "__init__.pyi").read_text(encoding="utf-8"))
    return {
        alias.name: f"hemoloop.{package}.{node.module}"
        for node in stub.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }


def _variable_docs(owner: Any) -> dict[str, str]:
    """The strings that follow assignments in a module or a class, which Python does not keep."""
    docs = {}
    for node in ast.walk(ast.parse(inspect.getsource(owner))):
        body = getattr(node, "body", None)
        for first, second in pairwise(body if isinstance(body, list) else ()):
            target = getattr(first, "target", None) or getattr(first, "targets", [None])[0]
            if target and isinstance(second, ast.Expr) and isinstance(second.value, ast.Constant):
                docs[ast.unparse(target).removeprefix("self.")] = str(second.value.value)
    return docs


def _call(name: str, item: Any) -> str:
    """The name, with its arguments if a script would call it."""
    if not (inspect.isfunction(item) or _is_made_by_scripts(item)):
        return name
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
    ]
    if len(parameters) > _MOST_ARGUMENTS:
        needed = [
            parameter.name for parameter in parameters if parameter.default is parameter.empty
        ]
        return f"{name}({', '.join([*needed, '...'])})"
    return name + str(inspect.Signature(parameters)).replace("<factory>", "...").replace("'", '"')


def _is_made_by_scripts(item: Any) -> bool:
    bases = item.__mro__ if inspect.isclass(item) and not get_origin(item) else ()
    return bool(bases) and not any(base.__name__ in _NOT_CALLED for base in bases)


def _row(call: str, doc: str) -> str:
    summary = " ".join(doc.strip().split("\n\n")[0].split()).replace("|", "\\|")
    return f"| `{call}` | {summary} |"


def _own_doc(item: Any) -> str:
    doc = vars(item).get("__doc__") if inspect.isclass(item) else item.__doc__
    # A dataclass or a named tuple with no docstring is given its signature as one.
    return "" if not doc or doc.startswith(f"{getattr(item, '__name__', '')}(") else doc


def _members(owner: type, code: str) -> Iterator[str]:
    docs: dict[str, str] = {}
    # Session's prompts are inherited; other classes' bases have tables of their own.
    for base in owner.__mro__:
        if base is owner or (
            base.__module__.startswith("hemoloop") and owner.__name__ == "Session"
        ):
            docs |= _variable_docs(base)
            for name, member in vars(base).items():
                if inspect.isfunction(member) or isinstance(member, property):
                    docs[name] = member.__doc__ or ""
    uses = Counter(re.findall(r"\bsession\.(\w+)", code) if owner.__name__ == "Session" else ())
    for name in sorted(docs, key=lambda name: -uses[name]):
        if docs[name] and name[0] != "_" and f"{owner.__name__}.{name}" not in _INNER:
            yield _row(_call(name, getattr(owner, name, None)), docs[name])


def _package(package: str, codes: dict[str, str]) -> Iterator[str]:
    module, homes = importlib.import_module(f"hemoloop.{package}"), _homes(package)
    uses = Counter(pair for code in codes.values() for pair in set(imports(code)))
    names = sorted(homes, key=lambda name: (-uses[module.__name__, name], name.lower()))
    yield f"## {module.__name__}\n\n{module.__doc__}\n\n| Name | Is for |\n|---|---|"
    for name in names:
        item = getattr(module, name)
        if getattr(item, "__qualname__", None) == name:
            doc = _own_doc(item)
        elif isinstance(item, Analysis):
            doc = f"The analysis of {name.lower()}.py, to reuse or extend."
        else:
            doc = _variable_docs(importlib.import_module(homes[name])).get(name, "")
        yield _row(_call(name, item), doc)
    for name in _OPENED:
        if name in names:
            yield f"\n### {name}\n\n| Member | Is for |\n|---|---|"
            yield from _members(getattr(module, name), "\n".join(codes.values()))
    yield ""


def _families(codes: dict[str, str]) -> Iterator[str]:
    users: dict[str, set[str]] = {}
    names: dict[str, set[str]] = {}
    for script, code in codes.items():
        for module, name in imports(code):
            if module.count(".") == 2:
                users.setdefault(module, set()).add(script)
                names.setdefault(module, set()).add(name)
    yield "| Protocol | Package | Names |\n|---|---|---|"
    for module in sorted(users, key=lambda module: (sorted(users[module]), module)):
        listed = names[module] | set(getattr(importlib.import_module(module), "__all__", ()))
        quoted = ", ".join(f"`{name}`" for name in sorted(listed, key=str.lower))
        yield f"| {', '.join(sorted(users[module]))} | `{module}` | {quoted} |"


def names() -> str:
    codes = scripts()
    return "\n".join(line for package in PACKAGES for line in _package(package, codes))


def families() -> str:
    return "\n".join(_families(scripts()))
