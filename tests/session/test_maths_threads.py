"""The libraries themselves say how many threads they use."""

import os

import pytest
from support import hemoloop

from hemoloop.recordings.run import Run

SCRIPT = """
from threadpoolctl import threadpool_info

from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli import Fixation


def run(session, settings):
    import scipy.linalg  # Its BLAS is another than NumPy's, and loads only now.

    session.epoch("rest", 1, Fixation(session.stage))
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    session.keep("threads", [pool["num_threads"] for pool in pools])


PROTOCOL = Protocol("threads", "Threads", BaseSettings, run, inputs=())
"""


@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
@pytest.mark.parametrize("asked, expected", [({}, 1), ({"OMP_NUM_THREADS": "2"}, 2)])
def test_a_session_has_one_maths_thread_unless_the_lab_asks(tmp_path, asked, expected):
    (script := tmp_path / "threads.py").write_text(SCRIPT, encoding="utf-8")
    plain = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    hemoloop("run", script, "--participant=p1", "--fast", "--out", tmp_path, env=plain | asked)
    (threads,) = Run(next(tmp_path.glob("sub-*/*/*/run-*"))).kept("threads")
    assert set(threads) == {expected}
