"""One seed gives each session its own orders, and old runs keep theirs."""

import json
import zlib

import numpy as np
import pytest
from support import SCRIPTS, run_fast, run_with_actions

from hemoloop.analysis.verify import verify_run
from hemoloop.recordings.run import Run

DRAWS = SCRIPTS / "draws.py"


def released(purpose):
    """What release 0.1 drew from the seed 1, in any session."""
    return np.random.default_rng([1, zlib.crc32(purpose.encode())]).random()


AS_RELEASED = [[released("order"), released(f"block {n}"), released("side")] for n in (1, 2, 3)]


def test_session_1_draws_as_released_and_each_later_one_its_own(tmp_path):
    days = [Run(run_fast(DRAWS, tmp_path, session=day)).kept("draws") for day in (1, 2, 3)]
    assert days[0] == AS_RELEASED
    own, shared = np.array(days)[:, 0, :2], np.array(days)[..., 2]
    assert len(set(own.flat)) == 6 and len(set(shared.flat)) == 1
    assert Run(run_fast(DRAWS, tmp_path / "again", session=2)).kept("draws") == days[1]


@pytest.mark.parametrize("is_old", [False, True])
def test_a_resumed_run_keeps_its_rule_through_every_part(tmp_path, is_old):
    stop = {3: lambda controls: controls.stop()}
    path = run_with_actions(DRAWS, tmp_path, stop, session=2) / "session.json"
    if is_old:
        meta = json.loads(path.read_text("utf-8"))
        del meta["seed_rule"]
        path.write_text(json.dumps(meta), "utf-8")
    run_with_actions(DRAWS, tmp_path, stop, session=2, resume=True)
    run = Run(run_fast(DRAWS, tmp_path, session=2, resume=True))
    unbroken = Run(run_fast(DRAWS, tmp_path / "other", session=2)).kept("draws")
    assert len(run.parts) == 3 and verify_run(run).disagreements == []
    assert run.kept("draws")[-1] == (AS_RELEASED if is_old else unbroken)[-1]


@pytest.mark.parametrize(
    ("protocol", "column", "changes"),
    [("grip", "hand", ["trials_per_hand=5", "cycles=1"]), ("attention", "left_clip", [])],
)
def test_built_in_orders_differ_between_days(tmp_path, protocol, column, changes):
    runs = (Run(run_fast(protocol, tmp_path, *changes, session=day, short=True)) for day in (1, 2))
    first, second = (run.events[column].dropna().tolist() for run in runs)
    assert first and first != second
