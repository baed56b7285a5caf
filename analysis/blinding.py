"""A run's control condition: hidden while the run is blind, and known once it is unblinded."""

from datetime import datetime
from typing import Any

from hemoloop.decoders.control import Condition
from hemoloop.recordings import layout
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run
from hemoloop.recordings.sealed import unseal

UNBLINDED = "unblinded.json"


def is_blind(run: Run) -> bool:
    """Whether nothing may yet be shown that follows from the run's condition."""
    return bool(run.meta.get("blinded")) and not (run.folder / UNBLINDED).is_file()


def condition_of(run: Run) -> Condition | None:
    """`real`, `sham` or `none`; or None while the run is blind."""
    return None if is_blind(run) else assignment_of(run)["condition"]


def assignment_of(run: Run) -> dict[str, Any]:
    """The `condition` and a sham's `source`, blind or not. Show them only if not `is_blind`."""
    kept = run.kept("control")
    found = opened(run, kept[0]["assignment"]) if kept else {"condition": "real"}
    return found if found["condition"] == "sham" else found | {"source": None}


def opened(run: Run, value: Any) -> Any:
    """A logged value, which in a blinded run is sealed."""
    try:
        return unseal(value) if isinstance(value, str) else value
    except ValueError as error:
        raise UserError(
            f"{run.folder / layout.LOG} is damaged: {error}. Restore it from a copy."
        ) from error


def unblinding_record(reason: str) -> dict[str, str]:
    return {"when": datetime.now().astimezone().isoformat(timespec="seconds"), "reason": reason}


def unblind(run: Run, reason: str) -> None:
    """Records the unblinding, and the condition, in the run's folder. It happens only once."""
    if is_blind(run):
        record = {"format_version": layout.FORMAT_VERSION} | unblinding_record(reason)
        try:
            write_json(
                run.folder / UNBLINDED, record | (assignment_of(run) if run.kept("control") else {})
            )
        except OSError as error:
            raise UserError(f"Cannot write in {run.folder}: {why(error)}.") from error
