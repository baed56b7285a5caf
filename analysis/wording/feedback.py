"""Calibrated feedback in words, from its decoders' logged fields."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hemoloop.analysis.methods import counted
from hemoloop.analysis.wording.logged import percent


def calibrated(decoders: Sequence[Mapping[str, Any]], signal: str) -> Iterator[str]:
    """`signal` is what the feedback followed, as in 'the asymmetry'."""
    options = decoders[0]["calibration"]
    yield (
        f"Feedback followed the change in {signal} since the effort began, with channels weighted "
        "against noise, and less the course that the participant's earlier signal predicted."
    )
    yield (
        f"Its threshold was set from that earlier signal to reward {percent(options['noise_share'])} "
        f"of noise, and it was full at {options['full_sd']:g} SD of that noise."
    )
    if options["threshold"] == "adaptive" and any(fields["adapt_to"] for fields in decoders):
        yield (
            "The threshold was raised where needed, so that no more than "
            f"{percent(options['adaptive_share'])} of recent feedback (up to "
            f"{counted(options['adaptive_epochs'], 'epoch')}) would have been rewarded."
        )
