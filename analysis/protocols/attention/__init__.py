"""The attention study's results: behaviour, responses, and decoding of the attended location."""

from collections.abc import Iterator

from hemoloop.analysis.findings import Findings
from hemoloop.analysis.protocols.attention.checks import check_models, check_scores
from hemoloop.analysis.protocols.attention.courses import time_courses
from hemoloop.analysis.protocols.attention.methods import DEPARTURES, methods, pipeline
from hemoloop.analysis.protocols.attention.outcome import Outcome
from hemoloop.analysis.protocols.attention.sections import headline, sections, warnings
from hemoloop.recordings.run import Run


def analyse(run: Run) -> Findings:
    outcome = Outcome(run)
    return Findings(
        results=outcome.results | time_courses(outcome),
        headline=headline(outcome),
        sections=lambda: list(sections(outcome)),
        warnings=list(warnings(outcome)),
        methods=methods(run.settings, outcome.options, has_signal=outcome.epochs is not None),
        departures=DEPARTURES,
        analysis_methods=pipeline(outcome.options) if outcome.epochs is not None else "",
    )


def audit(run: Run) -> Iterator[str]:
    yield from check_scores(run)
    yield from check_models(run)
