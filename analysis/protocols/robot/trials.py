"""A participant's trials, cut from their runs by timestamp."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.decoders.motor.features import usable_channels
from hemoloop.decoders.motor.options import LIMBS, MotorOptions
from hemoloop.decoders.motor.search import FOLDS_IN_A_DAY, Search, fewest_per_limb
from hemoloop.decoders.motor.trials import TrialCutter, present
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.models import short_name
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array

_LEAST_PRESENT = 0.5


def tasks_of(run: Run) -> pd.DataFrame:
    """The `task` epochs that ran to their end."""
    events = run.events
    return events[(events["trial_type"] == "task") & events["complete"]]


def _imagined_limbs(run: Run) -> pd.DataFrame:
    tasks = tasks_of(run)
    return tasks[(tasks["mode"] == "imagined") & tasks["task"].isin(LIMBS)]


def has_training_trials(run: Run) -> bool:
    return len(_imagined_limbs(run)) > 0


def cut_trials(run: Run, onsets: Sequence[float], options: MotorOptions, task_s: float) -> Array:
    """Trials × samples × pairs × 2, as the live decoder cuts them.

    A run that was made with no limits on quality is cut with none.
    """
    if run.settings["decoding"].get("quality") is None:
        options = options.model_copy(update={"quality": None})
    stream = run.stream("nirs")
    cutter = TrialCutter(stream.info, options, task_s)
    trials = [cutter.cut(stream, cutter.span(stream, onset), onset) for onset in onsets]
    return np.array(trials).reshape(len(trials), len(cutter.seconds), len(cutter.names), 2)


@dataclass(frozen=True)
class TrainingSet:
    """The imagined limb trials of some runs, less those that are excluded or have no signal."""

    options: MotorOptions
    trials: Array
    labels: Array
    days: Array
    """Each trial's session."""
    counts: dict[Run, int]
    warnings: list[str]

    @classmethod
    def of(cls, runs: Sequence[Run], settings: Mapping[str, Any]) -> "TrainingSet":
        """`settings` are those of the run that is trained for. A day with too little is left out."""
        options, task_s = MotorOptions(**settings["decoding"]), settings["task_s"]
        tables, cut, warnings = [], [], []
        for index, run in enumerate(runs):
            if run.settings["task_s"] != task_s:
                raise UserError(
                    f"{run.folder} has task_s = {run.settings['task_s']:g}, and this session "
                    f"{task_s:g}. Use the same, or name that run in exclude_runs."
                )
            rows = _imagined_limbs(run)
            tables.append(rows.assign(day=run.meta["session"], run=index))
            # Always the signal that came live, so that a later `sync` cannot change a model.
            cut.append(cut_trials(run.live, rows["onset"].tolist(), options, task_s))
        table, trials = pd.concat(tables), np.concatenate(cut)
        labels, days = table["task"].to_numpy(str), table["day"].to_numpy(int)
        keep = ~_excluded(table, settings["exclude_trials"])
        channels = present(trials).sum(axis=1)
        has_signal = channels >= max(2, _LEAST_PRESENT * channels.max(initial=0))
        if lost := int(np.sum(keep & ~has_signal)):
            warnings.append(f"Training trials left out for want of signal: {lost}.")
        keep &= has_signal
        # Short pilots of the training days must be enough to rehearse the control day.
        fewest = 1 if any("pilot" in run.labels for run in runs) else FOLDS_IN_A_DAY
        for day in sorted(set(days)):
            if fewest_per_limb(labels[keep & (days == day)]) < fewest:
                keep &= days != day
                warnings.append(
                    f"Session {day} cannot train a model: it has fewer than {fewest} usable "
                    "imagined trials of some limb."
                )
        counts = {run: int(np.sum(keep & (table["run"] == i))) for i, run in enumerate(runs)}
        return cls(options, trials[keep], labels[keep], days[keep], counts, warnings)

    def require_days(self, count: int) -> None:
        if len(set(self.days)) < count:
            runs = ", ".join(f"{run.folder} ({n} usable trials)" for run, n in self.counts.items())
            raise UserError(
                f"The search trains on one day and tests on another, so it needs {count} training "
                f"days. It has only {runs}. {' '.join([*self.warnings, 'Run the missing day first.'])}"
            )
        for day in set(self.days):
            if len(usable_channels(self.trials[self.days != day])) < 2:
                raise UserError(
                    "Hardly a channel has a signal through the training days. See their reports, and "
                    "name any run that failed in exclude_runs."
                )

    def describe(self, found: Search) -> dict[str, Any]:
        """A search over these trials, for the log and for results.json."""
        return {
            "runs": {short_name(run): count for run, count in self.counts.items() if count},
            "winner": found.winner._asdict(),
            "selected_score": found.scores[found.winner],
            "scores": list(found.scores.values()),
        }


def _excluded(table: pd.DataFrame, names: Sequence[str]) -> Array:
    places = [tuple(row) for row in table[["day", "block", "trial"]].astype(int).to_numpy()]
    wanted = {tuple(map(int, name.split("/"))): name for name in names}
    for place, name in wanted.items():
        if place not in places:
            raise UserError(
                f"exclude_trials names '{name}', which is not an imagined limb trial of a training "
                "run. Give session/block/trial, as in that session's events.tsv."
            )
    return np.array([place in wanted for place in places], dtype=bool)
