"""The channels that a stored run's asymmetry came from."""

from typing import Any

from hemoloop.decoders.asymmetry import AsymmetryOptions, sides, unlogged_sides
from hemoloop.decoders.decoder import Decoder, replaying
from hemoloop.decoders.stored import description_in
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_part import Entry


def _choices(entries: list[Entry]) -> dict[str, Any] | None:
    """Of the first decoder that chose sides. Empty if the decoders are too old to log them."""
    for entry in entries:
        found = description_in(entry)
        if "sides" in found.get("choices", ()):
            return found["choices"]
        if "choices" not in found and "channels_per_side" in str(found["fields"].get("options")):
            return {}
    return None


def _decoding(run: Run) -> list[Entry]:
    return [entry for entry in run.log if entry["kind"] in ("decoder", "decision")]


def has_chosen_sides(run: Run) -> bool:
    return _choices(_decoding(run)) is not None


def sides_of(run: Run) -> tuple[list[str], list[str]]:
    """The left and right channels that a run began with."""
    info, options = run.stream("nirs").info, AsymmetryOptions(**run.settings["asymmetry"])
    if (choices := _choices(_decoding(run))) is None:
        return sides(info, options)
    left, right = choices.get("sides") or unlogged_sides(run.live.stream("nirs").info, options)
    # A device's own file may stand in for the live signal, and name its channels otherwise.
    if info.montage and {*left, *right} <= set(info.montage.names):
        return left, right
    return sides(info, options)


def chooser_for(run: Run, block: int | None = None) -> Decoder:
    """Repeats the run's choice of sides, and what else was chosen live in a block."""
    entries = [
        e for e in (*run.entries("decoder"), *run.entries("decision")) if e["block"] == block
    ]
    choices = None if block is None or "nirs" in run.aligned else _choices(entries)
    if choices is None and _choices(_decoding(run)) != {}:
        chooser = replaying()
        chooser.choose("sides", lambda: sides_of(run))
        return chooser
    return replaying((choices or {}) | {"sides": sides_of(run)})
