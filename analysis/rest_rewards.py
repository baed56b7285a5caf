"""How often a run's feedback would have rewarded its own rest.

Each feedback decoder is built again from the log and run on the second half of its rest, with its
baseline and threshold taken from other samples.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.findings import Section
from hemoloop.decoders.decoder import Decoder, FeedbackValues
from hemoloop.decoders.origin import OURS
from hemoloop.decoders.stored import logged_decoder
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.recordings.run_part import Entry, RunPart
from hemoloop.recordings.streams import Span, Stream

TITLE = "Feedback at rest"
_RESTING = re.compile(r"(?<![a-z])(rest(ing)?|baseline|relax|fixation)(?![a-z])", re.IGNORECASE)
_MOST_RESTS, _MOST_UPDATES = 24, 20
_SHORTEST_S = 2.0
_END = 0.1
_WITHHELD = "This is withheld while the run is blind."


@dataclass(frozen=True)
class _Trial:
    entry: Entry
    decoder: Decoder
    stream: Stream
    tested: Span
    is_whole: bool
    """Whether the decoder gave one value for a whole epoch."""


def rest_rewards(run: Run) -> dict[str, Any] | None:
    """For results.json. None if the run had no feedback in which a value is a reward."""
    run = run.live
    if not run.entries("decoder"):
        return None
    if is_blind(run):
        return {"share": None, "why_not": _WITHHELD}
    try:
        trials = list(_trials(run))
        if not trials:
            return None
        first_on_each: dict[tuple[int, Span], _Trial] = {}
        for trial in trials:
            first_on_each.setdefault((trial.entry["part"], trial.tested), trial)
        ready = [trial for trial in first_on_each.values() if trial.tested.size]
        spaced = ready[:: math.ceil(len(ready) / _MOST_RESTS) or 1]
        rests = [row for trial in spaced if (row := _tried(trial))]
    except UserError as error:
        return {"share": None, "why_not": f"It could not be worked out. {error}"}
    except Exception as error:  # A lab's decoder must not cost the rest of the report.
        why = f"The decoder failed on the rest ({type(error).__name__}: {error})."
        return {"share": None, "why_not": why}
    if not rests:
        why = (
            "No feedback epoch had a rest to try it on. That takes an earlier epoch named rest or "
            f"baseline, of {2 * _SHORTEST_S:g} s or more, with a good signal."
        )
        return {"share": None, "why_not": why}
    shares = [row["share"] for row in rests]
    calibration = getattr(ready[0].decoder, "calibration", None)
    return {
        "share": float(np.mean(shares)),
        "standard_error": float(np.std(shares, ddof=1) / len(shares) ** 0.5)
        if shares[1:]
        else None,
        "mean_value": float(np.mean([row["mean_value"] for row in rests])),
        "at_an_end": float(np.mean([row["at_an_end"] for row in rests])),
        "intended": getattr(calibration, "noise_share", None),
        "above": ready[0].decoder.initial_value,
        "is_own_decoder": any(trial.decoder.describe()["origin"] != OURS for trial in ready),
        "rests": rests,
    }


def _trials(run: Run) -> Iterator[_Trial]:
    spans = run.feedback.dropna(subset="first_sample").groupby(["part", "decoder"])
    rows = {key: (len(own), (own["last_sample"] > own["first_sample"]).all()) for key, own in spans}
    for entry in run.entries("decoder"):
        part = run.parts[entry["part"]]
        decoder = logged_decoder(part, entry)
        stream = part.stream(decoder.stream)
        tested = Span(0, 0)
        if rest := _rest_of(part, entry, decoder, stream):
            times = stream.read(rest)[0]
            if rest.size > 3 and times[-1] - times[0] >= 2 * _SHORTEST_S - 1:
                tested = Span(rest.first + rest.size // 2, rest.stop)
        if resting := decoder.at_rest(stream, tested):
            is_whole = rows.get((entry["part"], entry["id"])) == (1, True)
            yield _Trial(entry, resting, stream, tested, is_whole)


def _rest_of(part: RunPart, entry: Entry, decoder: Decoder, stream: Stream) -> Span | None:
    """The decoder's own field for it, or else the last epoch before it that is named as a rest."""
    for name, span in decoder:
        if isinstance(span, Span) and _RESTING.search(name):
            return span
    ends = {end["number"]: end["time"] for end in part.entries("event_end")}
    rest = None
    for event in part.entries("event"):
        if event.get("decoder_id") == entry["id"]:
            break
        if _RESTING.search(event["row"]["trial_type"]) and event["number"] in ends:
            rest = event
    return stream.span(rest["time"], ends[rest["number"]]) if rest else None


