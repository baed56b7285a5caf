"""The files of a study's report. It replaces and removes only what it wrote itself."""

import csv
import io
import json
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from hemoloop.recordings import layout
from hemoloop.recordings.cells import cell, replace_file, write_json
from hemoloop.recordings.errors import UserError

FOLDER = "report-files"
_INDEX = "index.json"
_OWN_PAGE = b'<meta name="generator" content="hemoloop">'


def check_page(path: Path) -> None:
    if (path.parent / layout.SESSION).exists():
        raise UserError(f"{path.parent} is a run's folder. Choose another with --out.")
    if path.exists() and _OWN_PAGE not in path.read_bytes()[:500]:
        raise UserError(f"{path} is not hemoloop's. Move it, or choose another folder with --out.")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """With the byte order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    rows = [table.columns, *table.itertuples(index=False)]
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, "\ufeff" + text.getvalue())


def remove_outdated(out: Path, written: Collection[Path]) -> None:
    """Removes the pages and tables of an earlier report that this one no longer has."""
    index = out / FOLDER / _INDEX
    names = sorted(path.relative_to(out).as_posix() for path in written)
    try:
        outdated = set(json.loads(index.read_bytes())["files"]) - set(names)
    except (OSError, ValueError, KeyError, TypeError):
        outdated = set()
    patterns = "report*.html", *(f"{FOLDER}/*/{own}" for own in ("*.html", "*.csv", "*/*.csv"))
    for path in [path for pattern in patterns for path in out.glob(pattern)]:
        if path.relative_to(out).as_posix() in outdated:
            path.unlink()
    index.parent.mkdir(exist_ok=True)
    write_json(index, {"format_version": layout.FORMAT_VERSION, "files": names})


def _cell(value: object) -> str:
    is_plain = value is None or isinstance(value, int | float) or hasattr(value, "dtype")
    return cell(value if is_plain else str(value))
