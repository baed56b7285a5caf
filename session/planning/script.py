"""What a run records about its script, and which scripts this user has run."""

import ast
import builtins
import contextlib
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hemoloop.analysis.built_in import named
from hemoloop.analysis.choice import describe
from hemoloop.session.planning.plan import home_folder
from hemoloop.session.protocol import Protocol

_EXPERIMENTS = Path(__file__).resolve().parents[2] / "experiments"
# A copy may change these and still be the published protocol.
_LABELS = ("name", "title", "source", "analysis", "audit")
_POSITIONS = ("name", "title", "settings", "run", "source")
_LOOSE = "its top level"


def describe_script(protocol: Protocol) -> dict[str, Any]:
    """Its part of session.json."""
    about, path = describe(protocol.declared_analysis), protocol.script
    if isinstance(protocol.analysis, str) and not named(protocol.analysis):
        about["analysis"] = protocol.analysis
    published = _EXPERIMENTS / f"{about['analysis']}.py"
    return about | {
        "script": {
            "path": path,
            "built_in": path.parent == _EXPERIMENTS,
            "sha256": _sha256(path),
            "differs": differences(path, published) if published.is_file() else None,
        }
    }


def remember(protocol: Protocol) -> None:
    """Notes that this user ran this very file, so that `verify` may load it again."""
    if protocol.script.parent != _EXPERIMENTS:
        with contextlib.suppress(OSError):
            (note := _note(_sha256(protocol.script))).parent.mkdir(parents=True, exist_ok=True)
            if str(protocol.script) not in _paths(note):
                with note.open("a", encoding="utf-8") as file:
                    file.write(f"{protocol.script}\n")


def remembered(script: dict[str, Any]) -> Path | None:
    """A run's script, if this user has run it from that place and it is unchanged."""
    digest = str(script["sha256"])
    with contextlib.suppress(OSError, ValueError):
        if digest.isalnum() and script["path"] in _paths(_note(digest)):
            return path if _sha256(path := Path(script["path"])) == digest else None
    return None


def _note(digest: str) -> Path:
    return home_folder() / ".scripts" / f"{digest}.txt"


def _paths(note: Path) -> list[str]:
    return note.read_text("utf-8", "replace").splitlines() if note.is_file() else []


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def differences(script: Path, published: Path) -> dict[str, list[str]] | None:
    """The definitions that differ: those that `run` uses, and the others that the session does.

    Comments, layout, settings' descriptions, the protocol's name and its analysis do not count.
    """
    if script == published:
        return {"procedure": [], "other": []}
    try:
        ours, theirs = _Source(published), _Source(script)
    except (SyntaxError, ValueError):
        return None
    if "PROTOCOL.run" not in theirs.code:
        return None
    changed = {
        name
        for name in theirs.used_by(theirs.roots) | ours.roots
        if theirs.code.get(name) != ours.code.get(name)
    }
    procedure = theirs.used_by(["PROTOCOL.run", _LOOSE]) - theirs.used_by(["PROTOCOL.settings"])
    return {"procedure": sorted(changed & procedure), "other": sorted(changed - procedure)}


class _Source:
    """A script's top-level names, each with its code and the names which that uses."""

    def __init__(self, path: Path) -> None:
        self.code: dict[str, str] = {}
        self._uses: dict[str, set[str]] = {}
        tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            if isinstance(body := getattr(node, "body", None), list):
                body[:] = [statement for statement in body if not _is_docstring(statement)]
            if isinstance(node, ast.Call):
                node.keywords = [word for word in node.keywords if word.arg != "description"]
        self._loose: list[ast.stmt] = []
        for statement in tree.body:
            self._read(statement)
        # A statement that defines nothing matters only if it touches what the session uses.
        reached = self.used_by(name for name in self.code if name.startswith("PROTOCOL."))
        used = set().union(*(self._uses.get(name, ()) for name in reached)) - vars(builtins).keys()
        for statement in self._loose:
            fields = ("id", "name", "asname")
            if used & {getattr(node, f, None) for node in ast.walk(statement) for f in fields}:
                self._add(_LOOSE, statement)
        self.roots = {name for name in self.code if name.startswith("PROTOCOL.") or name == _LOOSE}

    def used_by(self, names: Iterable[str]) -> set[str]:
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) in self.code and name not in found:
                found.add(name)
                waiting += self._uses.get(name, ())
        return found

    def _read(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Import(names=names) | ast.ImportFrom(names=names):
                # One of hemoloop's names is the same thing by whichever path it is imported.
                module = getattr(statement, "module", None) or ""
                origin = "hemoloop" if module.startswith("hemoloop.") else module
                for alias in names:
                    self.code[alias.asname or alias.name] = f"{origin} {alias.name}"
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                self._add(name, statement)
            case ast.Assign(targets=[ast.Name(id="PROTOCOL")], value=ast.Call() as call):
                keywords = [(keyword.arg, keyword.value) for keyword in call.keywords]
                for field, value in (*zip(_POSITIONS, call.args, strict=False), *keywords):
                    if field not in _LABELS:
                        self._add(f"PROTOCOL.{field}", value)
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                self._add(name, statement)
            case ast.If(test=ast.Compare(left=ast.Name(id="__name__"))):
                pass
            case _:
                self._loose.append(statement)

    def _add(self, name: str, node: ast.AST) -> None:
        self.code[name] = self.code.get(name, "") + ast.dump(node)
        used = {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}
        self._uses[name] = self._uses.get(name, set()) | used


def _is_docstring(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
