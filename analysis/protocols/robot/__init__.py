"""The robot study's results, for a training day or a control day."""

from collections.abc import Iterator

from hemoloop.analysis.findings import Findings
from hemoloop.recordings.run import Run

# A session imports this package for its training trials, so figures are imported late.


def analyse(run: Run) -> Findings:
    from hemoloop.analysis.protocols.robot import control, training

    is_training = run.recorded.session <= run.settings["training_days"]
    return (training if is_training else control).analyse(run)


def audit(run: Run) -> Iterator[str]:
    from hemoloop.analysis.protocols.robot.retraining import audit_model, audit_moves
    from hemoloop.decoders.motor.rooms import audit_contacts

    yield from audit_model(run)
    yield from audit_moves(run)
    yield from audit_contacts(run)
