"""The anger study's results: each block's t-test and effect size, and the calibrated verdicts."""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis.asymmetry.blocks import Block, Study
from hemoloop.analysis.asymmetry.checklist import answers
from hemoloop.analysis.asymmetry.findings import analyse_asymmetry, audit_condition, dynamic_mapping
from hemoloop.analysis.cred_nf import Answers, Results
from hemoloop.analysis.findings import Findings
from hemoloop.decoders.published import anger_rule
from hemoloop.recordings.run import Run


def _published(block: Block) -> dict[str, Any] | None:
    windows = block.windows(block.asymmetry)
    return anger_rule(*windows, block.run.settings["critical_t"]) if windows else None


def _methods(settings: dict[str, Any]) -> str:
    return (
        "A {story_s:g} s animation first showed a character to be a villain. Each block was a "
        "{rest_s:g} s rest, a {view_s:g} s view epoch in which the participant watched him and "
        "counted, and a {feedback_s:g} s feedback epoch in which they directed anger at him and he "
        "faded as asymmetry rose. The first {delay_s:g} s of view and feedback were dropped. "
    ).format(**settings) + dynamic_mapping(settings)


STUDY = Study(
    published=_published,
    statistics={"t": "t", "df": "df", "d": "Cohen's d"},
    effect_size="d",
    test="asymmetry was higher in feedback than in view (independent t > {critical_t:g})",
    methods=_methods,
    departures=(
        "The villain and his story are hemoloop's own.",
        "The mapping uses the analysed part of the view epoch.",
    ),
)


def analyse(run: Run) -> Findings:
    return analyse_asymmetry(run, STUDY)


def audit(run: Run) -> Iterator[str]:
    yield from audit_condition(run)


def checklist(run: Run, results: Results) -> Answers:
    return answers(run, results, "Visual: a villain who faded as asymmetry rose.")
