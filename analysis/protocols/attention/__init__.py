"""The attention study's results: behaviour, responses, and decoding of the attended location.

The keys of results.json:

- `accuracy`, `n`, `p`: left against right, at the longest window. They are null with fewer than five
  trials a side. Each permutation behind `p` repeats the GLM and the whole cross-validation.
- `two_class`, `three_class`: the same, with `chance`, `chance_limit_05`, `accuracy_without_short`,
  each of the `windows`, and the `confusion` matrix summed over repeats.
- `live`: the live decoder's accuracy, binomial `p` and confusion matrix.
- `behaviour`, `behaviour_by_location`: the shares correct, the trials `unanswered`, and the median
  `response_time_s` for both questions together.
- `pruned`, `n_pruned`, `flagged`: the pruned channels with reasons, and whether they are too many.
- `short_channels`: how many short channels were left.
- `left_out`: the trials that were not decoded, with reasons.
- `motion_share`: the share of samples that were marked as motion.
- `left_minus_right`: each long channel's difference in HbT from 4 to 9 s after the cue, in µM.
- `timing.videos`: how far apart the three windows showed their first frames.
- `timing.sound`: the sound's offset from the flip.
"""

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
