"""What a check found."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Outcome:
    """The text of a warning or a failure ends with how to mend it."""

    status: Literal["ok", "warning", "failed"]
    subject: str
    text: str
    is_undecided: bool = False
    """Whether the check could not tell, so that the rig must not be called ready."""


class Notes:
    """A device's log, kept for the check to read."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def entry(self, kind: str, /, **fields: Any) -> None:
        self.entries.append({"kind": kind, **fields})

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def of_kind(self, kind: str) -> list[dict[str, Any]]:
        return [entry for entry in self.entries if entry["kind"] == kind]
