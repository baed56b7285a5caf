"""A run, as an analyst wants it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hemoloop.recordings import layout
from hemoloop.recordings.aligned import AlignedPart, alignments
from hemoloop.recordings.corrections import Label, identity, standing_of
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run_part import Entry, RunPart
from hemoloop.recordings.streams import Stream

if TYPE_CHECKING:
    import pandas as pd

PART_GAP_S = 60.0


class Run:
    """A run's tables, log and streams, on one clock.

    The parts of a resumed run are joined, each starting PART_GAP_S after the one before. Of a
    block that was begun more than once, only the last attempt is in `events`, `feedback` and
    `entries`, so no trial counts twice. A device's own file, once aligned, stands in for the live
    stream unless `live` is set.

    The `participant` and `session` in `meta` are as the study's corrections have them. What the
    script did, such as which day's task it ran, follows from `recorded`.
    """

    def __init__(self, folder: Path | str, live: bool = False) -> None:
        self.folder = Path(folder)
        self._is_live = live
        self.parts = [RunPart(self.folder)]
        while earlier := self.parts[0].meta.get("continues"):
            path = self.folder.resolve().parent / Path(earlier).name
            if any(part.folder.resolve() == path for part in self.parts):
                raise UserError(f"{self.folder} resumes itself: its session.json is damaged.")
            if not path.exists():
                raise UserError(
                    f"{self.folder} resumes {path.name}, which is not beside it. If either was "
                    "moved or renamed by hand, put it back."
                )
            self.parts.insert(0, RunPart(path))
        meta = layout.said_by_place(self.folder) | self.parts[-1].meta
        self.recorded = Label(str(meta["participant"]), int(meta["session"]))
        """The participant and session that it was started with."""
        self.standing = standing_of(self.folder, self.parts[0].meta)
        self.left_out = self.standing.left_out
        """The correction that leaves it out of its study, if any."""
        self.relabelled = self.standing.in_force("relabel")
        label = self.relabelled[-1][1].label if self.relabelled else self.recorded
        self.meta = meta | label._asdict() if self.relabelled else meta
        self.logged_as: str | None = None
        """Set by `models.source_run`: the name under which it trained a later run."""
        self.settings: dict[str, Any] = self.meta["settings"]
        self._streams: dict[str, Stream] = {}

    @property
    def label(self) -> Label:
        """The participant and session that it counts as."""
        return Label(str(self.meta["participant"]), int(self.meta["session"]))

    @property
    def name(self) -> str:
        """Such as run-01. A relabelled run takes a number that is free in its new session."""
        return self.name_of(self.parts[-1])

    def name_of(self, part: RunPart) -> str:
        if self.relabelled:
            if name := self.relabelled[-1][1].names.get(identity(part.meta)):
                return name
            if (later := Path(part.meta.get("counts_as") or "")).parent == Path(self._address()):
                return later.name
        return part.folder.resolve().name

    @property
    def address(self) -> str:
        """Where it would lie had it been started with its label, as in sub-p01/ses-1/anger/run-01."""
        return f"{self._address()}/{self.name}"

    @property
    def addresses(self) -> list[str]:
        """Every address that a part of it has had. Logs and settings may hold any of them."""
        found = [
            f"{self._address(self.recorded)}/{part.folder.resolve().name}" for part in self.parts
        ]
        found += [part.meta["counts_as"] for part in self.parts if part.meta.get("counts_as")]
        for _, change in self.standing.history:
            found += [f"{self._address(change.label)}/{name}" for name in change.names.values()]
        return found

    def _address(self, label: Label | None = None) -> str:
        participant, session = label or self.label
        return f"sub-{participant}/ses-{session}/{self.meta['protocol']}"

    @property
    def labels(self) -> list[str]:
        """Which of simulated, replayed and pilot this run is. A real session has none."""
        return sorted({label for part in self.parts for label in part.meta["labels"]})

    @cached_property
    def shifts(self) -> list[float]:
        """What is added to each part's timestamps. A computer that restarts has a new clock."""
        shifts, end = [], None
        for part in self.parts:
            start = part.meta["clock_start"]
            shifts.append(0.0 if end is None else end + PART_GAP_S - start)
            end = shifts[-1] + max((entry["time"] for entry in part.log), default=start)
        return shifts

    @cached_property
    def log(self) -> list[Entry]:
        """Every entry, discarded attempts included, each with the index of its `part`."""
        return [
            entry | {"time": entry["time"] + shift, "part": index}
            for index, (part, shift) in enumerate(zip(self.parts, self.shifts, strict=True))
            for entry in part.log
        ]

    @cached_property
    def _counted_log(self) -> list[Entry]:
        starts = (entry for entry in self.log if entry["kind"] == "block_start")
        last_attempts = set({entry["block"]: _attempt(entry) for entry in starts}.values())
        return [e for e in self.log if e.get("attempt") is None or _attempt(e) in last_attempts]

    def entries(self, kind: str) -> list[Entry]:
        return [entry for entry in self._counted_log if entry["kind"] == kind]

    def decisions(self, name: str) -> list[dict[str, Any]]:
        """The readings of one kind of live decision, with their time, block, trial and practice."""
        return [
            {key: entry[key] for key in ("time", "block", "trial", "practice")} | entry["reading"]
            for entry in self.entries("decision")
            if entry["name"] == name
        ]

    def kept(self, name: str) -> list[Any]:
        """The values that the script stored with `session.keep`."""
        return [entry["value"] for entry in self.entries("kept") if entry["name"] == name]

    @property
    def finished_blocks(self) -> list[int]:
        return [entry["block"] for entry in self.entries("block_end")]

    @property
    def warnings(self) -> list[Entry]:
        return [entry for entry in self.log if entry["kind"] == "warning"]

    @cached_property
    def events(self) -> pd.DataFrame:
        """events.tsv, plus `complete`: whether the epoch ran to its end."""
        import pandas as pd

        ends = {(e["part"], e["number"]): e for e in self.log if e["kind"] == "event_end"}
        last_heard = {entry["part"]: entry["time"] for entry in self.log}
        finished = {_attempt(entry) for entry in self.entries("block_end")}
        rows = []
        for entry in self.entries("event"):
            end = ends.get((entry["part"], entry["number"]))
            if end is None:
                instant = entry.get("instant", False)
                time = entry["time"] if instant else last_heard[entry["part"]]
                end = {"time": time, "complete": instant or _attempt(entry) in finished}
            duration = max(0.0, end["time"] - entry["time"])
            times = {"onset": entry["time"], "duration": duration, "complete": end["complete"]}
            rows.append(entry["row"] | times)
        columns = [*layout.EVENT_COLUMNS, *self.meta["event_columns"], "complete"]
        types = {"onset": float, "duration": float, "complete": bool}
        return pd.DataFrame(rows, columns=columns).astype(types)

    @cached_property
    def feedback(self) -> pd.DataFrame:
        """feedback.tsv. Sample numbers count from the start of the row's own `part`."""
        import pandas as pd

        tables = [part.table(layout.FEEDBACK).assign(part=i) for i, part in enumerate(self.parts)]
        for table, shift in zip(tables, self.shifts, strict=True):
            table["onset"] = table["onset"].astype(float) + shift
        table = pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
        counted = {(entry["part"], entry["id"]) for entry in self.entries("decoder")}
        keep = [key in counted for key in zip(table["part"], table["decoder"], strict=True)]
        return table.loc[np.array(keep, dtype=bool)].reset_index(drop=True)

    @cached_property
    def live(self) -> Run:
        """The same run with the signals that its decoders saw, whatever was aligned since."""
        return self if self._is_live else Run(self.folder, live=True)

    @cached_property
    def aligned(self) -> dict[str, dict[int, AlignedPart]]:
        """The devices' own files that stand in for streams, by stream and index of the part."""
        found: dict[str, dict[int, AlignedPart]] = {}
        for index, part in enumerate(() if self._is_live else self.parts):
            for name, aligned in alignments(part).items():
                found.setdefault(name, {})[index] = aligned
        for name, parts in found.items():
            # Parts are joined, so all need the same columns: those of the latest file.
            columns = max(parts.values(), key=lambda a: a.record.created).record.info.channels
            found[name] = {i: a for i, a in parts.items() if a.record.info.channels == columns}
        return found

    @property
    def stream_names(self) -> list[str]:
        return list(dict.fromkeys([*self.parts[-1].stream_names, *self.aligned]))

    def stretches(self, name: str) -> list[Stream]:
        """A stream in each part. Filter these apart, because the probe may have moved between.

        They leave out the time in which the cap was being fitted, which `stream` keeps.
        """
        fitted = {
            entry["part"]: entry["time"] - entry["judged_s"]
            for entry in self.entries("fitting")
            if entry["stream"] == name and "judged_s" in entry
        }
        return [
            stream.since(fitted[index]) if index in fitted else stream
            for index, stream in self._in_each_part(name).items()
        ]

    def _in_each_part(self, name: str) -> dict[int, Stream]:
        if name in self.aligned:
            streams = {index: aligned.stream for index, aligned in self.aligned[name].items()}
        else:
            streams = {
                i: p.stream(name) for i, p in enumerate(self.parts) if name in p.stream_names
            }
        return {i: replace(s, times=s.times + self.shifts[i]) for i, s in streams.items()}

    def stream(self, name: str) -> Stream:
        if len(self.parts) == 1:
            aligned = self.aligned.get(name)
            return aligned[0].stream if aligned else self.parts[0].stream(name)
        if name not in self._streams:
            stretches = [*self._in_each_part(name).values()] or [self.parts[-1].stream(name)]
            self._streams[name] = Stream.joined(stretches)
        return self._streams[name]


def _attempt(entry: Entry) -> tuple[int, int | None]:
    return entry["part"], entry.get("attempt")


def find_runs(root: Path, participant: str = "*", protocol: str = "*") -> list[Run]:
    """A study's runs in order, as its corrections have them. A resumed or copied run comes once."""
    from hemoloop.recordings.listing import Listing

    return Listing.of(root, protocol).runs_of(participant)
