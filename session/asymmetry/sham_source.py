"""The feedback that one run showed, for a yoked sham to show again."""

import contextlib
from pathlib import Path
from statistics import median
from typing import Any

from pydantic import BaseModel

from hemoloop.analysis.blinding import condition_of
from hemoloop.decoders.control import CONDITIONS, Trace
from hemoloop.recordings import Run, UserError
from hemoloop.recordings.corrections import Correction
from hemoloop.recordings.listing import refuse_left_out


def trials_per_block(settings: Any) -> int:
    """A block of an asymmetry protocol is one trial."""
    return getattr(settings, "trials_per_block", 1)


class ShamSource(BaseModel):
    name: str
    protocol: str
    labels: list[str]
    feedback_s: float
    practice: list[Trace]
    scored: list[Trace]

    @classmethod
    def read(cls, folder: Path) -> "ShamSource":
        """The source in a run's folder, unless its study leaves that run out."""
        refuse_left_out(run := Run(folder), "a sham source")
        return cls.of(run)

    @classmethod
    def of(cls, run: Run) -> "ShamSource":
        """Takes the run's finished feedback epochs, less those in which feedback was mostly held."""
        if (condition := condition_of(run)) != "real":
            state = f"was itself a control ({CONDITIONS[condition]})" if condition else "is blinded"
            raise UserError(
                f"The sham source {run.folder} {state}. Give a run that is known to show its "
                "participant's own feedback."
            )
        traces: dict[bool, list[Trace]] = {True: [], False: []}
        epochs = run.events[
            run.events["trial_type"].isin(("feedback", "result")) & run.events["complete"]
        ]
        for epoch in epochs.itertuples():
            rows = run.feedback[run.feedback["block"] == epoch.block]
            if run.settings.get("trials_per_block", 1) > 1:
                rows = rows[rows["trial"] == epoch.trial]
            if len(rows) and rows["held"].mean() < 0.5:
                times = (rows["onset"] - epoch.onset).round(3)
                trace = Trace(times=tuple(times), values=tuple(rows["value"]))
                traces[bool(epoch.practice)].append(trace)
        return cls(
            name="/".join(run.folder.resolve().parts[-4:]),
            protocol=run.meta["protocol"],
            labels=run.labels,
            feedback_s=run.settings.get("feedback_s", 0.0),
            practice=traces[True],
            scored=traces[False],
        )

    def left_out_of(self, study: Path) -> Correction | None:
        """The correction by which the study has since left this source's run out, if any."""
        with contextlib.suppress(UserError):
            run = Run(study / self.name)
            # A source from another study may have had the same name there.
            if run.left_out and self.of(run).scored == self.scored:
                return run.left_out
        return None

    def check(self, protocol: str, settings: Any) -> None:
        """Refuses a source that does not fit a run with these settings."""
        if problem := self._misfit(protocol, settings):
            raise UserError(
                f"The sham source {self.name} does not fit: {problem}. Use a whole {protocol} run "
                "made with the same settings, in which the participant moved the feedback."
            )

    def _misfit(self, protocol: str, settings: Any) -> str | None:
        if self.protocol != protocol:
            return f"it is a run of {self.protocol}"
        if self.feedback_s != settings.feedback_s:
            return f"its feedback lasts {self.feedback_s:g} s, not {settings.feedback_s:g} s"
        each = trials_per_block(settings)
        unit = "trials" if each > 1 else "blocks"
        for kind, traces, needed in (
            ("practice", self.practice, settings.practice_blocks * each),
            ("scored", self.scored, settings.blocks * each),
        ):
            if len(traces) < needed:
                return f"it has feedback in {len(traces)} {kind} {unit}, and the run needs {needed}"
        is_continuous = median(len(trace.values) for trace in self.scored) > 1
        if is_continuous == (getattr(settings, "feedback_timing", None) == "after_trial"):
            return f"its feedback {'is continuous' if is_continuous else 'follows each trial'}"
        if not any(any(trace.values) for trace in self.scored[: settings.blocks * each]):
            return "its feedback never left zero"
        return None
