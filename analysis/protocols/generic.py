"""The analysis of a script that has none of its own: what happened, and the feedback shown."""

from hemoloop.analysis.findings import Findings, Section
from hemoloop.recordings.run import Run


def analyse(run: Run) -> Findings:
    means = run.feedback.groupby(["block", "practice"])["value"].mean()
    blocks = [
        {"block": int(block), "practice": bool(practice), "mean_feedback": mean}
        for (block, practice), mean in means.items()
    ]
    headline = [("Blocks finished", str(len(run.finished_blocks)))]
    return Findings({"blocks": blocks}, headline, lambda: _sections(run))


def _sections(run: Run) -> list[Section]:
    from hemoloop.analysis.plots import new_figure, with_gaps

    if run.feedback.empty:
        return []
    figure, axes = new_figure()
    seconds = run.feedback["onset"].to_numpy() - run.events["onset"].iloc[0]
    axes.plot(*with_gaps(seconds, run.feedback["value"].to_numpy(), 3.0))
    axes.set(xlabel="Time in the run (s)", ylabel="Feedback shown")
    return [Section("Feedback", "Every value that the participant was shown.", [figure])]


def procedure(run: Run) -> str:
    return ""
