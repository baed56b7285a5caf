"""The anger study's results: each block's t-test and effect size, and the calibrated verdicts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hemoloop.analysis.asymmetry.blocks import Block, Study
from hemoloop.analysis.asymmetry.checklist import answers
from hemoloop.analysis.asymmetry.findings import analyse_asymmetry, audit_condition
from hemoloop.analysis.cred_nf import Answers, Results
from hemoloop.analysis.findings import Findings
from hemoloop.analysis.own_media import file_name, has_own_media, media_display, media_words
from hemoloop.decoders.published import anger_rule
from hemoloop.recordings.run import Run


def _published(block: Block) -> dict[str, Any] | None:
    windows = block.windows(block.asymmetry)
    return anger_rule(*windows, block.run.settings["critical_t"]) if windows else None


def _methods(settings: dict[str, Any]) -> str:
    opening = f"A {settings['story_s']:g} s animation first showed a character to be a villain. "
    watched, target, change = "him", "him", "He faded"
    if has_own_media(settings):
        watched, verb = media_words(settings)
        story, target, change = settings["media"]["story"], "it", f"It {verb}"
        opening = (
            f"The file {file_name(story)} was first shown for {settings['story_s']:g} s. "
            if story
            else ""
        )
    return (
        "{opening}Each block was a {rest_s:g} s rest, a {view_s:g} s view epoch in which the "
        "participant watched {watched} and counted, a {feedback_s:g} s feedback epoch in which they "
        "directed anger at {target}, and {recover_s:g} s of recovery. {change} as feedback rose."
    ).format(**settings, opening=opening, watched=watched, target=target, change=change)


def _processing(run: Run) -> Iterator[str]:
    if delay_s := run.settings["delay_s"]:
        yield f"The first {delay_s:g} s of view and of feedback were dropped."


STUDY = Study(
    published=_published,
    statistics={"t": "t", "df": "df", "d": "Cohen's d"},
    effect_size="d",
    test="asymmetry was higher in feedback than in view (independent t > {critical_t:g})",
    methods=_methods,
    processing=_processing,
    departures=(
        "The villain and his story are hemoloop's own.",
        "The mapping uses the analysed part of the view epoch.",
    ),
)


def analyse(run: Run) -> Findings:
    own = ("The pictures are the lab's own.", *STUDY.departures[1:])
    return analyse_asymmetry(
        run, replace(STUDY, departures=own) if has_own_media(run.settings) else STUDY
    )


def audit(run: Run) -> Iterator[str]:
    yield from audit_condition(run)


def checklist(run: Run, results: Results) -> Answers:
    if has_own_media(run.settings):
        return answers(run, results, media_display(run.settings))
    return answers(run, results, "Visual: a villain who faded as asymmetry rose.")
