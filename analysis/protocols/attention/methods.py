"""The attention protocol's Methods paragraph, and where it departs from the paper."""

from typing import Any

from hemoloop.decoders.attention import AnalysisOptions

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


def methods(settings: dict[str, Any], options: AnalysisOptions, has_signal: bool) -> str:
    ears = settings["earphones"]
    talkers = (
        "video clips"
        if settings["talkers"]["manifest"]
        else "animated talkers with synthetic voices"
    )
    head = (
        "measured head-related impulse responses"
        if ears["sofa"]
        else "a spherical head model (Brown and Duda 1998)"
    )
    task = (
        f"The task had {settings['trials_per_location']} trials at each of three locations "
        f"(−{ears['azimuth']:g}°, 0° and +{ears['azimuth']:g}°), in random order. A white cross and a "
        f"{ears['tone_hz']:g} Hz tone, ramped over {ears['ramp_s']:g} s, cued the location for "
        f"{settings['cue_s']:g} s. Three {talkers} then played together for "
        f"{settings['movies_s']:g} s. "
        f"Each voice was placed for earphones by {head} and set to {ears['speech_lufs']:g} LUFS. "
        f"Participants had {settings['answer_s']:g} s to choose the target's face and words, each from "
        f"{settings['choices']} choices, and then rested for {settings['rest_s'][0]:g} to "
        f"{settings['rest_s'][1]:g} s."
    )
    return f"{task} {pipeline(options)}" if has_signal else task


def pipeline(options: AnalysisOptions) -> str:
    motion = options.motion
    corrected = (
        f"corrected by targeted PCA (Yücel and others 2014; {motion.threshold_sd:g} SD or an amplitude "
        f"of {motion.amplitude:g} in {motion.window_s:g} s, a mask of {motion.mask_s:g} s, "
        f"{motion.variance:.0%} of variance, up to {motion.passes} passes; no limit below "
        f"{motion.pulse_floor:g} times a channel's 90th percentile of change), "
    )
    windows = ", ".join(f"{window:g}" for window in sorted(options.windows_s))
    return (
        f"Channels with an SNR below {options.min_snr:g} were pruned. Optical density was "
        f"{corrected if motion.passes else ''}band-passed from {options.low_hz:g} to "
        f"{options.high_hz:g} Hz (zero-phase Butterworth, order {options.filter_order}) and converted "
        f"with a pathlength factor of {options.dpf:g}. "
        + ("Trials with remaining motion were left out. " if options.reject_motion else "")
        + ("Only correctly answered trials were used. " if options.correct_only else "")
        + f"A GLM with {options.gaussians} Gaussians ({options.spacing_s:g} s apart, "
        f"{options.width_s:g} s wide) and each channel's best-correlated short channel, if there was "
        f"one, was fitted to the training folds only. The area under HbT from the cue to {windows} s "
        f"was classified by LDA with Ledoit–Wolf shrinkage in {options.repeats} × {options.folds}-fold "
        f"cross-validation. The longest window was tested against {options.permutations} permutations "
        "of the labels."
    )
