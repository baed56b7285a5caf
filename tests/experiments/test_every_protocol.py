"""What all the protocols promise alike."""

import random
import shutil
import signal
import subprocess
import sys

import pytest
from support import SCRIPTS, run_fast, sets

from hemoloop.analysis.verify import verify_run
from hemoloop.recordings.run import Run, find_runs
from hemoloop.session.protocol import built_in_protocols, find_protocol

# Long enough to be killed in the middle, and no longer.
CHANGES = {
    "anger": [],
    "rapport": ["blocks=4"],
    "heuristic": ["blocks=3"],
    "valence": ["blocks=4", "trials_per_block=6"],
    "grip": ["trials_per_hand=2", "simulator.alongside=[]"],
    "robot": ["rounds=1", "executed_trials=0", "imagined_trials=15"],
    "attention": ["trials_per_location=5"],
    "region": [
        "trials_per_block=2",
        "region.direction=both",
        "localiser.trials=3",
        "simulator.rate=4",
    ],
}
# What the protocol planned, as against what the participant then did.
PLANNED = [
    "block", "trial", "practice", "trial_type", "code", "step", "problem", "music", "pictures",
    "hand", "cycle", "mode", "location", "left_clip", "centre_clip", "right_clip", "choices",
    "direction",
]  # fmt: skip
# psutil gives a process that it kills on Windows the number of SIGTERM.
KILLED = signal.SIGTERM if sys.platform == "win32" else -signal.SIGKILL
WAITING = ["answer", "break", "instructions", "loading", "training"]


def trial_list(run):
    events = run.events.dropna(subset="block").query("trial_type not in @WAITING")
    if run.meta["protocol"] == "grip":
        # It records a new baseline after every interruption.
        events = events.query("trial_type != 'baseline'")
    planned = events[[name for name in PLANNED if name in events]].astype(object)
    if "task" in events:
        planned["task"] = events["task"].where(events["trial_type"] == "cue")
    return planned.where(planned.notna(), None).values.tolist()


def kill_after_a_block(name, out, session, rng, *options):
    """Returns whether the kill came before the run's end."""
    fixed = "--participant=p1", f"--session={session}", "--fast", "--out", out
    command = [sys.executable, SCRIPTS / "killed.py", str(rng.randint(1, 80)), "run", name]
    done = subprocess.run([*command, *fixed, *options], capture_output=True, encoding="utf-8")
    assert done.returncode in (0, KILLED), done.stderr
    return done.returncode != 0


def test_there_are_seven_published_and_one_general():
    assert built_in_protocols() == list(CHANGES)


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.slow_for("rapport", "heuristic", "valence", "grip", "robot")
def test_killed_and_resumed_it_ends_with_the_trials_of_an_unbroken_run(tmp_path, name):
    out, changes, rng = tmp_path / "study", CHANGES[name], random.Random(name)
    out.mkdir()
    session = find_protocol(name).demo_session
    for earlier in range(1, session):
        run_fast(name, out, *changes, session=earlier)
    unbroken = Run(
        run_fast(name, shutil.copytree(out, tmp_path / "twin"), *changes, session=session)
    )

    assert kill_after_a_block(name, out, session, rng, "--seed=1", *sets(*changes))
    if kill_after_a_block(name, out, session, rng, "--resume"):
        run_fast(name, out, session=session, resume=True)
    run = find_runs(out)[-1]
    assert len(run.parts) >= 2 and run.meta["ended"] == "completed"
    assert len(set(run.finished_blocks)) == len(run.finished_blocks) > 2
    ours, theirs = trial_list(run), trial_list(unbroken)
    if name == "robot":
        # Where the robot goes is up to the participant, so only the first trial is the same.
        ours, theirs = ours[:4], theirs[:4]
    assert ours == theirs
    assert verify_run(run, find_protocol(name).audit).disagreements == []
