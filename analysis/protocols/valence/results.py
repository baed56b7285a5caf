"""The numbers of a valence run."""

from collections import Counter
from typing import Any

import numpy as np

from hemoloop.analysis.chance import cross_validated_p
from hemoloop.analysis.classification import ChanceTest, biased_chance, chance_limit, score
from hemoloop.decoders.features import FEATURES, Feature
from hemoloop.decoders.valence.bar import CLASSES, NEGATIVE, POSITIVE, SignalOptions
from hemoloop.decoders.valence.training import (
    Examples,
    TrainingOptions,
    best_feature,
    cross_validate,
    nested_predictions,
    train,
)
from hemoloop.decoders.valence.trials import recorded_trials
from hemoloop.recordings.run import Run

TOPICS = ("mood", "fatigue", "effort", "frustration")


def run_results(run: Run) -> dict[str, Any]:
    """`accuracy`, `n` and `p` are the online ones, or in session 1 those of cross-validation."""
    is_online, trials = run.recorded.session > 1, online_trials(run)
    models = models_used(run)
    feature = next((model["feature"] for model in models.values()), None)
    options = TrainingOptions(**run.settings["training"])
    types = [name for name in FEATURES if (feature or options.feature) in (name, "best")]
    examples = Examples.of(recorded_trials(run, SignalOptions(**run.settings["signal"])), types)
    offline = _offline(examples, options)
    selections = list(models.values())
    if offline and not is_online:
        feature, montage = offline["feature"], run.stream("nirs").info.montage
        assert montage
        selections = [train(examples, feature, montage.names, options.channels).model_dump()]
    overall = _scores(trials) if is_online or not offline else offline["held_out"]
    blocks = [
        {"block": block, "practice": False} | _scores([t for t in trials if t["block"] == block])
        for block in sorted({trial["block"] for trial in trials})
    ]
    return overall | {
        "online": is_online,
        "feature": feature,
        "blocks": blocks,
        "trials": trials,
        "unscored": sum(trial["predicted"] is None for trial in trials),
        "usable_trials": len(examples.labels),
        "offline": offline,
        "selections": len(selections),
        "selected_channels": {
            kind: dict(Counter(name for model in selections for name in model[kind]))
            for kind in ("hbo", "hbr")
        },
        "trained_on": next((earlier["runs"] for earlier in run.kept("earlier")), []),
        "questionnaire": _questionnaire(run),
        "stimuli": next(reversed(run.kept("stimuli")), None),
    }


def online_trials(run: Run) -> list[dict[str, Any]]:
    """Each trial that reached its decision. `predicted` is None if it had too little signal."""
    shown = run.events[run.events["trial_type"].isin(CLASSES)]
    labels = {(row.block, row.trial): row.trial_type for row in shown.itertuples()}
    return [
        {"block": own["block"], "trial": own["trial"], "label": labels[own["block"], own["trial"]]}
        | {"predicted": own.get("predicted"), "p_positive": own["value"]}
        for own in run.decisions("trial")
    ]


def models_used(run: Run) -> dict[int, dict[str, Any]]:
    """The model that gave each block's feedback."""
    return {entry["block"]: entry["fields"]["model"] for entry in run.entries("decoder")}


def bar_windows(run: Run) -> list[float]:
    """The lengths of window that had a model of their own. None did, if the paper's drove the bar."""
    found = (entry["fields"].get("windows") for entry in run.entries("decoder"))
    first: dict[str, Any] = next(filter(None, found), {})
    return [own["seconds"] for own in first.get("windows", ())]


def _scores(trials: list[dict[str, Any]], test: ChanceTest | None = None) -> dict[str, Any]:
    scored = [trial for trial in trials if trial["predicted"]]
    positive = np.array([trial.get("p_positive") for trial in scored], float)
    truth, predicted = ([trial[key] for trial in scored] for key in ("label", "predicted"))
    # Lost trials may leave one emotion commoner, and a classifier that favours it above 50%.
    chance = biased_chance(truth, predicted, len(CLASSES))
    odds = np.column_stack([1 - positive, positive])
    scores = score(truth, predicted, CLASSES, odds, test, chance)
    return scores | {
        "sensitivity": scores["classes"][POSITIVE]["recall"],
        "specificity": scores["classes"][NEGATIVE]["recall"],
        "chance_limit_001": chance_limit(scores["n"], chance, 0.001),
    }


def _offline(examples: Examples, options: TrainingOptions) -> dict[str, Any] | None:
    if not examples.are_enough:
        return None
    accuracies = cross_validate(examples, options)
    feature: Feature = best_feature(accuracies)
    predicted = nested_predictions(examples, options)
    held_out = _scores(
        [{"label": a, "predicted": b} for a, b in zip(examples.labels, predicted, strict=True)],
        "cross_validated",
    )
    n = len(examples.labels)
    # With one feature type nothing was picked, so all the repeats can count.
    accuracy = held_out["accuracy"] if len(accuracies) > 1 else float(accuracies[feature].mean())
    return {
        "accuracy": accuracy,
        "n": n,
        "p": cross_validated_p(accuracy, n, held_out["chance_level"]),
        "feature": feature,
        "folds": min(options.folds, examples.rarer_count),
        "repeats": options.repeats,
        "by_feature": {
            name: {"accuracy": float(own.mean()), "sd": float(own.std())}
            for name, own in accuracies.items()
        },
        "held_out": held_out,
    }


def _questionnaire(run: Run) -> dict[str, int | None]:
    answers = run.events[run.events["trial_type"] == "answer"]
    given = {row.topic: int(row.response) for row in answers.itertuples()}
    return {topic: given.get(topic) for topic in TOPICS}
