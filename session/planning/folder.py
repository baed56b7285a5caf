"""Makes the folder of the run that a plan starts."""

from pathlib import Path

from hemoloop.recordings import layout
from hemoloop.recordings.corrections import Label
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.listing import Listing
from hemoloop.session.planning.plan import Plan


def new_folder(plan: Plan) -> tuple[Path, dict[str, str]]:
    """The folder, and for session.json what it `counts_as`, if it resumes a relabelled run."""
    started_as = Label(plan.request.participant, plan.request.session)
    folder = layout.new_run_folder(plan.folder, _next_number(plan, started_as))
    home = layout.protocol_folder(plan.study, *plan.label, plan.protocol.name)
    if home.is_dir() and home.samefile(plan.folder):
        return folder, {}
    address = home.relative_to(plan.study) / f"run-{_next_number(plan, plan.label):02d}"
    return folder, {"counts_as": address.as_posix()}


def _next_number(plan: Plan, label: Label) -> int:
    """Runs that were relabelled into a session have numbers in it, but no folders."""
    name = plan.protocol.name
    try:
        return Listing.of(plan.study, name, like=[label.participant]).next_number(label, name)
    except (UserError, OSError):  # Damaged corrections must not stop a recording.
        return 1
