"""hemoloop check"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hemoloop.recordings.errors import UserError, why
from hemoloop.session.devices.log import say

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "bold red"}


def command(
    rig: Annotated[
        str | None, Option(help="The rig to test. Without it, looks for devices.")
    ] = None,
    protocol: Annotated[str | None, Option(help="Also test what this protocol needs.")] = None,
    seconds: Annotated[
        float, Option(min=1, max=600, help="How long to listen to the inputs.")
    ] = 10,
    write: Annotated[Path | None, Option(help="Save a rig file to start from.")] = None,
    like: Annotated[str | None, Option(help="Copy this example rig, such as nirx-aurora.")] = None,
    flashes: Annotated[bool, Option("--flashes", help="Record flashes for a photodiode.")] = False,
    settings: Annotated[Path | None, Option(help="That protocol's settings file.")] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one setting, or with rig.KEY one key of the rig.",
        ),
    ] = None,
) -> None:
    """Test a rig before the participant arrives, or draft one."""
    if rig is None and (protocol or flashes or settings or changes):
        raise UserError("Name the rig to test with --rig.")
    if rig is not None and (write or like):
        raise UserError("--write and --like make a new rig file, so leave --rig out.")
    if rig is None:
        _offer(write, like)
    elif flashes:
        _flash(rig, changes or [])
    else:
        _test(rig, protocol, seconds, settings, changes or [])


def _survey() -> str:
    """Lists what is there, and returns a rig file for it."""
    from hemoloop.hardware import lsl
    from hemoloop.hardware.inputs.lsl_search import in_other_sessions, listing, session_advice
    from hemoloop.session.check import survey

    ports, streams = survey.find_ports(), survey.find_streams()
    where = "on this computer" if lsl.is_confined() else "on the network"
    named = (f"\n  {p.device}  {p.description}".removesuffix("  n/a") for p in ports)
    say("Serial ports:" + ("".join(named) or " none"))
    say(f"LSL streams {where}:{listing(streams) or ' none'}\n")
    if not streams and (advice := session_advice(in_other_sessions())):
        say(f"{advice}\n")
    return survey.draft_rig(ports, streams)


def _offer(write: Path | None, like: str | None) -> None:
    from hemoloop.session.check.survey import example, examples

    draft = example(like) if like else _survey()
    if write is None:
        say(f"A rig file to start from:\n\n{draft}\nSave it with --write my-lab.toml.")
        say(f"Or start from an example with --like: {', '.join(examples())}.")
        return
    try:
        with write.open("x", encoding="utf-8") as file:
            file.write(draft)
    except OSError as error:
        raise UserError(f"Cannot write {write}: {why(error)}. Choose another name.") from error
    say(f'Wrote {write}. Edit it if need be, then test it with: hemoloop check --rig "{write}"')


def _test(
    name: str, protocol: str | None, seconds: float, file: Path | None, changes: list[str]
) -> None:
    from hemoloop.hardware import lsl
    from hemoloop.session.check.rig_check import check_rig
    from hemoloop.session.planning.plan import load_setup

    rig, wanted, settings = load_setup(name, protocol, file, changes)
    lsl.use_network(rig.network)
    _survey()
    stand_in = " It is simulated, so this says nothing of real devices." if rig.simulate else ""
    say(f"Testing the rig '{rig.name}', and listening for {seconds:g} s.{stand_in}\n")
    outcomes = []
    for outcome in check_rig(rig, wanted, seconds, settings):
        outcomes.append(outcome)
        _show(outcome.status, outcome.subject, outcome.text)
    failed, warned = (sum(o.status == status for o in outcomes) for status in ("failed", "warning"))
    is_undecided = any(outcome.is_undecided for outcome in outcomes)
    verdict = "Not ready" if failed else "Too brief to tell" if is_undecided else "Ready"
    say(f"\n{verdict}. Failures: {failed}. Warnings: {warned}.")
    raise typer.Exit(int(failed > 0))


def _show(status: str, subject: str, text: str) -> None:
    """A terminal gets whole words under one margin. A file or a pipe gets one line."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    console = Console()
    margin = Text(f"{status:9}", _COLOURS[status])
    finding = Text.assemble((f"{subject}: ", "bold"), text)
    if console.is_terminal:
        grid = Table.grid(Column(width=len(margin)), Column(overflow="fold"))
        grid.add_row(margin, finding)
        console.print(grid)
    else:
        console.print(Text.assemble(margin, finding), soft_wrap=True)


def _flash(name: str, changes: list[str]) -> None:
    from hemoloop.hardware.rig import load_rig
    from hemoloop.session.check.flashes import PROTOCOL
    from hemoloop.session.planning.plan import Request, home_folder
    from hemoloop.session.start.run_and_report import run_protocol

    rig = load_rig(name)
    patch = [] if rig.photodiode else ["rig.photodiode={}"]
    out = (rig.data_folder or home_folder()) / "checks"
    run_protocol(PROTOCOL, Request("rig", rig=name, changes=[*patch, *changes], out=out))
