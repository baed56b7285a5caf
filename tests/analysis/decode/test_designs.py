"""Blocks, tasks of several lengths, and the causal pipeline."""

import json

import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf
from support import hemoloop, recording

from hemoloop.analysis.decode import discriminant
from hemoloop.analysis.decode.blocks import find_blocks
from hemoloop.analysis.decode.decoding import DecodeOptions, decode
from hemoloop.analysis.decode.features import slow_views
from hemoloop.analysis.decode.pipelines import fitting_windows
from hemoloop.analysis.decode.sources import Source
from hemoloop.analysis.decode.validation import Validation
from hemoloop.analysis.decode.windows import find_windows
from hemoloop.decoders.response import epoch_response
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Channel, Event, Stream, StreamInfo

ONE_WINDOW = {"window": (5, 15), "feature": "mean"}


def stream(values, rate=2.0):
    channels = tuple(Channel(str(column), "hbo") for column in range(values.shape[1]))
    return Stream(StreamInfo("nirs", "nirs", rate, channels), np.arange(len(values)) / rate, values)


def source(labels, every_s=10.0, effect=0.0, task_s=4.0, wander=0.0, seed=0, file=0, duration=0.0):
    """Class a drives the first two of six signals, and b the next two. A dot is a pause."""
    rng = np.random.default_rng([seed, file])
    events = [Event(40 + every_s * i, str(c), duration) for i, c in enumerate(labels) if c != "."]
    times = np.arange(0, events[-1].onset + 40, 0.5)
    values = rng.normal(size=(len(times), 6)) + wander * rng.normal(size=(len(times), 6)).cumsum(0)
    for event in events:
        first = 2 * "ab".index(event.label)
        response = epoch_response(times, event.onset, event.onset + task_s)
        values[:, first : first + 2] += effect * response[:, None]
    return Source("made up", file, stream(values), events)


def in_blocks(order, size=4):
    return "".join(label * size for label in order)


def at_random(seed, count=12):
    return "".join(np.random.default_rng(seed).permutation(["a", "b"] * count))


def run(sources, classes="a,b", **options):
    options = {"repeats": 1, "permutations": 0} | options
    return decode(sources, DecodeOptions(classes=tuple(classes.split(",")), **options))


def windows_of(*sources, classes="a,b"):
    return find_windows(sources, classes.split(","), (5, 15), [])


@pytest.mark.parametrize(
    ("files", "sizes"),
    [
        ([in_blocks("abbaab")], [4, 8, 8, 4]),
        ([in_blocks("ab" * 5, 2)], [2] * 10),
        ([in_blocks("ab.ba.ab")], [4] * 6),
        ([in_blocks("a.a.a.a.a.b.b.b.b.b")], [20, 20]),
        (["aaaabbbbaa", "aabbbbaaaa"], [4] * 5),
        ([in_blocks("ab"), in_blocks("ba")], [4] * 4),
        (["abbabaaabbab"], [1] * 12),
    ],
    ids=["runs", "pairs", "pauses", "halves", "cut by a restart", "two files", "random"],
)
def test_blocks_are_found(files, sizes):
    windows = windows_of(*(source(labels, file=i) for i, labels in enumerate(files)))
    assert np.bincount(find_blocks(windows)).tolist() == sizes


def test_the_user_may_say_whether_there_are_blocks():
    assert run([source("abbabaaabbab", 30)], blocks=True)["blocks"] == 8
    found = run([source(in_blocks("abab"))], blocks=False)
    assert found["blocks"] is None and "long runs" in found["warnings"][0]


@pytest.mark.parametrize("classes", ["a,b", "a,b,rest"])
def test_no_fold_or_shuffle_splits_a_block(classes):
    windows = windows_of(source(in_blocks("abbabaabab", 5)), classes=classes)
    validation, rng = Validation(windows, np.empty(0), None, 5, 1, 0), np.random.default_rng(0)
    runs = np.repeat(range(8), [5, 10, 5, 5, 10, 5, 5, 5])[windows.trial]
    shuffles = [validation.shuffled(rng) for _ in range(5)]
    assert any((targets != windows.target).any() for targets in shuffles)
    for targets in windows.target, *shuffles:
        assert len(set(zip(runs, windows.is_before, targets, strict=True))) == 8 * (
            1 + ("rest" in classes)
        )
        for _, test in validation.splits(targets, 0):
            assert not set(runs[test]) & set(runs[~test])


