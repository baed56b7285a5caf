"""The attention protocol's Methods paragraph, and where it departs from the paper."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.protocols.attention.epochs import upper_edge_hz
from hemoloop.analysis.protocols.attention.outcome import Outcome
from hemoloop.analysis.wording.logged import NOTHING_FINISHED, as_shown, between, percent
from hemoloop.analysis.wording.sentences import measured, tally
from hemoloop.analysis.wording.signal import haemoglobin_source, signal_kinds
from hemoloop.decoders.attention import LOCATIONS, AnalysisOptions

DEPARTURES = (
    "The two questions share one time limit; the paper's text gives 20 s and its figure 25 s.",
    "Each question's choices are the three clips of the trial and others drawn at random.",
    "Speech is placed by a head model or a SOFA file, and matched in loudness at the ears.",
    "The limit for motion has a floor, so that a clean pulse is not taken for motion.",
    "Targeted PCA measures each segment from its first sample, and removes the fewest components "
    "that reach the stated variance.",
    "Trials with a gap, or with motion left before the longest window's end, are left out.",
    "The GLM is fitted to the trials' epochs, each less its baseline, not to the whole signal.",
    "Concentrations are in µM at the stated pathlength factor, where the paper gives M·mm.",
    "LDA has equal priors, and its p comes from a permutation test within the participant.",
    "A causal decoder predicts each trial live for the experimenter; the paper has none.",
)
_TASKS = {"two_class": "left against right", "three_class": "all three locations"}
_LOSSES = {"motion": "Motion", "no signal": "Lack of signal", "wrong answer": "Wrong answers"}


def methods(settings: dict[str, Any], options: AnalysisOptions, has_signal: bool) -> str:
    """What these settings plan for a device that sends light. A run's own is in its findings."""
    count = settings["trials_per_location"]
    steps = [*_cleaning(options, {"light"}, options.high_hz), *_decoding(options, True)]
    plan = f"The task had {counted(count, 'trial')} at each location."
    return " ".join([plan, *_trial(settings), *steps * has_signal])


def procedure(outcome: Outcome) -> Iterator[str]:
    run, counts = outcome.run, Counter(outcome.trials["location"])
    shown = run.events[run.events["trial_type"] == "movies_end"]
    if shown.empty:
        yield NOTHING_FINISHED.format("trial")
        return
    practice = int(shown["practice"].sum())
    spread = listed(f"{counts[at]} {at}" for at in LOCATIONS)
    if len({counts[at] for at in LOCATIONS}) == 1:
        spread = "as many at each location"
    before = f"{counted(practice, 'practice trial')} and " * bool(practice)
    total = counted(len(outcome.trials), "scored trial")
    yield f"The session had {before}{total} ({spread}), in random order."
    yield from _trial(as_shown(run, cue_s="cue", movies_s="movies"))


def analysis(outcome: Outcome) -> Iterator[str]:
    options, results, run = outcome.options, outcome.results, outcome.run
    if outcome.trials.empty:
        return
    if outcome.epochs is None:
        yield "There was no usable fNIRS signal, so only behaviour was analysed."
        return
    stream = run.stream("nirs")
    kinds = signal_kinds(stream.info)
    yield from _cleaning(options, kinds, upper_edge_hz(options, stream.rate))
    yield (
        f"HbO and HbR were {haemoglobin_source(stream.info, (options.dpf,))}, and each trial was "
        f"referred to the {options.baseline_s:g} s before its cue."
    )
    if pruned := results["n_pruned"]:
        yield measured(f"Pruning removed {counted(pruned, 'channel')}.")
    if options.reject_motion:
        yield "Trials in which motion remained were left out."
    if options.correct_only:
        yield "Only correctly answered trials were used."
    reasons = Counter(trial["reason"] for trial in results["left_out"])
    for reason, cause in _LOSSES.items():
        if reasons[reason]:
            yield tally(f"{cause} excluded {counted(reasons[reason], 'trial')}.")
    if tasks := [words for name, words in _TASKS.items() if results[name]["accuracy"] is not None]:
        yield from _decoding(options, bool(results["short_channels"]))
        yield f"This was done for {' and for '.join(tasks)}."
    else:
        yield "There were too few usable trials to decode the location."
    if outcome.live:
        yield (
            f"Once there were {options.live_after} trials at each location, a causal decoder also "
            "predicted each trial from the earlier ones, for the experimenter alone."
        )


