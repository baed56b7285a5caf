"""The robot protocol: its search beside plain scikit-learn, a live decision, and chance levels."""

import contextlib
import io
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from sklearn.compose import ColumnTransformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import RFE
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.harness import IS_FULL, Result, left_out
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.protocols.robot.trials import TrainingSet, tasks_of
from hemoloop.decoders.motor import features
from hemoloop.decoders.motor.model import MotorDecision, MotorModel
from hemoloop.decoders.motor.options import MotorOptions, Pipeline
from hemoloop.decoders.motor.search import search
from hemoloop.decoders.motor.trials import cutter_for
from hemoloop.experiments.robot import PROTOCOL
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array
from hemoloop.session.planning.plan import Request
from hemoloop.session.start.process import one_maths_thread
from hemoloop.session.start.run_and_report import run_protocol

RESPONDERS, NON_RESPONDERS = 6, 20


def plain_scores(
    trials: Array, labels: Array, days: Array, options: MotorOptions
) -> dict[Pipeline, float]:
    """Every pipeline as its own scikit-learn estimator. It is given each fold's features ready made."""
    scores = dict.fromkeys(options.pipelines, 0.0)
    for day in set(days):
        train, ready = days != day, {}
        for method in options.preprocessing:
            for name, signal in features.preprocessed(trials, method).items():
                weights = features.spatial_filter(signal[train], labels[train], method, options)
                for feature in options.features:
                    signals = features.components(signal, weights)
                    ready[method, name, feature] = features.feature_values(
                        signals, feature, options
                    )
        for pipeline in options.pipelines:
            names = pipeline.chromophores.split("+")
            values = np.hstack([ready[pipeline.preprocessing, n, pipeline.feature] for n in names])
            lda = LinearDiscriminantAnalysis(priors=[0.25] * 4)
            eliminate = RFE(lda, n_features_to_select=pipeline.per_chromophore)
            columns = np.split(np.arange(values.shape[1]), len(names))
            each = ColumnTransformer(list(zip(names, [eliminate] * 2, columns, strict=False)))
            estimator = make_pipeline(StandardScaler(), each, lda).fit(values[train], labels[train])
            scores[pipeline] += estimator.score(values[~train], labels[~train]) / len(set(days))
    return scores


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        responders = [_three_days(Path(folder), 0, 1)]
        yield from _speed(responders[0])
        if not IS_FULL:
            yield left_out("Robot: accuracy with and without a response")
            return
        responders += [_three_days(Path(folder), seed, 1) for seed in range(1, RESPONDERS)]
        yield _responders([analyse(days[2]).results for days in responders])
        nulls = (_three_days(Path(folder), 100 + seed, 0) for seed in range(NON_RESPONDERS))
        yield from _chance([[analyse(day).results for day in days] for days in nulls])


def _three_days(study: Path, seed: int, effect: float) -> list[Run]:
    shared: dict[str, Any] = {"changes": [f"simulator.effect={effect}"], "seed": seed, "out": study}
    requests = (Request(f"p{seed}", day, fast=True, **shared) for day in (1, 2, 3))
    with contextlib.redirect_stdout(io.StringIO()):
        return [Run(run_protocol(PROTOCOL, request, report=False)) for request in requests]


def _speed(days: list[Run]) -> Iterator[Result]:
    data = TrainingSet.of(days[:2], days[2].settings)
    arguments = data.trials, data.labels, data.days, data.options
    began = time.process_time()
    found = search(*arguments)
    between = time.process_time()
    plain = plain_scores(*arguments)
    ours_s, plain_s = between - began, time.process_time() - between
    yield Result(
        "Robot: search of 300 pipelines", f"{ours_s:.2f} s",
        f"scikit-learn loop {plain_s:.1f} s ({plain_s / ours_s:.0f}×)", "at least 5× faster",
        plain_s >= 5 * ours_s,
    )  # fmt: skip
    winner = max(plain, key=lambda pipeline: round(plain[pipeline], 9))
    same = sum(abs(plain[pipeline] - score) < 1e-9 for pipeline, score in found.scores.items())
    yield Result(
        "Robot: the search's winner", str(found.winner), f"{winner}; {same} of 300 scores equal",
        "the same", winner == found.winner,
    )  # fmt: skip

    stream, task_s = days[2].stream("nirs"), days[2].settings["task_s"]
    cutter, onsets = cutter_for(stream.info, data.options, task_s), tasks_of(days[2])["onset"]
    dearest = Pipeline("car+trca", "hbo+hbr", "median", 8)
    model = MotorModel.fit(data.trials, data.labels, dearest, data.options)
    with one_maths_thread():  # As in a session.
        time.sleep(1)  # The threads that training woke still spin, and would be counted.
        began = time.process_time()
        for onset in onsets:
            decoder = MotorDecision(model=model, onset=onset, task_s=task_s)
            decoder.decode(stream, cutter.span(stream, onset))
        mean_ms = 1000 * (time.process_time() - began) / len(onsets)
    yield Result(
        "Robot: one live decision, from raw light", f"{mean_ms:.1f} ms",
        f"the dearest pipeline, mean of {len(onsets)}", "under 5 ms", mean_ms < 5,
    )  # fmt: skip


def _responders(results: list[dict[str, Any]]) -> Result:
    accuracies, won = ([own[key] for own in results] for key in ("accuracy", "rooms_won"))
    largest_p = max(own["p"] for own in results)
    return Result(
        f"Robot: online accuracy of {len(results)} simulated responders",
        f"{np.mean(accuracies):.0%} ({min(accuracies):.0%} to {max(accuracies):.0%})",
        f"largest p {largest_p:.1g}; {min(won)} to {max(won)} rooms of 6 won",
        "each p < .01, and a green cube", largest_p < 0.01 and min(won) > 0,
    )  # fmt: skip


def _chance(people: list[list[dict[str, Any]]]) -> Iterator[Result]:
    for day, name in enumerate(("day 1, nested", "day 2, held out", "day 3, online")):
        results = [days[day] for days in people]
        accuracies = [own["accuracy"] for own in results]
        low, high = stats.ttest_1samp(accuracies, 0.25).confidence_interval(0.99)
        beside = f"p < .05 in {sum(own['p'] < 0.05 for own in results)} of {len(results)}"
        if results[0]["search"]:
            selected = np.mean([own["search"]["selected_score"] for own in results])
            beside += f"; the winners' selected scores average {selected:.1%}"
        yield Result(
            f"Robot: accuracy with no response, {name}",
            f"{np.mean(accuracies):.1%} (99% CI {low:.1%} to {high:.1%})", beside,
            "not above 25%", bool(low <= 0.25),
        )  # fmt: skip