@pytest.mark.parametrize(("order", "folds"), [("aababbab", 3), ("abbaab", 2), ("ab" * 7, 5)])
def test_every_fold_holds_blocks_of_every_class(order, folds):
    windows = windows_of(source(in_blocks(order, 5)))
    splits = Validation(windows, np.empty(0), None, 5, 1, 0).splits(windows.target, 0)
    assert [set(windows.target[test]) for _, test in splits] == [{0, 1}] * folds


def test_the_edges_of_a_test_blocks_neighbours_do_not_train():
    windows = windows_of(source(in_blocks("ab" * 6, 5)))
    for train, test in Validation(windows, np.empty(0), None, 5, 1, 0).splits(windows.target, 0):
        assert np.abs(windows.start[train][:, None] - windows.start[test]).min() >= 60


def test_classes_that_take_turns_are_shuffled_within_each_round():
    windows = windows_of(source("ab" * 12))
    targets = Validation(windows, np.empty(0), None, 5, 1, 0).shuffled(np.random.default_rng(0))
    assert (targets != windows.target).any() and (targets.reshape(-1, 2).sum(axis=1) == 1).all()


def test_wandering_noise_passes_for_a_class_only_if_blocks_are_split():
    sets = [[source(in_blocks(at_random(s, 6), 8), wander=0.3, seed=s)] for s in range(20)]
    whole = [run(each, high_pass=0.001, permutations=19) for each in sets]
    split = [run(each, high_pass=0.001, blocks=False)["accuracy"] for each in sets]
    assert np.mean([each["accuracy"] for each in whole]) == pytest.approx(0.5, abs=0.07)
    assert sum(each["p"] <= 0.05 for each in whole) <= 2 and np.mean(split) > 0.65


@pytest.mark.parametrize("high_pass", [None, 0.01, 0.001])
@pytest.mark.slow_for("0.01", "0.001")
def test_meaningless_labels_on_real_blocks_score_chance(high_pass):
    found = []
    for number, path in enumerate(sorted(recording("n-back").glob("*.csv"))):
        signal = stream(np.loadtxt(path, delimiter=",", skiprows=1)[:, :-1], 5.2)
        for seed in range(4 * number, 4 * number + 4):
            labels = enumerate(at_random(seed, 8))
            events = [Event(426 / 5.2 * i + s, c) for i, c in labels for s in range(0, 61, 10)]
            found.append(run([Source("", 0, signal, events)], high_pass=high_pass)["accuracy"])
    assert np.mean(found) == pytest.approx(0.5, abs=0.05)


def test_a_response_in_long_blocks_is_found_and_survives_the_filter():
    found = run([source(in_blocks("ab" * 8, 8), effect=1, task_s=10)], permutations=39)
    assert found["accuracy"] > 0.9 and found["p"] <= 0.05
    assert (found["blocks"], found["high_pass"], found["warnings"]) == (16, 0.0031, [])


def test_too_few_blocks():
    with pytest.raises(UserError, match="all of 'b' is in one block"):
        run([source(in_blocks("aba", 8))])
    assert "do not report" in run([source(in_blocks("aba", 8), 40)])["warnings"][0]
    found = run([source(in_blocks("abab", 8), effect=2)], permutations=39)
    assert found["p"] > 0.1 and "too few blocks" in found["warnings"][0]


def test_views_vote_by_their_separation_under_one_covariance():
    rng = np.random.default_rng(0)
    targets, rows = np.arange(30) % 2, rng.normal(size=(330, 3, 4)) @ rng.normal(size=(4, 4))
    rows[:30, 1, 0] += 3 * targets
    training, test = discriminant.tamed(rows[:30].reshape(30, -1), rows[30:].reshape(300, -1))
    training, test = training.reshape(30, 3, 4), test.reshape(300, 3, 4)
    means = np.array([training[targets == k].mean(axis=0) for k in range(2)])
    covariance, _ = ledoit_wolf((training - means[targets]).reshape(-1, 4), assume_centered=True)
    weights = (means[1] - means[0]) @ np.linalg.inv(covariance)
    distances = (weights * (means[1] - means[0])).sum(axis=1)
    scores = ((test - means.mean(axis=0)) * weights).sum(axis=2) @ distances
    np.testing.assert_allclose(discriminant.votes(rows[:30], targets), distances / distances.sum())
    np.testing.assert_array_equal(discriminant.predict(rows[:30], targets, rows[30:]), scores > 0)


