"""What a script that learns across days needs of a participant's earlier sessions."""

from collections.abc import Callable, Collection, Iterable

from pydantic import BaseModel

from hemoloop.recordings import models
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.models import Parameters, StoredModel, TrainingRun
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run
from hemoloop.session.session import Session


def earlier_runs(
    session: Session, has_trials: Callable[[Run], bool], leave_out: Collection[str] = ()
) -> list[Run]:
    """The usable runs of earlier sessions. Call it before the first screen, since it may refuse."""
    plan = session.bench.plan
    runs = models.training_runs(
        session.study, plan.label.participant, plan.protocol.name, plan.label.session - 1,
        session.labels, has_trials, leave_out,
    )  # fmt: skip
    for run in runs:
        models.check_montage(models.montage_of(run), _montage(session), f"The run {run.folder}")
        before, mounting = models.montage_of(run), _montage(session).mounting
        if before and before.is_mounting_assumed and mounting:
            session.warn(
                f"{models.run_name(run.folder)} did not state its mounting. It is taken to have "
                f"been {mounting}, as today."
            )
    return runs


def latest_model(
    session: Session, runs: list[Run], kind: type[Parameters]
) -> tuple[StoredModel, Parameters] | None:
    """The newest model that those runs stored, if any. It refuses one that does not fit today."""
    return models.find_model(runs, kind, session.labels, _montage(session))


def learnt_from(run: Run, trials: int) -> TrainingRun:
    return TrainingRun(run=models.run_name(run.folder), labels=tuple(run.labels), trials=trials)


def store_model(
    session: Session, parameters: BaseModel, earlier: Iterable[TrainingRun], own_trials: int = 0
) -> None:
    """Saves a model in the run's folder. A full disk is a warning: the session must go on."""
    own = TrainingRun(
        run=models.run_name(session.folder), labels=tuple(session.labels), trials=own_trials
    )
    runs = (*earlier, own)
    model = StoredModel(
        protocol=session.bench.plan.protocol.name,
        participant=session.bench.plan.label.participant,
        session=session.bench.plan.label.session,
        labels=tuple(sorted({label for run in runs for label in run.labels})),
        trained_on=tuple(run for run in runs if run.trials),
        montage=_montage(session),
        parameters=parameters.model_dump(mode="json"),
    )
    try:
        models.save_model(session.folder, model)
    except OSError as error:
        session.warn(f"The model could not be saved in {session.folder}: {why(error)}.")


def _montage(session: Session) -> Montage:
    if (montage := session.signal().info.montage) is None:
        raise UserError("The 'nirs' stream has no montage. Give one in the rig file.")
    return montage
