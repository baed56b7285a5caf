"""Keeps a child's valence model up to date, across blocks and days."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache, partial

from hemoloop.decoders import Reading
from hemoloop.decoders.features import Feature
from hemoloop.decoders.valence.bar import (
    Baseline,
    Responses,
    ValenceBar,
    ValenceBaseline,
    ValenceModel,
    check_signal,
)
from hemoloop.decoders.valence.training import (
    MIN_TRIALS_PER_CLASS,
    Examples,
    best_feature,
    cross_validate,
    train,
    window_models,
)
from hemoloop.decoders.valence.trials import (
    BlockTimes,
    Trial,
    block_trials,
    recorded_trials,
    windows_for,
)
from hemoloop.decoders.valence.windows import WindowModels
from hemoloop.recordings import Run, Span, UserError
from hemoloop.recordings.models import TrainingRun
from hemoloop.session import Block, Epoch, Session
from hemoloop.session.devices import causes
from hemoloop.session.training import earlier_runs, latest_model, learnt_from, store_model
from hemoloop.session.valence.settings import ValenceSettings
from hemoloop.stimuli.affect.media import words


class Trainer:
    """Make it before the first screen: it refuses a session that could not give feedback.

    What it learns from is logged, so a resumed run trains on the same, and a run's folder alone
    is enough to train its models again.
    """

    def __init__(self, session: Session, settings: ValenceSettings) -> None:
        self._session, self._settings = session, settings
        check_signal(session.signal().info, settings.signal)
        session.preload("scipy.signal")
        self._names = Responses(session.signal(), settings.signal).names
        stated = settings.training.feature
        self._feature: Feature | None = None if stated == "best" else stated
        self._runs: list[TrainingRun] = []
        self._earlier: list[Trial] = []
        self._excluded_before: list[str] = []
        self._model: ValenceModel | None = None
        self._lengths = windows_for(dict(settings))
        self._windows: WindowModels | None = None
        self._learnt: list[Trial] | None = None
        self._baseline: Future[Reading] | None = None
        self.gives_feedback = session.number > 1
        if logged := session.kept("earlier"):
            self._feature, self._earlier = logged[0]["feature"], logged[0]["trials"]
            self._runs = [TrainingRun(**run) for run in logged[0]["runs"]]
        elif self.gives_feedback:
            self._recall()

    def _recall(self) -> None:
        session, settings = self._session, self._settings
        trials_of = cache(lambda run: recorded_trials(run, settings.signal, self._lengths))

        def has_trials(run: Run) -> bool:
            # A short pilot must not stand in the way of a run that could train another pilot.
            trials = trials_of(run)
            return Examples.of(trials, ()).are_enough if "pilot" in run.labels else bool(trials)

        try:
            runs = earlier_runs(session, has_trials, settings.training.leave_out)
        except UserError as error:
            if "pilot" not in session.labels:
                raise
            raise UserError(
                f"{error} A pilot can learn from a session 1 made with --fast."
            ) from error
        for run in (run for run in runs if run.settings["trial_s"] != settings.trial_s):
            session.warn(
                f"The trials of {run.folder} lasted {run.settings['trial_s']:g} s, and today's last "
                f"{settings.trial_s:g} s, so its features may mislead the model."
            )
        self._runs = [learnt_from(run, len(trials_of(run))) for run in runs]
        self._earlier = [trial for run in runs for trial in trials_of(run)]
        if not Examples.of(self._earlier).are_enough:
            raise UserError(
                f"There is too little training data in {', '.join(str(r.folder) for r in runs)}: "
                f"{len(self._earlier)} usable trials, and each emotion needs "
                f"{MIN_TRIALS_PER_CLASS}. Resume session 1, or run it again."
            )
        self._excluded_before = runs[-1].kept("stimuli")[-1]["exclusions"]
        if stored := latest_model(session, runs, ValenceModel):
            self._feature = self._feature or stored[1].feature
        session.tell(
            f"Learning from {len(self._earlier)} trials of {', '.join(r.run for r in self._runs)}."
        )

    def check_exclusions(self, today: Sequence[str]) -> None:
        """Warns of what the child was spared last time, and would be shown today."""
        spared = set(map(words, today))
        if dropped := [phrase for phrase in self._excluded_before if words(phrase) not in spared]:
            self._session.warn(
                f"This child's last session excluded {', '.join(dropped)}, and today's does not. "
                "If that is a slip, press Escape and set stimuli.exclude or stimuli.exclusions."
            )

    def catch_up(self) -> None:
        """Trains on all trials so far, unless that is done, or it is too early for a model."""
        if self.gives_feedback:
            self._train()

    def finish(self) -> None:
        """Leaves a model of all trials so far for the next session."""
        self._train()

    def decoders(self, baseline: Epoch) -> tuple[ValenceBar | None, ValenceBar | None]:
        """For the block with this baseline: the running bar, and the decision. Session 1 has none."""
        session, settings = self._session, self._settings
        reader, span = ValenceBaseline(options=settings.signal), session.span(baseline)
        self._baseline = session.decide_later(
            "baseline", reader, span, partial(self._warn_of, span)
        )
        if self._model is None:
            return None, None
        bar = partial(
            ValenceBar,
            options=settings.signal,
            baseline=span,
            model=self._model,
            windows=self._windows,
        )
        return bar(every_s=settings.update_s), bar(whole_s=settings.trial_s)

    def _warn_of(self, span: Span, baseline: Reading) -> None:
        session, level = self._session, Baseline(**baseline)
        excluded = causes.excluded_in(session.signal(), span)
        faults = causes.true_faults(level.faults, excluded)
        if not baseline:
            session.warn(f"This block has no baseline, because {causes.DECODER_FAILED}.")
        elif not any(value is not None for value in level.level):
            remedy = "Take the excluded channels back in" if excluded else "Check the probe"
            session.warn(f"The baseline has no usable signal. {remedy}, then click Repeat block.")
        elif faults:
            session.warn(f"This block does not use every channel.{causes.left_out(faults)}")

    def learn(self, block: Block, baseline: Epoch, trials: Sequence[Epoch]) -> None:
        """Adds a finished block to the training data, and trains again."""
        session, settings = self._session, self._settings
        shown = [(number, trial.name, trial.onset) for number, trial in enumerate(trials, 1)]
        lengths = settings.baseline_s, settings.trial_s

        def work(report: Callable[[float], None]) -> list[Trial]:
            level = Baseline(**self._baseline.result()) if self._baseline else Baseline()
            faults = level.faults if level.level else None
            times = BlockTimes(block.number, baseline.onset, *lengths, shown, faults)
            return block_trials(session.signal(), times, settings.signal, self._lengths)

        found = session.wait_for("training", settings.text.learning, work)
        session.keep("trials", found)
        if len(found) < len(trials):
            lost = len(trials) - len(found)
            session.warn(
                f"Block {block.number}: too little signal to train on {lost} of its "
                f"{len(trials)} trials."
            )
        self.catch_up()

    def _train(self) -> None:
        session, options = self._session, self._settings.training
        own = [trial for block in session.kept("trials") for trial in block]
        if own == self._learnt:
            return
        trials = self._earlier + own
        if not Examples.of(trials, ()).are_enough:
            session.warn(
                f"No model was trained: each emotion needs {MIN_TRIALS_PER_CLASS} usable trials."
            )
            return

        def work(report: Callable[[float], None]) -> tuple[ValenceModel, WindowModels | None]:
            feature = self._feature or best_feature(
                cross_validate(Examples.of(trials), options, report)
            )
            model = train(Examples.of(trials, [feature]), feature, self._names, options.channels)
            return model, window_models(trials, self._lengths, self._names)

        model, self._windows = session.wait_for("training", self._settings.text.learning, work)
        self._model, self._feature, self._learnt = model, model.feature, own
        if self._earlier and not session.kept("earlier"):
            needed = ("label", model.feature, *["rises"] * bool(self._lengths))
            lean = [{name: trial[name] for name in needed} for trial in self._earlier]
            runs = [run.model_dump() for run in self._runs]
            session.keep("earlier", {"feature": model.feature, "runs": runs, "trials": lean})
        store_model(session, model, self._runs, len(own))
        session.tell(
            f"Trained on {len(trials)} trials. Feature: {model.feature.replace('_', ' ')}. "
            f"HbO channels: {', '.join(model.hbo)}. HbR channels: {', '.join(model.hbr) or 'none'}."
        )
