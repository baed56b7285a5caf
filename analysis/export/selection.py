"""Which runs go into one export."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from hemoloop.analysis.api.study import REAL, cause_of, find_all, kind_of, left_out_text
from hemoloop.analysis.corrected import study_notes
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_lock import is_running


def choose_runs(
    path: Path, only: str | None = None, protocol: str | None = None
) -> tuple[list[Run], dict[Path, str], list[str]]:
    """Runs of one kind, why others cannot be exported, and notes on those left out on purpose."""
    found, problems = find_all(path)
    left_out = {run.folder: left_out_text(run) for run in found if run.left_out}
    if not (runs := [run for run in found if not run.left_out]):
        raise UserError(
            "\n".join(
                [
                    "No run can be opened." if problems else "No run counts.",
                    *explained(problems | left_out),
                ]
            )
        )
    if protocol:
        known = sorted({run.meta["protocol"] for run in runs})
        if protocol not in known:
            raise UserError(f"{path} has no run of '{protocol}'. {suggest(protocol, known)}")
        runs = [run for run in runs if run.meta["protocol"] == protocol]
    counts = Counter(kind_of(run) for run in runs)
    wanted = "+".join(sorted(only.lower().split("+"))) if only else REAL
    if not only and len(counts) == 1:
        (wanted,) = counts
    if wanted not in counts:
        held = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        raise UserError(
            f"{path} has no {wanted} runs, but {held}. An export holds one kind: choose it, as in "
            f"--only {next(iter(counts))}."
        )
    notes = [
        f"Left out {count} {kind} run{'s' * (count > 1)}. --only {kind} exports them on their own."
        for kind, count in counts.items()
        if kind != wanted
    ]
    chosen = []
    for run in (run for run in runs if kind_of(run) == wanted):
        try:
            if is_running(run.folder):
                raise UserError("It is still being recorded. Export it when it has ended.")
            chosen.append(run)
        except (UserError, OSError) as error:
            problems[run.folder] = cause_of(error)
    return chosen, problems, [*notes, *explained(left_out), *study_notes(path, chosen)]


def readable(runs: Sequence[Run], problems: dict[Path, str]) -> list[Run]:
    """The runs whose tables and signals can be read. The others are added to `problems`."""
    for run in runs:
        try:
            trial = Run(run.folder)  # A Run keeps its samples, and a study's would fill the memory.
            _ = trial.events, trial.feedback, [trial.stream(name) for name in trial.stream_names]
        except Exception as error:
            problems[run.folder] = cause_of(error)
    return [run for run in runs if run.folder not in problems]


def explained(problems: dict[Path, str]) -> list[str]:
    return [f"{folder}: {problem}" for folder, problem in problems.items()]
