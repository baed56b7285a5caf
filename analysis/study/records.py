"""Gathers the results of every run under a folder, analysing only those that are out of date."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.progress import track

from hemoloop.analysis.api.study import cause_of, kind_of, open_runs
from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.corrected import study_notes
from hemoloop.analysis.declaration import Analysis
from hemoloop.analysis.freshness import are_unchanged, current_results
from hemoloop.analysis.report import run_results, write_report
from hemoloop.recordings import layout
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.models import montage_of
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_lock import is_running

_MEMORY_BYTES = 1.6e9
_WORKER_BYTES = 3e8
_BYTES_PER_RECORDED_BYTE = 8
# Starting a worker costs about as much as this many short runs.
_RUNS_PER_WORKER = 3


@dataclass(frozen=True)
class Record:
    """What a study needs of one run. It holds no samples."""

    folder: Path
    meta: dict[str, Any]
    kind: str
    is_blind: bool
    results: dict[str, Any]
    montage: Montage | None = None
    name: str = ""
    """Such as run-01. A relabelled run's is not its folder's."""

    @property
    def participant(self) -> str:
        return str(self.meta["participant"])

    @property
    def session(self) -> int:
        return int(self.meta["session"])

    @property
    def analysis(self) -> str:
        """The built-in analysis whose results these are."""
        return str(self.results.get("made_by", self.meta)["analysis"])

    @property
    def place(self) -> dict[str, Any]:
        """The first columns of a table's row."""
        return {
            "Participant": self.participant,
            "Session": self.session,
            "Run": self.name or self.folder.name,
        }


@dataclass(frozen=True)
class Gathered:
    records: list[Record]
    problems: dict[Path, str]
    """Why each other run is left out."""
    analysed: int
    """How many had no current results."""
    notes: Sequence[str] = ()
    """On corrections, and on slips that have none yet."""


def gather(
    path: Path,
    jobs: int | None = None,
    again: bool = False,
    analyses: Mapping[str, Analysis] | None = None,
) -> Gathered:
    """`analyses` are scripts' own, by protocol. Their runs are always analysed again."""
    runs, problems = open_runs(path)
    found: dict[Path, dict[str, Any]] = {}
    stale, scripted = [], {}
    for run in runs:
        try:
            if is_running(run.folder):
                raise UserError("It is still being recorded.")
            if analysis := (analyses or {}).get(run.meta["protocol"]):
                scripted[run.folder] = analysis
                continue
            results = None if again else current_results(run)
            if results and (run.folder / layout.REPORT).is_file():
                found[run.folder] = results
            else:
                stale.append(run.folder)
        except Exception as error:
            problems[run.folder] = cause_of(error)
    # Another process would have to run the script again to get its functions.
    here = ((folder, _analyse(folder.resolve(), own)) for folder, own in scripted.items())
    for folder, outcome in chain(_analyse_all(stale, jobs), here):
        if isinstance(outcome, str):
            problems[folder] = outcome
        else:
            found[folder] = outcome
    records = []
    for run in (run for run in runs if run.folder in found):
        about = run.folder.resolve(), run.meta, kind_of(run), is_blind(run)
        records.append(Record(*about, found[run.folder], _montage(run), run.name))
    return Gathered(records, problems, len(stale) + len(scripted), study_notes(path, runs))


def counted_records(records: Sequence[Record]) -> list[Record]:
    """Without false starts: runs that ended early in a session that also has a completed one."""
    sessions = defaultdict(list)
    for record in records:
        sessions[record.participant, record.session].append(record)
    return [
        record
        for own in sessions.values()
        for record in [r for r in own if r.meta["ended"] == "completed"] or own
    ]


def _analyse_all(
    folders: Sequence[Path], jobs: int | None
) -> Iterator[tuple[Path, dict[str, Any] | str]]:
    if not folders:
        return
    parallel = Parallel(n_jobs=jobs or _workers(folders), return_as="generator", batch_size=1)
    outcomes = parallel(delayed(_analyse)(folder.resolve()) for folder in folders)
    shown = track(outcomes, "Analysing runs", len(folders), console=Console(stderr=True))
    try:
        yield from zip(folders, shown, strict=True)
    except BrokenProcessPool as error:
        raise UserError(
            "A worker was killed, perhaps for lack of memory. Finished runs are kept: go on with "
            "--jobs 1."
        ) from error


def _analyse(folder: Path, analysis: Analysis | None = None) -> dict[str, Any] | str:
    """A run's results, or why it has none."""
    try:
        run = Run(folder)
        findings, results = run_results(run, analysis)
    except Exception as error:  # A damaged file can fail in any way, and must not stop the rest.
        return cause_of(error)
    try:
        # Drawing takes far longer than analysing.
        if not analysis and are_unchanged(run, results) and (folder / layout.REPORT).is_file():
            write_json(folder / layout.RESULTS, results)
        else:
            write_report(run, findings, results)
    except Exception as error:  # A read-only archive still has results.
        return results | {"report_problem": cause_of(error)}
    return results


def _workers(folders: Sequence[Path]) -> int:
    recordings = (path for folder in folders for path in folder.glob(layout.RECORDING))
    largest = max((path.stat().st_size for path in recordings), default=0)
    affordable = _MEMORY_BYTES // (_WORKER_BYTES + _BYTES_PER_RECORDED_BYTE * largest)
    return max(1, min(cpu_count(), int(affordable), len(folders) // _RUNS_PER_WORKER))


def _montage(run: Run) -> Montage | None:
    if aligned := run.aligned.get("nirs"):
        return next(iter(aligned.values())).record.info.montage
    return montage_of(run)
