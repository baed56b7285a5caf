"""hemoloop export"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hemoloop.recordings.errors import UserError

if TYPE_CHECKING:
    from hemoloop.recordings.run import Run


def command(
    path: Annotated[Path, typer.Argument(help="A run's folder, or a study's.")],
    bids: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for a BIDS dataset.")
    ] = None,
    blocks: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .json, .mat or .RData file of anger, rapport or heuristic blocks.",
        ),
    ] = None,
    hdf5: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An HDF5 file of grip runs, as in HYGRIP.")
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="Only real, simulated, replayed or pilot runs. By default real, if any.",
        ),
    ] = None,
    protocol: Annotated[str | None, typer.Option(help="Only this protocol's runs.")] = None,
    participants: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The participants table, if not in the study's folder."),
    ] = None,
    keep_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Share this column of the participants table, which was left out."
        ),
    ] = None,
    typed_text: Annotated[
        bool, typer.Option("--typed-text", help="Include typed answers, notes and changed wording.")
    ] = False,
    name: Annotated[str | None, typer.Option(help="The dataset's title.")] = None,
) -> None:
    """Write a run or a study as BIDS with SNIRF, or in its paper's own format."""
    if not (bids or blocks or hdf5):
        raise UserError("Say what to write: --bids DIR, --blocks FILE or --hdf5 FILE.")
    for file in blocks, hdf5:
        if file and file.exists():
            raise UserError(f"{file} exists, and nothing is overwritten. Choose another name.")
    from rich.console import Console
    from rich.progress import track

    from hemoloop.analysis.export.bids.dataset import check_folder, export_bids
    from hemoloop.analysis.export.bids.participants import table_for
    from hemoloop.analysis.export.selection import choose_runs, explained, readable

    if bids:
        check_folder(bids)
    runs, problems, notes = choose_runs(path, only, protocol)
    try:
        if blocks or hdf5:
            notes += _in_papers_formats(readable(runs, problems), blocks, hdf5)
        if bids and runs:
            screen = Console(stderr=True)
            done = export_bids(
                runs, bids, participants or table_for(runs[0]), keep_column or (), typed_text, name,
                lambda runs: track(runs, "Exporting", console=screen, disable=not screen.is_terminal),
            )  # fmt: skip
            problems |= done.problems
            notes += done.notes
            if done.runs:
                _announce(done.runs, bids)
                notes.append(
                    "Before sharing it, add Authors and License to dataset_description.json."
                )
    finally:
        for note in notes:
            print(note)
        for line in explained(problems):
            print(f"Not exported: {line}", file=sys.stderr)
    if problems:
        raise typer.Exit(1)


def _in_papers_formats(runs: "list[Run]", blocks: Path | None, hdf5: Path | None) -> list[str]:
    from hemoloop.analysis.choice import choose
    from hemoloop.analysis.export.asymmetry import export_blocks
    from hemoloop.analysis.export.grip import export_hdf5

    notes = []
    if blocks:
        own = [run for run in runs if "blocks" in choose(run.meta).built_in.exports]
        if len(names := sorted({run.meta["protocol"] for run in own})) > 1:
            raise UserError(
                f"A file of blocks holds one protocol, and there are runs of {', '.join(names)}. "
                f"Choose one, as in --protocol {names[0]}."
            )
        print(f"Wrote {export_blocks(own or runs, blocks)}")
    if hdf5:
        notes = export_hdf5(runs, hdf5)
        print(f"Wrote {hdf5}")
    return notes


def _announce(runs: "list[Run]", folder: Path) -> None:
    labels = "".join(f"{label.upper()} " for label in runs[0].labels)
    print(f"Wrote {len(runs)} {labels}run{'s' * (len(runs) > 1)} to {folder}")
