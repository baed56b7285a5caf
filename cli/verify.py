"""hemoloop verify"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.session.planning.script import remembered
from hemoloop.session.protocol import find_protocol

if TYPE_CHECKING:
    from hemoloop.analysis.verify import Verdict

_MOST_SHOWN = 20


def command(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    script: Annotated[
        Path | None, typer.Option(help="A lab's script, to run its own decoders and audit.")
    ] = None,
) -> None:
    """Compute a run's feedback and results again from its recording, and compare them.

    The exit code is 0 if the feedback that was shown follows from the recording.
    """
    run = Run(folder.expanduser())
    verdict = _verdict(run, script and script.expanduser())
    labels = f" ({', '.join(run.labels)})" if run.labels else ""
    print("Was what the participant saw computed from the recording, and are the files intact?")
    print(
        f"Checked {verdict.feedback_values} feedback values, {verdict.decisions} decisions and "
        f"{verdict.events} events{labels}."
    )
    _list(verdict.disagreements)
    count = len(verdict.disagreements)
    failure = f"FAILED. {count} of the checks, listed above, found a disagreement."
    print(failure if count else "All agree with the recording.")
    print(f"\nWould today's analysis give the stored results?\n{verdict.results_answer}")
    _list(verdict.changed_results)
    for note in verdict.notes:
        print(f"\n{note}")
    if count:
        raise typer.Exit(1)


def _list(lines: list[str]) -> None:
    for line in lines[:_MOST_SHOWN]:
        print(f"  {line}")
    if len(lines) > _MOST_SHOWN:
        print(f"  and {len(lines) - _MOST_SHOWN} more")


def _verdict(run: Run, script: Path | None) -> "Verdict":
    from hemoloop.analysis.verify import verify_run

    if script:
        return verify_run(run, analysis=find_protocol(str(script)).declared_analysis, script=script)
    own = _own_script(run)
    try:
        verdict = verify_run(run)
        if not (own and verdict.notes):
            return verdict
    except UserError:  # Such as for a decoder that only the script has.
        if not own:
            raise
    return verify_run(run, analysis=find_protocol(str(own)).declared_analysis)


def _own_script(run: Run) -> Path | None:
    """Only one that this user has run, unchanged, and that does not lie among the data."""
    path, folder = remembered(run.meta["script"]), run.folder.resolve()
    data = next((parent for parent in folder.parents if parent.name.startswith("sub-")), folder)
    return path if path and not path.is_relative_to(data) else None
