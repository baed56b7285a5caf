"""Methods for a region run, from the epochs, decoders and choices that its log holds."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from hemoloop.analysis.blinding import assignment_of, is_blind
from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.own_media import media_words
from hemoloop.analysis.protocols.generic.events import answers, scale_of, wording_of
from hemoloop.analysis.protocols.region.trials import Trial, region_of
from hemoloop.analysis.wording import feedback, signal
from hemoloop.analysis.wording.sentences import measured, naming, revealing
from hemoloop.decoders.localiser import CLEAR_T
from hemoloop.decoders.region import SIGNALS
from hemoloop.recordings.run import Run

_AIMS = {"up": "raise", "down": "lower"}
_KINDS = {
    ("pre_transfer", False): "transfer block", ("training", True): "practice block",
    ("training", False): "training block", ("transfer", False): "transfer block",
}  # fmt: skip


def feature(run: Run, channels: str = "") -> str:
    options = region_of(run)
    mean = "mean " * bool(channels or options.channels[1:])
    second = f", less that of {_channels(options.minus)}" if options.minus else ""
    return (
        f"the {mean}{SIGNALS[options.signal]} of {channels or _channels(options.channels)}{second}"
    )


def origin(run: Run) -> str:
    """How the region came to be chosen."""
    region = run.kept("region")[-1]
    return {
        "settings": "The region was fixed in advance.",
        "localiser": "The region was chosen by this session's localiser.",
        "earlier": f"The region was kept from the localiser of session {region.get('session')}.",
    }[region["source"]]


def procedure(run: Run, trials: Sequence[Trial]) -> Iterator[str]:
    options = region_of(run)
    yield from signal.conversion(run, options.dpf)
    yield from signal.excluded_in_advance(options.exclude)
    yield from _localiser(run)
    if not options.channels:
        yield "The run ended before a region was chosen."
        return
    is_own = run.kept("region")[-1]["source"] != "settings"
    in_study = f"The signal was {feature(run, 'the chosen channels')}." if is_own else None
    yield naming(f"The signal was {feature(run)}.", in_study)
    yield naming(origin(run))
    if baselines := _planned(run, "baseline"):
        yield f"A quiet baseline of {_seconds(baselines)} came before the trials."
    if not trials:
        yield "No trial ran to its end."
        return
    yield from _blocks(run, trials)
    if run.entries("decoder"):
        yield naming(display(run))
        yield from schedule(run)
    if rated := dict.fromkeys(own["question"] for own in answers(run)):
        questions = (f"“{wording_of(run, name)}” {scale_of(run, name)}" for name in rated)
        yield f"After each block, the participant rated {listed(questions)}."


def analysis(run: Run, trials: Sequence[Trial]) -> Iterator[str]:
    if trials:
        settings, (start, end) = run.settings, trials[0].reference
        rule = signal.quality_rule(run.stream("nirs"), trials[0].options.quality, end - start)
        yield f"A channel was left out of a trial if, in that trial's rest, {rule}."
        yield (
            "Each trial, and the mean of each phase, was tested for a change from rest to effort in "
            f"the direction asked, without the first {settings['delay_s']:g} s of either. The test "
            "was against the run's own noise, allowing for autocorrelation and drift (one-sided, "
            f"α = {settings['calibrated_alpha']:g}), on the channels that were left out least often."
        )
        if run.decisions("localiser"):
            yield "The localiser's samples were not part of that test."
    if run.meta["blinded"]:
        yield "The feedback condition came from a sealed allocation list in permuted blocks."
    if not is_blind(run) and (condition := assignment_of(run)["condition"]) != "real":
        yield revealing(
            {
                "sham": "As a yoked sham, the participant was given another run's feedback instead.",
                "none": "As a control, the feedback was held at zero.",
            }[condition]
        )


def display(run: Run) -> str:
    kind = run.settings["display"]
    if kind == "media":
        return "Feedback was {}, which {} with success.".format(*media_words(run.settings))
    if kind == "sound":
        is_heard = run.meta["clock"] == "virtual" or run.meta["sound"]["backend"]
        silent = "" if is_heard else ", but no sound output could be opened, so none was heard"
        return f"Feedback was two chimes a second, whose pitch moved the way that was cued{silent}."
    return {
        "thermometer": "Feedback was a thermometer, whose column moved the way that was cued.",
        "disc": "Feedback was a disc, which grew with success.",
    }[kind]


def schedule(run: Run) -> Iterator[str]:
    """When feedback came, and what earned it."""
    results = _planned(run, "result")
    yield (
        f"It followed each effort for {_seconds(results)}, and stood for that effort's mean."
        if results
        else "It was updated with each sample during the effort."
    )
    decoders = [entry["fields"] for entry in run.entries("decoder")]
    fields = decoders[0]
    if "calibration" not in fields:
        yield (
            f"It began {fields['threshold_sd']:g} SD beyond the mean of the trial's rest, and "
            "was full one range of that rest further on."
        )
        return
    yield from feedback.calibrated(decoders, "that signal")
    is_adapted = fields["calibration"]["threshold"] == "adaptive"
    if is_adapted and len({own["direction"] for own in decoders if own["adapt_to"]}) > 1:
        yield "Each direction had its own threshold."


def _localiser(run: Run) -> Iterator[str]:
    if not (tasks := _planned(run, "localiser")):
        return
    rest_s, cue = run.settings["localiser"]["rest_s"], run.settings["text"]["localiser_cue"]
    yield (
        f"A localiser had {counted(len(tasks), 'trial')} of a rest of {rest_s:g} s and a task of "
        f"{_seconds(tasks)} (“{cue}”)."
    )
    for entry in [own for own in run.entries("decision") if own["name"] == "localiser"][-1:]:
        fields, fitted = entry["decoder"]["fields"], len(entry["reading"]["t"])
        yield measured(
            f"The {SIGNALS[fields['options']['signal']]} of {counted(fitted, 'good channel')} was "
            "fitted with the canonical response and a linear drift, under AR(3) noise. The "
            f"channels with the highest t for activation were chosen (at most {fields['most_channels']}"
            f"). If the best t was {CLEAR_T:g} or more, those with under half of it were dropped."
        )


def _blocks(run: Run, trials: Sequence[Trial]) -> Iterator[str]:
    sizes = Counter((trial.phase, trial.practice, trial.block) for trial in trials)
    parts = []
    for kind, name in _KINDS.items():
        if own := [size for key, size in sizes.items() if key[:2] == kind]:
            parts.append(f"{counted(len(own), name)} ({counted(sum(own), 'trial')})")
    transfer = " Transfer blocks had no feedback." * any(t.phase != "training" for t in trials)
    yield f"There followed {listed(parts)}{', in that order' * (len(parts) > 1)}.{transfer}"
    ways = Counter(trial.direction for trial in trials)
    aim = (
        f"raise ({counted(ways['up'], 'trial')}) or lower ({ways['down']}) the signal, in pairs of "
        "random order"
        if len(ways) > 1
        else f"{_AIMS[trials[0].direction]} the signal"
    )
    blocks = {trial.block for trial in trials}
    efforts = _planned(run, "feedback", "effort", "transfer")
    yield measured(
        f"Each trial was a rest of {_seconds(_planned(run, 'rest', blocks=blocks))} and an effort of "
        f"{_seconds(efforts)} to {aim}."
    )
    if trials[0].options.signal == "hbr":
        yield "The cues spoke of activity, and so pointed against the wanted change in HbR."


def _planned(run: Run, *names: str, blocks: Any = None) -> list[float]:
    """The planned lengths of those epochs that ran to their ends."""
    pairs = zip(run.entries("event"), run.events["complete"], strict=True)
    return [
        entry["planned_s"]
        for entry, is_complete in pairs
        if is_complete
        and entry["row"]["trial_type"] in names
        and (blocks is None or entry["row"]["block"] in blocks)
    ]


def _seconds(lengths: Sequence[float]) -> str:
    return " to ".join(f"{own:g}" for own in dict.fromkeys([min(lengths), max(lengths)])) + " s"


def _channels(names: Sequence[str]) -> str:
    return f"channel{'s' * (len(names) > 1)} {listed(names)}"
