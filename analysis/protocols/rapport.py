"""The rapport study's later analysis: SMAR, FIR, detrending, shifted windows and a bootstrap."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hemoloop.analysis.asymmetry.blocks import Block, Study
from hemoloop.analysis.asymmetry.checklist import answers
from hemoloop.analysis.asymmetry.findings import analyse_asymmetry, audit_condition
from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.block_names import block_table
from hemoloop.analysis.cred_nf import WITHHELD, Answers, Results
from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.own_media import has_own_media, media_display, media_words
from hemoloop.decoders.cleaning import has_light, reject_motion_centred
from hemoloop.decoders.optics import HBO, Haemoglobin
from hemoloop.decoders.published import LaterOptions, fir_kernel, rapport_rule, smooth
from hemoloop.decoders.statistics import finite_mean
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array


def _filtered(block: Block) -> Array:
    options, hbo = LaterOptions(**block.run.settings["later"]), block.hbo
    stream = block.run.stream("nirs")
    if options.smar:
        window = max(2, round(options.smar_window_s * stream.rate))
        values = stream.read(block.span)[1]
        still = reject_motion_centred(stream.info, values, window, options.smar_limit)
        hbo = np.where(np.isnan(Haemoglobin(stream.info)(still)[:, :, HBO]), np.nan, hbo)
    hbo = smooth(block.times, hbo, options)
    return hbo - finite_mean(hbo[block.rows(block.rest)])


def _published(block: Block) -> dict[str, Any] | None:
    windows = block.windows(np.subtract(*block.signal.side_means(block.analysed_hbo)))
    if not windows:
        return None
    options = LaterOptions(**block.run.settings["later"])
    rng = np.random.default_rng([block.run.meta["seed"], block.number])
    used = [block.signal.pairs.index(name) for side in block.signal.names for name in side]
    rejected = np.isnan(block.analysed_hbo[:, used]) & ~np.isnan(block.hbo[:, used])
    return rapport_rule(*windows, options, rng) | {"rejected": float(rejected.mean())}


def _methods(settings: dict[str, Any]) -> str:
    watched, effort, change = (
        "a virtual agent",
        "tried to cheer her up by thought",
        "Her face warmed",
    )
    if has_own_media(settings):
        watched, verb = media_words(settings)
        effort, change = "directed positive thoughts at it", f"It {verb}"
    return (
        "Each block was a {rest_s:g} s rest, a {view_s:g} s view epoch in which the participant "
        "watched {watched} and counted down from {count_from}, a second rest of {second_rest_s:g} s, "
        "a {feedback_s:g} s feedback epoch in which they {effort}, and {recover_s:g} s of recovery. "
        "{change} as feedback rose. After each block, the participant was asked to type their strategy."
    ).format(**settings, watched=watched, effort=effort, change=change)


def _processing(run: Run) -> Iterator[str]:
    options, stream = LaterOptions(**run.settings["later"]), run.stream("nirs")
    if delay_s := run.settings["delay_s"]:
        yield f"View and feedback were analysed in windows shifted {delay_s:g} s later."
    if options.smar and has_light(stream.info):
        yield (
            "For the published test, samples were rejected during movement (SMAR: SD/mean of light "
            f"above {options.smar_limit:g} in a centred {options.smar_window_s:g} s window)."
        )
    elif options.smar:
        yield "Movement could not be rejected, because the device sent no light."
    order = len(fir_kernel(options, stream.rate)) - 1
    yield (
        f"HbO for the published test was low-pass filtered without delay (FIR, order {order}, "
        f"{options.fir_cutoff_hz:g} Hz){' and linearly detrended in each block' * options.detrend}."
    )


STUDY = Study(
    published=_published,
    statistics={
        "ci_low": "Interval from (µM)",
        "ci_high": "To (µM)",
        "r": "r",
        "rejected": "Share rejected",
    },
    effect_size="r",
    test=(
        "the bootstrap interval ({later[resamples]} resamples, two-tailed α = {later[alpha]:g}) of "
        "the mean difference between feedback and view lay above zero"
    ),
    methods=_methods,
    processing=_processing,
    departures=(
        "The agent is hemoloop's own, moved by facial action units.",
        "The mapping uses the shifted view window.",
        "The FIR filter is applied to HbO, without delay, and its order grows with the sampling rate.",
        "Detrending is linear, over each block.",
        "The bootstrap takes a percentile interval, and r comes from the independent t of its windows.",
    ),
    shifts=True,
    analysed_hbo=_filtered,
)


def analyse(run: Run) -> Findings:
    own = ("The pictures are the lab's own.", *STUDY.departures[1:])
    study = replace(STUDY, departures=own) if has_own_media(run.settings) else STUDY
    findings, warnings = analyse_asymmetry(run, study), []
    if run.settings["later"]["smar"] and not has_light(run.stream("nirs").info):
        warnings.append("The signal has no raw light, so SMAR could not reject any movement.")
    findings = replace(findings, warnings=[*findings.warnings, *warnings])
    # What people say of their strategy often tells how the feedback behaved.
    if is_blind(run):
        return findings
    events, rows = run.events, findings.results["blocks"]
    answers = events[events["trial_type"] == "answer"].set_index("block")["response"].dropna()
    steps = events[events["trial_type"] == "view"].set_index("block")["step"]
    for row in rows:
        row |= {"step": int(steps[row["block"]]), "strategy": answers.get(row["block"])}
    table = block_table(rows, {"step": "Counting step", "strategy": "Strategy"})
    strategies = Section("Strategies", "As typed after each block.", tables=[table])
    return replace(findings, sections=lambda: [*findings.sections(), *[strategies] * bool(rows)])


def audit(run: Run) -> Iterator[str]:
    yield from audit_condition(run)


def checklist(run: Run, results: Results) -> Answers:
    display = "Visual: a virtual agent whose face warmed as asymmetry rose."
    if has_own_media(run.settings):
        display = media_display(run.settings)
    strategies = WITHHELD if results["blinded"] else "Typed after each block: see Strategies."
    return answers(run, results, display) | {"3c": strategies}
