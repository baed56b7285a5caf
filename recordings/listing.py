"""Finds a study's runs, each under the label that it counts as."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from hemoloop.recordings import layout
from hemoloop.recordings.corrections import Label, identity, read_corrections
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run


@dataclass(frozen=True)
class Listing:
    study: Path
    runs: list[Run]
    """In order, each resumed run once. Those that are left out are here too."""
    copies: dict[Run, Run]
    """Each folder that repeats another's recording, and its original."""
    damaged: dict[Path, Exception]

    @classmethod
    def of(cls, study: Path, protocol: str = "*", like: Collection[str] = ()) -> Listing:
        """`like` saves time: it opens only the folders that may hold runs of ids like those."""
        corrections = read_corrections(study)
        people = list(study.glob("sub-*"))
        if plain := set(map(layout.plain_id, like)):
            changes = (change for correction in corrections for change in correction.changes)
            more = {
                c.folder.split("/")[0] for c in changes if layout.plain_id(c.participant) in plain
            }
            people = [p for p in people if p.name in more or layout.plain_id(p.name[4:]) in plain]
        found = (path for person in people for path in person.glob(f"ses-*/{protocol}/run-*"))
        return cls.of_folders(study, (path for path in found if path.is_dir()))

    @classmethod
    def around(cls, run: Run) -> Listing | None:
        """Enough of a run's study to hold its participant's other runs. None if it is in no study."""
        if not (place := layout.place_of(run.folder)):
            return None
        people = run.label.participant, run.recorded.participant, place[0][4:]
        return cls.of(run.folder.resolve().parents[3], like=people)

    @classmethod
    def of_folders(cls, study: Path, folders: Iterable[Path]) -> Listing:
        opened, damaged = [], {}
        for folder in sorted(folders, key=layout.folder_order):
            try:
                _ = (run := Run(folder)).labels
                opened.append(run)
            except Exception as error:  # A damaged run must not hide the others.
                damaged[folder] = error
        continued = {part.folder.resolve() for run in opened for part in run.parts[:-1]}
        originals: dict[str, Run] = {}
        runs, copies = [], {}
        for run in sorted(opened, key=lambda run: (is_moved(run), is_renamed(run))):
            original = originals.setdefault(identity(run.parts[-1].meta), run)
            if run.folder.resolve() in continued:
                continue
            if original is run or "started" not in run.meta:
                runs.append(run)
            else:
                copies[run] = original
        return cls(study, _in_order(runs), copies, damaged)

    @property
    def counted(self) -> list[Run]:
        return [run for run in self.runs if not run.left_out]

    def runs_of(self, participant: str) -> list[Run]:
        """Those that count as this participant's. One of them that is damaged is an error."""
        for folder, error in self.damaged.items():
            if (
                fnmatch(folder.parts[-4], f"sub-{participant}")
                and (folder / layout.SESSION).is_file()
            ):
                raise error
        return [run for run in self.counted if self.is_of(run, participant)]

    def is_of(self, run: Run, participant: str) -> bool:
        own = run.label.participant
        if own == participant or (not participant.isalnum() and fnmatch(own, participant)):
            return True
        # A disk that ignores case has put P07's runs in p07's folder, and they trained together.
        folder = self.study / f"sub-{participant}"
        return (
            own.lower() == participant.lower()
            and not run.relabelled
            and folder.is_dir()
            and folder.samefile(run.folder.parents[2])
        )

    def next_number(self, label: Label, protocol: str) -> int:
        """For another run of this session. No name is given twice, so a logged one stays clear."""
        parent = layout.protocol_folder(self.study, *label, protocol)
        start = f"{parent.relative_to(self.study).as_posix()}/".lower()
        names = [path.name for path in parent.glob("run-*")]
        names += [a for run in self.runs for a in run.addresses if a.lower().startswith(start)]
        names += [
            name
            for correction in read_corrections(self.study)
            for change in correction.changes
            if change.label == label and protocol in change.folder.split("/")
            for name in change.names.values()
        ]
        return max((layout.number_of(Path(name)) for name in names), default=0) + 1

    def under(self, path: Path) -> list[Run]:
        """The runs that a participant's, session's or run's folder stands for, left out or not."""
        if (path / layout.SESSION).is_file():
            return [run for run in self.runs if any(path.samefile(p.folder) for p in run.parts)]
        return [
            run
            for run in self.runs
            if lies_in(self.study / run.address if run.relabelled else run.folder, path)
        ]


def lies_in(folder: Path, path: Path) -> bool:
    """Either may be reached through a link."""
    return folder.is_relative_to(path) or folder.resolve().is_relative_to(path.resolve())


def is_moved(run: Run) -> bool:
    """Whether it lies in a study, under neither the label it was recorded with nor its own."""
    if not layout.place_of(run.folder):
        return False
    person, session, protocol = layout.said_by_place(run.folder).values()
    return protocol.lower() != run.meta["protocol"].lower() or all(
        (person.lower(), session) != (label.participant.lower(), label.session)
        for label in (run.recorded, run.label)
    )


def is_renamed(run: Run) -> bool:
    """Whether its folder has neither its first name nor one that a correction accepted."""
    name = run.folder.resolve().name
    is_known = name == run.meta.get("run", name) or bool(run.relabelled and name == run.name)
    return not (is_known and re.fullmatch(r"run-\d+", name))


def study_around(path: Path) -> Path | None:
    """The study that a folder is, or is a level of. The folder need not exist."""
    if (path / layout.CORRECTIONS).exists() or any(path.glob("sub-*")):
        return path
    path = path.resolve()
    levels = (path, *path.parents)[:4]
    return next((level.parent for level in levels if level.name.startswith("sub-")), None)


def refuse_left_out(run: Run, use: str) -> None:
    if run.left_out:
        raise UserError(
            f"{run.folder} cannot be {use}: it is left out of its study, by {run.left_out.cited}. "
            f'To bring it back: hemoloop correct "{layout.study_of(run.folder)}" --undo '
            f"{run.left_out.number}"
        )


def _in_order(runs: list[Run]) -> list[Run]:
    sessions = defaultdict(list)
    for run in sorted(runs, key=lambda run: layout.folder_order(run.folder)):
        sessions[run.label, run.meta["protocol"]].append(run)
    for own in sessions.values():
        # A relabelled run's number tells when it was corrected, and not when it was recorded.
        if any(run.relabelled for run in own):
            own.sort(key=lambda run: run.meta.get("started", ""))
    return [run for key in sorted(sessions) for run in sessions[key]]
