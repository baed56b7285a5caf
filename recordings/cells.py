"""Values as they are written to tables and JSON."""

import json
import math
import os
import re
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

MISSING = "n/a"
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
_REPLACE_ATTEMPTS, _RETRY_S = 5, 0.1


def plain(value: Any) -> Any:
    """The value in JSON's own types, with None for NaN and the infinities."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def cell(value: Any) -> str:
    """A table's cell. Text stays on one line, and no spreadsheet takes it for a formula."""
    value = plain(value)
    if value is None or value == "":
        return MISSING
    if isinstance(value, int | float):
        return repr(int(value) if isinstance(value, bool) else value)
    text = _CONTROL.sub(" ", value if isinstance(value, str) else json.dumps(value))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def tsv_row(values: Iterable[Any]) -> bytes:
    cells = (cell(value) for value in values)
    quoted = ('"' + text.replace('"', '""') + '"' if '"' in text else text for text in cells)
    return ("\t".join(quoted) + "\n").encode(errors="replace")


def replace_file(path: Path, text: str) -> None:
    """Writes a whole file so that a kill leaves the old one or the new one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        _put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, path: Path) -> None:
    """Windows replaces no file that another program has open, even if only to read it."""
    for _ in range(_REPLACE_ATTEMPTS):
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(_RETRY_S)  # A virus scanner or a sync client soon lets go.
    # A viewer keeps its file open, but most allow writing to it.
    data = draft.read_bytes()
    with path.open("r+b") as file:
        file.truncate(len(data))
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def write_json(path: Path, value: Any) -> None:
    replace_file(path, json.dumps(plain(value), indent=2, ensure_ascii=False) + "\n")
