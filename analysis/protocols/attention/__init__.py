"""The attention study's results: behaviour, responses, and decoding of the attended location."""

from collections.abc import Iterator

from hemoloop.analysis.findings import Findings
from hemoloop.analysis.protocols.attention.checks import check_models, check_scores
from hemoloop.analysis.protocols.attention.courses import time_courses
from hemoloop.analysis.protocols.attention.methods import DEPARTURES, analysis, procedure
from hemoloop.analysis.protocols.attention.outcome import Outcome
from hemoloop.analysis.protocols.attention.sections import headline, sections, warnings
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.recordings.run import Run


def analyse(run: Run) -> Findings:
    outcome = Outcome(run)
    findings = Findings(
        results=outcome.results | time_courses(outcome),
        headline=headline(outcome),
        sections=lambda: list(sections(outcome)),
        warnings=list(warnings(outcome)),
        departures=DEPARTURES,
    )
    return with_methods(findings, procedure(outcome), analysis(outcome))


def audit(run: Run) -> Iterator[str]:
    yield from check_scores(run)
    yield from check_models(run)