def _updates(trial: _Trial) -> Iterator[Span]:
    stream, tested, window_s = trial.stream, trial.tested, trial.decoder.window_s
    if trial.is_whole:
        yield tested
        return
    count = min(tested.size, _MOST_UPDATES)
    for stop in (tested.first + tested.size * step // count for step in range(1, count + 1)):
        first = stop - 1 if window_s == 0 else tested.first
        if window_s:
            first = stream.span(stream.times[stop - 1] - window_s, np.inf).first
        if (
            window_s is not None
            or stream.times[stop - 1] - stream.times[first] >= trial.decoder.every_s
        ):
            yield Span(min(first, stop - 1), stop)


def _tried(trial: _Trial) -> dict[str, Any] | None:
    feedback = FeedbackValues(trial.decoder, trial.stream)
    values = [r["value"] for r in map(feedback.next, _updates(trial)) if not r["held"]]
    if not values:
        return None
    times = trial.stream.read(trial.tested)[0]
    return {
        "block": trial.entry["block"],
        "trial": trial.entry["trial"],
        "seconds": float(times[-1] - times[0] + 1 / trial.stream.rate),
        "share": float(np.mean(np.greater(values, trial.decoder.initial_value))),
        "mean_value": float(np.mean(values)),
        "at_an_end": float(np.mean(np.abs(np.subtract(values, 0.5)) > 0.5 - _END)),
    }


def rest_sections(found: dict[str, Any] | None) -> list[Section]:
    if not found:
        return []
    if found["share"] is None:
        return [
            Section(TITLE, f"How often would this feedback have rewarded rest? {found['why_not']}")
        ]
    return [
        Section(
            TITLE, "\n".join(_paragraphs(found)), tables=[_table(found["rests"], found["above"])]
        )
    ]


def _paragraphs(found: dict[str, Any]) -> Iterator[str]:
    rests, error, above = found["rests"], found["standard_error"], found["above"]
    seconds = sum(row["seconds"] for row in rests)
    text = f"This run's feedback would have rewarded {found['share']:.0%} of its own rest"
    if above:
        text = (
            f"This feedback goes both ways from {above:g}, so it rewards rest about as often as it "
            f"does not. It would have been within {_END:g} of an end for {found['at_an_end']:.0%} "
            f"of the run's own rest, and above {above:g} for {found['share']:.0%}"
        )
    text += f" (standard error {100 * error:.0f} points)." if error else "."
    if found["intended"]:
        text += f" It was set to reward at most {found['intended']:.0%} of noise."
    if not above:
        text += f" Any value above 0 counts. The mean value was {found['mean_value']:.2f}."
    yield text
    yield (
        "The participant's own feedback was worked out again for the second half of "
        f"{'one rest' if len(rests) == 1 else f'each of {len(rests)} rests'}, {seconds:.0f} s in "
        "all. Its baseline and threshold came from other samples. So little signal gives a rough "
        "figure, and a feedback epoch that is longer than half a rest gives drift more time."
    )
    if found["is_own_decoder"]:
        yield (
            "The decoder is the script's own. If the script gave it a baseline or a threshold as a "
            "number that came from these same rests, the figure flatters it."
        )


def _table(rests: list[dict[str, Any]], above: float) -> pd.DataFrame:
    """One row for each block."""
    table = pd.DataFrame(rests).groupby("block", dropna=False, sort=False)
    return pd.DataFrame(
        {
            "Block in events.tsv": [
                "–" if pd.isna(block) else str(int(block)) for block, _ in table
            ],
            "Rest tried (s)": [round(own["seconds"].sum()) for _, own in table],
            f"Above {above:g}" if above else "Rewarded": [
                f"{own['share'].mean():.0%}" for _, own in table
            ],
            "Mean feedback": [round(own["mean_value"].mean(), 2) for _, own in table],
        }
    )
