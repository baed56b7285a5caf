"""robot's study: classifiers that ignore the brain, and HbO that ignores the task or the robot."""

from itertools import product

import numpy as np
import pandas as pd

from benchmarks.nulls import Case
from benchmarks.nulls.robot import FORWARD, ROBOTS, control_day
from hemoloop.analysis.classification import against_chance
from hemoloop.analysis.study import robot_effects, statistics
from hemoloop.analysis.study.robot_effects import ACCURACY, CHANCE, LAST, TRIALS
from hemoloop.recordings.streams import Array


def _scores(true: Array, said: Array, level: float | None = None) -> dict[str, float]:
    level = level or against_chance(true, said, "closed_loop")["chance_level"]
    return {ACCURACY: 100 * np.mean(true == said), CHANCE: 100 * level, TRIALS: len(true)}


def _accuracy(rng: np.random.Generator) -> dict[str, object]:
    sessions, by_robot = [], []
    for person in range(12):
        place = {"Participant": person}
        habits = ({}, {"repeats": 0.5}, {"drift": 0.3}, {"repeats": 0.5, "follows": 0.3})
        runs = control_day(rng, "standard", **habits[person % 4])
        by_robot += [
            place | {"Robot": r} | _scores(*run) for r, run in zip(ROBOTS, runs, strict=True)
        ]
        sessions.append(place | {"Session": 3} | _scores(*np.hstack(runs)))
        for day in 1, 2:
            true, said = rng.permutation(60) % 4, rng.choice(4, 60, p=np.exp(FORWARD))
            sessions.append(place | {"Session": day} | _scores(true, said, 0.25))
    table = pd.DataFrame(sessions)
    tests = robot_effects.accuracy_tests(table[table["Session"] == 3], pd.DataFrame(by_robot))
    return {test.question: test.p for test in (*tests, robot_effects.learning_test(table))}


def hbo_rows(rng: np.random.Generator, people: int, channels: int, effect: str) -> pd.DataFrame:
    """Each level of `effect` has a strong pattern, and the other factor has none.

    Rare tasks are noisier, and are missing more often with one robot. Neighbours move together.
    """
    places = product(range(people), ROBOTS, range(4))
    maps = pd.DataFrame(places, columns=["Participant", "Robot", "Task"])
    rates = np.where(
        maps["Robot"] == "virtual", *np.array([[20, 4, 4, 2], [20, 2, 2, 0.3]])[:, maps["Task"]]
    )
    maps = maps.assign(n=rng.poisson(rates)).query("n > 0")
    levels = pd.factorize(maps[effect])[0] if effect else np.zeros(len(maps), int)
    noise = rng.normal(size=(len(maps), channels)).cumsum(axis=1) / np.sqrt(maps[["n"]].to_numpy())
    values = noise + rng.normal(size=(people, channels))[maps["Participant"]]
    values += bool(effect) * rng.normal(0, 5, (4, channels))[levels]
    rows = maps.loc[maps.index.repeat(channels)].assign(Channel=np.tile(range(channels), len(maps)))
    rows[LAST] = (values - values.mean(axis=1, keepdims=True)).ravel()
    return rows[rng.random(len(rows)) > 0.03]


def _models(rng: np.random.Generator) -> dict[str, object]:
    found: dict[str, object] = {}
    for effect, absent, index in ("", "", 0), ("Robot", "Task", 1), ("Task", "Robot", 2):
        test = robot_effects.model_tests(hbo_rows(rng, 7, 12, effect))[index]
        found[test.question + f", despite a {effect.lower()} effect" * bool(absent)] = test.p
    return found


def _channels(rng: np.random.Generator) -> dict[str, object]:
    by_robot, by_task = (hbo_rows(rng, 7, 3, effect) for effect in ("Robot", "Task"))
    tasks, robots = map(robot_effects.channel_tests, (by_robot, by_task))
    return {
        "Task, in one channel": tasks["p"][tasks["Effect"] == "Task"],
        "Robot, in one channel": robots["p"][robots["Effect"] != "Task"],
    }


def _group_map(rng: np.random.Generator) -> dict[str, object]:
    changes = rng.normal(size=(6, 8)).cumsum(axis=1) / np.sqrt(rng.integers(1, 20, (6, 1)))
    changes -= changes.mean(axis=1, keepdims=True)
    p = [statistics.one_sample("", channel).p for channel in changes.T]
    return {"Any channel of a map": statistics.false_discovery(p).min()}


_STUDY = "robot study"
CASES = [
    Case(_STUDY, "12 biased classifiers", 400, _accuracy),
    Case(_STUDY, "7 people; one robot lacks more tasks", 400, _models),
    Case(_STUDY, "The same", 100, _channels),
    Case(_STUDY, "6 people; unequal trial counts", 500, _group_map),
]
