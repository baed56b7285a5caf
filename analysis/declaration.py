"""What a script declares about its results. It is imported at launch, so it must stay light."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hemoloop.recordings.errors import UserError, suggest

if TYPE_CHECKING:
    from hemoloop.analysis.findings import Findings, Section
    from hemoloop.analysis.study.records import Record
    from hemoloop.analysis.study.summary import Summary
    from hemoloop.recordings.run import Run

Results = Mapping[str, Any]
PARTS = ("findings", "results", "sections", "methods", "checklist", "group", "audit")
# What the report adds to results.json.
RESERVED_RESULTS = (
    "format_version", "protocol", "participant", "session", "ended", "labels", "aligned", "streams",
    "timing", "warnings", "methods", "made_by", "fingerprint", "checksum", "feedback_at_rest",
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """A protocol's results, report, Methods, group summary and audit. Every part is optional.

    `Analysis(sections=plot)` adds to the report that every script gets, and
    `ANGER.extend(sections=plot)` adds to the anger study's.
    """

    results: Callable[[Run], Results] | None = None
    """Gives named values, which are added to results.json."""
    sections: Callable[[Run, Results], Section | Iterable[Section]] | None = None
    """Gives one or more sections, which are added to the run's report."""
    methods: str | Callable[[Run, Results], str] | None = None
    """Replaces what Methods says of the procedure and the analysis. The apparatus stays."""
    checklist: Callable[[Run, Results], Mapping[str, str]] | None = None
    """Gives answers to the CRED-nf checklist, by item number."""
    group: Callable[[Sequence[Record]], Summary | Section | Iterable[Section]] | None = None
    """Gives sections for the study's report, from each run's results."""
    audit: Callable[[Run], Iterable[str]] | None = None
    """Gives each disagreement between what was shown and what was recorded, for `verify`."""
    findings: Callable[[Run], Findings] | None = None
    """A whole analysis, in place of the one that every script gets."""
    shows: Sequence[str] = ()
    """Scenes, by class name, that its Methods speaks of. A run without one is not given that text."""
    exports: Sequence[str] = ()
    """The papers' formats that `hemoloop export` can write of its runs: `blocks` or `hdf5`."""
    base: Analysis | None = field(default=None, repr=False)
    """The analysis that it extends."""

    def __post_init__(self) -> None:
        for name in self.parts:
            part = getattr(self, name)
            if not (callable(part) or (name == "methods" and isinstance(part, str))):
                raise UserError(
                    f"An analysis's '{name}' must be one function, named without brackets, and "
                    f"not a {type(part).__name__}."
                )
        if self.findings and self.base:
            raise UserError("'findings' replaces a whole analysis. Write Analysis(findings=...).")

    def extend(self, **parts: Any) -> Analysis:
        """This analysis with more parts. `methods` replaces its own, and the others add to it."""
        for name in parts.keys() - set(PARTS):
            raise UserError(f"An analysis has no part '{name}'. {suggest(name, PARTS)}")
        return Analysis(base=self, **parts)

    @property
    def parts(self) -> list[str]:
        """The names of those that it gives itself."""
        return [name for name in PARTS if getattr(self, name) is not None]

    @property
    def layers(self) -> list[Analysis]:
        """What it extends, from the first, and then itself."""
        return [*(self.base.layers if self.base else ()), self]
