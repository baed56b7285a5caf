"""How well a classifier did, and whether guessing could have done as well."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from hemoloop.analysis.chance import closed_loop, cross_validated_p, matching_chances, numbered
from hemoloop.analysis.plots import INK, new_figure
from hemoloop.recordings.streams import Array

_SHUFFLES = 9999
ChanceTest = Literal["shuffled", "cross_validated", "closed_loop"]
_TESTS = {
    "shuffled": "The test shuffles the predictions, so a liking for one class cannot pass it.",
    "cross_validated": "Folds share training trials, so the binomial test counts each as half a trial.",
    "closed_loop": "Chance is what this classifier would score by its habits alone, given the "
    "classes that were wanted. It allows for a liking for one class, for repeating the last "
    "prediction, and for each choice depending on the moves before it. A hit on a rarely "
    "wanted class counts for more, since a bias is less likely to give it.",
}


def binomial_p(correct: int, n: int, chance: float) -> float | None:
    """The exact probability that guessing gets at least so many of `n` trials right."""
    return float(stats.binom.sf(correct - 1, n, chance)) if n else None


def chance_limit(n: int, chance: float, alpha: float = 0.05) -> float | None:
    """The lowest accuracy with an exact one-sided p <= alpha; None if `n` trials are too few."""
    significant = np.flatnonzero(stats.binom.sf(np.arange(n + 1) - 1, n, chance) <= alpha)
    return float(significant[0] / n) if len(significant) else None


def shuffled_p(truth: Iterable[Any], predicted: Iterable[Any]) -> float | None:
    """How often shuffled predictions do as well.

    The binomial test assumes equally frequent classes. This one also holds when the classifier
    and the participant happen to favour the same class.
    """
    if not (true := list(truth)):
        return None
    first, second = numbered(true, predicted)
    shuffled = np.random.default_rng(0).permuted(np.tile(second, (_SHUFFLES, 1)), axis=1)
    as_good = ((shuffled == first).sum(axis=1) >= (second == first).sum()).sum()
    return float((as_good + 1) / (_SHUFFLES + 1))


def biased_chance(truth: Sequence[Any], predicted: Sequence[Any], classes: int) -> float:
    """1/classes, or more if the predictions favour a class that is commoner than the rest."""
    level = matching_chances(*numbered(truth, predicted)).mean() if len(truth) else 0.0
    return float(level) if level > 1 / classes + 1e-12 else 1 / classes


def against_chance(
    truth: Iterable[Any], predicted: Iterable[Any], test: ChanceTest
) -> dict[str, Any]:
    """The `test`, its one-sided `p`, and the `chance_level` that this classifier's bias gives it."""
    if not (labels := list(truth)):
        return {"test": test, "p": None, "chance_level": None}
    true, said = numbered(labels, predicted)
    level, p = float(matching_chances(true, said).mean()), None
    if test == "closed_loop":
        level, p = closed_loop(true, said)
    elif test == "cross_validated":
        p = cross_validated_p(float(np.mean(true == said)), len(true), level)
    return {"test": test, "p": shuffled_p(true, said) if p is None else p, "chance_level": level}


def score(
    truth: Iterable[Any],
    predicted: Iterable[Any],
    classes: Sequence[str],
    probabilities: Array | None = None,
    test: ChanceTest | None = None,
    chance: float | None = None,
) -> dict[str, Any]:
    """Accuracy, its exact test against `chance` (1/classes), and each class's metrics, ready for JSON.

    `probabilities` is trials x classes, and gives the one-against-the-rest AUC. A prediction that
    is no class counts as wrong. What cannot be computed, as with no trials, is None. `confusion`
    has a row for each true class, and the top-level precision, recall, f1 and auc are means over
    the classes that have one.

    The binomial test needs independent trials and equally likely classes. Where that is not so, name
    a `test`: `p` is then that test's, and `p_binomial` the binomial's.
    """
    true, said = (np.array([str(label) for label in side]) for side in (truth, predicted))
    n, chance = len(true), chance or 1 / len(classes)
    correct = int(np.sum(true == said)) if n else 0
    per_class, confusion = _per_class(true, said, list(classes), probabilities)
    means = per_class[["precision", "recall", "f1", "auc"]].mean()
    scores = {
        "accuracy": correct / n if n else None,
        "n": n,
        "p": binomial_p(correct, n, chance),
        "correct": correct,
        "chance": chance,
        "chance_limit_05": chance_limit(n, chance, 0.05),
        "chance_limit_01": chance_limit(n, chance, 0.01),
        "accuracy_ci95": list(map(float, stats.binomtest(correct, n).proportion_ci()))
        if n
        else None,
        **_plain(means),
        "classes": {name: _plain(row) | {"n": int(row["n"])} for name, row in per_class.iterrows()},
        "confusion": confusion.tolist(),
    }
    if test:
        scores |= {"p_binomial": scores["p"]} | against_chance(true, said, test)
    return scores


