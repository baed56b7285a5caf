"""What a run's log says was shown and decoded, for Methods."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from hemoloop.analysis.methods import listed
from hemoloop.decoders.stored import description_in
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.models import source_run
from hemoloop.recordings.run import Run

NOTHING_FINISHED = "The session ended before its first {} did."


def as_shown(run: Run, **epochs: str | tuple[str, int]) -> dict[str, Any]:
    """The run's settings, with each named length taken from its epoch in the log.

    `rest_s="rest"` is a block's first rest, and `second_rest_s=("rest", 2)` its second.
    """
    lengths: dict[tuple[str, int], float] = {}
    seen: dict[Any, Counter[str]] = defaultdict(Counter)
    for entry in run.entries("event"):
        name, own = entry["row"]["trial_type"], seen[entry["part"], entry.get("attempt")]
        own[name] += 1
        if entry.get("planned_s"):
            lengths.setdefault((name, own[name]), entry["planned_s"])
    places = {key: (own, 1) if isinstance(own, str) else own for key, own in epochs.items()}
    return run.settings | {key: lengths[own] for key, own in places.items() if own in lengths}


def decoder_fields(run: Run, *types: str) -> list[Mapping[str, Any]]:
    """Of each decoder of these types that gave feedback or made a decision."""
    found = map(description_in, [*run.entries("decoder"), *run.entries("decision")])
    return [own["fields"] for own in found if own.get("type") in types]


def sessions(run_names: Iterable[str]) -> str:
    """`sessions 1 and 2`, from names such as ses-1/run-01."""
    return numbered("session", {int(n.partition("/")[0].removeprefix("ses-")) for n in run_names})


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """`session 1`, `sessions 1 and 3` or `sessions 2 to 5`."""
    own = sorted(set(numbers))
    if len(own) > 2 and own[-1] - own[0] == len(own) - 1:
        return f"{noun}s {own[0]} to {own[-1]}"
    return f"{noun}{'s' * (len(own) > 1)} {listed(map(str, own))}"


def between(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def earlier_run(run: Run, name: str) -> Run | None:
    """A run that this one learnt from, such as ses-1/run-01, if it is still in the study."""
    try:
        return source_run(run, name)
    except UserError:
        return None
