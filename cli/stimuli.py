"""hemoloop stimuli"""

from pathlib import Path
from typing import Annotated

import typer

from hemoloop.recordings.cells import replace_file
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.layout import check_participant
from hemoloop.session.settings import load_settings


def command(
    participant: Annotated[str, typer.Option(help="The child, whose exclusions apply.")],
    settings: Annotated[Path | None, typer.Option(help="The study's valence settings.")] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The page to write.")] = None,
) -> None:
    """Check a valence stimulus set, and write a page of all that one child may be given."""
    from hemoloop.session.valence.settings import ValenceSettings
    from hemoloop.stimuli.affect.contact_sheet import contact_sheet
    from hemoloop.stimuli.affect.stimulus_set import StimulusSet

    check_participant(participant)
    out = out or Path(f"stimuli-{participant}.html")
    if out.suffix.lower() != ".html":
        raise UserError(f"--out names the page to write, so it must end in .html, unlike {out}.")
    own = load_settings(ValenceSettings, {}, settings, changes or ())
    warnings: list[str] = []
    stimuli = StimulusSet(own.stimuli, participant, own.trial_s, own.pictures, warnings.append)
    for warning in warnings:
        print(f"Warning: {warning}")
    for name, count in stimuli.describe()["counts"].items():
        print(f"{count:5} {name}{' (built in, not validated)' * (name in stimuli.built_in)}")
    print(f"{len(stimuli.excluded):5} excluded")
    try:
        replace_file(out, contact_sheet(stimuli, participant, warnings))
    except OSError as error:
        raise UserError(f"Cannot write {out}: {why(error)}. Choose another --out.") from error
    print(f"Page: {out.resolve()}")
