"""An asymmetry run's Methods, from its blocks and its decoders' logged fields."""

from collections.abc import Iterator, Sequence
from typing import Any

from hemoloop.analysis.asymmetry.blocks import Block, Study
from hemoloop.analysis.asymmetry.results import Results
from hemoloop.analysis.blinding import condition_of
from hemoloop.analysis.methods import counted, listed
from hemoloop.analysis.wording.feedback import calibrated
from hemoloop.analysis.wording.logged import NOTHING_FINISHED, as_shown, decoder_fields
from hemoloop.analysis.wording.sentences import naming, revealing, tally
from hemoloop.analysis.wording.signal import conversion, excluded_in_advance, quality_rule
from hemoloop.decoders.asymmetry import AsymmetryOptions
from hemoloop.decoders.asymmetry_log import sides_of
from hemoloop.decoders.quality import EXCLUDED
from hemoloop.recordings.run import Run

_EPOCHS = ("story", "rest", "view", "feedback", "recover", "solution")
_CONDITIONS = {
    "real": "The participant was shown their own feedback.",
    "sham": "As a yoked sham, the participant was shown another run's feedback in place of their own.",
    "none": "As a control, the participant was shown no feedback: its value stayed at 0.",
}


def procedure(run: Run, study: Study, blocks: Sequence[Block]) -> Iterator[str]:
    if not blocks:
        yield NOTHING_FINISHED.format("block")
        return
    practice = sum(block.practice for block in blocks)
    counts = [counted(practice, "practice block")] * bool(practice)
    yield f"The session had {listed([*counts, counted(len(blocks) - practice, 'scored block')])}."
    lengths = {f"{name}_s": name for name in _EPOCHS}
    yield study.methods(as_shown(run, **lengths, second_rest_s=("rest", 2)))
    if decoders := decoder_fields(run, "CalibratedAsymmetry"):
        yield from calibrated(decoders, "asymmetry")
    for fields in decoder_fields(run, "AsymmetryFeedback")[:1]:
        if fixed := fields["fixed_mapping"]:
            yield (
                f"Feedback rose linearly from 0 at an asymmetry of {fixed[0]:g} µM to 1 at "
                f"{fixed[1]:g} µM."
            )
        else:
            yield dynamic_mapping(dict(fields))


def dynamic_mapping(settings: dict[str, Any]) -> str:
    """The Methods sentence for anger's and rapport's mapping."""
    return (
        f"Feedback began {settings['threshold_sd']:g} SD above the mean asymmetry of the analysed "
        "view epoch, and was full one range of that epoch higher."
    )


def analysis(run: Run, study: Study, blocks: Sequence[Block], results: Results) -> Iterator[str]:
    if not blocks:
        return
    yield from _condition(run)
    yield from _signal(run, blocks)
    yield from study.processing(run) if study.processing else ()
    if invalid := results["n_blocks"] - results["n_valid"]:
        yield tally(
            f"Missing or poor signal made {counted(invalid, 'scored block')} invalid, and so "
            "unsuccessful."
        )
    yield f"By the published test, a block succeeded if {study.test.format(**run.settings)}."
    yield "That test treats samples as independent, so it is not valid, and serves for comparison only."
    if results["blinded"] or any(row["p_calibrated"] is not None for row in results["blocks"]):
        session = " and the whole session" * bool(
            results["blinded"] or results["session_calibrated"]
        )
        yield (
            f"A calibrated test also compared each valid block{session} with the run's own noise, "
            "allowing for autocorrelation and drift (one-sided, "
            f"α = {run.settings['calibrated_alpha']:g})."
        )
    else:
        yield "There was too little signal for the calibrated test."


def _condition(run: Run) -> Iterator[str]:
    condition = condition_of(run)
    if run.meta["blinded"]:
        yield "The feedback condition came from a sealed allocation list in permuted blocks."
    if condition is None:
        yield "The condition has not been unsealed, and the outcomes are withheld."
    elif run.meta["blinded"] or condition != "real":
        yield revealing(_CONDITIONS[condition])


def _signal(run: Run, blocks: Sequence[Block]) -> Iterator[str]:
    options = AsymmetryOptions(**run.settings["asymmetry"])
    (left, right), cleaning, first = sides_of(run), options.cleaning, blocks[0]
    rest = "first rest" if [name for name, _ in first.epochs].count("rest") > 1 else "rest"
    yield from conversion(run, options.dpf)
    yield naming(
        f"Prefrontal asymmetry was the mean HbO of the left channels ({', '.join(left)}) minus that "
        f"of the right channels ({', '.join(right)}), relative to each block's {rest}."
    )
    yield from excluded_in_advance([name for name in options.exclude if name in (*left, *right)])
    rule = quality_rule(run.stream("nirs"), options.quality, first.rest[1] - first.rest[0])
    yield f"A channel was left out of a block if, during the {rest}, {rule}."
    if poor := sum(bool(set(block.signal.left_out.values()) - {EXCLUDED}) for block in blocks):
        yield tally(f"At least one channel failed that check in {counted(poor, 'block')}.")
    # Calibrated feedback does its own cleaning.
    when = "for the tests" if decoder_fields(run, "CalibratedAsymmetry") else "online"
    if cleaning.motion:
        yield (
            f"A channel's samples were rejected {when} while the SD/mean of its light over the last "
            f"{cleaning.motion_window_s:g} s exceeded {cleaning.motion_limit:g}."
        )
    if cleaning.short_channels:
        missed = [len(block.signal.uncorrected) for block in blocks]
        if sum(missed) == sum(len(side) for block in blocks for side in block.signal.names):
            yield "No short channel was good enough to be regressed out."
            return
        yield f"Short channels were regressed out {when}, with weights fitted on the {rest}."
        if count := sum(map(bool, missed)):
            yield tally(f"At least one channel went uncorrected in {counted(count, 'block')}.")
