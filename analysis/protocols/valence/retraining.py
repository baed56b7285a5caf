"""For `verify`: the training data come from the recordings, and every model from those data."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from hemoloop.analysis.verify import differences
from hemoloop.decoders.stored import description_in, is_built_in
from hemoloop.decoders.valence.bar import SignalOptions, ValenceBar, ValenceModel
from hemoloop.decoders.valence.training import (
    Examples,
    TrainingOptions,
    best_feature,
    cross_validate,
    train,
    window_models,
)
from hemoloop.decoders.valence.trials import Trial, recorded_trials, windows_for
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.models import load_model, model_files, montage_of, source_run
from hemoloop.recordings.run import Run

# A discriminant magnifies another machine's rounding.
_TOLERANCE = 1e-6


def audit(run: Run) -> Iterator[str]:
    yield from _training_data(run.live)
    yield from _Retraining(run).disagreements()


def _training_data(run: Run) -> Iterator[str]:
    options = SignalOptions(**run.settings["signal"])
    lengths = windows_for(run.settings)
    recorded = recorded_trials(run, options, lengths)
    for entry in run.entries("kept"):
        if entry["name"] == "trials":
            own = [trial for trial in recorded if trial["block"] == entry["block"]]
            yield from _compare(entry["value"], own, f"Block {entry['block']}'s training trial")
    for earlier in run.kept("earlier")[:1]:
        first = 0
        for source in earlier["runs"]:
            logged, first = earlier["trials"][first:][: source["trials"]], first + source["trials"]
            if other := source_run(run, source["run"]):
                own = recorded_trials(other.live, options, lengths)
                yield from _compare(logged, own, f"{source['run']}'s training trial")


def _compare(logged: list[Trial], recorded: list[Trial], where: str) -> Iterator[str]:
    if len(logged) != len(recorded):
        yield f"{where}s: {len(logged)} were logged, and the recording gives {len(recorded)}"
        return
    for number, pair in enumerate(zip(logged, recorded, strict=True), 1):
        if problem := next(differences(*pair, f"{where} {number}", _TOLERANCE), None):
            yield problem


class _Retraining:
    """Follows the log, discarded attempts included, with the trials known at each moment."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._options = TrainingOptions(**run.settings["training"])
        kept = [entry for entry in run.log if entry["kind"] == "kept"]
        earlier = [entry["value"] for entry in kept if entry["name"] == "earlier"]
        self._earlier: dict[str, Any] = earlier[0] if earlier else {"trials": []}
        self._trained: dict[tuple[int, ...], dict[str, Any] | None] = {}
        self._trained_windows: dict[tuple[int, ...], dict[str, Any] | None] = {}

    def disagreements(self) -> Iterator[str]:
        known: dict[int, int] = {}  # The place in the log of each block's trials.
        states: list[list[tuple[int, ...]]] = [[] for _ in self._run.parts]
        found: dict[str, None] = {}
        for index, entry in enumerate(self._run.log):
            if entry["kind"] == "block_start":
                known.pop(entry["block"], None)
            elif entry["kind"] == "kept" and entry["name"] == "trials":
                known[entry["block"]] = index
            if (state := tuple(known.values())) not in states[entry["part"]]:
                states[entry["part"]].append(state)
            if is_built_in(entry, ValenceBar):
                where = f"The model of block {entry['block']}"
                used, retrained = description_in(entry)["fields"]["model"], self._train(state)
                found |= dict.fromkeys(list(differences(used, retrained, where, _TOLERANCE))[:1])
                if windows := description_in(entry)["fields"].get("windows"):
                    problems = differences(windows, self._windows(state), where, _TOLERANCE)
                    found |= dict.fromkeys(islice(problems, 1))
        yield from found
        for part, own in zip(self._run.parts, states, strict=True):
            paths = model_files(part.folder)
            # A kill can leave the newest file ahead of the log.
            for path in paths[:-1] if part.meta["ended"] == "interrupted" else paths:
                try:
                    stored, model = load_model(path, ValenceModel)
                except UserError as error:
                    yield str(error)
                    continue
                count = sum(source.trials for source in stored.trained_on)
                fitting = (self._train(state) for state in own if len(self._trials(state)) == count)
                fields = model.model_dump(mode="json")
                if all(any(differences(fields, other, path.name, _TOLERANCE)) for other in fitting):
                    yield f"{path.name} is not what training on its {count} trials gives"

    def _trials(self, state: tuple[int, ...]) -> list[Trial]:
        own = (trial for index in state for trial in self._run.log[index]["value"])
        return [*self._earlier["trials"], *own]

    def _windows(self, state: tuple[int, ...]) -> dict[str, Any] | None:
        if state not in self._trained_windows:
            trials, montage, models = self._trials(state), montage_of(self._run), None
            if montage and Examples.of(trials, ()).are_enough:
                models = window_models(trials, windows_for(self._run.settings), montage.names)
            self._trained_windows[state] = models.model_dump(mode="json") if models else None
        return self._trained_windows[state]

    def _train(self, state: tuple[int, ...]) -> dict[str, Any] | None:
        if state not in self._trained:
            trials, options, montage = self._trials(state), self._options, montage_of(self._run)
            self._trained[state] = None
            if montage and Examples.of(trials, ()).are_enough:
                feature = self._earlier.get("feature", options.feature)
                if feature == "best":
                    feature = best_feature(cross_validate(Examples.of(trials), options))
                examples = Examples.of(trials, [feature])
                model = train(examples, feature, montage.names, options.channels)
                self._trained[state] = model.model_dump(mode="json")
        return self._trained[state]
