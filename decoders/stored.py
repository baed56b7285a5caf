"""The decoders in a stored run's log."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hemoloop.decoders.decoder import Decoder, rebuild
from hemoloop.decoders.origin import OURS
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run_part import Entry, RunPart


def description_in(entry: Entry) -> Mapping[str, Any]:
    """Of a `decoder` or a `decision` entry."""
    return entry["decoder"] if entry["kind"] == "decision" else entry


def is_built_in(entry: Entry, kind: type[Decoder]) -> bool:
    """Whether an entry is of this decoder of ours, and not of a lab's that has its name."""
    found = description_in(entry)
    return found.get("type") == kind.__name__ and found.get("origin", OURS) == OURS


def logged_decoder(part: RunPart, entry: Entry, named: Path | None = None) -> Decoder:
    """The decoder of a `decoder` or a `decision` entry. `named` is a script that the user gave."""
    found = dict(description_in(entry))
    for later in part.entries("decoder_choices") if entry["kind"] == "decoder" else ():
        if later["id"] == entry["id"]:
            found["choices"] = later["choices"]
    try:
        return rebuild(found, part.meta["script"], named)
    except LookupError as error:
        source = found.get("origin")
        if source == OURS:
            raise UserError(
                f"The run used a decoder '{found['type']}' that this hemoloop lacks. Update hemoloop."
            ) from error
        file = f", from {source.get('file')}," if isinstance(source, dict) else ""
        raise UserError(
            f"The run used a decoder '{found['type']}'{file} that is not part of hemoloop. "
            "Name the script that defines it with --script."
        ) from error


def doubt_about(part: RunPart, entry: Entry, decoder: Decoder) -> str:
    """What to add to a disagreement, if the log does not say that the decoder was ours."""
    is_ours = decoder.describe()["origin"] == OURS
    if "origin" in description_in(entry) or part.meta["script"]["built_in"] or not is_ours:
        return ""
    return (
        f" (with hemoloop's {type(decoder).__name__}; if the run's script has its own decoder of "
        "that name, name the script with --script)"
    )
