"""One sitting of a run as one BIDS run. A resumed run gives several, numbered as its folders are."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.analysis.api.columns import is_optical, nirs_columns, plain_columns
from hemoloop.analysis.api.grid import Grid
from hemoloop.analysis.api.parts import Part
from hemoloop.analysis.blinding import condition_of, is_blind
from hemoloop.analysis.export.bids import events as tables
from hemoloop.analysis.export.bids.eeg import write_eeg
from hemoloop.analysis.export.bids.files import Stem
from hemoloop.analysis.export.bids.nirs import write_nirs
from hemoloop.analysis.export.bids.physio import write_physio
from hemoloop.analysis.export.bids.privacy import shareable
from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import StreamInfo

_HOLDS: dict[str, Callable[[StreamInfo], bool]] = {
    "nirs": is_optical,
    "eeg": lambda info: bool(info.columns("eeg")),
}


def main_stream(part: Part, datatype: str) -> str | None:
    """The stream that becomes the run's `nirs` or `eeg` recording. Any other is physiology."""
    names = sorted(part.infos, key=lambda name: name != datatype)
    return next((name for name in names if _HOLDS[datatype](part.infos[name])), None)


def run_number(folder: Path) -> int:
    """1 for a folder that was renamed."""
    found = re.fullmatch(r"run-(\d+)", folder.name)
    return int(found[1]) if found else 1


