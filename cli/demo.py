"""hemoloop demo"""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hemoloop.session.devices.log import say
from hemoloop.session.planning.plan import Request, home_folder
from hemoloop.session.protocol import find_protocol


def command(
    protocol: Annotated[str, typer.Argument(help="A protocol, or a script.")] = "anger",
    out: Annotated[Path | None, typer.Option(help="Where to put the run.")] = None,
) -> None:
    """Watch a short run with a simulated participant."""
    from hemoloop.session.start.run_and_report import run_protocol

    found = find_protocol(protocol)
    study = out or home_folder() / "demo"
    request = Request("demo", found.demo_session, "simulated", seed=1, out=study, short=True)
    if found.demo_session > 1:
        # A model is trained on all of a participant's runs, so each demo is a new participant.
        names = (f"demo{number if number > 1 else ''}" for number in itertools.count(1))
        name = next(n for n in names if not any(study.glob(f"sub-{n}/*/{found.name}")))
        request = replace(request, participant=name)
    for session in range(1, found.demo_session):
        say(f"Simulating session {session} on the virtual clock, to train the decoder.")
        earlier = replace(request, session=session, fast=True, short=False)
        run_protocol(found, earlier, report=False)
    say(f"{found.title}, with a simulated participant. Escape ends it early.")
    run_protocol(found, request)
