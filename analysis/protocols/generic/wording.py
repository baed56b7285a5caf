"""A Methods paragraph from the events that really ran."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from hemoloop.analysis.blinding import condition_of
from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.protocols.generic.events import (
    answers,
    described_events,
    scale_of,
    wording_of,
)
from hemoloop.analysis.protocols.generic.responses import Response
from hemoloop.analysis.wording.sentences import revealing
from hemoloop.decoders.control import CONDITIONS
from hemoloop.recordings.run import Run

CONDITION_SENTENCES = {
    name: revealing(f"The condition was {words}.") for name, words in CONDITIONS.items()
}
_MOST_KINDS_OF_BLOCK = 6
_FEEDBACK = {
    "shown": "Feedback was shown during {}.",
    "hidden": "During {} it was computed, but not shown.",
    "computed": "Feedback values were computed during {}.",
}


def procedure(run: Run) -> str:
    events = described_events(run)
    events = events[events["role"].isin(("epoch", "question")) & events["complete"]]
    if events.empty:
        return "No epoch of the script ran to its end."
    return " ".join([*_structure(events), *_feedback(run, events), *_questions(run)])


def _structure(events: pd.DataFrame) -> Iterator[str]:
    blocks = {int(number): rows for number, rows in events.groupby("block")}
    outside = events[events["block"].isna()]
    if not blocks:
        yield f"The session had {_contents([outside])}."
        return
    practice = sum(bool(rows["practice"].iloc[0]) for rows in blocks.values())
    counts = [counted(practice, "practice block")] * bool(practice)
    counts += [counted(len(blocks) - practice, "block")] * (len(blocks) > practice)
    yield f"The session had {listed(counts)}."
    inside = events["onset"][events["block"].notna()]
    early, late = outside["onset"] < inside.min(), outside["onset"] > inside.max()
    if early.any():
        yield f"It began with {_contents([outside[early]])}."
    alike: dict[Any, list[int]] = {}
    for number, rows in blocks.items():
        alike.setdefault(_pattern(rows), []).append(number)
    if len(alike) > _MOST_KINDS_OF_BLOCK:
        yield f"Together the blocks had {_contents([pd.concat(blocks.values())])}."
        alike = {}
    for numbers in alike.values():
        which = "Each block" if len(alike) == 1 and len(numbers) > 1 else _blocks(numbers)
        yield f"{which} had {_contents([blocks[number] for number in numbers])}."
    for rows, when in (outside[~early & ~late], "Between blocks"), (outside[late], "At the end"):
        if len(rows):
            yield f"{when} came {_contents([rows])}."


def _pattern(rows: pd.DataFrame) -> tuple[str, ...]:
    """Blocks whose trials were shuffled have one pattern."""
    names = tuple(rows["trial_type"])
    return names if _is_short(names) else tuple(sorted(names))


def _is_short(names: Sequence[str]) -> bool:
    return len(names) <= max(5, len(set(names)))


def _blocks(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"Block {numbers[0]}"
    words = []
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        own = [str(number) for _, number in pairs]
        words += [f"{own[0]} to {own[-1]}"] if len(own) > 2 else own
    return f"Blocks {listed(words)} each"


def _contents(blocks: list[pd.DataFrame]) -> str:
    """What blocks of one pattern held: in order if that is short, and otherwise as counts."""
    names = list(blocks[0]["trial_type"])
    if _is_short(names):
        places = (pd.concat([rows.iloc[[i]] for rows in blocks]) for i in range(len(names)))
        return ", then ".join(map(_epoch, places))
    rows = pd.concat(blocks)
    kinds = rows.groupby("trial_type", sort=False)
    return listed(f"{names.count(name)} × {_epoch(own)}" for name, own in kinds)


def _epoch(rows: pd.DataFrame) -> str:
    name = f"“{rows['trial_type'].iloc[0]}”"
    if (rows["role"] == "question").all():
        return f"the question {name}"
    low, high = (round(float(seconds), 1) for seconds in rows["duration"].agg(["min", "max"]))
    if high < 1:
        low, high = (round(float(seconds), 2) for seconds in rows["duration"].agg(["min", "max"]))
    return f"{name} ({low:g} s)" if low == high else f"{name} ({low:g} to {high:g} s)"


def _feedback(run: Run, events: pd.DataFrame) -> Iterator[str]:
    kinds = {kind: events[events["feedback"] == kind] for kind in _FEEDBACK}
    for kind, rows in kinds.items():
        words = []
        for name, own in rows.groupby("trial_type", sort=False):
            total = (events["trial_type"] == name).sum()
            words.append(f"“{name}”" + f" ({len(own)} of {total} times)" * int(len(own) < total))
        if words:
            sentence = _FEEDBACK[kind].format(listed(words))
            yield (
                sentence if len(kinds["shown"]) else sentence.replace("” it was", "” feedback was")
            )
    if run.kept("control") and (condition := condition_of(run)) and condition != "real":
        yield CONDITION_SENTENCES[condition]


def _questions(run: Run) -> Iterator[str]:
    kinds = {answer["question"]: answer["kind"] for answer in answers(run)}
    for name, kind in kinds.items():
        if kind == "rating":
            yield f"The participant rated “{wording_of(run, name)}” {scale_of(run, name)}."
        elif kind == "typed":
            yield f"The answer to “{name}” was typed."


def analysis_methods(found: Sequence[Response]) -> Iterator[str]:
    yield from dict.fromkeys(response.measure.method for response in found)
    baselines: dict[float, list[str]] = {}
    for response in found:
        baselines.setdefault(response.measure.before_s, []).append(response.measure.name)
    if baselines:
        lengths = listed(
            f"{seconds:g} s" + f" ({', '.join(dict.fromkeys(names))})" * (len(baselines) > 1)
            for seconds, names in baselines.items()
        )
        yield (
            f"Epochs were cut by timestamp, referred to the {lengths} before each onset, and averaged "
            "by trial type, without practice."
        )
