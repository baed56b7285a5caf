"""Small pieces of Markdown that read the same on GitHub and in the built site."""

import json
import re
from collections.abc import Iterable, Sequence

_LONGEST_DEFAULT = 48


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(_cell, row))} |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(heads), *lines[1:]])


def default(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return (
        "unset" if value is None else f"`{text}`" if len(text) <= _LONGEST_DEFAULT else "built in"
    )


def with_block(page: str, tag: str, text: str) -> str:
    """The page, with `text` between <!-- tag --> and <!-- /tag -->."""
    parts = re.split(f"<!-- {tag} -->.*?<!-- /{tag} -->", page, flags=re.DOTALL)
    if len(parts) != 2:
        raise ValueError(f"{page.splitlines()[0]} needs one <!-- {tag} --> ... <!-- /{tag} -->.")
    # Without the blank lines, some renderers take the comments for rows of a table.
    return f"{parts[0]}<!-- {tag} -->\n\n{text.strip()}\n\n<!-- /{tag} -->{parts[1]}"


def _cell(text: str) -> str:
    return text.replace("|", "\\|")
