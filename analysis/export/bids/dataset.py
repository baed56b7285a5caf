"""Writes a whole dataset, a run at a time."""

import errno
import shutil
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from hemoloop.analysis.api.optodes import Optodes, optodes_of
from hemoloop.analysis.api.parts import Part, parts_of
from hemoloop.analysis.api.study import cause_of, kind_of
from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.export.bids.files import write_tsv
from hemoloop.analysis.export.bids.participants import Participants
from hemoloop.analysis.export.bids.readme import describe_dataset
from hemoloop.analysis.export.bids.recording import Recording, main_stream
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run

# BIDS asks that shifted dates lie before 1925, so that nobody takes them for true ones.
_FIRST_DAY = datetime(1920, 1, 1, tzinfo=timezone.utc)
_DRAFT = ".draft"


@dataclass
class Exported:
    runs: list[Run] = field(default_factory=list)
    problems: dict[Path, str] = field(default_factory=dict)
    """Why each of the other runs could not be exported."""
    notes: list[str] = field(default_factory=list)


def check_folder(root: Path) -> None:
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise UserError(f"{root} exists, and nothing is overwritten. Choose a new or empty folder.")


def export_bids(
    runs: Sequence[Run],
    root: Path,
    participants: Path | None = None,
    keep_columns: Collection[str] = (),
    typed_text: bool = False,
    name: str | None = None,
    track: Callable[[Sequence[Run]], Iterable[Run]] = iter,
) -> Exported:
    """Writes runs of one kind to a new or empty folder. A run that fails leaves no file behind."""
    if len(kinds := sorted({kind_of(run) for run in runs})) > 1:
        raise UserError(f"A dataset holds one kind of run, and these are {' and '.join(kinds)}.")
    table = Participants(participants, keep_columns, any(map(is_blind, runs)))
    try:
        check_folder(root)
        dataset = _Dataset(root, runs, typed_text)
        for run in track(runs):
            dataset.add(run)
        done = dataset.exported
        if done.runs:
            for path, rows in dataset.scans.items():
                write_tsv(path, rows)
            table.write(root, list(dict.fromkeys(run.meta["participant"] for run in done.runs)))
            describe_dataset(root, done.runs, name, typed_text)
    except OSError as error:
        raise UserError(
            f"Cannot write in {root}: {why(error)}. Delete anything that this left "
            "there, and choose another folder."
        ) from error
    done.notes += table.notes
    if dataset.withheld:
        done.notes.append(
            f"Left out typed answers and notes ({dataset.withheld}), which could name a person. "
            "Once you have read them in the reports, --typed-text includes them."
        )
    return done


class _Dataset:
    def __init__(self, root: Path, runs: Sequence[Run], typed: bool) -> None:
        self._root, self._typed = root, typed
        self.exported, self.withheld = Exported(), 0
        self.scans: dict[Path, list[dict[str, Any]]] = defaultdict(list)
        self._starts: dict[str, list[datetime]] = defaultdict(list)
        self._probes: dict[tuple[str, int], list[Optodes]] = defaultdict(list)
        for run in runs:
            with suppress(Exception):  # `add` meets the same fault, and reports it.
                for part in parts_of(Run(run.folder, run.live is run)):
                    self._starts[run.meta["participant"]].append(_started(part))
                    known = self._probes[run.meta["participant"], run.meta["session"]]
                    if (probe := _probe(part)) and probe not in known:
                        known.append(probe)

    def add(self, run: Run) -> None:
        draft = self._root / _DRAFT
        draft.mkdir(parents=True)
        try:
            self._check_case(run.meta["participant"])
            # A Run keeps the samples it has read, so a new one is made: a study's would not fit.
            recordings = [
                self._draft(part, draft) for part in parts_of(Run(run.folder, run.live is run))
            ]
            moves = self._moves(draft)
        except Exception as error:  # A damaged run can fail in any way, and must not stop the rest.
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            self.exported.problems[run.folder] = cause_of(error)
        else:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.rename(target)
            self.exported.runs.append(run)
            for recording in recordings:
                folder = self._root / recording.stem.session_folder.relative_to(draft)
                self.scans[folder / f"{recording.stem.subject}_scans.tsv"] += recording.scans
                self.exported.notes += recording.notes
                self.withheld += recording.withheld
        finally:
            shutil.rmtree(draft)

    def _check_case(self, participant: str) -> None:
        for other in {run.meta["participant"] for run in self.exported.runs} - {participant}:
            if other.lower() == participant.lower():
                raise UserError(
                    f"BIDS cannot tell {participant} from {other}. Relabel one with hemoloop "
                    "correct, or export it apart."
                )

    def _draft(self, part: Part, draft: Path) -> Recording:
        meta, own = part.run.meta, _probe(part)
        known = self._probes[meta["participant"], meta["session"]]
        probe = f"probe{known.index(own) + 1}" if own and len(known) > 1 else ""
        started = _FIRST_DAY + (_started(part) - min(self._starts[meta["participant"]]))
        recording = Recording(part, draft, started, probe, self._typed)
        recording.write()
        return recording

    def _moves(self, draft: Path) -> list[tuple[Path, Path]]:
        moves = []
        for source in (path for path in draft.rglob("*") if path.is_file()):
            target = self._root / source.relative_to(draft)
            if not target.exists():
                moves.append((source, target))
            elif "_task-" in target.name:
                raise UserError(
                    "Another run has the same participant, session, protocol and number."
                )
        return moves


def _started(part: Part) -> datetime:
    return datetime.fromisoformat(part.stored.meta["started"]).astimezone(timezone.utc)


def _probe(part: Part) -> Optodes | None:
    name = main_stream(part, "nirs")
    montage = part.infos[name].montage if name else None
    return optodes_of(montage) if montage else None