def test_a_brief_task_is_told_from_rest_where_one_long_window_fails():
    brief = [source("a" * 30, 14, effect=1.5)]
    found = run(brief, "a,rest")
    assert found["accuracy"] > 0.9 > 0.7 > run(brief, "a,rest", **ONE_WINDOW)["accuracy"]
    assert found["window"] == [2, 10]


def test_a_long_task_gives_the_long_window_the_largest_vote():
    found = run([source(at_random(0), 45, effect=1, task_s=25)])
    best = max(found["votes"], key=lambda vote: vote["share"])
    assert found["accuracy"] > 0.9 and (best["window"], best["feature"]) == ([5, 25], "mean")


@pytest.mark.parametrize(
    ("every_s", "classes", "duration", "end"),
    [(5, "a,b", 0, 10), (14, "a,b", 0, 15), (30, "a,b", 0, 25), (30, "a,rest", 0, 15),
     (90, "a,b", 0, 45), (90, "a,b", 30, 35), (90, "a,b", 60, 65)],
)  # fmt: skip
def test_windows_fit_between_trials(every_s, classes, duration, end):
    windows = windows_of(source(at_random(0), every_s, duration=duration), classes=classes)
    found = fitting_windows(windows)
    assert (found[0][0], found[-1][1]) == (3 if duration else 2, end)


def test_choosing_among_windows_gains_nothing_on_noise():
    found = [run([source(at_random(s, 8), 50, seed=s)])["accuracy"] for s in range(60)]
    assert np.mean(found) == pytest.approx(0.5, abs=0.05)


def test_causal_features_ignore_the_future():
    values = np.random.default_rng(0).normal(size=(400, 2))
    values[198:202, 0] = np.nan
    changed = np.vstack([values[:200], values[200:] + 50])
    for causal in True, False:
        views = [slow_views(stream(v), [88], 12, False, causal=causal) for v in (values, changed)]
        assert np.isfinite(views).all() and np.array_equal(*views) == causal


@pytest.mark.parametrize("folds", [5, None])
def test_the_causal_pipeline_learns_only_from_the_past(folds):
    sources = [source(at_random(file, 8), 30, effect=2, file=file) for file in range(2)]
    validation = Validation(windows_of(*sources), np.empty(0), None, folds, 1, 0, forward=True)
    for train, test in validation.splits(validation.windows.target, 0):
        assert np.flatnonzero(train).max() < np.flatnonzero(test).min()
    found = run(sources, pipeline="causal", by_file=not folds, permutations=39)
    assert found["accuracy"] > 0.9 and found["n"] == 16 and found["p"] <= 0.05


def test_refusals():
    with pytest.raises(UserError, match="each class must come in both parts"):
        run([source("ababababaaaaaaaa", 30)], pipeline="causal", blocks=False)
    with pytest.raises(UserError, match="--high-pass is for"):
        run([source(at_random(0))], pipeline="robot", high_pass=0.01)


def test_the_command_on_a_table_of_blocks(tmp_path):
    made = source(in_blocks("abab" * 2), effect=2)
    marks = {round(2 * event.onset): " ab".index(event.label) for event in made.events}
    rows = [[i / 2, *row, marks.get(i, 0)] for i, row in enumerate(made.stream.values)]
    path = tmp_path / "blocks.csv"
    np.savetxt(path, rows, "%g", ",", header="time,p,q,r,s,t,u,marker", comments="")
    options = ("--classes", "1,2", "--permutations", "0", "--high-pass", "0.002")
    assert "in 8 blocks" in hemoloop("decode", path, *options).stdout
    found = json.loads(hemoloop("decode", path, *options, "--no-blocks", "--json").stdout)
    assert (found["blocks"], found["high_pass"]) == (None, 0.002)
