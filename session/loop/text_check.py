"""Refuses a run whose text this computer cannot draw, while that costs nobody a session."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hemoloop.recordings.errors import UserError
from hemoloop.session.devices.bench import Bench

# What a script calls to put words on a screen.
_SHOWING = {
    "instruct", "ask", "wait_for", "message", "progress", "text", "fitted_text", "Message",
    "Caption", "TextEntry", "Progress", "StoryPage", "RestingPage", "FaceScale", "VillainStory",
}  # fmt: skip
_MOST_LISTED = 5


@contextmanager
def checked_text(bench: Bench) -> Iterator[None]:
    """Checks the settings, the script, and the scenes built inside. Later text can only warn."""
    from hemoloop.stimuli.text.fonts import Fonts, remedy
    from hemoloop.stimuli.text.scripts import han_style

    plan, fonts = bench.plan, Fonts(bench.log.warn)
    family = fonts.family(plan.rig.screen.font)
    for screen in bench.stage.screens.values():
        screen.fonts = fonts
    file = f" in {plan.request.settings}" if plan.request.settings else ""
    settings = list(_strings(plan.settings.model_dump()))
    literals = list(_literals(plan.protocol.script))
    texts = [text for _, text in settings] + [text for _, text, _ in literals]
    fonts.han = han_style("".join(texts))
    refusals: list[str] = []
    fonts.refusals = refusals
    for name, text in settings:
        fonts.expect(text, f"The setting {name}{file}", family)
    for where, text, is_shown in literals:
        if is_shown:
            fonts.expect(text, where, family)
    # Scenes would repeat those faults, without saying where to mend them.
    if not refusals:
        yield
    fonts.refusals = None
    if found := list(dict.fromkeys(refusals)):
        more = [f"{len(found) - _MOST_LISTED} more texts have the same fault."]
        listed = found if len(found) <= _MOST_LISTED else found[:_MOST_LISTED] + more
        raise UserError("\n".join([*listed, remedy()]))
    for where, text, _ in literals:
        if problem := fonts.problem(text, where, family):
            fonts.warn(f"{problem} If the participant is to read it, stop now. {remedy()}")


def _strings(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """Each string in nested settings, with its dotted name. Paths are not strings."""
    if isinstance(value, str):
        yield name, value
    elif isinstance(value, Mapping):
        for key, own in value.items():
            yield from _strings(own, f"{name}.{key}" if name else key)
    elif isinstance(value, list | tuple | set | frozenset):
        for own in value:
            yield from _strings(own, name)


def _literals(script: Path) -> Iterator[tuple[str, str, bool]]:
    """The script's strings beyond ASCII: where each is, and whether it is sure to be shown."""
    try:
        nodes = list(ast.walk(ast.parse(script.read_bytes())))
    except (SyntaxError, ValueError):  # it is compiled, or has been edited since it was started
        return
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    shown = {
        inner
        for node in nodes
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", getattr(node.func, "id", None)) in _SHOWING
        for inner in ast.walk(node)
    }
    for node in nodes:
        if isinstance(node, ast.Constant) and node not in docstrings:
            text = node.value
            if isinstance(text, str) and not text.isascii():
                yield f"{script}, line {node.lineno}", text, node in shown