class Recording:
    """`scans` are its rows of scans.tsv, and `withheld` counts the typed texts left out."""

    def __init__(self, part: Part, root: Path, started: datetime, probe: str, typed: bool) -> None:
        self._part, self._meta, self._started = part, part.stored.meta, started
        self._probe, self._typed = probe, typed
        task, participant = (
            self._meta["protocol"],
            layout.check_participant(part.run.label.participant),
        )
        if not (task.isascii() and task.isalnum()):
            raise UserError(f"Its protocol's name, {task!r}, is not letters and digits.")
        number = run_number(Path(part.run.name_of(part.stored)))
        self.stem = Stem(root, participant, part.run.label.session, task, number)
        self._events, self.withheld = tables.shareable_events(part, typed)
        markers, self._marker_columns, withheld = tables.marker_events(part, typed)
        self._events, self.withheld = self._events + markers, self.withheld + withheld
        self.scans: list[dict[str, Any]] = []
        self.notes: list[str] = []

    def write(self) -> None:
        part = self._part
        unwritten = {name: list(range(len(info.channels))) for name, info in part.infos.items()}
        written: list[tuple[Stem, float]] = []
        for datatype in _HOLDS:
            if (name := main_stream(part, datatype)) and (grid := part.grid(name)):
                written.append((self._write_main(datatype, name, grid, unwritten), grid.start))
        stem, zero = written[0] if written else (self.stem, part.start)
        if not written:
            if not self._events:
                raise UserError("It ended before anything was recorded.")
            events = tables.counted_from(self._events, zero)
            tables.write_events(stem, self._meta, events, self._marker_columns)
            self._add_scan(stem.file("events.tsv"), zero)
        labels: set[str] = set()
        for name in (name for name in unwritten if unwritten[name]):
            label = re.sub("[^A-Za-z0-9]", "", name) or "signal"
            label += "aux" * (len(unwritten[name]) < len(part.infos[name].channels))
            while label.lower() in labels:
                label += "2"
            labels.add(label.lower())
            self._write_other(stem, label, name, unwritten[name], zero)
        if not is_blind(part.run):
            tables.write_feedback(self.stem, part, zero, stem.file("events.tsv").name)

    def _write_main(
        self, datatype: str, name: str, grid: Grid, unwritten: dict[str, list[int]]
    ) -> Stem:
        part, info, is_nirs = self._part, self._part.infos[name], datatype == "nirs"
        stem = replace(self.stem, datatype=datatype, probe=self._probe if is_nirs else "")
        columns = nirs_columns(info) if is_nirs else plain_columns(info, unwritten[name], "uV")
        signal = part.signal(name, grid, columns, float if is_nirs else np.float32)
        events = tables.on_grid(self._events, grid, signal.marks)
        sidecar = self._task() | self._sampling(name, grid) | self._run()
        if is_nirs:
            path = write_nirs(stem, info, signal, events, self._when(grid.start), sidecar)
        else:
            path = write_eeg(stem, signal, events, sidecar)
        tables.write_events(stem, self._meta, events, self._marker_columns)
        self._add_scan(path, grid.start)
        used = {index for column in columns for index in column.sources}
        unwritten[name] = [index for index in unwritten[name] if index not in used]
        return stem

    def _write_other(
        self, stem: Stem, label: str, name: str, indices: list[int], zero: float
    ) -> None:
        part = self._part
        if (grid := part.grid(name, covers_events=False)) is None:
            self.notes.append(
                f"{part.stored.folder}: '{name}' has too few samples, and is left out."
            )
            return
        columns = plain_columns(part.infos[name], indices)
        signal = part.signal(name, grid, columns, fill=False)
        # Most devices send single precision, whose further digits would only fill the file.
        if np.array_equal(
            single := signal.values.astype(np.float32), signal.values, equal_nan=True
        ):
            signal = replace(signal, values=single)
        write_physio(stem, label, signal, zero, self._sampling(name, grid))

    def _when(self, time: float) -> datetime:
        return self._started + timedelta(seconds=time - self._part.start)

    def _add_scan(self, path: Path, first_sample: float) -> None:
        run = self._run()
        self.scans.append(
            {
                "filename": path.relative_to(self.stem.session_folder).as_posix(),
                "acq_time": f"{self._when(first_sample):%Y-%m-%dT%H:%M:%S.%f}Z",
                "labels": " ".join(self._part.run.labels) or "none",
                "ended": run["Ended"],
                "continues": run["ContinuesRun"],
                "condition": run["Condition"],
            }
        )

    def _task(self) -> dict[str, Any]:
        meta = self._meta
        source = f", after {meta['source']}" if meta["source"] else ""
        return {"TaskName": meta["protocol"], "TaskDescription": f"{meta['title']}{source}"}

    def _sampling(self, name: str, grid: Grid) -> dict[str, Any]:
        part = self._part
        about: dict[str, Any] = {
            "SamplingFrequency": grid.rate,
            "RecordingDuration": round(grid.size / grid.rate, 6),
            "DeclaredSamplingFrequency": part.infos[name].rate or "n/a",
            "Resampled": grid.is_resampled,
            "Labels": part.run.labels,
        }
        if part.is_aligned(name):
            match = part.run.aligned[name][part.index].record.match
            about["AlignedByTriggers"] = {
                "Matched": len(match.onsets),
                "DriftPPM": round(match.clock.drift_ppm, 2),
                "LargestResidualSeconds": round(max(map(abs, match.residuals_s)), 6),
            }
        return about

    def _run(self) -> dict[str, Any]:
        """Chosen fields of session.json. The rig, the script's path and the warnings stay behind."""
        part, meta, run = self._part, self._meta, self._part.run
        channels = {
            n for i in part.infos.values() for c in i.channels for n in (c.label, c.pair) if n
        }
        settings = {name: value for name, value in meta["settings"].items() if name != "control"}
        if "simulated" not in run.labels:
            settings.pop("simulator", None)
        return {
            "Ended": meta["ended"],
            "ContinuesRun": run_number(Path(run.name_of(run.parts[part.index - 1])))
            if part.index
            else None,
            "Condition": (condition_of(run) or "blinded") if run.kept("control") else None,
            "Seed": meta["seed"],
            "ScriptSHA256": meta["script"]["sha256"],
            "HemoloopVersion": meta["versions"].get("hemoloop"),
            "Settings": shareable(settings, meta["default_settings"], channels, self._typed),
        }
