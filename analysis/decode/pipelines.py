"""The pipelines on offer: how each describes a window, and how it learns from such descriptions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np

from hemoloop.analysis.decode import discriminant
from hemoloop.analysis.decode.features import SLOW_FEATURES, band_features, slow_views
from hemoloop.analysis.decode.validation import Classify, assign_folds
from hemoloop.analysis.decode.windows import Window, Windows
from hemoloop.decoders import valence
from hemoloop.decoders.features import FEATURES
from hemoloop.decoders.motor import options as motor
from hemoloop.decoders.motor.model import MotorModel
from hemoloop.decoders.motor.search import FOLDS_IN_A_DAY, search
from hemoloop.decoders.motor.trials import TrialCutter
from hemoloop.decoders.quality import QualityLimits
from hemoloop.decoders.valence import training as valence_training
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.streams import Array, Stream

NAMES = ("standard", "bands", "valence", "robot", "causal")
_BASELINE_S = 10.0
_FASTEST_SLOW_HZ = 90.0
# The response to a brief task rises through the first and peaks in the second.
_BRIEF = (2.0, 8.0), (4.0, 10.0)
_NOT_BRIEF_S = 9.5
_LONGER = (3.0, 13.0), (5.0, 15.0), (5.0, 25.0), (5.0, 45.0)


@dataclass(frozen=True)
class Pipeline:
    """`describe(stream, starts, length)` gives a row for each window, and never sees a label."""

    name: str
    describe: Callable[..., Array]
    classify: Classify
    window: tuple[float, float]
    repeats: int
    permutations: int
    features: tuple[str, ...] = ()
    """Those that vote, if the pipeline combines windows and features."""
    is_causal: bool = False


def fitting_windows(windows: Windows) -> list[Window]:
    """Those that the time between trials has room for. No trial's class or signal has a say."""
    longer = list(_LONGER)
    if windows.duration > _LONGER[1][1]:
        whole = (5.0, float(round(windows.duration + 5)))
        longer = [*(each for each in longer if each[1] < whole[1]), whole]
    has_rest = windows.is_before.any()
    # The next trial's first window is its rest, or else the first of the brief ones.
    room = windows.spacing + 0.5 + (0 if has_rest else _BRIEF[0][0])
    fitting = [(a, b) for a, b in longer if b + has_rest * (b - a) <= room]
    return fitting if fitting and windows.duration >= _NOT_BRIEF_S else [*_BRIEF, *fitting]


def choose_pipeline(
    name: str | None, stream: Stream, classes: int, feature: str | None, long_only: bool
) -> Pipeline:
    if name is None:
        is_slow = stream.info.kind == "nirs" or stream.rate < _FASTEST_SLOW_HZ
        name = "standard" if is_slow else "bands"
    if name not in NAMES:
        raise UserError(f"There is no pipeline '{name}'. {suggest(name, NAMES)}")
    if name == "valence":
        if classes != 2:
            raise UserError(
                "The valence pipeline tells two classes apart. Give two, or use another."
            )
        names = _features(feature, FEATURES)
        describe = partial(_valence_features, names)
        return Pipeline(name, describe, partial(_classify_valence, names), (0.0, 20.0), 1, 99)
    if name == "robot":
        options = motor.MotorOptions(features=_features(feature, get_args(motor.Feature)))
        describe = partial(_motor_trials, options)
        return Pipeline(name, describe, partial(_classify_motor, options), (0.0, 15.0), 1, 99)
    if name == "bands":
        if feature:
            raise UserError("--feature is not for the bands pipeline. Leave it out.")
        describe = partial(band_features, long_only=long_only)
        return Pipeline(name, describe, _classify_linear, (0.5, 2.5), 5, 499)
    names, is_causal = _features(feature, SLOW_FEATURES), name == "causal"
    describe = partial(slow_views, long_only=long_only, names=names, causal=is_causal)
    return Pipeline(name, describe, _classify_linear, (5.0, 15.0), 5, 199, names, is_causal)


def _features(wanted: str | None, offered: tuple[Any, ...]) -> tuple[Any, ...]:
    if wanted is not None and wanted not in offered:
        raise UserError(f"This pipeline has no feature '{wanted}'. {suggest(wanted, offered)}")
    return (wanted,) if wanted else offered


def _classify_linear(training: Array, targets: Array, trials: Array, test: Array) -> Array:
    return discriminant.predict(training, targets, test)


def _valence_features(
    names: Sequence[Any], stream: Stream, starts: Sequence[float], length: float
) -> Array:
    """Windows × feature types × columns. With no block's rest to hand, each has its own baseline."""
    # Haemoglobin in a file may have been cleaned of its pulse.
    is_raw = stream.info.columns("light", "od")
    limits = QualityLimits() if is_raw else QualityLimits(min_coupling=-1)
    responses = valence.Responses(stream, valence.SignalOptions(quality=limits))
    features = np.full((len(starts), len(names), 2 * len(responses.names)), np.nan)
    for row, start in zip(features, starts, strict=True):
        baseline = responses.baseline(stream.span(start - _BASELINE_S, start))
        if found := responses.during(stream.span(start, start + length), baseline, length):
            row[:] = [responses.feature(name, *found) for name in names]
    return features


def _classify_valence(
    names: Sequence[Any], training: Array, targets: Array, trials: Array, test: Array
) -> Array:
    labels = np.array(valence.CLASSES)[targets]
    examples = valence_training.Examples(
        labels, dict(zip(names, training.swapaxes(0, 1), strict=True))
    )
    options, feature = valence_training.TrainingOptions(folds=5, repeats=1), names[0]
    if len(names) > 1 and examples.rarer_count > 2:
        feature = valence_training.best_feature(valence_training.cross_validate(examples, options))
    channels = [str(index) for index in range(training.shape[2] // 2)]
    model = valence_training.train(examples, feature, channels, options.channels)
    chosen = test[:, names.index(feature)][:, model.columns(channels)]
    return model.classifier.probabilities(chosen).argmax(axis=1)


def _motor_trials(
    options: motor.MotorOptions, stream: Stream, starts: Sequence[float], length: float
) -> Array:
    cutter = TrialCutter(stream.info, options, length)
    return np.array([cutter.cut(stream, cutter.span(stream, start), start) for start in starts])


def _classify_motor(
    options: motor.MotorOptions, training: Array, targets: Array, trials: Array, test: Array
) -> Array:
    """A window with too little signal gets −1, which is wrong."""
    labels = np.array([f"{target:04d}" for target in targets])
    inner = assign_folds(targets, trials, FOLDS_IN_A_DAY, np.arange(trials.max() + 1))
    winner = search(training, labels, inner, options).winner
    probabilities = MotorModel.fit(training, labels, winner, options).probabilities(test)
    return np.where(np.isnan(probabilities).any(axis=1), -1, probabilities.argmax(axis=1))
