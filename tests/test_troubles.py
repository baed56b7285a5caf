"""Each message that the page of troubles quotes is one that hemoloop can give."""

import ast
import re
from functools import cache

import pytest
from support import ROOT

PAGE = (ROOT / "docs" / "guides" / "troubles.md").read_text(encoding="utf-8")
QUOTED = re.findall(r"^> (.*)", PAGE, re.MULTILINE)
PACKAGES = "analysis", "cli", "decoders", "hardware", "recordings", "session", "stimuli"


def strings(node):
    """With … for each value that an f-string fills in, and without docstrings."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(own.value if isinstance(own, ast.Constant) else "…" for own in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from strings(child)


@cache
def messages():
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return "\n".join(text for path in paths for text in strings(ast.parse(path.read_bytes())))


def test_the_page_quotes_messages_and_a_made_up_one_is_not_found():
    assert len(QUOTED) > 10 and "The cap is on fire" not in messages()


@pytest.mark.parametrize("message", QUOTED)
def test_a_quoted_message_is_in_the_source(message):
    is_found = message in messages()
    assert is_found, "It has been reworded: quote the new words in docs/guides/troubles.md"
