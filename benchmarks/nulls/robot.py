"""robot's runs: classifiers that ignore the brain, and HbO that ignores the task."""

from functools import cache, partial

import numpy as np

from benchmarks.nulls import INVALID, Case
from benchmarks.nulls.noise import drifting
from hemoloop.analysis.classification import against_chance, binomial_p
from hemoloop.analysis.protocols.robot.maps import Activation
from hemoloop.decoders.motor.options import LIMBS, MotorOptions
from hemoloop.decoders.motor.rooms import MOVES, ROOM_SETS, Pose, Room
from hemoloop.decoders.motor.search import folds, held_out
from hemoloop.recordings.streams import Array

ROBOTS = "virtual", "physical"
FORWARD = np.log([0.7, 0.1, 0.1, 0.1])
_SMALL_SEARCH = MotorOptions(
    preprocessing=("none",), chromophores=("hbo",), features=("mean", "slope"), feature_counts=(4,)
)


@cache
def _best(room: Room, pose: Pose) -> int:
    return MOVES.index((room.route(pose) or MOVES)[0])


def control_day(
    rng: np.random.Generator,
    rooms: str = "standard",
    repeats: float = 0.0,
    drift: float = 0.0,
    follows: float = 0.0,
    skill: float = 0.0,
) -> list[Array]:
    """For each robot, the wanted and the predicted moves of a classifier that favours forward.

    `repeats` is its chance of repeating itself, `drift` the step of its log odds, `follows` the
    participant's chance of wanting what the robot last did, and `skill` that of reading the brain.
    """
    odds, last, runs = FORWARD, 0, []
    for _ in ROBOTS:
        left, trials = list(map(Room.from_plan, ROOM_SETS[rooms])), list[tuple[int, int]]()
        pose = left[0].start
        while left and len(trials) < 30:
            odds, luck = odds + drift * rng.normal(size=4), rng.random(3)
            wanted = last if luck[0] < follows else _best(left[0], pose)
            last = last if luck[1] < repeats else int(np.argmax(odds + rng.gumbel(size=4)))
            last = wanted if luck[2] < skill else last
            trials.append((wanted, last))
            pose = left[0].step(pose, MOVES[last])
            if left[0].contact(pose) != "none" and (left := left[1:]):
                pose = left[0].start
        runs.append(np.array(trials).T)
    return runs


def _control(rng: np.random.Generator, **habits: float) -> dict[str, object]:
    runs = control_day(rng, **habits)
    true, said = np.hstack(runs)
    found = {
        "Control day": against_chance(true, said, "closed_loop")["p"],
        "One robot": [against_chance(*run, "closed_loop")["p"] for run in runs],
    }
    binomial = binomial_p(int(np.sum(true == said)), len(true), 0.25)
    return found if habits else found | {f"Binomial against 25%{INVALID}": binomial}


def _cued(rng: np.random.Generator) -> Array:
    """Three runs, with 30% of the trials lost, and most of those from one limb."""
    labels = np.concatenate([rng.permutation(LIMBS * 5) for _ in range(3)])
    lost = [
        rng.permutation(np.flatnonzero(labels == limb))[:n]
        for limb, n in zip(LIMBS, (0, 3, 6, 9), strict=True)
    ]
    return np.delete(labels, np.concatenate(lost))


def _first_day(rng: np.random.Generator) -> dict[str, object]:
    labels = _cued(rng)
    days, ramp = np.ones(len(labels), int), np.linspace(0, 1, 150)[:, None, None]
    shapes = (drifting(rng, len(labels), 2, 8).swapaxes(1, 2)[:, None] * ramp**n for n in (1, 4))
    odds = held_out(sum(shapes), labels, days, _SMALL_SEARCH, folds(labels, days))
    predicted = np.array(LIMBS)[odds.argmax(axis=1)]
    return {"Day 1": against_chance(labels, predicted, "cross_validated")["p"]}


def _later_day(rng: np.random.Generator) -> tuple[Array, Array]:
    labels = _cued(rng)
    return labels, np.array(LIMBS)[(drifting(rng, len(labels), 4) + FORWARD).argmax(axis=1)]


def _second_day(rng: np.random.Generator) -> dict[str, object]:
    return {"Day 2": against_chance(*_later_day(rng), "shuffled")["p"]}


def _maps(rng: np.random.Generator) -> dict[str, object]:
    tasks, names = np.repeat(LIMBS, (2, 3, 8, 15)), list(map(str, range(24)))
    steps = rng.normal(size=(len(tasks), 15, 24)) + rng.normal(0, 0.02, 24)
    hbo = steps.cumsum(axis=1) * rng.lognormal(0, 0.4, (len(tasks), 1, 1))
    clean = np.ones((len(tasks), 24), bool)
    hbo -= hbo.mean(axis=2, keepdims=True)
    maps = Activation(names, clean, clean[0], clean[:, 0], tasks, hbo, 1.0).summary()["tasks"]
    return {"Any channel of a map": [min(own["q"].values()) for own in maps.values()]}


_RUN = "robot run"
CASES = [
    Case(_RUN, "The classifier says “forward” 70% of the time", 1000, _control),
    Case(_RUN, "It also repeats itself", 1000, partial(_control, repeats=0.5)),
    Case(
        _RUN,
        "Its bias drifts; four-move rooms",
        1000,
        partial(_control, drift=0.4, rooms="four_moves"),
    ),
    Case(
        _RUN,
        "The participant often wants the move just made",
        1000,
        partial(_control, repeats=0.5, follows=0.3),
    ),
    Case(_RUN, "Drift; unequal classes; 2 pipelines searched", 500, _first_day),
    Case(_RUN, "A drifting bias to the commonest class", 1000, _second_day),
    Case(_RUN, "Drift; few trials; unequal noise", 1000, _maps),
]
