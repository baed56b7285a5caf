"""The region protocol's results: a calibrated verdict on each trial, and on each phase."""

from collections.abc import Iterator

from hemoloop.analysis.asymmetry.findings import audit_condition
from hemoloop.analysis.blinding import is_blind
from hemoloop.analysis.findings import Findings
from hemoloop.analysis.protocols.region import methods, sections
from hemoloop.analysis.protocols.region.results import (
    open_results,
    trial_warnings,
    withheld_results,
)
from hemoloop.analysis.protocols.region.trials import read_trials
from hemoloop.analysis.wording.sentences import with_methods
from hemoloop.recordings.run import Run


def analyse(run: Run) -> Findings:
    trials = read_trials(run)
    results = withheld_results(run, trials) if is_blind(run) else open_results(run, trials)
    findings = Findings(
        results,
        sections.headline(run, results),
        lambda: list(sections.sections(run, trials, results)),
        list(trial_warnings(results)),
    )
    return with_methods(findings, methods.procedure(run, trials), methods.analysis(run, trials))


def audit(run: Run) -> Iterator[str]:
    """Each trial's feedback must have followed the run's own region and the cued direction."""
    yield from audit_condition(run)
    if not (regions := run.kept("region")):
        return
    region = regions[-1]
    chosen = [reading["channels"] for reading in run.decisions("localiser")]
    if region["source"] == "localiser" and chosen[-1:] != [region["channels"]]:
        yield "The region that was trained is not the localiser's choice"
    cued = (
        run.events.dropna(subset="direction").set_index(["block", "trial"])["direction"].to_dict()
    )
    for entry in run.entries("decoder"):
        fields, where = entry["fields"], f"Block {entry['block']}, trial {entry['trial']}"
        if fields.get("options", fields)["channels"] != region["channels"]:
            yield f"{where} did not use the run's region"
        if fields["direction"] != cued.get((entry["block"], entry["trial"]), fields["direction"]):
            yield f"{where} did not reward the direction that was cued"
