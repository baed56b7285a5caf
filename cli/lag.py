"""hemoloop lag"""

from pathlib import Path
from typing import Annotated

import typer

from hemoloop.session.devices.log import say


def command(
    run: Annotated[Path, typer.Argument(help="A run made with the photodiode patch.")],
    channel: Annotated[str | None, typer.Option(help="The photodiode's channel.")] = None,
) -> None:
    """Measure the display's real lag from a photodiode's recording."""
    from hemoloop.analysis.display_lag import measure_lag
    from hemoloop.recordings.run import Run

    say(measure_lag(Run(run), channel).summary)
