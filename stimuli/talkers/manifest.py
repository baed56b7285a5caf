"""A set of talkers: a table with a row for each clip."""

import os
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from hemoloop.recordings.options import Options, UserPath
from hemoloop.recordings.tables import one_spelling, read_table

BUILT_IN = Path(__file__).with_name("clips") / "manifest.csv"
BUILT_IN_S = 3.0
_FILE = ("file", "filename", "video", "clip", "path")
_TRANSCRIPT = ("transcript", "text", "sentence", "words")
_TALKER = ("talker", "speaker")
_START = ("start_s", "start")


class TalkerOptions(Options):
    manifest: UserPath | None = Field(
        None, description="A table of your own video clips. If unset, the built-in talkers are used"
    )
    cache: UserPath | None = Field(
        None, description="The folder for converted clips. If unset, ~/hemoloop-data/talker-cache"
    )
    height_px: int = Field(
        480,
        ge=120,
        le=1080,
        description="Clips that are taller than this many pixels are scaled down to it",
    )
    size: float = Field(
        0.9, gt=0, le=1, description="The height of each video, as a share of its screen's height"
    )


@dataclass(frozen=True)
class Utterance:
    """One talker saying one thing. `name` stands for it in the log."""

    name: str
    video: Path
    talker: str
    transcript: str
    start_s: float = 0.0
    face: Path | None = None
    row: int = 0


def read_manifest(path: Path) -> tuple[list[Utterance], list[str]]:
    """Its clips, and warnings about the table. With no talker column, each file is a person."""
    table = read_table(path, expect=(*_FILE, *_TRANSCRIPT, *_TALKER))
    file, transcript = table.require(*_FILE), table.require(*_TRANSCRIPT)
    talker, start = table.find(*_TALKER), table.find(*_START)
    people = [" ".join(row.text(talker or file).split()) for row in table.rows]
    spellings = dict(zip(people, one_spelling(people), strict=True)) if talker else {}
    found: dict[str, Utterance] = {}
    for row in table.rows:
        typed, face = row.text(file).replace("\\", "/"), row.optional_text("face")
        start_s = (start and row.optional_number(start, 0, 86400)) or 0.0
        name = f"{typed}@{start_s:g}" if start_s else typed
        if name in found:
            raise row.error(file, f"row {found[name].row} has the same clip. Remove one of them.")
        person = " ".join(row.text(talker).split()) if talker else typed
        found[name] = Utterance(
            name,
            _beside(path, typed),
            spellings.get(person) or person,
            " ".join(row.text(transcript).split()),
            start_s,
            _beside(path, face) if face else None,
            row.line,
        )
    return list(found.values()), table.warnings


def _beside(manifest: Path, typed: str) -> Path:
    # Path.expanduser raises for a name that merely starts with a tilde.
    return manifest.parent / os.path.expanduser(typed.replace("\\", "/"))  # noqa: PTH111
