"""The model that steers on a control day."""

from collections.abc import Callable

from hemoloop.analysis.protocols.robot.trials import TrainingSet, has_training_trials
from hemoloop.decoders.motor.model import MotorModel
from hemoloop.decoders.motor.search import Search, search
from hemoloop.session import Session, training
from hemoloop.session.robot.settings import RobotSettings


class Trainer:
    """Reads the training days before the first screen, and refuses if they cannot train a model.

    A resumed run goes on with the model it had, whatever has since become of the training days.
    """

    def __init__(self, session: Session, settings: RobotSettings) -> None:
        self._session, self._settings = session, settings
        if not session.kept("model"):
            runs = training.earlier_runs(session, has_training_trials, settings.exclude_runs)
            self._set = TrainingSet.of(runs, settings.model_dump(mode="json"))
            self._set.require_days(2)

    def model(self) -> MotorModel:
        session = self._session
        if not session.kept("model"):
            found, model = session.wait_for("training", self._settings.text.learning, self._train)
            runs = [training.learnt_from(run, count) for run, count in self._set.counts.items()]
            training.store_model(session, model, runs)
            session.keep("search", self._set.describe(found))
            session.keep("model", model.model_dump(mode="json"))
            for warning in self._set.warnings:
                session.warn(warning)
            session.tell(
                f"Trained on {len(self._set.labels)} trials. The best pipeline was: {model.pipeline}."
            )
        return MotorModel.model_validate(session.kept("model")[-1])

    def _train(self, report: Callable[[float], None]) -> tuple[Search, MotorModel]:
        data = self._set
        found = search(data.trials, data.labels, data.days, data.options, report)
        return found, MotorModel.fit(data.trials, data.labels, found.winner, data.options)
