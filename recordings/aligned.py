"""A device's own recording, kept in a run folder with the line that puts it on the run's clock."""

import json
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict

from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run_part import RunPart
from hemoloop.recordings.streams import Array, Stream, StreamInfo
from hemoloop.recordings.text import read_text

FORMAT_VERSION = 1
_PREFIX = "aligned-"


class ClockFit(BaseModel):
    """Run time = `offset_s` + (1 + `drift_ppm` / 10⁶) × (device time − `origin_s`)."""

    model_config = ConfigDict(frozen=True)

    origin_s: float
    offset_s: float
    drift_ppm: float
    """Positive if the device's clock is the slower."""

    def run_time(self, device_times: Array) -> Array:
        return self.offset_s + (1 + self.drift_ppm / 1e6) * (device_times - self.origin_s)


class Match(BaseModel):
    """How a device's marks agree with a run's triggers."""

    clock: ClockFit
    drift_error_ppm: float
    tolerance_s: float
    codes: dict[int, str]
    """The device's label for each code that it recorded."""
    triggers: int
    missing: int
    """Of those codes, and sent while the device was recording."""
    outside: int
    """Sent before the device started or after it stopped."""
    extra: int
    doubled: int
    onsets: list[float]
    residuals_s: list[float]
    """For each matched trigger, its mark's time on the run's clock minus its onset."""


class Alignment(BaseModel):
    """What aligned-NN.json holds. The samples are in aligned-NN.npz, on the device's clock."""

    format_version: int = FORMAT_VERSION
    created: str
    file: str
    file_sha256: str
    info: StreamInfo
    """Its name is that of the run's stream that it stands in for."""
    match: Match
    warnings: list[str]


@dataclass(frozen=True)
class AlignedPart:
    """One stream's alignment with one part of a run."""

    part: RunPart
    path: Path
    record: Alignment

    @cached_property
    def stream(self) -> Stream:
        """On the part's clock, with NaN wherever the experimenter had excluded a channel."""
        path, info = self.path.with_suffix(".npz"), self.record.info
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                times = self.record.match.clock.run_time(arrays["times"])
                recorded = arrays["values"].reshape(len(times), len(info.channels))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise _damaged(path) from error
        actions = [e for e in self.part.entries("action") if e.get("stream") == info.name]
        values = recorded.astype(float) if actions else recorded
        for action in actions:
            name = action["channel"]
            columns = [i for i, c in enumerate(info.channels) if name in (c.pair, c.label)]
            first = 0 if action["sample"] == 0 else int(np.searchsorted(times, action["time"]))
            cells = slice(first, None), columns
            values[cells] = np.nan if action["action"] == "exclude" else recorded[cells]
        return Stream(info, times, values)


def alignments(part: RunPart) -> dict[str, AlignedPart]:
    """The latest alignment of each stream."""
    found = {}
    for path in sorted(part.folder.glob(f"{_PREFIX}*.json"), key=_number):
        if not _number(path):
            continue
        try:
            stored = json.loads(read_text(path))
            if (version := stored["format_version"]) > FORMAT_VERSION:
                raise UserError(f"{path} has format version {version}. Update hemoloop to open it.")
            record = Alignment.model_validate(stored)
        except (ValueError, KeyError, TypeError) as error:
            raise _damaged(path) from error
        found[record.info.name] = AlignedPart(part, path, record)
    return found


def store(folder: Path, record: Alignment, times: Array, values: Array) -> Path:
    """Adds the next aligned-NN. The JSON file comes last, so a kill leaves no half of one."""
    number = max(map(_number, folder.glob(f"{_PREFIX}*")), default=0) + 1
    path = folder / f"{_PREFIX}{number:02d}.json"
    try:
        with path.with_suffix(".npz").open("xb") as file:
            np.savez(file, times=times, values=values)
        write_json(path, record.model_dump(mode="json"))
    except OSError as error:
        raise UserError(f"Cannot write in {folder}: {why(error)}.") from error
    return path


def _number(path: Path) -> int:
    digits = path.stem.removeprefix(_PREFIX)
    return int(digits) if digits.isdecimal() else 0


def _damaged(path: Path) -> UserError:
    return UserError(
        f"{path} is damaged or missing. Delete {path.stem}.json, and run `hemoloop sync` again."
    )
