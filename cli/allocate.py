"""hemoloop allocate"""

import secrets
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hemoloop.recordings.errors import UserError
from hemoloop.session.protocol import find_protocol
from hemoloop.session.settings import load_settings

_MOST_PARTICIPANTS = 10_000


def command(
    protocol: Annotated[str, typer.Argument(help="anger, rapport, heuristic, region or a script.")],
    out: Annotated[Path, Option(help="The study's folder.")],
    participants: Annotated[
        str, Option(help="How many, named p01 and so on; or their ids, as a1,a2,a3.")
    ],
    conditions: Annotated[str, Option(help="Two or three of real, sham, none.")] = "real,sham",
    source: Annotated[
        list[Path] | None, Option(help="A run whose feedback a sham shows. Repeat it for more.")
    ] = None,
    seed: Annotated[
        int | None, Option(help="Fixes the draw, so keep it secret. Random by default.")
    ] = None,
    settings: Annotated[Path | None, Option(help="The study's settings file.")] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting.")
    ] = None,
) -> None:
    """Assign participants to conditions in a sealed list. The study's runs are then blinded."""
    from hemoloop.session.asymmetry.allocation import Allocation, list_in
    from hemoloop.session.asymmetry.settings import ControlOptions
    from hemoloop.session.asymmetry.sham_source import ShamSource

    found = find_protocol(protocol)
    control = found.settings.model_fields.get("control")
    if not (control and isinstance(control.default, ControlOptions)):
        raise UserError(
            f"{found.name} has no control conditions. Anger, rapport, heuristic and region do."
        )
    if seed is not None and seed < 0:
        raise UserError(f"The seed cannot be {seed}. Give a whole number from 0.")
    planned = load_settings(found.settings, {}, settings, changes or ())
    sources = [ShamSource.read(folder.expanduser()) for folder in source or ()]
    for each in sources:
        each.check(found.name, planned)
    ids, names = _ids(participants), _words(conditions)
    allocation = Allocation.draw(
        found.name, ids, names, sources, secrets.randbits(63) if seed is None else seed
    )
    allocation.write(path := list_in(out.expanduser().resolve(), found.name))
    print(f"Allocated {len(ids)} participants, {ids[0]} to {ids[-1]}, among {', '.join(names)}.")
    print(f"Sealed list {allocation.id}: {path}")
    print(f"Every {found.name} run in that folder is now blinded. Keep a copy of the list.")


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _ids(text: str) -> list[str]:
    if not text.strip().isdecimal():
        return _words(text)
    if (count := int(text)) > _MOST_PARTICIPANTS:
        raise UserError(f"A list holds at most {_MOST_PARTICIPANTS} participants, not {count}.")
    return [f"p{number:0{max(2, len(str(count)))}d}" for number in range(1, count + 1)]