def _trial(settings: dict[str, Any]) -> Iterator[str]:
    ears = settings["earphones"]
    talkers = (
        "video clips of talkers"
        if settings["talkers"]["manifest"]
        else "animated talkers with synthetic voices"
    )
    head = (
        "measured head-related impulse responses"
        if ears["sofa"]
        else "a spherical head model (Brown and Duda 1998)"
    )
    yield (
        f"For {settings['cue_s']:g} s, a white cross and a {ears['tone_hz']:g} Hz tone, ramped over "
        f"{ears['ramp_s']:g} s, cued the centre or {ears['azimuth']:g}° to the left or right."
    )
    yield (
        f"Three {talkers} then played together for {settings['movies_s']:g} s, each voice placed for "
        f"earphones by {head} and set to {ears['speech_lufs']:g} LUFS."
    )
    yield (
        f"The participant had {settings['answer_s']:g} s to choose the target's face and words, each "
        f"from {settings['choices']} choices, and then rested for {between(*settings['rest_s'])} s."
    )


def _cleaning(options: AnalysisOptions, kinds: set[str], high_hz: float) -> Iterator[str]:
    motion, is_optical = options.motion, not kinds.isdisjoint(("light", "od"))
    signal = "optical density" if is_optical else "haemoglobin"
    yield (
        "Channels were pruned if they were missing, flat, dark or saturated, or had an SNR below "
        f"{options.min_snr:g}."
        if "light" in kinds
        else "Channels were pruned if they were missing or flat."
    )
    if motion.passes or options.reject_motion:
        floor = f" (and at least {motion.pulse_floor:g} times its 90th percentile of change)"
        yield (
            f"Motion was marked, with {motion.mask_s:g} s on either side, where a channel's {signal} "
            f"changed within {motion.window_s:g} s by more than {motion.threshold_sd:g} SD"
            f"{floor * bool(motion.pulse_floor)}{f' or by {motion.amplitude:g}' * is_optical}."
        )
    if motion.passes:
        yield (
            "Any such stretch was corrected by targeted PCA (Yücel and others 2014), which removed "
            f"{percent(motion.variance)} of its variance in up to {motion.passes} "
            f"pass{'es' * (motion.passes > 1)}."
        )
    yield (
        f"The {signal} was band-passed from {options.low_hz:g} Hz to {high_hz:.3g} Hz (zero-phase "
        f"Butterworth, order {options.filter_order})."
    )


def _decoding(options: AnalysisOptions, has_short: bool) -> Iterator[str]:
    yield (
        f"A GLM with {options.gaussians} Gaussians ({options.spacing_s:g} s apart, with an SD of "
        f"{options.width_s:g} s), fitted to the training folds only, regressed out each channel's "
        "best-correlated short channel."
        if has_short
        else "With no usable short channel, the scalp's signal was not regressed out."
    )
    windows = [f"{window:g}" for window in sorted(set(options.windows_s))]
    yield (
        f"The area under HbT from the cue to {'each of ' * (len(windows) > 1)}{listed(windows)} s "
        f"was classified by LDA with Ledoit–Wolf shrinkage, in {options.repeats} × "
        f"{options.folds}-fold cross-validation."
    )
    yield (
        f"Accuracy at {windows[-1]} s was tested against {options.permutations} permutations of the "
        "labels, each cross-validated in the same way."
    )
