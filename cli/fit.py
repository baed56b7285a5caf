"""hemoloop fit"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hemoloop.session.devices.log import say


def command(
    rig: Annotated[str, Option(help="The rig whose fNIRS input to show.")],
    protocol: Annotated[
        str | None, Option(help="Mark the channels that this protocol uses.")
    ] = None,
    settings: Annotated[Path | None, Option(help="That protocol's settings file.")] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one setting, or with rig.KEY one key of the rig.",
        ),
    ] = None,
    seconds: Annotated[float | None, Option(min=1, help="Close after this long.")] = None,
) -> None:
    """Watch each fNIRS pair while you fit the cap. Nothing is recorded."""
    from hemoloop.session.fitting.alone import fit_cap
    from hemoloop.session.fitting.watch import faults_in_words
    from hemoloop.session.planning.plan import load_setup

    state = fit_cap(*load_setup(rig, protocol, settings, changes or ()), seconds)
    advice = state.suspect.advice if state.suspect else ""
    for line in filter(None, [*faults_in_words(state.faults), advice, state.caveat]):
        say(line)
    say(" ".join(["Not ready." if state.problems else "Ready.", state.count, *state.problems]))
    raise typer.Exit(int(bool(state.problems)))
