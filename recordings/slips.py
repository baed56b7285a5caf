"""Slips that a study's folder shows, each in words that name its remedy."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

from hemoloop.recordings import layout
from hemoloop.recordings.listing import Listing, is_moved, is_renamed
from hemoloop.recordings.run import Run

_DEEPEST_STRAY = 5


class Slips:
    """A report names folders from the study's own, so that it holds when the study is moved."""

    def __init__(self, listing: Listing, whole_paths: bool = False) -> None:
        self._listing, self._has_whole_paths = listing, whole_paths
        self._runs = [run for run in listing.counted if "pilot" not in run.labels]

    def about(self, runs: Collection[Run]) -> list[str]:
        """Those that touch any of these runs."""
        folders = {run.folder.resolve() for run in runs}
        return [
            text
            for text, touched in (*self._alike(), *self._repeated(), *self._moved())
            if any(run.folder.resolve() in folders for run in touched)
        ]

    def misplaced(self, runs: Collection[Run]) -> list[str]:
        """Only which of these were moved, renamed or copied."""
        return [text for text, (run,) in self._moved() if run in runs]

    def command(self, path: Path, options: str) -> str:
        if self._has_whole_paths:
            return f'hemoloop correct "{path}" {options} --reason "…"'
        command = f'hemoloop correct {self._quoted(path)} {options} --reason "…"'
        return f"{command} (typed in the study's folder)"

    def name(self, path: Path) -> str:
        study, whole = self._listing.study.resolve(), path.resolve()
        return (whole.relative_to(study) if whole.is_relative_to(study) else path).as_posix()

    def moved(self, run: Run) -> str:
        home = f"sub-{run.recorded.participant}/ses-{run.recorded.session}/{run.meta['protocol']}"
        text = (
            f"{self.name(run.folder)} was moved by hand: it was recorded in {home}, and still "
            f"counts as {run.label}. Move it back."
        )
        person, session, _ = layout.said_by_place(run.folder).values()
        if person.isascii() and person.isalnum() and session and (person, session) != run.label:
            command = self.command(run.folder, f"--participant {person} --session {session}")
            return f"{text} Or, if it belongs where it lies, say so: {command}"
        return f"{text} Or, if it should not count: {self.command(run.folder, '--leave-out')}"

    def _renamed(self, run: Run) -> str:
        return (
            f"{self.name(run.folder)} was renamed by hand, and still counts. Give it back its name "
            f"({run.meta.get('run', 'run-NN')}). Or, if it should not count: "
            + self.command(run.folder, "--leave-out")
        )

    def copied(self, original: Run) -> str:
        return (
            f"Another run has the same recording: this is a copy of {self.name(original.folder)}. "
            "Move it out of the study's folder."
        )

    def strays(self, folder: Path) -> list[str]:
        """Runs that lie where no command looks. A study inside the study is none of them."""
        patterns = ("*/" * depth + layout.SESSION for depth in range(1, _DEEPEST_STRAY + 1))
        found = sorted(path.parent for pattern in patterns for path in folder.glob(pattern))
        return [
            f"{self.name(path)} is a run that was moved or renamed by hand, and is not counted. "
            "Put it back as sub-ID/ses-N/PROTOCOL/run-NN. If it should not count, then leave it out "
            "with hemoloop correct --leave-out, so that reports say why."
            for path in found
            if (path / layout.LOG).is_file()
            and not (layout.place_of(path) and path.name.startswith("run-"))
        ]

    def _alike(self) -> Iterator[tuple[str, list[Run]]]:
        groups: dict[object, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
        for run in self._runs:
            own = run.label.participant
            groups[layout.plain_id(own), bool(run.labels)][own].append(run)
        for people in (people for people in groups.values() if len(people) > 1):
            usual, *others = sorted(
                people, key=lambda own: (-len(people[own]), people[own][0].meta.get("started", ""))
            )
            for other in others:
                command = self.command(people[other][0].folder, f"--participant {usual}")
                each = f"each run of {other}, as in" if len(people[other]) > 1 else "it"
                text = (
                    f"The ids {usual} and {other} look alike, and count as two people. If {other} "
                    f"was a slip, relabel {each}: {command}"
                )
                yield text, people[usual] + people[other]

    def _repeated(self) -> Iterator[tuple[str, list[Run]]]:
        sessions = defaultdict(list)
        for run in self._runs:
            # Every demo is the same participant's session 1.
            if not (run.labels and run.label.participant == "demo"):
                sessions[run.label, run.meta["protocol"], tuple(run.labels)].append(run)
        for (label, protocol, _), runs in sessions.items():
            done = [run for run in runs if run.meta.get("ended") == "completed"]
            if len(done) > 1:
                names = ", ".join(self.name(run.folder) for run in done)
                text = (
                    f"Session {label.session} of {label.participant} has {len(done)} completed "
                    f"{protocol} runs, and each counts: {names}. If that is a slip, give one its "
                    "true --participant or --session, or leave it out, as in: "
                    + self.command(done[-1].folder, "--leave-out")
                )
                yield text, done

    def _moved(self) -> Iterator[tuple[str, list[Run]]]:
        for run in self._runs:
            if is_moved(run):
                yield self.moved(run), [run]
            elif is_renamed(run):
                yield self._renamed(run), [run]
        for copy, original in self._listing.copies.items():
            yield f"{self.name(copy.folder)} is not counted. {self.copied(original)}", [copy]

    def _quoted(self, path: Path) -> str:
        name = self.name(path)
        return name if re.fullmatch(r"[\w/-]+", name) else f'"{name}"'