def _per_class(
    true: Any, said: Any, classes: list[str], probabilities: Array | None
) -> tuple[pd.DataFrame, Any]:
    from sklearn import metrics

    columns = ["n", "precision", "recall", "specificity", "f1", "auc"]
    table = pd.DataFrame(np.nan, index=classes, columns=columns).assign(n=0)
    if not len(true):
        return table, np.zeros((len(classes),) * 2, dtype=int)
    table["precision"], table["recall"], table["f1"], table["n"] = (
        metrics.precision_recall_fscore_support(
            true, said, labels=classes, average=None, zero_division=np.nan
        )
    )
    for column, name in enumerate(classes):
        if (others := true != name).any():
            table.loc[name, "specificity"] = np.mean(said[others] != name)
        if probabilities is not None:
            scores = np.asarray(probabilities, dtype=float)[:, column]
            known = np.isfinite(scores)
            if len(set(others[known])) == 2:
                table.loc[name, "auc"] = metrics.roc_auc_score(~others[known], scores[known])
    confusion = [[np.sum((true == a) & (said == b)) for b in classes] for a in classes]
    return table, np.array(confusion)


def _plain(row: "pd.Series[float]") -> dict[str, float | None]:
    return {str(key): None if np.isnan(value) else float(value) for key, value in row.items()}


def describe(scores: dict[str, Any]) -> str:
    """The result of `score` as a sentence or two for a report."""
    if not scores["n"]:
        return "No trial was scored."
    p, limit = scores["p"], scores["chance_limit_05"]
    low, high = scores["accuracy_ci95"]
    p_text = "p < .001" if p < 0.001 else f"p = {p:.3f}"
    opening = (
        f"{scores['correct']} of {scores['n']} trials were classified correctly "
        f"({scores['accuracy']:.0%}, 95% CI {low:.0%} to {high:.0%}"
    )
    if test := scores.get("test"):
        return (
            f"{opening}; chance {scores['chance_level']:.0%}; one-sided {p_text}). {_TESTS[test]}"
        )
    return f"{opening}; chance {scores['chance']:.0%}; exact one-sided binomial {p_text}). " + (
        "So few trials cannot show an accuracy above chance."
        if limit is None
        else f"With this many trials, {limit:.0%} or more is above chance at p = .05."
    )


def class_table(scores: dict[str, Any]) -> pd.DataFrame:
    """The result of `score` as a table with a row for each class."""
    headings = {"n": "Trials", "f1": "F1", "auc": "AUC"}
    table = pd.DataFrame(
        {"class": _label(name), **metrics} for name, metrics in scores["classes"].items()
    )
    if scores["auc"] is None:
        table = table.drop(columns="auc")
    return table.rename(columns=lambda name: headings.get(name, name.capitalize()))


def draw_confusion(axes: Any, scores: dict[str, Any], title: str = "Confusion matrix") -> None:
    """Counts from `score`, shaded by their share of the true class."""
    counts, names = np.array(scores["confusion"]), [_label(name) for name in scores["classes"]]
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white", linewidth=1.5)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else INK
        axes.text(column + 0.5, row + 0.5, count, ha="center", va="center_baseline", color=colour)
    middles = np.arange(len(names)) + 0.5
    axes.set_xticks(middles, [name.replace(" ", "\n") for name in names])
    axes.set_yticks(middles, names)
    axes.set(title=title, xlabel="Predicted", ylabel="True", aspect="equal", ylim=(len(names), 0))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def confusion_figure(panels: dict[str, dict[str, Any]]) -> Figure:
    """Confusion matrices side by side, from titles and results of `score`."""
    figure, axes = new_figure(1, len(panels), height=3.0, squeeze=False)
    for panel, (title, scores) in zip(axes[0], panels.items(), strict=True):
        draw_confusion(panel, scores, title)
    return figure


def _label(name: str) -> str:
    return name.replace("_", " ")
