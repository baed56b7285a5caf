"""Why signal is lacking. To a decoder, an excluded channel looks the same as a dead one."""

from collections.abc import Collection, Mapping

from hemoloop.decoders.cap import listed
from hemoloop.decoders.quality import EXCLUDED
from hemoloop.recordings.streams import Samples, Span

DECODER_FAILED = "its decoder failed"
MISSING = "the signal was missing or flat for over half of an epoch"


def excluded_in(samples: Samples, span: Span) -> set[str]:
    """The channels that were excluded on the console for any part of a span."""
    exclusions = getattr(samples, "exclusions", ())
    return {name for name, out in exclusions if out.first < span.stop and span.first < out.stop}


def true_faults(faults: Mapping[str, str], excluded: Collection[str]) -> dict[str, str]:
    return {name: EXCLUDED if name in excluded else fault for name, fault in faults.items()}


def left_out(faults: Mapping[str, str]) -> str:
    """A sentence to add to a message, or nothing."""
    each = [f"{name} ({fault})" for name, fault in faults.items()]
    return f" Channels left out: {listed(each)}." if each else ""


def why_unusable(
    groups: Mapping[str, Collection[str]], faults: Mapping[str, str], excluded: Collection[str]
) -> str | None:
    """A clause, if exclusions left some group with no channel. Its key is such as `on the left`."""
    faults = {**faults, **dict.fromkeys(excluded, EXCLUDED)}
    for where, names in groups.items():
        if (found := {faults.get(name) for name in names}) == {EXCLUDED}:
            return f"every channel {where} was excluded"
        if EXCLUDED in found and None not in found:
            return f"every channel {where} was bad or excluded"
    return None
