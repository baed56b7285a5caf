"""Settles a run's condition before its first screen.

With an allocation list, every check, message and log entry here is the same in every condition.
"""

from pathlib import Path
from typing import Any

from hemoloop.decoders.control import CONDITIONS, Condition, Control, Trace
from hemoloop.recordings import Run, UserError
from hemoloop.recordings.sealed import seal
from hemoloop.session import Block, Session
from hemoloop.session.asymmetry.allocation import Allocation, list_in, openings
from hemoloop.session.asymmetry.sham_source import ShamSource, trials_per_block


class Assignment:
    def __init__(self, session: Session, settings: Any) -> None:
        """`settings` has `control`, `practice_blocks`, `blocks` and `feedback_s`."""
        self._session, self._settings = session, settings
        self._protocol = session.bench.plan.protocol.name
        self._list_id: str | None = None
        options = settings.control
        self._condition: Condition = options.condition or "real"
        self._source: ShamSource | None = None
        path = options.allocation or list_in(session.study, self._protocol)
        if not (options.allocation or path.exists()):
            self._declare()
        elif "pilot" in session.labels:
            session.tell("A pilot ignores the allocation list, so that it gives nothing away.")
            self._declare()
        else:
            self._look_up(path)
        source = self._source.name if self._source else None
        assignment = self.sealed({"condition": self._condition, "source": source}, "assignment")
        record = {"allocation": self._list_id, "assignment": assignment}
        if any(earlier != record for earlier in session.kept("control")):
            raise UserError(
                "The run to resume began with another allocation list, or with none. Put the "
                "study's list back as it was."
            )
        session.keep("control", record)

    @property
    def is_blind(self) -> bool:
        return self._list_id is not None

    def sealed(self, value: Any, purpose: str) -> Any:
        """The value as it may be logged: sealed in a blinded run, and otherwise as it is."""
        session = self._session
        salt = f"{self._list_id} {session.participant} {session.number} {purpose}"
        return seal(value, salt) if self.is_blind else value

    def control(self, block: Block, trial: int = 0) -> Control | str:
        """`trial` counts from 0 within the block."""
        trace, settings = Trace(), self._settings
        if source := self._source:
            index = block.index - (0 if block.practice else settings.practice_blocks)
            traces = source.practice if block.practice else source.scored
            trace = traces[index * trials_per_block(settings) + trial]
        control = Control(condition=self._condition, trace=trace)
        purpose = f"block {block.number}" + f" trial {trial}" * bool(trial)
        return self.sealed(control.model_dump(), purpose) if self.is_blind else control

    def _declare(self) -> None:
        if folder := self._settings.control.source:
            # A run that is resumed ends with the source that it began with.
            is_resumed = bool(self._session.kept("control"))
            self._source = ShamSource.of(Run(folder)) if is_resumed else ShamSource.read(folder)
            self._check(self._source)
        if self._condition != "real":
            self._session.tell(f"Control condition, not blinded: {CONDITIONS[self._condition]}.")

    def _look_up(self, path: Path) -> None:
        session = self._session
        if self._settings.control.condition:
            raise UserError(
                f"This study's conditions come from {path}. Remove control.condition, or record "
                "this run in another folder."
            )
        allocation = Allocation.read(path)
        if allocation.protocol != self._protocol:
            raise UserError(f"{path} is a list for {allocation.protocol}, not {self._protocol}.")
        for source in allocation.sources:
            self._check(source)
        self._condition, self._source = allocation.assignment(session.participant)
        self._list_id = allocation.id
        session.blind()
        session.tell(f"This run is blinded, by allocation list {allocation.id}.")
        for opening in openings(path):
            if opening["participant"] in (None, session.participant):
                session.warn(f"The allocation list was unblinded on {opening['when'][:10]}.")

    def _check(self, source: ShamSource) -> None:
        source.check(self._protocol, self._settings)
        if correction := source.left_out_of(self._session.study):
            self._session.warn(
                f"The source run {source.name} has been left out, by {correction.cited}. Shams "
                "that were given it still show its feedback."
            )
        if source.labels and not self._session.labels:
            self._session.warn(
                f"The study's source run {source.name} is {' and '.join(source.labels)}, and not "
                "a participant's session."
            )
